// The dashboard's pages, for whatever devices the integration has.

import { FEW, ICON, TITLE } from "./const.js";
import { findDevices } from "./devices.js";
import {
  bars,
  button,
  column,
  control,
  hiddenAsleep,
  lastDay,
  OWN_NAME,
  ours,
  section,
  tile,
  tiles,
  whileAnyAboveZero,
  wide,
} from "./layout.js";

const COLORS = "amber blue green deep-orange purple cyan pink lime brown indigo teal blue-grey".split(" ");
const LONGEST_HISTORY_DAYS = 40 * 365;
const SLIDER = { type: "numeric-input", style: "slider" };

// The frontend keeps an open page by its number, not by its address. So until the browser's page is
// reloaded, an inverter keeps its place here, even when it is deleted.
const pages = new Set();

const idsOf = (devices) => devices.map(({ id }) => id);
const note = (content) => ({ type: "grid", cards: [{ type: "markdown", content }] });

export class Builder {
  constructor(hass, text, past) {
    this.states = hass.states;
    this.text = text;
    this.past = past;
    this.devices = findDevices(hass);
    this.inverters = this.devices.filter((device) => device.power);
    this.retired = this.devices.filter((device) => past.isRetired(device));
    // One that is retired or left out still has its colour, so that the others keep theirs.
    const isInverter = (device) => ["ac_power", "pv_power", "energy_total"].some((key) => device.evenHidden(key));
    const all = [...this.devices.filter(isInverter), ...this.retired];
    this.byAge = idsOf(all.sort((a, b) => a.addedAt - b.addedAt || a.id.localeCompare(b.id)));
    for (const id of this.byAge) pages.add(id);
  }

  views() {
    const { devices, inverters, text } = this;
    const lone = inverters.length === 1 ? inverters[0] : undefined;
    const isShort = inverters.length <= COLORS.length;
    const [days, months, years] = this.yields([...inverters, ...this.retired], this.past.withoutOwner(devices));
    const sections = [
      ...(lone ? [this.now(lone), this.strings(lone)] : [this.power()]),
      days,
      this.curtailed(inverters),
      months,
      !lone && isShort && this.roster(),
      years,
      this.faultHistory(devices),
      ...devices.flatMap((device) => [this.battery(device), this.drive(device), this.ups(device)]),
      ...devices.map((bus) => this.exportControl(bus)),
      this.limits(inverters),
      !isShort && this.roster(),
    ].filter(Boolean);
    const overview = this.view(TITLE, "overview", devices, sections.length ? sections : [note(text("empty"))]);
    return [overview, ...[...pages].map((id) => ({ ...this.inverterView(id), subview: true }))];
  }

  inverterView(id) {
    const device = this.devices.find((each) => each.id === id);
    if (!device?.power) {
      const past = this.retired.includes(device) ? [...this.yields([device]), this.faultHistory([device])] : [];
      return this.view(device?.name ?? TITLE, id, [], [note(this.text("gone")), ...past]);
    }
    const [days, ...longer] = this.yields([device]);
    const sections = [
      this.now(device),
      this.strings(device),
      days,
      this.curtailed([device]),
      ...longer,
      this.limits([device]),
      this.faultHistory([device]),
    ];
    return this.view(device.name, id, [device], sections);
  }

  view(title, path, devices, sections) {
    const hybrids = devices.filter((device) => device.isHybrid);
    const imported = Object.fromEntries(hybrids.flatMap((d) => this.past.importedOf(d).map((id) => [d.id, id])));
    const header = devices.length ? { card: ours("status", { devices: idsOf(devices), imported }) } : undefined;
    return { type: "sections", title, path, max_columns: 3, header, sections: sections.filter(Boolean) };
  }

  power() {
    const entities = this.series(this.inverters, (device) => [device.power]);
    const cards = entities.length > FEW ? bars(entities, "hour", 1, "mean") : lastDay(entities);
    return section(this.text("power"), ICON, cards);
  }

  roster() {
    const cards = this.inverters.map((device) => {
      const look = { name: device.name, icon: ICON, color: this.colorOf(device) };
      return column(tile(device.power, { ...look, tap_action: { action: "navigate", navigation_path: device.id } }));
    });
    return section(this.text("inverters"), "mdi:view-grid", cards, { column_span: 3 });
  }

  now(device) {
    const color = this.colorOf(device);
    const periods = ["energy_today", "energy_this_month", "energy_this_year", "energy_total"];
    const keys = [
      ...["status", "connection"],
      ...(device.isHybrid ? ["pv_energy_total"] : periods),
      ...["temperature", "relative_yield", "grid_voltage_peak_today", "grid_trips_today"],
    ];
    const cards = [
      ...lastDay([{ entity: device.power, name: OWN_NAME, color }]),
      ...tiles(device, keys, color).map((card) => hiddenAsleep(device, card)),
    ];
    return section(this.text("power"), ICON, cards);
  }

  strings(device) {
    const key = ["pv_n_power", "pv_n_current"].find((key) => device.first(key));
    const entities = device.all(key).map((entity, n) => ({ entity, name: OWN_NAME, color: COLORS[n % COLORS.length] }));
    const shares = wide({ type: "distribution", entities, ...whileAnyAboveZero(entities) });
    const cards = [
      ...(entities.length > 1 ? [shares] : []),
      ...lastDay(entities),
      ...tiles(device, ["pv_n_relative_yield", "string_n_relative_yield"], "green"),
    ];
    return section(this.text("strings"), "mdi:solar-panel", cards);
  }

