"""Tries an entry's new connection before it replaces one that may work."""

import math
from collections.abc import Mapping
from typing import Any, Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_PROTOCOL
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..const import CONF_BAUDRATE, CONF_PARITY
from ..entry_data import families_of, identities_of
from ..protocols.detection import detect
from ..protocols.families.family import Family
from ..protocols.model import Kind
from ..protocols.model.errors import LinkError
from ..protocols.monitor.liveness import Connection
from ..protocols.monitor.site import FULL_DAY_ELEVATION
from ..protocols.monitor.sun import Place, sine_of_elevation
from ..protocols.wire.bus import Bus
from ..protocols.wire.port import LineSettings
from .background_search import WAITED_OUT

MOST_ADDRESSES: Final = 8  # the dialog waits for the search


async def async_check_connection(
    hass: HomeAssistant,
    entry: ConfigEntry,
    port: str,
    line: Mapping[str, Any],
    attempts: list[tuple[Family, Bus]],
) -> None:
    """Raise what set-up would. Silence is no error while the devices may be asleep."""
    baudrate, parity = line.get(CONF_BAUDRATE), line.get(CONF_PARITY)
    if not (identities := identities_of(entry)):
        family = families_of(entry.data[CONF_PROTOCOL])[0]
        usual = family.lines[0]
        async with family.bus(
            port, LineSettings(baudrate or usual.baudrate, parity or usual.parity)
        ):
            return
    try:
        await detect(
            port,
            protocol=entry.data[CONF_PROTOCOL],
            baudrate=baudrate,
            parity=parity,
            addresses=[identity.address for identity in identities[:MOST_ADDRESSES]],
            on_attempt=lambda family, bus: attempts.append((family, bus)),
        )
    except LinkError as error:
        all_sleep = all(identity.kind is Kind.SOLAR for identity in identities)
        if not (error.cause in WAITED_OUT and all_sleep and _may_be_night(hass, entry)):
            raise


def _may_be_night(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """What the inverters do says more than the home's location, which may be wrong."""
    units = entry.runtime_data.poller.units if hasattr(entry, "runtime_data") else []
    if any(unit.online for unit in units):
        return False
    if units:
        return any(u.connection is Connection.ASLEEP or not u.site.is_full_day() for u in units)
    place = Place(hass.config.latitude, hass.config.longitude)
    sine = sine_of_elevation(place, dt_util.utcnow().timestamp())
    return sine < math.sin(math.radians(FULL_DAY_ELEVATION))
