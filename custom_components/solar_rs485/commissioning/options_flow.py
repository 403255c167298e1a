"""The options of an entry."""

from functools import partial
from typing import Any, Final

import voluptuous as vol
from homeassistant.components.energy.data import async_get_manager
from homeassistant.config_entries import ConfigFlowResult
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, CONF_SCAN_INTERVAL, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import selector
from homeassistant.util.unit_conversion import PowerConverter

from ..const import (
    CONF_BATTERY_POWER_ENTITY,
    CONF_EXPORT_CONTROL,
    CONF_EXPORT_PAUSE_ENTITY,
    CONF_GRID_POWER_ENTITY,
    CONF_GRID_POWER_INVERTED,
    CONF_KEEP_CAP_WITHOUT_METER,
    CONF_WRITE_ACCESS,
    CONF_WRITE_BUDGET,
    CONF_ZERO_EXPORT,
    DEFAULT_OPTIONS,
    DOMAIN,
    ENTITY_OPTIONS,
)
from ..entry_data import CONF_BATTERY_ASKED, async_update_data
from ..protocols.logger_files import BadFileError
from ..protocols.model import Access
from .form_fields import choice, whole_number
from .history_steps import CONF_HISTORY_FILE, FILE_FIELD, HistorySteps

# Not filtered by device class, which many a template or MQTT sensor lacks.
_SENSOR: Final = selector.EntitySelector(selector.EntitySelectorConfig(domain=Platform.SENSOR))

OPTIONS_SCHEMA: Final = vol.Schema(
    {
        vol.Optional(CONF_SCAN_INTERVAL): whole_number(1, 3600),
        vol.Optional(CONF_WRITE_ACCESS): choice(
            CONF_WRITE_ACCESS, [access.name.lower() for access in Access]
        ),
        vol.Optional(CONF_WRITE_BUDGET): whole_number(0, 100_000),
        vol.Optional(CONF_GRID_POWER_ENTITY): _SENSOR,
        vol.Optional(CONF_GRID_POWER_INVERTED): selector.BooleanSelector(),
        vol.Optional(CONF_BATTERY_POWER_ENTITY): _SENSOR,
        vol.Optional(CONF_EXPORT_PAUSE_ENTITY): selector.EntitySelector(),
        vol.Optional(CONF_KEEP_CAP_WITHOUT_METER): selector.BooleanSelector(),
    }
)


class BusOptionsFlow(HistorySteps):
    """How often to poll, how much may be written, and which meter export control follows."""

    _has_battery_field = False

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        options: dict[str, Any] = {**DEFAULT_OPTIONS, **self.config_entry.options}
        errors: dict[str, str] = {}
        details: dict[str, str] = {}
        if user_input is None:
            options = await self._async_suggestions() | options
        else:
            file_id = user_input.pop(CONF_HISTORY_FILE, None)
            before, options = options, _without_emptied(options, user_input) | user_input
            self._has_battery_field = (
                _is_whole_form(user_input) or CONF_BATTERY_POWER_ENTITY in user_input
            )
            if not (errors := _errors_in(self.hass, user_input)):
                if file_id is None:
                    self._async_note_battery_asked()
                    return self.async_create_entry(data=options)
                try:
                    save = partial(self._async_save_changes, before, options)
                    return await self.async_begin_import(file_id, save)
                except BadFileError as error:
                    errors, details = {CONF_HISTORY_FILE: error.cause}, error.details
        schema = OPTIONS_SCHEMA.extend(FILE_FIELD) if self.inverters else OPTIONS_SCHEMA
        return self.async_show_form(
            step_id="init",
            data_schema=self.add_suggested_values_to_schema(schema, options),
            errors=errors,
            description_placeholders=details,
        )

    async def _async_save_changes(self, before: dict[str, Any], after: dict[str, Any]) -> None:
        """Before the import ends, as its dialog may be closed. Another may have saved meanwhile."""
        self._async_note_battery_asked()
        options = {
            o: value
            for o, value in self.config_entry.options.items()
            if o in after or o not in before
        }
        options |= {option: value for option, value in after.items() if before.get(option) != value}
        if self.hass.config_entries.async_update_entry(self.config_entry, options=options):
            await self.hass.config_entries.async_reload(self.config_entry.entry_id)

    @callback
    def _async_note_battery_asked(self) -> None:
        if self._has_battery_field:
            async_update_data(self.hass, self.config_entry, {CONF_BATTERY_ASKED: True})

    async def _async_suggestions(self) -> dict[str, str]:
        """Only at first: after that, an empty field is the owner's choice."""
        hass, entry, found = self.hass, self.config_entry, {}
        if not entry.options:
            found[CONF_GRID_POWER_ENTITY] = await _async_energy_power(hass, "grid")
        if not entry.data.get(CONF_BATTERY_ASKED):
            battery = await _async_energy_power(hass, "battery")
            found[CONF_BATTERY_POWER_ENTITY] = battery or _own_battery_power(hass)
        return {option: entity_id for option, entity_id in found.items() if entity_id}


def _is_whole_form(given: dict[str, Any]) -> bool:
    """A caller that sends only some of the fields means to keep the rest."""
    return given.keys() >= {*DEFAULT_OPTIONS}


def _without_emptied(options: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The form leaves out a field that was emptied."""
    emptied = {*ENTITY_OPTIONS} - given.keys() if _is_whole_form(given) else set()
    if CONF_GRID_POWER_ENTITY in emptied:
        emptied |= {CONF_EXPORT_CONTROL, CONF_ZERO_EXPORT}
    return {option: value for option, value in options.items() if option not in emptied}


def _errors_in(hass: HomeAssistant, given: dict[str, Any]) -> dict[str, str]:
    powers = CONF_GRID_POWER_ENTITY, CONF_BATTERY_POWER_ENTITY
    errors = {option: "not_power" for option in powers if _is_no_power(hass, given.get(option))}
    pause = hass.states.get(given.get(CONF_EXPORT_PAUSE_ENTITY, ""))
    if pause and pause.state not in ("on", "off", "unavailable", "unknown"):
        errors[CONF_EXPORT_PAUSE_ENTITY] = "not_on_off"
    return errors


def _is_no_power(hass: HomeAssistant, entity_id: str | None) -> bool:
    """A sensor that is not there yet may come, and a repair tells if it does not."""
    state = hass.states.get(entity_id) if entity_id else None
    if state is None or state.state in ("unavailable", "unknown"):
        return False
    return state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) not in PowerConverter.VALID_UNITS


async def _async_energy_power(hass: HomeAssistant, kind: str) -> str | None:
    """The Energy settings have import and discharge as positive, whatever the sensor says."""
    if "energy" not in hass.config.components:
        return None
    preferences = (await async_get_manager(hass)).data
    for source in preferences["energy_sources"] if preferences else ():
        if source["type"] == kind and (entity_id := source.get("stat_rate")):
            return str(entity_id)
    return None


def _own_battery_power(hass: HomeAssistant) -> str | None:
    registry = er.async_get(hass)
    for entry in hass.config_entries.async_entries(DOMAIN):
        for entity in er.async_entries_for_config_entry(registry, entry.entry_id):
            if entity.unique_id.endswith("-battery_power") and not entity.disabled:
                return entity.entity_id
    return None
