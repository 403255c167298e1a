"""Watches the grid's voltage at one solar inverter, and counts its trips. Does no I/O."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any, Final, NamedTuple

from ..model import POWER_LIMIT, SWITCHED_ON, Fault, Identity, Severity, Value
from ..model.fault_phrases import Phrase
from ..model.stored import checked
from .faults import FaultLog
from .grid_episodes import Episodes
from .production.clear_day import typical_share
from .production.sample import IDLE_W, as_number
from .site import Site
from .steady_clock import SteadyClock
from .voltage_means import MEAN_S, Mean, VoltageMeans, nominal_voltage

PEAK_KEY: Final = "grid_voltage_peak_today"
TRIPS_KEY: Final = "grid_trips_today"
PHASES: Final = ("grid_voltage_l1", "grid_voltage_l2", "grid_voltage_l3")
FREQUENCY: Final = "grid_frequency"
OVERVOLTAGE: Final = Fault(
    "grid_overvoltage", 0, "Grid voltage too high", Severity.WARNING, group="grid_watch"
)
LIMIT: Final = 1.1  # of the nominal voltage
REPEATED_TRIPS: Final = 2
_NEAR_LIMIT: Final = 1.08
_PLAUSIBLE_V: Final = (80.0, 600.0)  # an inverter that wakes gives 0 V
_LEAST_HZ: Final = 45.0  # and junk for the frequency
_MOST_OF_USUAL: Final = 1.35
_DAY_OF_LIGHT_S: Final = 3 * 3600.0
_LONGEST_LOOK_S: Final = 3900.0  # polls may be an hour apart
_USUAL_RATE: Final = 0.005
_CAUSE_S: Final = 90.0  # the fault may be read some polls after the power
_SAYS_HIGH: Final = frozenset(
    {"grid_voltage_high", "grid_line_voltage_high", "grid_phase_voltage_high"}
)
_MAY_MEAN_HIGH: Final = frozenset({"grid_voltage_out_of_range", "grid"})


@dataclass(slots=True)
class _Day:
    date: str = ""
    peak_v: float | None = None
    trips: int = 0
    was_high: bool = False
    lit_s: float = 0.0


@dataclass(frozen=True, slots=True)
class _Stored:
    day: _Day
    usual_v: float | None
    nominal_v: float | None
    episodes: list[str]


class _Look(NamedTuple):
    at: float
    voltage: float
    output_w: float


class GridWatch:
    """The warning stands until a whole day of light has been without a cause for it."""

    def __init__(self, site: Site, faults: FaultLog, clock: SteadyClock) -> None:
        self._site, self._faults, self._clock = site, faults, clock
        self.today = _Day()
        self.episodes = Episodes()
        self.nominal_v: float | None = None
        self._usual_v: float | None = None
        self._means = VoltageMeans()
        self._producing: _Look | None = None
        """The last look with output, until a stop since has been explained."""
        self._tripped_from: _Look | None = None
        self._stopped_at = self._looked_at = 0.0

    def look(self, identity: Identity, value: Callable[[str], Value] | None) -> None:
        """Call after each poll, with None while it does not answer."""
        moment = self._clock.now()
        now, volts = moment.timestamp(), self._volts(value)
        output_w = as_number(value("ac_power")) if value else None
        if volts and value:
            hertz = as_number(value(FREQUENCY))
            if (hertz or 0) > _LEAST_HZ or self.nominal_v is None:
                usual_v = self._usual_v or min(volts.values())
                self.nominal_v = nominal_voltage(usual_v, hertz, len(volts))
        if mean := self._means.take(now, volts, max(output_w or 0, 0)):
            self._take_mean(mean)
        self._turn_day(moment.date().isoformat())
        if value and output_w is not None:
            look = _Look(now, max(volts.values(), default=0), output_w)
            self._follow_trips(look, identity, value)
            self._looked_at = now

    def dump(self) -> dict[str, Any]:
        return asdict(_Stored(self.today, self._usual_v, self.nominal_v, self.episodes.dump()))

    def restore(self, stored: Any) -> None:
        state: _Stored = checked(_Stored, stored)
        self.episodes.restore(state.episodes)
        self.today, self._usual_v, self.nominal_v = state.day, state.usual_v, state.nominal_v
        self._turn_day(self._clock.now().date().isoformat())

    def _volts(self, value: Callable[[str], Value] | None) -> dict[str, float]:
        least, most = _PLAUSIBLE_V
        if self._usual_v and self._usual_v > 200:
            most = min(most, _MOST_OF_USUAL * self._usual_v)
        read = {phase: as_number(value(phase)) or 0 for phase in PHASES} if value else {}
        return {phase: voltage for phase, voltage in read.items() if least < voltage < most}

    def _take_mean(self, mean: Mean) -> None:
        today, usual_v = self.today, self._usual_v or mean.voltage
        today.peak_v = max(today.peak_v or 0, mean.voltage)
        self._usual_v = usual_v + _USUAL_RATE * (mean.voltage - usual_v)
        if self.nominal_v and mean.voltage > round(LIMIT * self.nominal_v, 1):
            self.episodes.note(mean.start, mean.start + MEAN_S, mean.voltage, mean.output_w)
            self._warn(Phrase.HIGH_MEAN, volts=f"{mean.voltage:g}")
        elif OVERVOLTAGE.group not in self._faults.groups:
            self._faults.update(OVERVOLTAGE.group, ())

    def _turn_day(self, date: str) -> None:
        if date == (ended := self.today).date:
            return
        if ended.lit_s >= _DAY_OF_LIGHT_S and not ended.was_high:
            self._faults.update(OVERVOLTAGE.group, ())
        self.today, self._tripped_from = _Day(date), None

    def _follow_trips(self, look: _Look, identity: Identity, value: Callable[[str], Value]) -> None:
        seconds = look.at - self._looked_at
        is_told_to = value(POWER_LIMIT) == 0 or value(SWITCHED_ON) is False
        if is_told_to or not 0 <= seconds <= _LONGEST_LOOK_S:
            self._producing, self._tripped_from, seconds = None, None, 0.0
        if self._tripped_from:
            self._count_loss(look, self._tripped_from, identity)
        if look.output_w > IDLE_W:
            self.today.lit_s += seconds
            self._producing, self._tripped_from, self._stopped_at = look, None, 0.0
            return
        before, self._stopped_at = self._producing, self._stopped_at or look.at
        if before is None or look.at - self._stopped_at > _CAUSE_S:
            self._producing = None
        elif self._is_for_voltage(before, look, identity):
            self._producing, self._tripped_from = None, before
            voltage = max(before.voltage, look.voltage)
            self.episodes.note(self._stopped_at, look.at, voltage, before.output_w).trips += 1
            self.today.trips += 1
            if self.today.trips >= REPEATED_TRIPS:
                self._warn(Phrase.REPEATED_TRIPS)

    def _is_for_voltage(self, before: _Look, look: _Look, identity: Identity) -> bool:
        """By its own word, or by a high voltage where it names no other cause."""
        faults = [fault for fault in self._faults.active if fault.severity is Severity.FAULT]
        if any(fault.key in _SAYS_HIGH for fault in faults):
            return True
        if not look.voltage or not self.nominal_v:  # the grid is gone
            return False
        share = max(before.voltage, look.voltage) / self.nominal_v
        if not faults:
            return share > LIMIT and not identity.is_dusk_power(before.output_w)
        is_open = (f.key in _MAY_MEAN_HIGH and "low" not in f.description.split() for f in faults)
        return share >= _NEAR_LIMIT and any(is_open)

    def _count_loss(self, look: _Look, before: _Look, identity: Identity) -> None:
        """As if the sky had stayed as it was."""
        place, seconds = self._site.place(), look.at - self._looked_at
        watts = before.output_w * typical_share(place, look.at) / typical_share(place, before.at)
        most_w = max(identity.rated_power_w or 0, before.output_w)
        episode = self.episodes.note(self._looked_at, look.at, 0, before.output_w)
        episode.lost_kwh += min(watts, most_w) * seconds / 3.6e6

    def _warn(self, cause: Phrase, **figures: str) -> None:
        self.today.was_high = True
        if not self._faults.is_active(OVERVOLTAGE):
            text = cause.format(name=OVERVOLTAGE.description, **figures)
            fault = replace(OVERVOLTAGE, description=text)
            self._faults.update(fault.group, [fault])
