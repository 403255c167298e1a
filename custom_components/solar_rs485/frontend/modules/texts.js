// Words and numbers, as the viewer's profile asks for them.

import { DOMAIN } from "./const.js";

// The locales that Home Assistant's own cards use for the profile's number formats.
const NUMBER_LOCALES = {
  comma_decimal: "en-US",
  decimal_comma: "de",
  space_comma: "fr",
  quote_decimal: "de-CH",
  none: "en-US",
};

/** Returns a function that takes a text's key and the values of its placeholders. */
export async function loadTexts(connection, language) {
  const request = { type: "frontend/get_translations", category: "common", integration: [DOMAIN] };
  const { resources } = await connection.sendMessagePromise({ ...request, language });
  return (key, values = {}) => {
    const pattern = resources[`component.${DOMAIN}.common.dashboard_${key}`] ?? key;
    return pattern.replace(/\{(\w+)\}/g, (_, name) => values[name]);
  };
}

/** The faults that the integration finds by itself have the code 0, which no manual lists. */
export const withCode = (text, fault, code) => (code ? text("with_code", { fault, code }) : fault);

export function formatNumber({ number_format: format, language }, value, decimals) {
  const locale = format === "system" ? undefined : (NUMBER_LOCALES[format] ?? language);
  const grouping = format === "none" ? { useGrouping: false } : {};
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  const shown = Number(value.toFixed(decimals)) || 0; // never -0
  return shown.toLocaleString(locale, { ...digits, ...grouping });
}

export function formatMoment({ locale, config }, date) {
  const { time_format: format, time_zone: zone, language } = locale;
  const usual = new Intl.DateTimeFormat(format === "system" ? undefined : language, { hour: "numeric" });
  const is12 = format === "12" || (format !== "24" && usual.resolvedOptions().hour12);
  return date.toLocaleString(language, {
    weekday: "short",
    day: "numeric",
    month: "short",
    hour: is12 ? "numeric" : "2-digit",
    minute: "2-digit",
    hourCycle: is12 ? "h12" : "h23",
    timeZone: zone === "server" ? config.time_zone : undefined,
  });
}
