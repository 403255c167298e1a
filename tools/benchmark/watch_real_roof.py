"""A real roof's years under the production watch, as they were and with faults put in."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import groupby
from typing import Any, Final, NamedTuple

from custom_components.solar_rs485.protocols.monitor.sun import DAY_S, sine_of_elevation
from tools import roof_dataset

from .watched_plant import FaultTransition, InjectedFault, Model, Readings, WatchedPlant

ROW_S: Final = 300
STRING_WP: Final = (2050, 2050, 2100)
GOOD_LIGHT: Final = 0.2  # of a healthy string's peak power
GIVE_UP_DAYS: Final = 45
DECLINE: Final = 0.29
DECLINE_DAYS: Final = 3 * 365
_MODELS: Final = (Model(inputs=2), Model(inputs=1))  # without ratings, which is the harder case
_OUTAGE_WH: Final = 100
_SINE_OF_8_DEGREES: Final = 0.139

type Look = tuple[float, Sequence[Readings]]


class Day(NamedTuple):
    """From sunrise to sunset. Where a running logger has no row, the inverters are silent."""

    date: date
    looks: list[Look]


class Delay(NamedTuple):
    """From an injected to its fault. All are infinite if it was not found."""

    days: float
    good_hours: float
    producing_hours: float


def days_of(years: Iterable[int]) -> list[Day]:
    days = []
    for year in years:
        for day, rows in groupby(roof_dataset.rows(year), key=lambda row: row[0].date()):
            timed = {moment.timestamp(): row for moment, row in rows}
            logged = {timestamp: _readings(row) for timestamp, row in timed.items()}
            first = min(logged) // DAY_S * DAY_S
            grid = (first + step * ROW_S for step in range(DAY_S // ROW_S))
            daytime = {
                t for t in grid if sine_of_elevation(roof_dataset.PLACE, t) > 0
            } | logged.keys()
            for start, end in _logger_outages(timed, first):
                daytime = {t for t in daytime if not start < t < end}
            looks = [(t, logged.get(t, (None, None))) for t in sorted(daytime)]
            days.append(Day(day, [*looks, (first + 21 * 3600, (None, None))]))
    return days


def live_through(
    days: Sequence[Day], inverters: Sequence[int] = (0, 1)
) -> tuple[list[FaultTransition], dict[int, Any]]:
    """Return the faults raised, and by a day's index what was stored before each month's 10th."""
    plant, stores = _plant(days[0], inverters), {}
    for index, day in enumerate(days):
        if index and day.date.day >= 10 and days[index - 1].date < day.date.replace(day=10):
            stores[index] = plant.dump()
        _pass_night(plant, day)
        for timestamp, readings in day.looks:
            plant.look(timestamp, [readings[inverter] for inverter in inverters])
    return [news for news in plant.news if news.change == "raised"], stores


def delay_of(injected: InjectedFault, days: Sequence[Day], stored: Any) -> Delay:
    """The injected comes in the night before the first day. Days without data are not counted."""
    plant, good_s, producing_s = _plant(days[0], (0, 1)), 0, 0
    plant.restart(stored)
    for count, day in enumerate(days[:GIVE_UP_DAYS], 1):
        _pass_night(plant, day)
        for timestamp, readings in day.looks:
            plant.look(timestamp, _with_fault(injected, readings))
            strings_w = _strings_w(readings)
            good_s += ROW_S * (min(strings_w) >= GOOD_LIGHT * STRING_WP[0])
            is_up = sine_of_elevation(roof_dataset.PLACE, timestamp) >= _SINE_OF_8_DEGREES
            producing_s += ROW_S * (is_up and min(strings_w) >= 0.02 * STRING_WP[0])
            if any(
                (fault.key, fault.code) == (injected.fault, injected.input)
                for fault in plant.logs[injected.inverter].active
            ):
                return Delay(count, good_s / 3600, producing_s / 3600)
    return Delay(*[float("inf")] * 3)


def loss_when_found(days: Sequence[Day], inverter: int) -> float | None:
    """The inverter loses a little more each day, from the first."""
    plant = _plant(days[0], (0, 1))
    for count, day in enumerate(days[:DECLINE_DAYS]):
        injected = InjectedFault("underperforming", inverter, 0, 1 - DECLINE * count / DECLINE_DAYS)
        _pass_night(plant, day)
        for timestamp, readings in day.looks:
            plant.look(timestamp, _with_fault(injected, readings))
        if any(fault.key == injected.fault for fault in plant.logs[inverter].active):
            return DECLINE * count / DECLINE_DAYS
    return None


def solar_log_days(days: Iterable[Day], *, tuned: bool) -> int:
    """Count the days on which a string is 10 % below the best for 30 minutes.

    Its manual suspends the rule in poor light, here below 20 % of the installed power, or every
    dusk would alarm. Tuned, it looks only from 11 to 13 h, and above 30 %.
    """
    return sum(any(_solar_log_alarms(day, tuned=tuned)) for day in days)


def _solar_log_alarms(day: Day, *, tuned: bool) -> Iterator[bool]:
    runs: dict[int, int] = defaultdict(int)
    eleven = datetime(*day.date.timetuple()[:3], 11, tzinfo=roof_dataset.ZONE).timestamp()
    for timestamp, readings in day.looks:
        yields = [w / wp for w, wp in zip(_strings_w(readings), STRING_WP, strict=True)]
        best = max(yields)
        applies = (best >= 0.3 and 0 <= timestamp - eleven < 7200) if tuned else best >= 0.2
        for string, own in enumerate(yields):
            runs[string] = runs[string] + 1 if applies and own < 0.9 * best else 0
        yield max(runs.values()) * ROW_S >= 1800


def _with_fault(injected: InjectedFault, readings: Sequence[Readings]) -> list[Readings]:
    injured, values = list(readings), readings[injected.inverter]
    if values is None or injected.left is None:
        injured[injected.inverter] = None
    elif injected.input:
        key, all_w = f"pv{injected.input}_power", sum(_inputs_w(values))
        lost_w = _watts(values, key) * (1 - injected.left)
        injured[injected.inverter] = {
            **values,
            key: _watts(values, key) - lost_w,
            "ac_power": _watts(values, "ac_power") * (1 - lost_w / (all_w or 1)),
        }
    else:
        injured[injected.inverter] = {key: _watts(values, key) * injected.left for key in values}
    return injured


def _logger_outages(
    rows: dict[float, dict[str, int]], start: float
) -> Iterator[tuple[float, float]]:
    """Where the day's counter rose between rows far apart, it was the logger that was away."""
    counted_wh = 0
    for timestamp, row in rows.items():
        if timestamp - start > 2 * ROW_S and row["inv1_day_wh"] - counted_wh > _OUTAGE_WH:
            yield start, timestamp
        start, counted_wh = timestamp, row["inv1_day_wh"]


