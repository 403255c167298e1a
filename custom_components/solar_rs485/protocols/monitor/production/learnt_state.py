"""The learnt production baseline of one inverter, and its stored form."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Final

from ...model.stored import DamagedError, checked
from .absence import Absence, UsualHours
from .long_term import LongTerm
from .pv_inputs import Inputs, Outage
from .relative_yield import RelativeYield, Sky, YieldBaseline

_LAST_TIMESTAMP: Final = 1e11
_MOST: Final = 100.0  # of any level or count
_FINE: Final = 1000  # steps to a level of 1


@dataclass
class LearntState:
    """An inverter starts with an empty one."""

    day: int | None = None
    share: RelativeYield = field(default_factory=RelativeYield)
    inputs: Inputs = field(default_factory=Inputs)
    hours: UsualHours = field(default_factory=UsualHours)
    silence: Absence | None = None
    idleness: Absence | None = None
    is_excused: bool = False
    """Its absence was accepted, and it has not produced since."""
    is_stopped: bool = False
    """When it last answered, it had been switched off."""


@dataclass(frozen=True)
class _StoredShare:
    """A table is one text, as the store gives each item of a list a line of its own."""

    peak_w: float
    today_w: str
    usual: str
    days: int
    level: float | None
    run: list[float]
    low_since: float
    loss: float | None


@dataclass(frozen=True)
class _Stored:
    day: int | None
    share: _StoredShare
    inputs: dict[str, _StoredShare]
    outages: dict[str, Outage]
    history: str
    today: str
    best_today_w: float
    best_before_w: float
    failed_today: bool
    silence: Absence | None
    idleness: Absence | None
    is_excused: bool
    is_stopped: bool


@dataclass(frozen=True)
class _StoredLongTerm:
    clear_w: float
    overcast: float | None
    is_low_under_cloud: bool
    is_low_in_season: bool
    months: str
    month: int | None
    levels: str
    declines: list[float]


class StoredLongTerm:
    """A part of its own, so that an earlier release can read the rest. Restore it after that."""

    def __init__(self, memory: Callable[[], LearntState]) -> None:
        self._memory = memory

    def dump(self) -> dict[str, Any]:
        return {key: asdict(_packed_long_term(s.long_term)) for key, s in self._shares().items()}

    def restore(self, stored: Any) -> None:
        shares = self._shares()
        try:
            found = checked(dict[str, _StoredLongTerm], stored)
            unpacked = {key: _unpacked_long_term(each) for key, each in found.items()}
        except ValueError as error:
            raise DamagedError(str(error)) from error
        for key in shares.keys() & unpacked.keys():
            shares[key].long_term = unpacked[key]

    def _shares(self) -> dict[str, RelativeYield]:
        memory = self._memory()
        return {"inverter": memory.share} | {str(n): s for n, s in memory.inputs.shares.items()}


def _packed_long_term(known: LongTerm) -> _StoredLongTerm:
    return _StoredLongTerm(
        round(known.clear_w, 1),
        known.overcast and round(known.overcast, 4),
        known.is_low_under_cloud,
        known.is_low_in_season,
        _text(known.months, ".3f"),
        known.month,
        " ".join(f"{level:.3f}" for level in known.levels),
        [round(level, 4) for level in known.declines],
    )


def _unpacked_long_term(stored: _StoredLongTerm) -> LongTerm:
    return LongTerm(
        stored.clear_w,
        stored.overcast and _within(stored.overcast, _MOST),
        stored.is_low_under_cloud,
        stored.is_low_in_season,
        {month: _within(float(level), _MOST) for month, level in _table(stored.months).items()},
        stored.month,
        [_within(float(level), _MOST) for level in stored.levels.split()],
        [_within(level, _MOST) for level in stored.declines],
    )


def as_json(memory: LearntState) -> dict[str, Any]:
    hours = memory.hours
    history = {hour: "".join("01"[day] for day in days) for hour, days in hours.history.items()}
    stored = _Stored(
        memory.day,
        _packed(memory.share),
        {str(number): _packed(share) for number, share in memory.inputs.shares.items()},
        {str(number): outage for number, outage in memory.inputs.outages.items()},
        _text(history, ""),
        _text(hours.today, "d"),
        hours.best_today_w,
        hours.best_before_w,
        hours.failed_today,
        memory.silence,
        memory.idleness,
        memory.is_excused,
        memory.is_stopped,
    )
    return asdict(stored)


def from_json(data: Any) -> LearntState:
    stored: _Stored = checked(_Stored, data)
    try:
        inputs = Inputs(
            {int(number): _unpacked(share) for number, share in stored.inputs.items()},
            {int(number): outage for number, outage in stored.outages.items()},
        )
        hours = UsualHours(
            {hour: [day == "1" for day in days] for hour, days in _table(stored.history).items()},
            {hour: produced == "1" for hour, produced in _table(stored.today).items()},
            stored.best_today_w,
            stored.best_before_w,
            stored.failed_today,
        )
        for spell in filter(None, [stored.silence, stored.idleness, *inputs.outages.values()]):
            _within(spell.since, _LAST_TIMESTAMP)
        share = _unpacked(stored.share)
    except ValueError as error:
        raise DamagedError(str(error)) from error
    return LearntState(
        stored.day,
        share,
        inputs,
        hours,
        stored.silence,
        stored.idleness,
        stored.is_excused,
        stored.is_stopped,
    )


def _packed(share: RelativeYield) -> _StoredShare:
    return _StoredShare(
        round(share.peak_w, 1),
        _text(share.today_w, ".0f"),
        " ".join(
            f"{sky.hour},{sky.brightness},{usual.level * _FINE:.0f},{usual.scatter * _FINE:.0f},"
            f"{usual.seen},{usual.age_days}"
            for sky, usual in share.usual.items()
        ),
        share.days,
        share.level and round(share.level, 4),
        [round(level, 4) for level in share.run],
        share.low_since,
        share.loss,
    )


def _unpacked(stored: _StoredShare) -> RelativeYield:
    today_w = {hour: _within(float(w), math.inf) for hour, w in _table(stored.today_w).items()}
    usual = {}
    for text in stored.usual.split():
        hour, brightness, level, scatter, seen, age_days = map(int, text.split(","))
        if seen < 1 or min(scatter, age_days) < 0:
            raise ValueError(f"{text} is no usual share")
        for number in (level / _FINE, scatter / _FINE, seen, age_days):
            _within(number, _MOST)
        usual[Sky(hour, brightness)] = YieldBaseline(level / _FINE, scatter / _FINE, seen, age_days)
    for number in (stored.level or 0, *stored.run):
        _within(number, _MOST)
    _within(stored.low_since, _LAST_TIMESTAMP)
    _within(stored.loss or 0, 1)
    return RelativeYield(
        stored.peak_w, today_w, usual, stored.days, stored.level, stored.run, stored.low_since,
        stored.loss,
    )  # fmt: skip


def _text(table: Mapping[int, object], form: str) -> str:
    return " ".join(f"{hour}:{item:{form}}" for hour, item in sorted(table.items()))


def _table(text: str) -> dict[int, str]:
    return {int(hour): item for hour, item in (pair.split(":") for pair in text.split())}


def _within(number: float, most: float) -> float:
    if not abs(number) < most:
        raise ValueError(f"{number} is out of range")
    return number
