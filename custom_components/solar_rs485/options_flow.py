"""The options of an entry."""

from typing import Any, Final

import voluptuous as vol
from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_SCAN_INTERVAL

from .const import CONF_WRITE_ACCESS, CONF_WRITE_BUDGET, DEFAULT_OPTIONS
from .fields import choice, whole_number
from .protocols.model import Access

OPTIONS_SCHEMA: Final = vol.Schema(
    {
        vol.Optional(CONF_SCAN_INTERVAL): whole_number(1, 3600),
        vol.Optional(CONF_WRITE_ACCESS): choice(
            CONF_WRITE_ACCESS, [access.name.lower() for access in Access]
        ),
        vol.Optional(CONF_WRITE_BUDGET): whole_number(0, 100_000),
    }
)


class BusOptionsFlow(OptionsFlowWithReload):
    """How often to poll, and how much may be written."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        options = {**DEFAULT_OPTIONS, **self.config_entry.options}
        if user_input is not None:
            return self.async_create_entry(data=options | user_input)
        schema = self.add_suggested_values_to_schema(OPTIONS_SCHEMA, options)
        return self.async_show_form(step_id="init", data_schema=schema)
