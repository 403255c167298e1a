"""Days of a house and its sun, made from public measurements in a folder beside the clone.

The appliances are from the tracebase data set (ODbL), and the sun by the minute from
github.com/pvlib/pvanalytics (MIT). The whole houses are from Venizelou et al. 2023,
doi:10.5281/zenodo.8348862, and Makonin 2018, doi:10.7910/DVN/ZJW4LC (both CC BY).
"""

import csv
import gzip
import random
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from typing import Final, NamedTuple

from custom_components.solar_rs485.protocols.control.meter_reports import STEP_S
from custom_components.solar_rs485.protocols.monitor.sun import Place

from .. import roof_dataset

FOLDER: Final = roof_dataset.FOLDER.parent
STEPS: Final = int(86400 / STEP_S)
COLORADO: Final = Place(39.74, -105.17)
CYPRUS: Final = Place(35.1, 33.4)
ROOF_YEAR: Final = 2018
ROOF_MONTHS: Final = range(3, 11)
ROOF_RATED_W: Final = 6000
MINUTES_RATED_W: Final = 5000
HOUSE_RATED_W: Final = 5000
HOUSE_START_S: Final = 9 * 3600

type _Samples = Sequence[tuple[float, float]]


class Day(NamedTuple):
    """Powers in W, one for each step from midnight."""

    midnight: datetime
    place: Place
    rated_w: float
    sun_w: list[float]
    load_w: list[float]


def days(seed: int = 0) -> list[Day]:
    """Return a day from each month of the roof's season, and the two that are by the minute."""
    chance = random.Random(seed)
    by_day: dict[date, list[tuple[float, float]]] = defaultdict(list)
    for moment, row in roof_dataset.rows(ROOF_YEAR):
        by_day[moment.date()].append((_second(moment), row["inv1_ac_w"] + row["inv2_ac_w"]))
    chosen = [chance.choice([day for day in by_day if day.month == m]) for m in ROOF_MONTHS]
    made = [
        Day(
            _midnight(day, roof_dataset.ZONE),
            roof_dataset.PLACE,
            ROOF_RATED_W,
            _sun(by_day[day]),
            _house(chance),
        )
        for day in chosen
    ]
    minutes: dict[datetime, list[tuple[float, float]]] = defaultdict(list)
    with (FOLDER / "sun/serf_east_1min_ac_power.csv").open() as file:
        for text, power in list(csv.reader(file))[1:]:
            moment = datetime.fromisoformat(text)
            minutes[_midnight(moment.date(), moment.tzinfo)].append((_second(moment), float(power)))
    return made + [
        Day(midnight, COLORADO, MINUTES_RATED_W, _sun(samples), _house(chance))
        for midnight, samples in minutes.items()
    ]


def real_houses() -> dict[str, Day]:
    """RAE has no panels, so it gets the sun of the house in Cyprus for as long as it lasts."""
    cyprus, rae = _house_rows("cyprus_netload.csv"), _house_rows("rae_household.csv")
    midnight = _midnight(date(2022, 9, 1), timezone(timedelta(hours=3)))

    def day(rows: list[list[float]]) -> Day:
        end_s = rows[-1][0]
        sun_w = _sun([(second, pv_w) for second, _, pv_w in cyprus if second <= end_s])
        seconds = [row[0] for row in rows]
        load_w = [rows[max(0, bisect(seconds, step * STEP_S) - 1)][1] for step in range(STEPS)]
        return Day(midnight, CYPRUS, HOUSE_RATED_W, sun_w, load_w)

    return {"a house in Cyprus": day(cyprus), "the RAE house": day(rae)}


def _house_rows(name: str) -> list[list[float]]:
    """Return the rows, with the second of the day in the first column."""
    with (FOLDER / "houses" / name).open() as file:
        rows = list(csv.reader(line for line in file if line[0].isdigit()))
    return [[HOUSE_START_S + float(second), *map(float, rest)] for second, *rest in rows]


def _house(chance: random.Random) -> list[float]:
    """A base load and most of the appliances, each up to three hours early or late."""
    load_w = [chance.uniform(80, 250)] * STEPS
    for trace in _appliances():
        if chance.random() < 0.8:
            shift = round(chance.uniform(-3, 3) * 3600 / STEP_S)
            load_w = [a + b for a, b in zip(load_w, trace[shift:] + trace[:shift], strict=True)]
    return load_w


@cache
def _appliances() -> list[list[float]]:
    traces = []
    for path in sorted((FOLDER / "appliances").glob("*.csv.gz")):
        by_step = {}
        with gzip.open(path, "rt") as file:
            for line in file:
                stamp, power_w, _ = line.split(";")
                by_step[int(_second(time.fromisoformat(stamp[-8:])) / STEP_S)] = float(power_w)
        trace = [0.0]
        for step in range(STEPS):
            trace.append(by_step.get(step, trace[-1]))
        traces.append(trace[1:])
    return traces


def _sun(samples: _Samples) -> list[float]:
    samples = sorted(samples)
    seconds, sun_w = [second for second, _ in samples], [0.0] * STEPS
    for step in range(STEPS):
        if 0 < (after := bisect(seconds, step * STEP_S)) < len(samples):
            (start, first_w), (end, last_w) = samples[after - 1 : after + 1]
            share = (step * STEP_S - start) / (end - start)
            sun_w[step] = max(0.0, first_w + (last_w - first_w) * share)
    return sun_w


def _second(moment: datetime | time) -> float:
    since = timedelta(hours=moment.hour, minutes=moment.minute, seconds=moment.second)
    return since.total_seconds()


def _midnight(day: date, zone: tzinfo | None) -> datetime:
    return datetime.combine(day, time(), zone)
