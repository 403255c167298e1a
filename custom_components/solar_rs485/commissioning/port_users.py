"""Who else in Home Assistant uses a port. A second user would talk to their device."""

from collections.abc import Iterator
from functools import partial
from typing import Final

from homeassistant.components import usb
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import CONF_HOST, CONF_PORT
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.exceptions import ConfigEntryError

from ..const import DOMAIN
from ..protocols.model.errors import Cause, PortError
from ..protocols.wire.urls import is_remote, shown_port
from .port_names import is_same_port

_STARTING: Final = (ConfigEntryState.NOT_LOADED, ConfigEntryState.SETUP_IN_PROGRESS)


class PortTakenError(PortError):
    """Its detail is the title of the other integration's entry, or of the app."""

    def __init__(self, title: str) -> None:
        super().__init__(Cause.PORT_BUSY, shown_port(title))


async def async_check_free(hass: HomeAssistant, port: str) -> None:
    """Raise PortTakenError. Only a local port has a lock, and not every program takes it."""
    ours = usb.SerialDevice(device=port, serial_number=None, manufacturer=None, description=None)
    consumers = await usb.async_get_serial_port_consumers(hass, [ours])
    claims = [
        (claimed, user.title)
        for claimed, users in consumers.items()
        for user in users
        if user.active and user.domain != DOMAIN
    ]
    for claimed, title in [*claims, *(_network_claims(hass, port) if is_remote(port) else ())]:
        if await hass.async_add_executor_job(is_same_port, port, claimed):
            raise PortTakenError(title)


async def async_check_not_ours(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """An entry that was disabled may have lost its port. Of two that start together, the newer runs."""
    is_same = partial(is_same_port, entry.data[CONF_PORT], resolve=hass.state is CoreState.running)
    for other in hass.config_entries.async_entries(DOMAIN, include_disabled=False):
        is_starting = other.state in _STARTING and other.created_at > entry.created_at
        has_precedence = other.state is ConfigEntryState.LOADED or is_starting
        if has_precedence and await hass.async_add_executor_job(is_same, other.data[CONF_PORT]):
            raise ConfigEntryError(
                translation_domain=DOMAIN,
                translation_key="port_in_use",
                translation_placeholders={"title": other.title},
            )


def _network_claims(hass: HomeAssistant, port: str) -> Iterator[tuple[str, str]]:
    """Integrations that take a gateway as a host and a port are unknown to `usb`."""
    for entry in hass.config_entries.async_entries(include_ignore=False):
        host, number = entry.data.get(CONF_HOST), entry.data.get(CONF_PORT)
        if entry.state is ConfigEntryState.LOADED and host and port.endswith(f":{number}"):
            yield f"socket://{host}:{number}", entry.title
