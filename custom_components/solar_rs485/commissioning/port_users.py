"""Who else in Home Assistant uses a port. A second user would talk to their device."""

from collections.abc import Iterator

from homeassistant.components import usb
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant

from ..const import DOMAIN
from ..protocols.model.errors import Cause, PortError
from ..protocols.wire.urls import is_remote, shown_port
from .port_names import is_same_port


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


def _network_claims(hass: HomeAssistant, port: str) -> Iterator[tuple[str, str]]:
    """Integrations that take a gateway as a host and a port are unknown to `usb`."""
    for entry in hass.config_entries.async_entries(include_ignore=False):
        host, number = entry.data.get(CONF_HOST), entry.data.get(CONF_PORT)
        if entry.state is ConfigEntryState.LOADED and host and port.endswith(f":{number}"):
            yield f"socket://{host}:{number}", entry.title
