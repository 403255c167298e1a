"""The fields of the set-up's forms."""

from collections.abc import Mapping
from typing import Any, Final

import voluptuous as vol
from homeassistant.const import CONF_PORT, CONF_PROTOCOL
from homeassistant.data_entry_flow import section
from homeassistant.helpers import selector

from ..const import CONF_ADDRESSES, CONF_ADVANCED, CONF_BAUDRATE, CONF_PARITY
from ..entry_data import AUTO, CONF_ADD_TO_ENERGY, CONF_IMPORT_HISTORY, families_of
from ..protocols.families.registry import FAMILIES
from ..protocols.wire.port import PARITIES
from ..protocols.wire.urls import shown_port
from .form_fields import choice, whole_number

CONF_ASSIGN: Final = "assign"
CONF_KEEP_LOOKING: Final = "keep_looking"

_PORT: Final = {vol.Required(CONF_PORT): selector.SerialPortSelector()}
_LINE: Final = vol.Schema(
    {
        vol.Optional(CONF_BAUDRATE): whole_number(300, 921600),
        vol.Optional(CONF_PARITY): choice(CONF_PARITY, list(PARITIES)),
        vol.Optional(CONF_ADDRESSES): selector.TextSelector(),
    }
)
USER_SCHEMA: Final = vol.Schema(
    {
        **_PORT,
        vol.Required(CONF_PROTOCOL, default=AUTO): choice(CONF_PROTOCOL, [AUTO, *FAMILIES]),
        vol.Required(CONF_KEEP_LOOKING, default=False): bool,
        vol.Optional(CONF_ADVANCED): section(_LINE, {"collapsed": True}),
    }
)
RECONFIGURE_SCHEMA: Final = vol.Schema({**_PORT, vol.Optional(CONF_ADVANCED): section(_LINE)})
ASSIGN_SCHEMA: Final = vol.Schema({vol.Required(CONF_ASSIGN, default=False): bool})


def confirm_schema(protocol: str) -> vol.Schema:
    """History is offered for a whole family, as a device that keeps one may yet be found."""
    drivers = (f.driver(example) for f in families_of(protocol) for example in f.examples)
    has_history = any("production" in driver.logs for driver in drivers)
    keys = [CONF_ADD_TO_ENERGY, CONF_IMPORT_HISTORY] if has_history else [CONF_ADD_TO_ENERGY]
    return vol.Schema({vol.Required(key, default=True): bool for key in keys})


def as_typed(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return an entry's connection as its owner would fill it in."""
    family = FAMILIES.get(data[CONF_PROTOCOL])
    addresses = ", ".join(map(family.format_address if family else str, data[CONF_ADDRESSES]))
    line = {key: data[key] for key in (CONF_BAUDRATE, CONF_PARITY) if data[key]}
    return {
        CONF_PORT: shown_port(data[CONF_PORT]),
        CONF_ADVANCED: {**line, CONF_ADDRESSES: addresses},
    }
