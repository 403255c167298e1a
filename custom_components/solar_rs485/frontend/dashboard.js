// A dashboard strategy: built-in cards for whatever devices the integration has.
// Home Assistant runs it again whenever a device or an entity changes.

const DOMAIN = "solar_rs485";
const STRATEGY = "solar-rs485";
const TITLE = "Solar RS485";
const ICON = "mdi:solar-power-variant";
const FEW = 6; // with more inverters, lines cannot be told apart and a day's states load slowly
const COLORS = "amber blue green deep-orange purple cyan pink lime brown indigo teal blue-grey".split(" ");
const OWN_NAME = { type: "entity" };

/** A device of the registry, whose entities are found by translation key. */
class Device {
  constructor(entry, entities) {
    this.name = entry.name_by_user || entry.name || "";
    this.path = entry.id;
    this.serial = entry.identifiers.find(([domain]) => domain === DOMAIN)?.[1] ?? "";
    this.entities = entities;
  }

  /** Numbered inputs share a key, such as `pv_n_power`. */
  all(...keys) {
    return keys.flatMap((key) => this.entities.filter((e) => e.translation_key === key).map((e) => e.entity_id));
  }

  first(...keys) {
    return this.all(...keys)[0];
  }

  // A hybrid's output includes what its battery gives, so it is no measure of the sun.
  get power() {
    return this.first("battery_soc", "battery_power") ? this.first("pv_power") : this.first("ac_power");
  }

  get total() {
    return this.first("pv_energy_total", "energy_total");
  }
}

function findDevices(hass) {
  const collator = new Intl.Collator(hass.language, { numeric: true });
  const byName = (a, b) => collator.compare(a.name ?? "", b.name ?? "");
  const entities = new Map();
  for (const entity of Object.values(hass.entities)) {
    if (entity.platform === DOMAIN && !entity.hidden && hass.devices[entity.device_id]) {
      entities.set(entity.device_id, [...(entities.get(entity.device_id) ?? []), entity]);
    }
  }
  return [...entities].map(([id, own]) => new Device(hass.devices[id], own.sort(byName))).sort(byName);
}

async function loadTexts(connection, language) {
  const request = { type: "frontend/get_translations", category: "common", integration: [DOMAIN] };
  const { resources } = await connection.sendMessagePromise({ ...request, language });
  return (key) => resources[`component.${DOMAIN}.common.dashboard_${key}`] ?? key;
}

/** Returns a function that gives the statistics of what a device made before its first reading. */
async function loadEarlierProduction(hass) {
  const request = { type: "recorder/list_statistic_ids", statistic_type: "sum" };
  const rows = await hass.callWS(request).catch(() => []); // there may be no recorder
  const bare = (text) => text.toLowerCase().replace(/[^a-z0-9]/g, "");
  const ids = rows.filter((row) => row.source === DOMAIN).map((row) => row.statistic_id);
  return (device) => ids.filter((id) => bare(id) === bare(`${DOMAIN}${device.serial}earlierproduction`));
}

// Cards

/** Neither Markdown nor a template can read anything into character references. */
const literal = (text) => text.replace(/[^\p{L}\p{N} ]/gu, (sign) => `&#${sign.codePointAt(0)};`);
const open = (device) => ({ action: "navigate", navigation_path: device.path });
const wide = (card) => ({ ...card, grid_options: { columns: "full" } });
const column = (card) => ({ ...card, grid_options: { columns: 12 } }); // of a section that spans several
const chartSized = (card) => ({ ...card, grid_options: { columns: "full", rows: 4 } });
const tile = (entity, more) => ({ type: "tile", entity, name: OWN_NAME, ...more });
const tiles = (device, keys, color) => device.all(...keys).map((entity) => tile(entity, { color }));
const control = (entity, feature, more) => wide(tile(entity, { features: [feature], ...more }));
const press = (entity) => ({
  hide_state: true,
  tap_action: { action: "perform-action", perform_action: "button.press", target: { entity_id: entity } },
});
const inline = { features_position: "inline" };

