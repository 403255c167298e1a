"""What set-up leaves in an entry, to be finished later. Each key is missing in older entries."""

from typing import Any, Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICES, CONF_PROTOCOL
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from .const import CONF_BAUDRATE, CONF_PARITY
from .protocols.detection import Detection
from .protocols.families.family import Family
from .protocols.families.registry import FAMILIES, related_families

AUTO: Final = "auto"

CONF_LOOKING_SINCE: Final = "looking_since"
"""A timestamp, until a device is found. So long the protocol may be `auto`, and the line None."""
CONF_SCAN_UNFINISHED: Final = "scan_unfinished"
CONF_ADD_TO_ENERGY: Final = "add_to_energy"
CONF_IMPORT_HISTORY: Final = "import_history"
CONF_ENERGY_DONE: Final = "energy_done"
"""The unique ids that the Energy settings were offered, so that what the owner removes stays out."""


def is_looking(entry: ConfigEntry) -> bool:
    """Such an entry has no coordinator, and no `runtime_data`."""
    return CONF_LOOKING_SINCE in entry.data


def families_of(protocol: str) -> list[Family]:
    return list(FAMILIES.values()) if protocol == AUTO else related_families(protocol)


def name_of(protocol: str) -> str:
    return "Solar RS485" if protocol == AUTO else FAMILIES[protocol].name


def looking_data(protocol: str) -> dict[str, Any]:
    now = dt_util.utcnow().timestamp()
    return {CONF_PROTOCOL: protocol, CONF_DEVICES: [], CONF_LOOKING_SINCE: now}


def found_data(found: Detection) -> dict[str, Any]:
    return {
        CONF_PROTOCOL: found.family.key,
        CONF_BAUDRATE: found.line.baudrate,
        CONF_PARITY: found.line.parity,
        CONF_DEVICES: [identity.as_dict() for identity in found.findings.devices],
        CONF_SCAN_UNFINISHED: found.findings.partial,
    }


@callback
def async_update_data(hass: HomeAssistant, entry: ConfigEntry, changes: dict[str, Any]) -> None:
    hass.config_entries.async_update_entry(entry, data={**entry.data, **changes})


@callback
def async_offer_to_energy_again(hass: HomeAssistant, entry: ConfigEntry, prefix: str) -> None:
    """Forget that the unique ids with this prefix were offered."""
    if done := entry.data.get(CONF_ENERGY_DONE):
        kept = [unique_id for unique_id in done if not unique_id.startswith(prefix)]
        async_update_data(hass, entry, {CONF_ENERGY_DONE: kept})
