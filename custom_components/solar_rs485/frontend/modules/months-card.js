// The yield of each of the last twelve months, beside the same month a year before.
// Home Assistant's own graphs cannot lay one year over another.

import { Card, element } from "./card.js";
import { formatNumber } from "./texts.js";

const REFRESH_S = 3600; // as often as the statistics grow
const YEAR = 12;

/** Months are numbered on from the year 0, and begin in the home's time zone. */
function monthNumbering(timeZone) {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, year: "numeric", month: "numeric" });
  return (time) => {
    const [month, year] = format.format(time).match(/\d+/g).map(Number);
    return year * YEAR + month - 1;
  };
}

const midMonth = (number) => new Date(Date.UTC(Math.floor(number / YEAR), number % YEAR, 15));

export class MonthsCard extends Card {
  static list = "statistics";
  static css = `
    table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
    th, td { padding: 1px 0; padding-inline-start: 10px; font-weight: inherit; text-align: end; white-space: nowrap; }
    tr > :first-child { padding-inline-start: 0; text-align: start; }
    thead { font-size: var(--ha-font-size-s, 12px); }
    .bars { width: 100%; }
    .bar, .key { border-radius: 2px; background: var(--secondary-text-color); opacity: 0.6; print-color-adjust: exact; }
    .bar { height: 5px; margin: 1px 0; }
    .key { display: inline-block; width: 8px; height: 8px; margin-inline-end: 4px; }
    .recent { background: var(--bar-color); opacity: 1; }
    .bar.recent { height: 9px; }
    table + p { margin-top: 6px; font-size: var(--ha-font-size-s, 12px); }
  `;

  #yields;
  #present;
  #hasFailed = false;

  start() {
    return this.repeat(() => this.#fetch(), REFRESH_S);
  }

  async #fetch() {
    const monthOf = monthNumbering(this.hass.config.time_zone);
    const present = monthOf(Date.now());
    try {
      const statistics = await this.hass.callWS({
        type: "recorder/statistics_during_period",
        statistic_ids: this.config.statistics,
        start_time: midMonth(present - 2 * YEAR + 1).toISOString(), // the recorder goes back to the month's start
        period: "month",
        types: ["change"],
        units: { energy: "kWh" },
      });
      this.#yields = new Map();
      for (const { start, change } of Object.values(statistics).flat()) {
        const month = monthOf(start);
        this.#yields.set(month, (this.#yields.get(month) ?? 0) + (change ?? 0));
      }
      this.#present = present;
    } catch {
      this.#hasFailed = true;
    }
  }

  content() {
    if (!this.#yields) return { note: this.#hasFailed ? this.text("unreadable") : "…" };
    const months = Array.from({ length: YEAR }, (_, ago) => this.#present - ago);
    const pairs = months.map((month) => [this.#yields.get(month), this.#yields.get(month - YEAR)]);
    const count = pairs.findLastIndex((pair) => pair.some((amount) => amount !== undefined)) + 1;
    if (!count) return { note: this.text("no_months") };
    const most = Math.max(1, ...this.#yields.values());
    const { locale } = this.hass;
    const rows = pairs.slice(0, count).map((pair, ago) => ({
      month: midMonth(months[ago]).toLocaleDateString(locale.language, {
        month: "short",
        year: "numeric",
        timeZone: "UTC",
      }),
      figures: pair.map((amount) => (amount === undefined ? "–" : formatNumber(locale, amount, most < 100 ? 1 : 0))),
      shares: pair.map((amount = 0) => Math.max(amount, 0) / most),
    }));
    return { rows, color: this.config.color ?? "amber" };
  }

  draw({ note, rows, color }, root) {
    const card = element("ha-card", {}, note ? element("p", { class: "quiet" }, note) : this.#table(rows));
    if (color) card.style.setProperty("--bar-color", `var(--${color}-color)`);
    root.replaceChildren(card);
  }

  /** The bars only repeat the figures, so a screen reader is spared them. */
  #table(rows) {
    const kinds = ["recent", "before"];
    const bars = (shares) => {
      const drawn = shares.map((share, n) =>
        element("div", { class: `bar ${kinds[n]}`, style: `width: ${share * 100}%` }),
      );
      return element("td", { class: "bars", "aria-hidden": true }, drawn);
    };
    const headings = ["kWh", this.text("year_before")].map((heading, n) =>
      element("th", { scope: "col" }, element("span", { class: `key ${kinds[n]}` }), heading),
    );
    const head = element("tr", {}, element("th", { scope: "col" }, this.text("month")), bars([]), headings);
    const body = rows.map(({ month, figures: [recent, before], shares }, ago) => {
      const cells = [element("td", {}, recent), element("td", { class: "quiet" }, before)];
      return element("tr", {}, element("th", { scope: "row" }, month, !ago && " *"), bars(shares), cells);
    });
    const parts = [element("thead", { class: "quiet" }, head), element("tbody", {}, body)];
    return [
      element("table", { "aria-label": this.text("months") }, parts),
      element("p", { class: "quiet" }, `* ${this.text("so_far")}`),
    ];
  }
}
