"""What happens in a solar plant's life. A seed decides all of it."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import Final, NamedTuple

MINUTE: Final = 60
HOUR: Final = 3600
DAY: Final = 86400
REST_S: Final = 1.5 * DAY  # without any event, before the total must be exact
NTP_AFTER_S: Final = 20 * MINUTE  # how long a wrong boot clock stays
INTERVALS_S: Final = (10, 30, 60, 120, 300, 900, 1800, 3600)


class Kind(StrEnum):
    """Kinds of event. `size` is in kWh for the counter, and in seconds for clocks and polls."""

    SAYS = "the counter says a fixed value"
    STICKS = "the counter stands still, off by size"
    SHIFTS = "the counter counts on, off by size"
    STEPS = "the counter steps for good"
    SWAP = "the link is down, and a board that holds size is fitted"
    DAY_RESETS = "the day's counter starts again"
    LINK_DOWN = "the link is down"
    STOP = "the host is stopped, and boots with its clock off by size"
    CRASH = "the host loses power, and boots with its clock off by size"
    CLOCK = "the host's clock is off"
    ZONE = "the host's time zone moves"
    INTERVAL = "the host polls at another interval"


COUNTER_ERRORS: Final = frozenset({Kind.SAYS, Kind.STICKS, Kind.SHIFTS, Kind.STEPS, Kind.SWAP})


class Event(NamedTuple):
    """Something that happens, timed in seconds since the life began."""

    at: float
    kind: Kind
    lasts: float
    size: float

    @property
    def ends(self) -> float:
        return self.at + self.lasts


@dataclass(frozen=True)
class Scenario:
    """A plant, and all that happens to it."""

    seed: int
    start: datetime
    latitude: float
    longitude: float
    rated_kw: float
    knows_rating: bool
    count_kwh: float
    first_kwh: float
    wraps_at: float | None
    power_error: float
    has_hours: bool
    has_log: bool
    has_recorder: bool
    interval_s: int
    events: tuple[Event, ...]
    rests_at: tuple[float, ...]
    """When the plant has been left in peace, and stops producing for the total to be checked."""

    def counts_offer(self, rest_at: float) -> bool:
        """Say whether the owner answers "count" at a rest. Shrinking does not change it."""
        return random.Random(f"{self.seed} {rest_at}").random() < 0.5

    def describe(self) -> str:
        events = (
            f"  {e.at:.0f} s, for {e.lasts:.0f} s: {e.kind} ({e.size:g})" for e in self.events
        )
        return "\n".join([str(replace(self, events=())), *events])


def draw_scenario(seed: int, days: float = 30) -> Scenario:
    """Draw a scenario from a seed. Long outages of the host come on top of the days."""
    chance = random.Random(seed)
    rated_kw, first_kwh = chance.choice([1.6, 5, 10, 25]), round(_spread(chance, 50, 90_000))
    if wraps := chance.random() < 0.1:
        first_kwh += 60_000  # no outage is long enough for two wraps
    kinds = (
        [kind for kind in Kind if kind not in COUNTER_ERRORS] if chance.random() < 0.2 else [*Kind]
    )
    events, rests_at, now = [], [], float(DAY)
    while now < days * DAY:
        for _ in range(chance.choice([1, 2, 3, 4, 6, 12])):
            events.append(event := _event(chance, now, chance.choice(kinds), first_kwh))
            if event.lasts > DAY and event.kind in {Kind.STOP, Kind.CRASH}:
                days += event.lasts / DAY
            # Events crowd round each other's starts and ends, so that they overlap in every way.
            now = max(now, chance.choice([now, event.ends - _spread(chance, 1, HOUR)]))
            now += _spread(chance, 5, 4 * HOUR)
        now = max(event.ends for event in events) + REST_S
        rests_at.append(now)
        now += chance.uniform(5, 29) * HOUR
    return Scenario(
        seed=seed,
        start=datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=chance.randrange(365 * 24)),
        latitude=round(chance.uniform(-45, 60), 1),
        longitude=round(chance.uniform(-120, 150), 1),
        rated_kw=rated_kw,
        knows_rating=chance.random() < 0.85,
        count_kwh=chance.choice([0.001, 0.1, 0.1, 1 if rated_kw > 10 else 0.1]),
        first_kwh=first_kwh,
        wraps_at=first_kwh + round(rated_kw * 20) if wraps else None,
        power_error=chance.uniform(-0.05, 0.05),
        has_hours=chance.random() < 0.5,
        has_log=chance.random() < 0.3,
        has_recorder=chance.random() < 0.7,
        interval_s=chance.choice([300, 900, 900, 1800, 1800, 1800, 3600]),
        events=tuple(events),
        rests_at=tuple(rests_at),
    )


def _spread(chance: random.Random, least: float, most: float) -> float:
    return math.exp(chance.uniform(math.log(least), math.log(most)))


def _event(chance: random.Random, at: float, kind: Kind, first_kwh: float) -> Event:
    lasts, size = _spread(chance, 5, 14 * HOUR), 0.0
    off_by = chance.choice([-1, 1]) * _spread(chance, 0.1, 5000)
    match kind:
        case Kind.SAYS:
            size = chance.choice([0, 0, 429_496_729.5, first_kwh / 2, chance.uniform(0, 1e5)])
        case Kind.STICKS:
            size = chance.choice([0, off_by])
        case Kind.SHIFTS:
            size = off_by
        case Kind.STEPS:
            lasts, size = 0, off_by
        case Kind.SWAP:
            lasts, size = _spread(chance, 600, 5 * DAY), chance.choice([0, _spread(chance, 1, 1e5)])
        case Kind.LINK_DOWN:
            lasts = _spread(chance, 5, 5 * DAY)
        case Kind.STOP | Kind.CRASH:
            lasts = _spread(chance, 5, 3 * DAY if chance.random() < 0.85 else 120 * DAY)
            size = chance.choice([0, 0, 0, 0, -lasts, -_spread(chance, HOUR, 2e4 * DAY)])
        case Kind.CLOCK:
            lasts = _spread(chance, 5, 600)
            size = chance.choice([-1, 1]) * _spread(chance, MINUTE, 400 * DAY)
        case Kind.ZONE:
            lasts, size = 0, chance.choice([-2, -1, 1, 2]) * HOUR
        case Kind.INTERVAL:  # quick polls are costly, so they last for a few hundred at most
            size = chance.choice(INTERVALS_S[:5])
            lasts = size * chance.uniform(30, 250)
    return Event(round(at), kind, round(lasts), round(size, 1))


def shrink(scenario: Scenario, fails: Callable[[Scenario], bool]) -> Scenario:
    """Return a scenario with as few events as still make it fail."""
    while smaller := next(filter(fails, _smaller(scenario)), None):
        scenario = smaller
    return scenario


def _smaller(scenario: Scenario) -> Iterator[Scenario]:
    events, size = scenario.events, len(scenario.events)
    while size:
        for start in range(0, len(events), size):
            yield replace(scenario, events=events[:start] + events[start + size :])
        size //= 2