/** Nothing, if it would be empty. */
function section(heading, icon, cards, more) {
  return cards.length > 0 && { type: "grid", cards: [{ type: "heading", heading, icon }, ...cards], ...more };
}

function lastDay(entities) {
  const card = { type: "history-graph", hours_to_show: 24, min_y_axis: 0, entities };
  return entities.length ? [wide(card)] : [];
}

function bars(entities, period, days, statistic) {
  const card = { type: "statistics-graph", chart_type: "bar-stack", hide_legend: true, entities };
  return entities.length ? [chartSized({ ...card, period, days_to_show: days, stat_types: [statistic] })] : [];
}

/** A template for a sum in kW or kWh. With a value missing it is only a lower bound. */
function sum(entities, unit, point) {
  return `{% set ns = namespace(all=[]) %}
    {%- for id in ${JSON.stringify(entities.filter(Boolean))} if states(id) is is_number %}
    {%- set prefix = (state_attr(id, 'unit_of_measurement') or 'k')[0] %}
    {%- set ns.all = ns.all + [states(id) | float * {'W': 0.001, 'M': 1000}.get(prefix, 1)] %}
    {%- endfor %}
    {%- if ns.all %}{{ '≥ ' if ns.all | count < ${entities.length} else '' }}
    {{- '%.1f' | format(ns.all | sum) | replace('.', '${point}') }}{% else %}–{% endif %} ${unit}`;
}

// Sections

class Builder {
  constructor(hass, text, earlierProduction) {
    this.states = hass.states;
    this.text = text;
    this.earlierProduction = earlierProduction;
    this.point = (1.5).toLocaleString(hass.language).includes(",") ? "," : ".";
    this.devices = findDevices(hass);
    this.inverters = this.devices.filter((device) => device.power);
  }

  views() {
    const { devices, inverters, text } = this;
    const lone = inverters.length === 1 ? inverters[0] : undefined;
    const isShort = inverters.length <= COLORS.length;
    const [days, months, years] = this.yields(inverters);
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
    const empty = [{ type: "grid", cards: [{ type: "markdown", content: text("empty") }] }];
    const overview = this.view(TITLE, "overview", devices, sections.length ? sections : empty);
    return [overview, ...(lone ? [] : inverters.map((device) => this.inverterView(device)))];
  }

  inverterView(device) {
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
    return { ...this.view(device.name, device.path, [device], sections), subview: true };
  }

  view(title, path, devices, sections) {
    const inverters = devices.filter((device) => device.power);
    const total = (unit, entityOf) => sum(inverters.map(entityOf), unit, this.point);
    const now = total("kW", (device) => device.power);
    const today = total("kWh", (device) => device.first("energy_today"));
    const content = `# ${now}\n${this.text("today")}: **${today}**`;
    return {
      type: "sections",
      title,
      path,
      max_columns: 3,
      header: inverters.length ? { card: { type: "markdown", text_only: true, content } } : undefined,
      sections: [this.activeFaults(devices), ...sections].filter(Boolean),
    };
  }

  power() {
    const entities = this.series(this.inverters, (device) => [device.power]);
    return section(
      this.text("power"),
      ICON,
      entities.length > FEW ? bars(entities, "hour", 1, "mean") : lastDay(entities),
    );
  }

  roster() {
    const cards = this.inverters.map((device) => {
      const look = { name: device.name, icon: ICON, color: this.colorOf(device) };
      return column(tile(device.power, { ...look, tap_action: open(device) }));
    });
    return section(this.text("inverters"), "mdi:view-grid", cards, { column_span: 3 });
  }