  /** `unowned` are the statistics of inverters that are no longer in the registry. */
  yields(devices, unowned = []) {
    const { text } = this;
    const entities = [
      ...this.series(devices, (device) => this.past.of(device)),
      ...unowned.map((entity) => ({ entity, name: text("earlier_inverter"), color: "grey" })),
    ];
    const statistics = entities.map(({ entity }) => entity);
    const color = devices.length === 1 ? this.colorOf(devices[0]) : COLORS[0];
    const icon = "mdi:chart-bar";
    const isLarge = devices.length > COLORS.length;
    const years = isLarge ? [ours("years", { statistics })] : bars(entities, "year", LONGEST_HISTORY_DAYS, "change");
    return [
      section(text("days"), icon, bars(entities, "day", 7, "change")),
      section(text("months"), icon, entities.length ? [ours("months", { statistics, color })] : []),
      section(text("years"), icon, years),
    ];
  }

  /** Shown once a limit has cost something. */
  curtailed(devices) {
    const totals = this.series(devices, (device) => device.all("curtailed_energy_total"));
    const holders = this.series(devices, (device) => device.all("power_limit_source"));
    const entities = holders.map(({ entity, name }) => ({ entity, name }));
    const times = { type: "history-graph", hours_to_show: 24, show_names: entities.length > 1, entities };
    const cards = [
      ...bars(totals, "day", 7, "change"),
      ...(holders.length && holders.length <= FEW ? [wide(times)] : []),
    ];
    const heading = this.text("curtailed");
    return totals.length > 0 && section(heading, "mdi:speedometer-slow", cards, whileAnyAboveZero(totals));
  }

  exportControl(bus) {
    const status = bus.first("export_control_status");
    const meter = this.states[status]?.attributes.meter;
    const cards = [
      ...bus.all("export_control").map((e) => control(e, { type: "toggle" }, { name: bus.name, color: "amber" })),
      ...tiles(bus, ["export_control_status", "zero_export"], "amber"),
      ...(meter ? [wide({ type: "tile", entity: meter })] : []),
      ...bus.all("allowed_export").map((entity) => control(entity, { type: "numeric-input", style: "buttons" })),
    ];
    return section(this.text("export"), "mdi:transmission-tower-import", cards);
  }

  limits(inverters) {
    const cards = inverters.flatMap((device) =>
      device.all("power_limit").map((entity) => {
        const look = { name: device.name, color: "amber" };
        const lift = device.all("lift_power_limits").map((each) => button(each, "amber"));
        const stack = [
          tile(entity, { ...look, features: [SLIDER] }),
          ...tiles(device, ["power_limit_source"], "amber"),
          ...lift,
        ];
        // While the slider is hidden, this names the device.
        const visibility = [
          { condition: "state", state: "asleep" },
          { condition: "state", entity, state: "unavailable" },
        ];
        const connection = device.evenHidden("connection");
        const asleep = connection ? [tile(connection, { ...look, icon: "mdi:sleep", visibility })] : [];
        return column({
          type: "vertical-stack",
          cards: [...asleep, ...stack.map((card) => hiddenAsleep(device, card))],
        });
      }),
    );
    const span = { column_span: Math.min(cards.length, 3) };
    return cards.length <= FEW && section(this.text("limit"), "mdi:speedometer", cards, span);
  }

  battery(device) {
    const green = { color: "green" };
    const cards = [
      ...device.all("battery_soc").map((entity) => control(entity, { type: "bar-gauge" }, green)),
      ...tiles(device, ["battery_power", "battery_mode", "load_power", "grid_power"], "green"),
      ...device.all("battery_reserve").map((entity) => control(entity, SLIDER, green)),
    ];
    return device.first("battery_power") && section(device.name, "mdi:home-battery", cards);
  }

  drive(device) {
    const confirmation = {
      title: this.text("stop_title", { device: device.name }),
      text: this.text("stop_effect"),
      confirm_text: this.text("stop_confirm"),
    };
    const cards = [
      ...tiles(device, ["status", "output_frequency", "motor_speed", "input_power", "output_current"], "cyan"),
      ...device.all("stop").map((entity) => wide(button(entity, "red", confirmation))),
    ];
    return device.first("running", "motor_speed") && section(device.name, "mdi:engine", cards);
  }

  ups(device) {
    const keys = ["status", "on_battery", "output_power", "battery_runtime", "input_voltage_l1", "output_voltage_l1"];
    const cards = tiles(device, keys, "light-blue");
    return device.first("on_battery", "battery_runtime") && section(device.name, "mdi:power-plug-battery", cards);
  }

  faultHistory(devices) {
    const watched = devices.filter((device) => device.first("fault") || (device.isDisabled && !device.isBus));
    const cards = watched.length ? [ours("faults", { devices: idsOf(watched) })] : [];
    return section(this.text("faults"), "mdi:alert-circle-outline", cards);
  }

  series(devices, entitiesOf) {
    return devices.flatMap((device) =>
      entitiesOf(device).map((entity) => ({ entity, name: device.name, color: this.colorOf(device) })),
    );
  }

  /** In the order in which the inverters were added. Colours that repeat would tell nothing apart. */
  colorOf(device) {
    return COLORS[this.byAge.length > COLORS.length ? 0 : this.byAge.indexOf(device.id)];
  }
}
