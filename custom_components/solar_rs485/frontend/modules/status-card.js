// The top of a page: solar power now, the yield of today, and whether all is well.
// A Markdown card could not follow the viewer's number format, nor read a hybrid's yield from the statistics.

import { Card, element } from "./card.js";
import { findDevices } from "./devices.js";
import { notices } from "./notices.js";
import { formatNumber } from "./texts.js";

const REFRESH_S = 60;
const TO_KILO = { m: 1e-6, W: 1e-3, k: 1, M: 1e3, G: 1e6, T: 1e9 };

/** In kW or kWh, whichever multiple the owner has chosen. */
function kilo(state) {
  const [, prefix] = /^(.)(?:W?h?)$/.exec(state?.attributes.unit_of_measurement) ?? [];
  const value = Number.parseFloat(state?.state) * TO_KILO[prefix];
  return Number.isFinite(value) ? value : undefined;
}

export class StatusCard extends Card {
  static list = "devices";
  static css = `
    h1, h1 + p { margin: 0; text-align: center; }
    h1 { font-size: var(--ha-font-size-3xl, 28px); line-height: 1.4; }
    h1 + p { margin-bottom: 12px; font-size: var(--ha-font-size-l, 16px); }
    ha-alert { display: block; margin-top: 8px; text-align: start; }
    ha-alert p { margin-top: 2px; }
    .devices { font-weight: var(--ha-font-weight-medium, 500); }
  `;

  #registries = [];
  #devices = [];
  #hybrids = new Map();
  #banners;

  /** Searching the registries at every change of a state would be slow in a large home. */
  get devices() {
    const registries = [this.hass.entities, this.hass.devices, this.config];
    if (registries.some((registry, n) => registry !== this.#registries[n])) {
      this.#registries = registries;
      this.#devices = findDevices(this.hass).filter(({ id }) => this.config.devices.includes(id));
    }
    return this.#devices;
  }

  start() {
    return this.repeat(() => {
      const hybrids = this.devices.filter((device) => device.isHybrid && device.total);
      return Promise.all(hybrids.map((device) => this.#fetchToday(device)));
    }, REFRESH_S);
  }

  /** Its own total's statistic grows every five minutes. An imported one has only hours. */
  async #fetchToday(device) {
    const ask = (request) =>
      this.hass.callWS({ ...request, types: ["change"], units: { energy: "kWh" } }).catch(() => ({}));
    const importedId = this.config.imported?.[device.id];
    const today = { start_time: new Date().toISOString(), period: "day" }; // the recorder goes back to midnight
    const [{ change }, days] = await Promise.all([
      ask({ type: "recorder/statistic_during_period", statistic_id: device.total, calendar: { period: "day" } }),
      importedId ? ask({ type: "recorder/statistics_during_period", statistic_ids: [importedId], ...today }) : {},
    ]);
    const imported = days[importedId]?.[0]?.change;
    const dayOf = (date) => date.toLocaleDateString("en", { timeZone: this.hass.config.time_zone });
    const lacksMorning = !imported && dayOf(new Date(device.addedAt * 1000)) === dayOf(new Date());
    const value = typeof change === "number" ? change + (imported ?? 0) : imported;
    this.#hybrids.set(device.id, { value, isShort: lacksMorning });
  }

  /** A total stays available while its device is away, but stands still. */
  #today(device) {
    const { states } = this.hass;
    const connection = states[device.evenHidden("connection")]?.state;
    const isFrozen = connection ? !["online", "asleep"].includes(connection) : kilo(states[device.power]) === undefined;
    const today = device.isHybrid
      ? this.#hybrids.get(device.id)
      : { value: kilo(states[device.evenHidden("energy_today")]) };
    const wentUnseen = today?.value > 0 && states[device.evenHidden("connection")]?.attributes.fell_asleep_unseen;
    return { value: today?.value, isShort: today?.isShort || isFrozen || wentUnseen };
  }

  #sum(parts, unit) {
    const known = parts.filter(({ value }) => value !== undefined);
    if (!known.length) return `– ${unit}`;
    const total = known.reduce((sum, { value }) => sum + value, 0);
    const amount = `${formatNumber(this.hass.locale, total, 1)} ${unit}`;
    const isWhole = known.length === parts.length && !known.some(({ isShort }) => isShort);
    return isWhole ? amount : this.text("at_least", { amount });
  }

  content() {
    const inverters = this.devices.filter((device) => device.power);
    const powers = inverters.map((device) => ({ value: kilo(this.hass.states[device.power]) }));
    const yields = inverters.map((device) => this.#today(device));
    return {
      figures: inverters.length > 0 && { power: this.#sum(powers, "kW"), today: this.#sum(yields, "kWh") },
      banners: notices(this.hass, this.text, this.devices),
    };
  }

  draw({ figures, banners }, root) {
    if (!root.firstChild) root.append(element("div", {}), element("div", {}));
    const today = figures && element("p", {}, `${this.text("today")}: `, element("strong", {}, figures.today));
    root.firstChild.replaceChildren(...(figures ? [element("h1", {}, figures.power), today] : []));
    // The power changes every few seconds, and must not have the alerts read out again.
    if (JSON.stringify(banners) === this.#banners) return;
    this.#banners = JSON.stringify(banners);
    const alerts = banners.map(({ type, title, devices, advice }) => {
      const lines = [devices && element("p", { class: "devices" }, devices), advice && element("p", {}, advice)];
      return Object.assign(element("ha-alert", { "alert-type": type }, lines), { title });
    });
    root.lastChild.replaceChildren(...alerts);
  }
}