  now(device) {
    const color = this.colorOf(device);
    const periods = ["energy_today", "energy_this_month", "energy_this_year", "energy_total"];
    const cards = [
      ...lastDay([{ entity: device.power, name: OWN_NAME, color }]),
      ...tiles(device, ["status", "connection", ...periods, "temperature", "relative_yield"], color),
      ...tiles(device, ["grid_voltage_peak_today", "grid_trips_today"], color),
    ];
    return section(this.text("power"), ICON, cards);
  }

  strings(device) {
    const key = ["pv_n_power", "pv_n_current"].find((key) => device.first(key));
    const entities = device.all(key).map((entity, n) => ({ entity, name: OWN_NAME, color: COLORS[n % COLORS.length] }));
    const conditions = entities.map(({ entity }) => ({ condition: "numeric_state", entity, above: 0 }));
    const shares = wide({ type: "distribution", entities, visibility: [{ condition: "or", conditions }] });
    const cards = [
      ...(entities.length > 1 ? [shares] : []),
      ...lastDay(entities),
      ...tiles(device, ["pv_n_relative_yield", "string_n_relative_yield"], "green"),
    ];
    return section(this.text("strings"), "mdi:solar-panel", cards);
  }

  yields(devices) {
    const entities = this.series(devices, (device) => [...this.earlierProduction(device), device.total]);
    const chart = (heading, period, days) =>
      section(this.text(heading), "mdi:chart-bar", bars(entities, period, days, "change"));
    return [chart("days", "day", 7), chart("months", "month", 334), chart("years", "year", 7305)];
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
    const conditions = totals.map(({ entity }) => ({ condition: "numeric_state", entity, above: 0 }));
    const visibility = [{ condition: "or", conditions }];
    return totals.length > 0 && section(this.text("curtailed"), "mdi:speedometer-slow", cards, { visibility });
  }

  exportControl(bus) {
    const status = bus.first("export_control_status");
    const meter = this.states[status]?.attributes.meter;
    const switchOf = (entity) => control(entity, { type: "toggle" }, { ...inline, name: bus.name, color: "amber" });
    const cards = [
      ...bus.all("export_control").map(switchOf),
      ...tiles(bus, ["export_control_status", "zero_export"], "amber"),
      ...(meter ? [{ type: "tile", entity: meter }] : []),
      ...bus
        .all("allowed_export")
        .map((entity) => control(entity, { type: "numeric-input", style: "buttons" }, inline)),
    ];
    return section(this.text("export"), "mdi:transmission-tower-import", cards);
  }

  limits(inverters) {
    const slider = { features: [{ type: "numeric-input", style: "slider" }], color: "amber" };
    const cards = inverters.flatMap((device) =>
      device.all("power_limit").map((entity) => {
        const holder = tiles(device, ["power_limit_source"], "amber");
        const lift = device
          .all("lift_power_limits")
          .map((button) => tile(button, { ...press(button), color: "amber" }));
        const stack = [
          tile(entity, { ...slider, name: device.name }),
          { type: "horizontal-stack", cards: [...holder, ...lift] },
        ];
        return column({ type: "vertical-stack", cards: stack });
      }),
    );
    const span = { column_span: Math.min(cards.length, 3) };
    return cards.length <= FEW && section(this.text("limit"), "mdi:speedometer", cards, span);
  }

  battery(device) {
    const gauge = (entity) => control(entity, { type: "bar-gauge" }, { ...inline, color: "green" });
    const flows = ["battery_power", "battery_mode", "load_power", "grid_power"];
    const reserve = device.all("battery_reserve");
    const cards = [
      ...device.all("battery_soc").map(gauge),
      ...tiles(device, flows, "green"),
      ...reserve.map((entity) => control(entity, { type: "numeric-input", style: "slider" }, { color: "green" })),
    ];
    return device.first("battery_power") && section(device.name, "mdi:home-battery", cards);
  }

