"""A simulated week before the demo began, so that its first screen is not empty."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from typing import Any, Final

from homeassistant.util import slugify

from custom_components.solar_rs485.const import DOMAIN
from simulator.console import DAYLIGHT
from simulator.sky import Sky

from .client import Client, wait_until

HOUR: Final = timedelta(hours=1)
_WEATHER: Final = (DAYLIGHT, 0.55, 0.85, 0.3, 0.65, 0.9, 0.75, 0.6)  # by days ago
_CURVES: Final = {"ac_power", "pv_power", "pv_n_power", "pv_n_current"}

type Light = dict[datetime, float]
"""By the hour, as a multiple of the light in which the demo starts."""


def _light_at(moment: datetime, now: datetime) -> float:
    haze = random.Random(f"{moment:%j %H}").uniform(0.85, 1.1)
    return Sky().light(moment) * _WEATHER[(now.date() - moment.date()).days] * haze


@contextmanager
def since_midnight(sky: Sky) -> Iterator[None]:
    """Devices that are made inside have been at work all day by the end."""
    clock = sky.now
    now = clock()
    moment = now.replace(hour=0, minute=0, second=0, microsecond=0)
    sky.now = lambda: moment if moment < now else clock()  # some devices keep this function
    yield
    while moment < now:
        sky.hold(_light_at(moment + HOUR / 2, now))
        moment = min(moment + HOUR, now)
    sky.hold(DAYLIGHT, clouds=True)


async def record_week(client: Client, now: datetime) -> list[str]:
    """Give each inverter hourly statistics. Returns the ids of those that hold energy."""
    first = now.replace(hour=0, minute=0) - timedelta(days=len(_WEATHER) - 1)
    hour = (first + HOUR).astimezone(UTC).replace(minute=0, second=0, microsecond=0)
    light: Light = {}
    while hour <= now:
        light[hour] = _light_at(min(hour + HOUR / 2, now).astimezone(now.tzinfo), now) / DAYLIGHT
        hour += HOUR

    entities = await client.command("config/entity_registry/list")
    watts: dict[str, float] = {}
    for entity in entities:
        key = entity["translation_key"]
        if entity["platform"] == DOMAIN and key in _CURVES and not entity["disabled_by"]:
            value = await client.wait_for_number(entity["entity_id"])
            await _record_curve(client, entity["entity_id"], key, value, light)
            if key in ("ac_power", "pv_power"):
                watts[entity["device_id"]] = max(value, watts.get(entity["device_id"], 0))

    devices = await client.command("config/device_registry/list")
    recorded = [
        await _record_energy(client, device, watts[device["id"]], light, now)
        for device in devices
        if device["id"] in watts
    ]

    async def is_recorded() -> bool:
        known = await client.command("recorder/list_statistic_ids")
        return {row["statistic_id"] for row in known} >= set(recorded)

    await wait_until(is_recorded, "the recorder")
    return recorded


async def _record_curve(
    client: Client, entity_id: str, key: str, value: float, light: Light
) -> None:
    unit, unit_class = ("A", "electric_current") if key == "pv_n_current" else ("W", "power")
    metadata = {"statistic_id": entity_id, "source": "recorder", "name": None}
    kind = {"mean_type": 1, "has_sum": False, "unit_class": unit_class, "unit_of_measurement": unit}
    rows = [
        {"start": hour.isoformat()} | dict.fromkeys(("mean", "min", "max"), round(value * share, 2))
        for hour, share in list(light.items())[:-1]  # the recorder compiles the present hour
    ]
    await client.command("recorder/import_statistics", metadata=metadata | kind, stats=rows)


async def _record_energy(
    client: Client, device: dict[str, Any], watts: float, light: Light, now: datetime
) -> str:
    """It goes where an imported log would, and replaces the last week of one."""
    statistic_id = f"{DOMAIN}:{slugify(device['identifiers'][0][1])}_earlier_production"
    logged = await client.command(
        "recorder/statistics_during_period",
        statistic_ids=[statistic_id],
        start_time=datetime.fromtimestamp(0, UTC).isoformat(),
        end_time=min(light).isoformat(),
        period="hour",
        types=["sum"],
    )
    before = logged[statistic_id][-1]["sum"] if logged else 0
    amounts = (watts / 1000 * share * min(1, (now - hour) / HOUR) for hour, share in light.items())
    name = f"{device['name']} earlier production"
    metadata = {"statistic_id": statistic_id, "source": DOMAIN, "name": name}
    kind = {"mean_type": 0, "has_sum": True, "unit_class": "energy", "unit_of_measurement": "kWh"}
    rows = [
        {"start": hour.isoformat(), "sum": round(before + total, 3)}
        for hour, total in zip(light, accumulate(amounts), strict=True)
    ]
    await client.command("recorder/import_statistics", metadata=metadata | kind, stats=rows)
    return statistic_id
