"""Detects a wrong configured location: the plant produces while the sun there is down."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Final

from ..model import Kind
from ..model.stored import checked
from .bus_unit import Unit
from .sun import DAY_S, Place, sine_of_elevation

_SUN_IS_DOWN: Final = -0.05  # the sine of 3° below the horizon
_CONFIRM_S: Final = 120.0  # one reading may be junk, and a clock is set soon after a start
_FRESH_S: Final = 300.0  # a bus may be polled rarely, or only on request
_NIGHT_S: Final = 3 * 3600.0
_DOUBT_LASTS_S: Final = 2.0 * DAY_S
_PROOF_LASTS_S: Final = 30.0 * DAY_S  # a dark month can hide it


def produces_well(unit: Unit) -> bool:
    """A hybrid's output can come from its battery, so only its panels count."""
    watts = unit.values.number("pv_power" if unit.identity.kind is Kind.HYBRID else "ac_power")
    is_fresh = unit.site.uptime() - unit.liveness.heard_at <= _FRESH_S
    is_read = unit.has_panels and unit.liveness.answering and is_fresh
    return is_read and watts is not None and not unit.identity.is_dusk_power(watts)


@dataclass(frozen=True, slots=True)
class _Finding:
    latitude: float
    longitude: float
    seen_at: float
    has_rested: bool = False
    is_proven: bool = False


class PlaceCheck:
    """Once is a doubt, as the clock may have been wrong. Again after a night, it is proven."""

    def __init__(self) -> None:
        self._finding: _Finding | None = None
        self._in_the_dark_since: float | None = None
        self._produced_at: float | None = None

    def doubts(self, place: Place) -> bool:
        finding = self._finding
        return finding is not None and (finding.latitude, finding.longitude) == place

    def refutes(self, place: Place) -> bool:
        return self._finding is not None and self._finding.is_proven and self.doubts(place)

    def take(self, place: Place, timestamp: float, uptime: float, *, produces: bool) -> None:
        if finding := self._finding:
            lasts_s = _PROOF_LASTS_S if finding.is_proven else _DOUBT_LASTS_S
            if not self.doubts(place) or abs(timestamp - finding.seen_at) > lasts_s:
                self._finding = None
        if produces or self._produced_at is None:
            self._produced_at = uptime
        elif self._finding and uptime - self._produced_at >= _NIGHT_S:
            self._finding = replace(self._finding, has_rested=True)
        if not produces or sine_of_elevation(place, timestamp) > _SUN_IS_DOWN:
            self._in_the_dark_since = None
        elif self._in_the_dark_since is None:
            self._in_the_dark_since = uptime
        elif uptime - self._in_the_dark_since >= _CONFIRM_S:
            self._note(place, timestamp)

    def _note(self, place: Place, timestamp: float) -> None:
        """The finding changes about twice a day, as each change is stored."""
        finding = self._finding
        if finding is None:
            self._finding = _Finding(*place, timestamp)
        elif finding.has_rested or timestamp - finding.seen_at >= DAY_S:
            is_proven = finding.is_proven or finding.has_rested
            self._finding = _Finding(*place, timestamp, is_proven=is_proven)

    def dump(self) -> dict[str, Any] | None:
        return asdict(self._finding) if self._finding else None

    def restore(self, stored: Any) -> None:
        self._finding = checked(_Finding | None, stored)
