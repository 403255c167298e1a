"""The entities that an entry's options name for export control."""

import math

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfPower
from homeassistant.core import HomeAssistant, State, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util.unit_conversion import PowerConverter

from ..const import ENTITY_OPTIONS
from ..entry_data import CONF_METER_REGISTRY_ID


def watts_of(state: State | None) -> float | None:
    if state is None:
        return None
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    try:
        power = float(state.state)
    except ValueError:
        return None
    if unit not in PowerConverter.VALID_UNITS or not math.isfinite(power):
        return None
    return PowerConverter.convert(power, unit, UnitOfPower.WATT)


@callback
def async_find_renamed_entities(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """No rename is heard while all our entries are disabled, so their registry ids are kept."""
    registry, known = er.async_get(hass), entry.data.get(CONF_METER_REGISTRY_ID, {})
    found = {}
    for option in ENTITY_OPTIONS:
        entity_id = entry.options.get(option, "")
        if entity := registry.async_get(entity_id) or registry.async_get(known.get(entity_id, "")):
            found[option] = entity
    if found:
        hass.config_entries.async_update_entry(
            entry,
            data={
                **entry.data,
                CONF_METER_REGISTRY_ID: {e.entity_id: e.id for e in found.values()},
            },
            options={**entry.options, **{option: e.entity_id for option, e in found.items()}},
        )


@callback
def async_rename_in_options(
    hass: HomeAssistant, entry: ConfigEntry, old_id: str, new_id: str
) -> None:
    if renamed := {key: new_id for key in ENTITY_OPTIONS if entry.options.get(key) == old_id}:
        hass.config_entries.async_update_entry(entry, options={**entry.options, **renamed})
        async_find_renamed_entities(hass, entry)
