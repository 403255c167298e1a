// Which statistics hold the plant's yield, that of inverters which are gone included.

import { DOMAIN } from "./const.js";

const EARLIER = "_earlier_production";

const bare = (text) => text.toLowerCase().replace(/[^a-z0-9]/g, "");

class Past {
  constructor(statistics, retired) {
    const recorded = new Set(statistics.map((row) => row.statistic_id));
    this.imported = [...recorded].filter((id) => id.startsWith(`${DOMAIN}:`) && id.endsWith(EARLIER));
    this.retired = retired.map(({ serial, totals }) => ({ serial, total: totals.find((id) => recorded.has(id)) }));
  }

  isRetired(device) {
    return device.isDisabled && this.retired.some(({ serial }) => serial === device.serial);
  }

  importedOf(device) {
    const wanted = bare(`${DOMAIN}${device.serial}${EARLIER}`);
    return this.imported.filter((id) => bare(id) === wanted);
  }

  of(device) {
    const retired = this.retired.find(({ serial }) => serial === device.serial);
    return [...this.importedOf(device), device.isDisabled ? retired?.total : device.total].filter(Boolean);
  }

  /** Those of deleted inverters, and what was imported for one that has since been replaced. */
  withoutOwner(devices) {
    const owned = new Set(devices.flatMap((device) => this.importedOf(device)));
    const deleted = this.retired.filter(({ serial }) => !devices.some((device) => device.serial === serial));
    return [...this.imported.filter((id) => !owned.has(id)), ...deleted.map(({ total }) => total)].filter(Boolean);
  }
}

export async function loadPast(hass) {
  // There may be no recorder, and while Home Assistant starts the integration does not answer yet.
  const ask = (request) => hass.callWS(request).catch(() => []);
  const answers = await Promise.all([
    ask({ type: "recorder/list_statistic_ids", statistic_type: "sum" }),
    ask({ type: `${DOMAIN}/retired_inverters` }),
  ]);
  return new Past(...answers);
}
