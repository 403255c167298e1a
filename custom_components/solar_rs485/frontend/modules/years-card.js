// The yield of each year, for a plant with more hourly rows than Home Assistant's own graph can load.

import { Card, element } from "./card.js";
import { DOMAIN } from "./const.js";
import { MonthsCard } from "./months-card.js";
import { formatNumber } from "./texts.js";

const REFRESH_S = 3600;

export class YearsCard extends Card {
  static list = "statistics";
  static css = `${MonthsCard.css} ha-card { --bar-color: var(--amber-color); }`;

  #years;
  #hasFailed = false;

  start() {
    return this.repeat(() => this.#fetch(), REFRESH_S);
  }

  async #fetch() {
    try {
      this.#years = await this.hass.callWS({ type: `${DOMAIN}/yearly_yields`, statistic_ids: this.config.statistics });
    } catch {
      this.#hasFailed = true;
    }
  }

  content() {
    if (!this.#years) return { note: this.#hasFailed ? this.text("unreadable") : "…" };
    if (!this.#years.length) return { note: this.text("no_months") };
    const most = Math.max(1, ...this.#years.map(([, amount]) => amount));
    const row = ([year, amount]) => [`${year}`, amount / most, `${formatNumber(this.hass.locale, amount, 0)} kWh`];
    return { rows: this.#years.map(row) };
  }

  draw({ note, rows = [] }, root) {
    const body = rows.map(([year, share, figure]) => {
      const bar = element("div", { class: "bar recent", style: `width: ${Math.max(share, 0) * 100}%` });
      const cells = [element("td", { class: "bars", "aria-hidden": true }, bar), element("td", {}, figure)];
      return element("tr", {}, element("th", { scope: "row" }, year), cells);
    });
    const table = element("table", { "aria-label": this.text("years") }, body);
    root.replaceChildren(element("ha-card", {}, note ? element("p", { class: "quiet" }, note) : table));
  }
}
