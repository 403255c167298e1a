// Configurations of cards, and of their places in a section.

import { PREFIX } from "./const.js";

export const OWN_NAME = { type: "entity" };

export const wide = (card) => ({ ...card, grid_options: { columns: "full" } });
export const column = (card) => ({ ...card, grid_options: { columns: 12 } }); // of a section that spans several
export const ours = (name, config) => ({ type: `custom:${PREFIX}-${name}`, ...config });
export const tile = (entity, more) => ({ type: "tile", entity, name: OWN_NAME, ...more });
export const control = (entity, feature, more) => wide(tile(entity, { features: [feature], ...more }));

/** At half a phone's width, most names would be cut off. */
export const tiles = (device, keys, color) => device.all(...keys).map((entity) => wide(tile(entity, { color })));

export function button(entity, color, confirmation) {
  const target = { entity_id: entity };
  const action = { action: "perform-action", perform_action: "button.press", target, confirmation };
  return tile(entity, { color, hide_state: true, tap_action: action, icon_tap_action: action });
}

/** A sleeping inverter's readings are unavailable, and their tiles would bear a warning sign all night. */
export function hiddenAsleep(device, card) {
  const connection = device.evenHidden("connection");
  const conditions = [
    { condition: "state", entity: card.entity, state_not: "unavailable" },
    { condition: "state", entity: connection, state_not: "asleep" },
  ];
  return connection ? { ...card, visibility: [{ condition: "or", conditions }] } : card;
}

export function whileAnyAboveZero(series) {
  const conditions = series.map(({ entity }) => ({ condition: "numeric_state", entity, above: 0 }));
  return { visibility: [{ condition: "or", conditions }] };
}

/** Nothing, if it would be empty. */
export function section(heading, icon, cards, more) {
  return cards.length > 0 && { type: "grid", cards: [{ type: "heading", heading, icon }, ...cards], ...more };
}

export function lastDay(entities) {
  const card = { type: "history-graph", hours_to_show: 24, min_y_axis: 0, entities };
  return entities.length ? [wide(card)] : [];
}

export function bars(entities, period, days, statistic) {
  const card = { type: "statistics-graph", chart_type: "bar-stack", hide_legend: true, entities };
  const size = { grid_options: { columns: "full", rows: 5 } };
  return entities.length ? [{ ...card, period, days_to_show: days, stat_types: [statistic], ...size }] : [];
}
