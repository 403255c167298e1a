"""The data of a config entry. Each key here is missing in older entries."""

from collections.abc import Iterable, Mapping
from typing import Any, Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICES, CONF_PROTOCOL
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from .const import CONF_BAUDRATE, CONF_PARITY
from .protocols.detection import Detection
from .protocols.families.family import Family
from .protocols.families.registry import FAMILIES, related_families
from .protocols.model import Identity

AUTO: Final = "auto"

CONF_LOOKING_SINCE: Final = "looking_since"
"""A timestamp, until a device is found. So long the protocol may be `auto`, and the line None."""
CONF_SCAN_UNFINISHED: Final = "scan_unfinished"
CONF_ADD_TO_ENERGY: Final = "add_to_energy"
CONF_IMPORT_HISTORY: Final = "import_history"
CONF_ENERGY_DONE: Final = "energy_done"
"""The unique ids that the Energy settings were offered, so that what the owner removes stays out."""
CONF_ENERGY_ADDED: Final = "energy_added"
"""Those of them that we put in, and so take out again."""
CONF_METER_REGISTRY_ID: Final = "meter_registry_id"
"""Of each entity that the options name, by its entity id."""
CONF_BATTERY_ASKED: Final = "battery_asked"
"""The owner has saved the options with the battery's field, so an empty one is their choice."""


def awaits_first_device(entry: ConfigEntry) -> bool:
    """Such an entry has no coordinator, and no `runtime_data`."""
    return CONF_LOOKING_SINCE in entry.data


def families_of(protocol: str) -> list[Family]:
    return list(FAMILIES.values()) if protocol == AUTO else related_families(protocol)


def name_of(protocol: str) -> str:
    return "Solar RS485" if protocol == AUTO else FAMILIES[protocol].name


def identities_of(entry: ConfigEntry) -> list[Identity]:
    return [Identity.from_dict(stored) for stored in entry.data.get(CONF_DEVICES, ())]


def looking_since_now() -> dict[str, Any]:
    return {CONF_LOOKING_SINCE: dt_util.utcnow().timestamp()}


def looking_data(protocol: str) -> dict[str, Any]:
    return {CONF_PROTOCOL: protocol, **looking_since_now(), **_devices_data(())}


def found_data(found: Detection) -> dict[str, Any]:
    return {
        CONF_PROTOCOL: found.family.key,
        CONF_BAUDRATE: found.line.baudrate,
        CONF_PARITY: found.line.parity,
        CONF_SCAN_UNFINISHED: found.findings.partial,
        **_devices_data(found.findings.devices),
    }


@callback
def async_update_data(hass: HomeAssistant, entry: ConfigEntry, changes: dict[str, Any]) -> None:
    hass.config_entries.async_update_entry(entry, data={**entry.data, **changes})


@callback
def async_store_devices(
    hass: HomeAssistant,
    entry: ConfigEntry,
    identities: Iterable[Identity],
    along: Mapping[str, Any] | None = None,
) -> None:
    """The one writer of an entry's devices. They are not in the store, which may be lost."""
    data = {**entry.data, **(along or {}), **_devices_data(identities)}
    data.pop(CONF_LOOKING_SINCE, None)
    title = entry.title.replace(name_of(entry.data[CONF_PROTOCOL]), name_of(data[CONF_PROTOCOL]), 1)
    hass.config_entries.async_update_entry(entry, title=title, data=data)


def _devices_data(identities: Iterable[Identity]) -> dict[str, Any]:
    return {CONF_DEVICES: [identity.as_dict() for identity in identities]}
