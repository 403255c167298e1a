// The integration's devices, from the frontend's copy of the registries.

import { DOMAIN } from "./const.js";

const TILE_LETTERS = 32; // of a name that a tile shows whole on a phone

/** A device of the registry, whose entities are found by translation key. A disabled one has none. */
class Device {
  constructor(entry, entities) {
    this.id = entry.id;
    this.name = entry.name_by_user || shortName(entry);
    this.serial = serialOf(entry);
    this.addedAt = entry.created_at ?? 0;
    this.isDisabled = Boolean(entry.disabled_by);
    this.isBus = this.serial === (entry.config_entry_id ?? entry.primary_config_entry);
    this.entities = entities;
  }

  /** Numbered inputs share a key, such as `pv_n_power`. */
  all(...keys) {
    const shown = this.entities.filter((entity) => !entity.hidden);
    return keys.flatMap((key) => shown.filter((e) => e.translation_key === key).map((e) => e.entity_id));
  }

  first(...keys) {
    return this.all(...keys)[0];
  }

  /** Hiding an entity takes its card away, but must silence no warning and change no sum. */
  evenHidden(key) {
    return this.entities.find((entity) => entity.translation_key === key)?.entity_id;
  }

  /** A hybrid's output and its own counters include what its battery gives, so they are no measure of the sun. */
  get isHybrid() {
    return Boolean(this.evenHidden("battery_soc") ?? this.evenHidden("battery_power"));
  }

  get power() {
    return this.first(this.isHybrid ? "pv_power" : "ac_power");
  }

  get total() {
    return this.evenHidden("pv_energy_total") ?? (this.isHybrid ? undefined : this.evenHidden("energy_total"));
  }
}

/** Twins are told apart by the serial number at the end, so the maker gives way. */
function shortName({ name, manufacturer }) {
  const isTooLong = name?.length > TILE_LETTERS && name.startsWith(`${manufacturer} `);
  return isTooLong ? name.slice(manufacturer.length + 1) : (name ?? "");
}

const serialOf = (entry) => entry.identifiers.find(([domain]) => domain === DOMAIN)?.[1];

/** By name. */
export function findDevices(hass) {
  const collator = new Intl.Collator(hass.language, { numeric: true });
  const byName = (a, b) => collator.compare(a.name ?? "", b.name ?? "");
  const ours = Object.values(hass.devices).filter(serialOf);
  const entities = new Map(ours.map((entry) => [entry.id, []]));
  for (const entity of Object.values(hass.entities)) {
    if (entity.platform === DOMAIN) entities.get(entity.device_id)?.push(entity);
  }
  return ours.map((entry) => new Device(entry, entities.get(entry.id).sort(byName))).sort(byName);
}
