"""An inverter that is silent or idle in the hours in which it usually produces."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Final

from ..site import FULL_DAY_ELEVATION
from .pv_inputs import GOOD_SHARE
from .relative_yield import LEARNING_DAYS
from .solar_time import HOUR_S, SolarTime

STORM_S: Final = 6000.0  # as long as a thundercloud may keep an inverter dark
RAIN_S: Final = 4.0 * HOUR_S  # under a high sun, in which rain may keep it waiting
DARK_SPELL_S: Final = 46.0 * HOUR_S  # so it ends on the third day
SNOW_SPELL_S: Final = 238.0 * HOUR_S  # on the eleventh
_WATCHED_S: Final = 2.0 * HOUR_S  # of a spell
_DARK_SHARE: Final = 0.03  # of the peak
_DIM_SHARE: Final = 0.05
HIGH_SUN: Final = 20.0  # degrees, as are the next two
_LEAST_NOON: Final = 5.0
_AROUND_NOON: Final = 1.5
_DAYS_KEPT: Final = 8
_USUALLY: Final = 0.7


class Light(Enum):
    """Whether an inverter has enough to run on."""

    SURE = auto()
    LIKELY = auto()
    NONE = auto()


def light_for_silence(moment: SolarTime, peers: float | None) -> Light:
    """`peers` is the power of the best of them, as a part of its peak."""
    if peers is not None and peers < _DARK_SHARE:
        return Light.NONE
    return Light.SURE if not moment.is_winter or (peers or 0) >= _DIM_SHARE else Light.LIKELY


def light_for_idleness(moment: SolarTime, peers: float | None, *, trickles: bool) -> Light:
    """A trickle from its inputs is what snow and a black sky let through."""
    if peers is None:
        is_sure = not moment.is_winter and (moment.elevation >= HIGH_SUN or not trickles)
    elif peers < _DIM_SHARE:
        return Light.NONE
    else:
        is_sure = peers >= GOOD_SHARE and not (trickles and moment.is_winter)
    return Light.SURE if is_sure else Light.LIKELY


@dataclass
class Absence:
    """Counts only the time in which it should have been producing."""

    since: float
    was_cut: bool
    """It went from good power to none between two looks, as no dusk does."""
    counted_from: float | None = None
    sure_s: float = 0.0
    likely_s: float = 0.0
    is_sure: bool = False

    def count(
        self,
        light: Light,
        moment: SolarTime,
        elapsed_s: float,
        *,
        patience_s: float,
        spell_s: float,
    ) -> None:
        light = Light.SURE if self.was_cut else light
        if light is Light.NONE:
            if moment.elevation >= moment.noon_elevation - _AROUND_NOON:
                self.counted_from = None  # peers that are dark at noon explain the spell so far
            return
        if self.counted_from is None:
            self.counted_from, elapsed_s = moment.timestamp, 0.0
        self.likely_s += elapsed_s
        self.sure_s += elapsed_s * (light is Light.SURE)
        outlasts_weather = moment.timestamp - self.counted_from >= spell_s
        if self.sure_s >= patience_s or (outlasts_weather and self.likely_s >= _WATCHED_S):
            self.is_sure = True


@dataclass
class UsualHours:
    """In which hours of its last days an inverter produced throughout, and how well."""

    history: dict[int, list[bool]] = field(default_factory=dict)
    today: dict[int, bool] = field(default_factory=dict)
    best_today_w: float = 0.0
    best_before_w: float = 0.0
    """Of the last earlier day on which it produced."""
    failed_today: bool = False

    @property
    def is_learnt(self) -> bool:
        return any(len(days) >= LEARNING_DAYS for days in self.history.values())

    def note(self, hour: int, watts: float) -> None:
        self.today[hour] = watts > 0 and self.today.get(hour, True)
        self.best_today_w = max(self.best_today_w, watts)

    def end_day(self) -> None:
        """A day with a fault teaches only hours of which nothing was known: it may be a hill."""
        if self.best_today_w:
            self.best_before_w = self.best_today_w
            for hour, produced in self.today.items():
                if not self.failed_today or hour not in self.history:
                    self.history[hour] = [*self.history.get(hour, ()), produced][-_DAYS_KEPT:]
        self.today, self.best_today_w, self.failed_today = {}, 0.0, False

    def is_due(self, moment: SolarTime, *, was_cut: bool) -> bool:
        lowest = min(FULL_DAY_ELEVATION, moment.noon_elevation - _AROUND_NOON)
        if moment.elevation < max(lowest, 0):
            return False
        if was_cut and self.best_today_w:
            return True
        if days := self.history.get(moment.hour):
            return sum(days) >= _USUALLY * len(days)
        has_had_its_day = self.best_today_w > 0 and moment.hour >= 12
        return moment.noon_elevation >= _LEAST_NOON and not has_had_its_day

    def spell_s(self, peak_w: float) -> float:
        """How long the weather may keep it dark. One that faded away is likely under snow."""
        has_faded = (self.best_today_w or self.best_before_w) < _DARK_SHARE * peak_w
        return SNOW_SPELL_S if has_faded else DARK_SPELL_S