  drive(device) {
    const press = (entity) => {
      const target = { entity_id: entity };
      const action = { action: "perform-action", perform_action: "button.press", target, confirmation: true };
      return tile(entity, { color: "red", hide_state: true, tap_action: action, icon_tap_action: action });
    };
    const keys = ["status", "output_frequency", "motor_speed", "input_power", "output_current"];
    const cards = [...tiles(device, keys, "cyan"), ...device.all("stop").map(press)];
    return device.first("running", "motor_speed") && section(device.name, "mdi:engine", cards);
  }

  ups(device) {
    const keys = ["status", "on_battery", "output_power", "battery_runtime", "input_voltage_l1", "output_voltage_l1"];
    const cards = tiles(device, keys, "light-blue");
    return device.first("on_battery", "battery_runtime") && section(device.name, "mdi:power-plug-battery", cards);
  }

  /** Shown only while there is one. The latest has its description, the others their keys. */
  activeFaults(devices) {
    const rows = devices.filter((d) => d.first("problem")).map((d) => [...d.all("problem", "fault"), literal(d.name)]);
    const content = `{% set ns = namespace(all=[]) %}
      {%- for row in ${JSON.stringify(rows)} %}{% for fault in state_attr(row[0], 'faults') or [] %}
      {%- set told = row | count > 2 and is_state_attr(row[1], 'fault', fault) and is_state_attr(row[1], 'event_type', 'raised') %}
      {%- set text = state_attr(row[1], 'description') if told else fault | replace('_', ' ') | capitalize %}
      {%- set ns.all = ns.all + [(text, row[-1])] %}{% endfor %}{% endfor %}
      {%- for text, rows in ns.all | groupby(0) -%}
      <ha-alert alert-type="error" title="{{ text | e }}">{{ rows[:${FEW}] | map('last') | join(', ') }}
      {{- ' + %d' % (rows | count - ${FEW}) if rows | count > ${FEW} else '' }}</ha-alert>
      {%- endfor %}`;
    const conditions = rows.map(([entity]) => ({ condition: "state", entity, state: "on" }));
    const cards = [wide({ type: "markdown", text_only: true, content })];
    const visibility = [{ condition: "or", conditions }];
    return rows.length > 0 && { type: "grid", column_span: 3, cards, visibility };
  }

  faultHistory(devices) {
    const target = { entity_id: devices.flatMap((device) => device.all("fault")) };
    const card = { type: "logbook", target, hours_to_show: 7 * 24, state_filter: ["raised", "cleared"] };
    return section(this.text("faults"), "mdi:alert-circle-outline", target.entity_id.length ? [chartSized(card)] : []);
  }

  series(devices, entitiesOf) {
    return devices.flatMap((device) =>
      entitiesOf(device)
        .filter(Boolean)
        .map((entity) => ({ entity, name: device.name, color: this.colorOf(device) })),
    );
  }

  /** Colours that repeat would tell nothing apart. */
  colorOf(device) {
    return COLORS[this.inverters.length > COLORS.length ? 0 : this.inverters.indexOf(device)];
  }
}

// Registration. The frontend replaces `customElements` as it starts, so this waits for it.

await customElements.whenDefined("home-assistant");

class Strategy extends HTMLElement {
  static noEditor = true;

  static getCreateSuggestions() {
    return { title: TITLE, icon: ICON };
  }

  static async generate(_config, hass) {
    const loaded = await Promise.all([loadTexts(hass.connection, hass.language), loadEarlierProduction(hass)]);
    return { title: TITLE, views: new Builder(hass, ...loaded).views() };
  }
}

// A page can be given this file twice: by the integration, and as a resource.
if (!customElements.get(`ll-strategy-dashboard-${STRATEGY}`)) {
  customElements.define(`ll-strategy-dashboard-${STRATEGY}`, Strategy);
  const offer = { type: STRATEGY, strategyType: "dashboard", name: TITLE };
  window.customStrategies ??= [];
  window.customStrategies.push(offer);
  const { conn } = await window.hassConnection;
  const language = document.querySelector("home-assistant").hass?.language ?? navigator.language;
  const text = await loadTexts(conn, language);
  offer.description = text("description");
}