def _plant(first: Day, inverters: Sequence[int]) -> WatchedPlant:
    models = [_MODELS[inverter] for inverter in inverters]
    return WatchedPlant(roof_dataset.PLACE, models, first.looks[0][0] - ROW_S, roof_dataset.ZONE)


def _pass_night(plant: WatchedPlant, day: Day) -> None:
    plant.look(day.looks[0][0] - ROW_S, [None] * len(plant.models))


def _readings(row: dict[str, int]) -> tuple[Readings, Readings]:
    """An inverter for which the logger has neither a voltage nor a power did not answer."""
    first = {
        "ac_power": row["inv1_ac_w"],
        "pv1_power": row["inv1_s1_dc_w"],
        "pv2_power": row["inv1_s2_dc_w"],
    }
    second = {"ac_power": row["inv2_ac_w"], "pv1_power": row["inv2_dc_w"]}
    return (
        first if any(first.values()) or row["inv1_s1_v"] or row["inv1_s2_v"] else None,
        second if any(second.values()) or row["inv2_v"] else None,
    )


def _watts(values: Any, key: str) -> float:
    watts: float = values.get(key, 0) if values else 0
    return watts


def _inputs_w(values: Readings) -> list[float]:
    return [_watts(values, "pv1_power"), _watts(values, "pv2_power")]


def _strings_w(readings: Sequence[Readings]) -> list[float]:
    return [*_inputs_w(readings[0]), _watts(readings[1], "pv1_power")]
