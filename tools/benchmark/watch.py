"""The production watch: false alarms, and how soon it finds faults that are put in."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from random import Random
from statistics import median
from typing import Final

from tools import roof_dataset
from tools.lives.daylight import Roof
from tools.lives.watch import Inverter, Life

from .report import Row
from .watch_real_roof import (
    DECLINE_DAYS,
    GIVE_UP_DAYS,
    days_of,
    delay_of,
    live_through,
    loss_when_found,
    solar_log_days,
)
from .watched_plant import InjectedFault

LEFT: Final = 0.85
MOST_FALSE_ALARMS: Final = 2
# For each fault: the time that is measured, its unit, and the most that its median may be.
TARGETS: Final = {
    "input_dead": ("good_hours", "h of good light", 2),
    "input_weak": ("days", "days", 5),
    "underperforming": ("days", "days", 5),
    "not_producing": ("good_hours", "h of good light", 2),
    "silent_in_daylight": ("producing_hours", "h of production", 2),
}
_MONTHS: Final = [
    "Jan",
    "Feb",
    "Mar",
    "Apr",
    "May",
    "Jun",
    "Jul",
    "Aug",
    "Sep",
    "Oct",
    "Nov",
    "Dec",
]
_EAST, _WEST = Roof(4000, -90), Roof(4000, 90)
PLANTS: Final = {
    "East-west inputs": [Inverter([_EAST, _WEST], 6500)],
    "East and west inverters": [Inverter([_EAST], 3600), Inverter([_WEST], 3600)],
    "Tilts of 10° and 45°": [Inverter([Roof(4000, 0, tilt)], 4000) for tilt in (10, 45)],
    "22 inverters": [
        Inverter([Roof(4000 + 50 * n, 4 * (n % 5), shaded_below=15 * (n % 4 == 0))] * 3, 12_500)
        for n in range(22)
    ],
}

type Delays = dict[int, list[float]]
"""By month."""


def measure() -> list[Row]:
    rows = list(roof_rows(roof_dataset.YEARS))
    for name, inverters in PLANTS.items():
        rows += simulated_rows(name, inverters)
    return rows


def roof_rows(years: Iterable[int]) -> Iterator[Row]:
    if not roof_dataset.FOLDER.exists():
        yield Row("Production watch on a real roof", "skipped: its data is not beside this clone")
        return
    days = days_of(years)
    alarms, stores = live_through(days)
    told = "".join(f"; {news.fault.description}" for news in alarms)
    name = f"Real roof, {len(days):,} days"
    is_met = len(alarms) <= MOST_FALSE_ALARMS
    yield Row(f"{name}: false alarms", f"{len(alarms)}{told}", f"≤ {MOST_FALSE_ALARMS}", is_met)
    plain, tuned = (solar_log_days(days, tuned=tuned) for tuned in (False, True))
    yield Row("The same, days with an alarm by Solar-Log's rule", f"{plain:,}; {tuned} when tuned")
    for fault, (time, _, _) in TARGETS.items():
        delays: Delays = defaultdict(list)
        for turn, (index, stored) in enumerate(stores.items()):
            injected = _injury(fault, turn + turn // 12)
            delay = delay_of(injected, days[index : index + GIVE_UP_DAYS], stored)
            delays[days[index].date.month].append(getattr(delay, time))
        yield _delay_row(f"Real roof: `{fault}`", delays, *TARGETS[fault][1:])
    lone = [len(live_through(days, [inverter])[0]) for inverter in (0, 1)]
    name = "Real roof: false alarms of each inverter on its own"
    yield Row(
        name, f"{lone[0]} and {lone[1]}", f"≤ {MOST_FALSE_ALARMS}", max(lone) <= MOST_FALSE_ALARMS
    )
    starts = range(0, len(days) - DECLINE_DAYS, 365)
    lost = [loss_when_found(days[start:], turn % 2) for turn, start in enumerate(starts)]
    found = sorted(loss for loss in lost if loss is not None)
    when = f", at a loss of {found[0] * 100:.0f} to {found[-1] * 100:.0f} %" if found else ""
    figure = f"{len(found)} of {len(lost)} found{when}"
    yield Row(
        "Real roof: a loss that grows to 29 % in three years", figure, "all", None not in lost
    )


def simulated_rows(name: str, inverters: Sequence[Inverter]) -> Iterator[Row]:
    """A fortnight to learn, then a year in which a copy of the plant is injured each month."""
    life = Life(roof_dataset.PLACE, inverters, first_day=-5, random=Random(0))
    injuries = [InjectedFault("underperforming", 1, 0, LEFT)] if len(inverters) > 1 else []
    injuries += [InjectedFault("input_weak", 0, 2, LEFT)] if len(inverters[0].roofs) > 1 else []
    delays: dict[InjectedFault, Delays] = {injected: {} for injected in injuries}
    for day in range(-14, 365):
        for injected in injuries if day in range(0, 360, 30) else ():
            delays[injected][day // 30 + 1] = [_days_to_find(injected, life.copy())]
        life.pass_day()
    alarms = sum(news.change == "raised" for news in life.plant.news)
    yield Row(f"{name}, a simulated year: false alarms", str(alarms), "0", not alarms)
    for injected, found in delays.items():
        yield _delay_row(f"{name}: `{injected.fault}`", found, *TARGETS[injected.fault][1:])


def _days_to_find(injected: InjectedFault, life: Life) -> float:
    for day in range(1, GIVE_UP_DAYS + 1):
        found = {(news.inverter, news.fault.key) for news in life.pass_day(injected)}
        if (injected.inverter, injected.fault) in found:
            return day
    return math.inf


def _injury(fault: str, turn: int) -> InjectedFault:
    """The two inputs, or the two inverters, take turns."""
    left = {"input_weak": LEFT, "underperforming": LEFT, "silent_in_daylight": None}.get(fault, 0)
    if fault.startswith("input"):
        return InjectedFault(fault, 0, 1 + turn % 2, left)
    return InjectedFault(fault, turn % 2, 0, left)


def _delay_row(name: str, delays: Delays, unit: str, most: float) -> Row:
    every = [delay for month in delays.values() for delay in month]
    worst = max(delays, key=lambda month: median(delays[month]))
    figure = (
        f"median {median(every):.2g} {unit}; worst month {_MONTHS[worst - 1]}, "
        f"{median(delays[worst]):.2g}; {sum(delay <= most for delay in every)} of {len(every)} "
        f"within {most}, {every.count(math.inf)} not in {GIVE_UP_DAYS} days"
    )
    return Row(
        name, figure.replace("inf;", "not found;"), f"median ≤ {most}", median(every) <= most
    )
