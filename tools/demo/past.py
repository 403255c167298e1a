"""The weather before the demo began, so that its first screen is not empty."""

import math
import random
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Final

from custom_components.solar_rs485.const import DOMAIN
from simulator.console import DAYLIGHT
from simulator.sky import Sky

from .client import Client

HOUR: Final = timedelta(hours=1)
_CURVES: Final = {"ac_power", "pv_power", "pv_n_power", "pv_n_current"}
_CLEAR_DAY_HOURS: Final = 0.9 * 24 / math.pi  # at rated power, under the simulator's sun and clouds


def _weather(day: date) -> float:
    season = 0.75 + 0.2 * math.cos(2 * math.pi * (day.timetuple().tm_yday - 172) / 365)
    return season * random.Random(day.toordinal()).triangular(0.2, 1, 1)


@cache
def hours_at_rating(day: date) -> float:
    return _weather(day) * _CLEAR_DAY_HOURS


def _light_at(moment: datetime, now: datetime) -> float:
    day = moment.date()
    return Sky().light(moment) * (DAYLIGHT if day == now.date() else _weather(day))


@contextmanager
def since_midnight(sky: Sky) -> Iterator[None]:
    """Devices that are made inside have been at work all day by the end, and share one past."""
    clock = sky.now
    now = clock()
    moment = now.replace(hour=0, minute=0, second=0, microsecond=0)
    sky.now = lambda: moment if moment < now else clock()  # some devices keep this function
    sky.past = hours_at_rating
    yield
    while moment < now:
        sky.hold(_light_at(moment + HOUR / 2, now))
        moment = min(moment + HOUR, now)
    sky.hold(DAYLIGHT, clouds=True)


async def record_curves(client: Client, now: datetime) -> None:
    """Give each power hourly means since yesterday, for the charts of the last 24 hours."""
    yesterday = datetime.combine(now.date() - timedelta(days=1), time(1), now.tzinfo)
    hour = yesterday.astimezone(UTC).replace(minute=0)
    shares = {}
    while hour + HOUR <= now:  # the recorder compiles the present hour
        shares[hour] = _light_at((hour + HOUR / 2).astimezone(now.tzinfo), now) / DAYLIGHT
        hour += HOUR
    for entity in await client.command("config/entity_registry/list"):
        key = entity["translation_key"]
        if entity["platform"] == DOMAIN and key in _CURVES and not entity["disabled_by"]:
            value = await client.wait_for_number(entity["entity_id"])
            means = {hour: round(value * share, 2) for hour, share in shares.items()}
            await _record_curve(client, entity["entity_id"], key, means)


async def _record_curve(
    client: Client, entity_id: str, key: str, means: dict[datetime, float]
) -> None:
    unit, unit_class = ("A", "electric_current") if key == "pv_n_current" else ("W", "power")
    metadata = {"statistic_id": entity_id, "source": "recorder", "name": None}
    kind = {"mean_type": 1, "has_sum": False, "unit_class": unit_class, "unit_of_measurement": unit}
    rows = [
        {"start": hour.isoformat()} | dict.fromkeys(("mean", "min", "max"), mean)
        for hour, mean in means.items()
    ]
    await client.command("recorder/import_statistics", metadata=metadata | kind, stats=rows)
