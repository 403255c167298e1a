"""Raises a fault for a UPS, or a drive that was running, that stays silent. Does no I/O."""

from dataclasses import asdict, dataclass
from typing import Any, Final

from ..model import Kind, Value
from ..model.stored import checked
from .faults import NOT_ANSWERING, FaultLog
from .liveness import Liveness
from .site import Site

PATIENCE_S: Final = 300.0
START_GRACE_S: Final = 60.0  # a gateway or an ESPHome proxy may come up after us
_RUNNING: Final = frozenset({"running", "jogging"})
_LOSING_POWER: Final = "undervoltage"  # a drive's last word in a power cut, running or not
_RESTING: Final = "sleeping_at_lower_limit"  # nobody has stopped it, and it is to start again


@dataclass(frozen=True, slots=True)
class _Stored:
    was_running: bool
    silent_s: float


class SilenceWatch:
    """Counts from the first poll without an answer, whether the device or the port is to blame.

    The count goes on after a restart, without the time in which nobody asked.
    """

    def __init__(self, site: Site, faults: FaultLog, liveness: Liveness, kind: Kind) -> None:
        self._site, self._faults, self._liveness, self._kind = site, faults, liveness, kind
        self._was_running = False
        self._heard_at = liveness.heard_at
        self._silent_s = 0.0
        self._missed_at: float | None = None

    @property
    def is_needed(self) -> bool:
        """Whether the owner relies on the device. A stopped drive may well be switched off."""
        return self._kind is Kind.UPS or self._was_running or self._is_resting

    @property
    def _is_resting(self) -> bool:
        return any(fault.key == _RESTING for fault in self._faults.active)

    def see_status(self, status: Value) -> None:
        if self._kind is Kind.DRIVE and status != _LOSING_POWER:
            self._was_running = status in _RUNNING

    def look(self) -> None:
        """Call after each poll."""
        liveness, faults = self._liveness, self._faults
        was_heard, self._heard_at = liveness.heard_at > self._heard_at, liveness.heard_at
        if was_heard or liveness.answering:
            self._silent_s, self._missed_at = 0.0, None
            if faults.groups:  # or this alone would say that there is no problem
                faults.update(NOT_ANSWERING.group, ())
        elif self.is_needed and liveness.connection is not None:
            now = self._site.uptime()
            if self._missed_at is not None:
                self._silent_s = min(self._silent_s + now - self._missed_at, PATIENCE_S)
            self._missed_at = now
            if self._silent_s >= PATIENCE_S:
                faults.update(NOT_ANSWERING.group, [NOT_ANSWERING])

    def dump(self) -> dict[str, Any]:
        return asdict(_Stored(self._was_running, self._silent_s))

    def restore(self, stored: Any) -> None:
        state: _Stored = checked(_Stored, stored)
        self._was_running = state.was_running
        self._silent_s = min(max(state.silent_s, 0), PATIENCE_S - START_GRACE_S)
