// What was raised and cleared in the last week, the latest first.
// Home Assistant's own card cuts off the device and the text on a phone.

import { Card, element } from "./card.js";
import { DOMAIN } from "./const.js";
import { formatMoment, withCode } from "./texts.js";

const WEEK_MS = 7 * 24 * 3600 * 1000;
const FIRST_ROWS = 6;
const MORE_ROWS = 30;

export class FaultsCard extends Card {
  static list = "devices";
  static css = `
    ul { margin: 0; padding: 0; list-style: none; }
    li { display: flex; gap: 12px; padding: 4px 0; overflow-wrap: anywhere; }
    ha-icon { flex: none; --mdc-icon-size: 20px; color: var(--error-color); }
    .cleared ha-icon { color: var(--success-color); }
    li .quiet { font-size: var(--ha-font-size-s, 12px); }
    button { padding: 12px 0; border: 0; background: none; color: var(--primary-color); font: inherit; cursor: pointer; }
  `;

  #entries;
  #hasFailed = false;
  #room = FIRST_ROWS;

  /** It asks by device, as the events keep the entity id that they were fired with. */
  start() {
    const since = new Date(Date.now() - WEEK_MS).toISOString();
    const request = { type: "logbook/event_stream", start_time: since, device_ids: this.config.devices };
    this.#entries = undefined;
    const stream = this.hass.connection.subscribeMessage(({ events }) => this.#take(events), request);
    stream.catch(() => {
      this.#hasFailed = true;
      this.update();
    });
    return () => stream.then((unsubscribe) => unsubscribe()).catch(() => {});
  }

  /** After a lost connection, the whole week comes again. */
  #take(events) {
    const entries = [...(this.#entries ?? []), ...events.filter(({ domain }) => domain === DOMAIN)];
    const unique = new Map(
      entries.map((entry) => [`${entry.when} ${entry.name} ${entry.message} ${entry.code}`, entry]),
    );
    this.#entries = [...unique.values()].sort((a, b) => b.when - a.when);
    this.update();
  }

  content() {
    if (!this.#entries) return { note: this.#hasFailed ? this.text("unreadable") : "…" };
    const since = (Date.now() - WEEK_MS) / 1000;
    const week = this.#entries.filter(({ when }) => when >= since);
    if (!week.length) return { note: this.text("no_faults") };
    return { entries: week.slice(0, this.#room), hasMore: week.length > this.#room, locale: this.hass.locale };
  }

  draw({ note, entries, hasMore }, root) {
    const shown = note ? element("p", { class: "quiet" }, note) : element("ul", {}, entries.map(this.#row, this));
    const more = hasMore && element("button", { type: "button" }, this.text("more"));
    if (more) more.addEventListener("click", () => this.#showMore(root));
    root.replaceChildren(element("ha-card", {}, shown, more));
  }

  #row({ when, name, message, code, state }) {
    const isCleared = state === "cleared";
    const icon = element("ha-icon", { icon: isCleared ? "mdi:check-circle-outline" : "mdi:alert-circle-outline" });
    const source = `${name} · ${formatMoment(this.hass, new Date(when * 1000))}`;
    const words = element(
      "div",
      {},
      element("p", {}, withCode(this.text, message, code)),
      element("p", { class: "quiet" }, source),
    );
    return element("li", { class: isCleared ? "cleared" : "raised", tabindex: -1 }, icon, words);
  }

  /** The button is drawn anew, so the keyboard's focus goes to the first new row. */
  async #showMore(root) {
    const first = this.#room;
    this.#room += MORE_ROWS;
    this.update();
    await root.firstChild.updateComplete;
    root.querySelectorAll("li")[first]?.focus();
  }
}
