"""The download that an owner attaches to a report. The simulator can play it."""

from typing import Any

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.const import CONF_PORT
from homeassistant.core import HomeAssistant

from .commissioning.background_search import background_search_of
from .const import CONF_ADDRESSES, DEFAULT_OPTIONS, ENTITY_OPTIONS
from .coordinator import BusConfigEntry
from .protocols.capture import capture, fill_gaps


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: BusConfigEntry
) -> dict[str, Any]:
    # A URL holds a host or a key, and a by-id path the adapter's serial number.
    scheme, separator, _ = entry.data[CONF_PORT].partition("://")
    settings = {
        CONF_PORT: f"{scheme}://{REDACTED}" if separator else REDACTED,
        CONF_ADDRESSES: entry.data[CONF_ADDRESSES],
        **DEFAULT_OPTIONS,
        **async_redact_data(entry.options, ENTITY_OPTIONS),  # an id can hold a serial number
    }
    if search := background_search_of(hass, entry):
        return {"settings": settings, **search.diagnostics()}
    coordinator = entry.runtime_data
    await fill_gaps(coordinator.poller)
    return {
        "settings": settings,
        "port_open": coordinator.port_error is None,
        **capture(coordinator.poller),
    }
