"""The options of an entry."""

from typing import Any, Final

import voluptuous as vol
from homeassistant.components.energy.data import async_get_manager
from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, CONF_SCAN_INTERVAL, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector
from homeassistant.util.unit_conversion import PowerConverter

from ..const import (
    CONF_EXPORT_CONTROL,
    CONF_GRID_POWER_ENTITY,
    CONF_GRID_POWER_INVERTED,
    CONF_WRITE_ACCESS,
    CONF_WRITE_BUDGET,
    DEFAULT_OPTIONS,
)
from ..protocols.model import Access
from .form_fields import choice, whole_number

OPTIONS_SCHEMA: Final = vol.Schema(
    {
        vol.Optional(CONF_SCAN_INTERVAL): whole_number(1, 3600),
        vol.Optional(CONF_WRITE_ACCESS): choice(
            CONF_WRITE_ACCESS, [access.name.lower() for access in Access]
        ),
        vol.Optional(CONF_WRITE_BUDGET): whole_number(0, 100_000),
        # Not filtered by device class, which many a template or MQTT sensor lacks.
        vol.Optional(CONF_GRID_POWER_ENTITY): selector.EntitySelector(
            selector.EntitySelectorConfig(domain=Platform.SENSOR)
        ),
        vol.Optional(CONF_GRID_POWER_INVERTED): selector.BooleanSelector(),
    }
)


class BusOptionsFlow(OptionsFlowWithReload):
    """How often to poll, how much may be written, and which meter export control follows."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        options: dict[str, Any] = {**DEFAULT_OPTIONS, **self.config_entry.options}
        errors = {}
        if user_input is None:
            # Only at first: after that, an empty field is the owner's choice.
            options |= {} if self.config_entry.options else await _async_energy_meter(self.hass)
        elif _is_no_power(self.hass, user_input.get(CONF_GRID_POWER_ENTITY)):
            errors[CONF_GRID_POWER_ENTITY] = "not_power"
            options |= user_input
        else:
            # The form leaves out a field that was emptied. A caller that sends only some
            # of the other fields means to keep the rest.
            if CONF_GRID_POWER_ENTITY not in user_input and user_input.keys() >= {*DEFAULT_OPTIONS}:
                options.pop(CONF_GRID_POWER_ENTITY, None)
                options.pop(CONF_EXPORT_CONTROL, None)
            return self.async_create_entry(data=options | user_input)
        schema = self.add_suggested_values_to_schema(OPTIONS_SCHEMA, options)
        return self.async_show_form(step_id="init", data_schema=schema, errors=errors)


def _is_no_power(hass: HomeAssistant, entity_id: str | None) -> bool:
    """A sensor that is not there yet may come, and a repair tells if it does not."""
    state = hass.states.get(entity_id) if entity_id else None
    if state is None or state.state in ("unavailable", "unknown"):
        return False
    return state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) not in PowerConverter.VALID_UNITS


async def _async_energy_meter(hass: HomeAssistant) -> dict[str, Any]:
    """The Energy settings have the grid's power as positive on import, whatever its sensor says."""
    if "energy" not in hass.config.components:
        return {}
    preferences = (await async_get_manager(hass)).data
    for source in preferences["energy_sources"] if preferences else ():
        if source["type"] == "grid" and (entity_id := source.get("stat_rate")):
            return {CONF_GRID_POWER_ENTITY: entity_id}
    return {}
