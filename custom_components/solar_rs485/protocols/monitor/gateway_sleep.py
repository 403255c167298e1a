"""Tells a gateway that its inverter powers, and that sleeps with it, from one that has failed."""

from collections.abc import Sequence
from typing import Final

from ..model import Kind
from ..model.errors import Cause, PortError
from .bus_unit import Unit
from .liveness import Connection
from .site import Site

LATE_WAKING_S: Final = 3600.0  # of full day, in which a dull morning may keep an inverter dark


class GatewaySleep:
    """Whether the night explains a lost port. A failure that has been told stays one."""

    def __init__(self, site: Site, *, remote: bool) -> None:
        self.is_asleep = False
        self._site = site
        self._remote = remote
        self._full_day_since: float | None = None

    def see_port(self) -> None:
        self.is_asleep, self._full_day_since = False, None

    def lose_port(self, error: PortError, units: Sequence[Unit]) -> None:
        may_sleep = self.is_asleep or (self._remote and _may_be_unpowered(error))
        self.is_asleep = may_sleep and _are_dark(units) and not self._has_overslept()

    def _has_overslept(self) -> bool:
        now = self._site.uptime()
        if not self._site.is_full_day():
            self._full_day_since = None
        elif self._full_day_since is None:
            self._full_day_since = now
        return self._full_day_since is not None and now - self._full_day_since >= LATE_WAKING_S


def _may_be_unpowered(error: PortError) -> bool:
    """A host that refuses the connection is running."""
    is_gone = error.cause in {Cause.GATEWAY_UNREACHABLE, Cause.PORT_FAILED}
    return is_gone and not isinstance(error.__cause__, ConnectionRefusedError)


def _are_dark(units: Sequence[Unit]) -> bool:
    """An inverter that has failed says nothing about the gateway."""
    working = [
        unit
        for unit in units
        if unit.identity.kind is not Kind.SOLAR or unit.connection is not Connection.NO_RESPONSE
    ]
    return bool(working) and all(unit.is_due_to_sleep for unit in working)
