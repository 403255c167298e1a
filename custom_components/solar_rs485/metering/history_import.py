"""Imports the production from before our first reading as a statistic of its own.

The sensor's own statistic cannot take it: its sums start at 0, and rows before them would show as
one huge negative bar.
"""

from datetime import UTC, date, datetime, time
from itertools import accumulate
from typing import NamedTuple

from homeassistant.components import persistent_notification
from homeassistant.components.recorder.models import (
    StatisticData,
    StatisticMeanType,
    StatisticMetaData,
)
from homeassistant.components.recorder.statistics import (
    StatisticsRow,
    async_add_external_statistics,
    get_last_statistics,
)
from homeassistant.const import Platform, UnitOfEnergy
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util import slugify
from homeassistant.util.unit_conversion import EnergyConverter

from ..const import DOMAIN
from ..device import Device, unique_id_of
from ..messages import plain
from ..protocols.model.errors import RejectedError
from ..protocols.monitor.history import timeline
from ..texts import async_common_texts


class History(NamedTuple):
    """What was imported. No statistic is made of empty logs."""

    statistic_id: str
    name: str
    kilowatt_hours: float


async def async_import_history(hass: HomeAssistant, device: Device) -> None:
    """Import, and tell the owner what to do with it."""
    statistic_id, name, total = await async_import(hass, device)
    text = await async_common_texts(hass)
    persistent_notification.async_create(
        hass,
        text("history_imported", name=plain(name), total=f"{total:.0f}"),
        notification_id=statistic_id,
    )


async def async_import(hass: HomeAssistant, device: Device) -> History:
    if "recorder" not in hass.config.components:
        raise RejectedError("no_recorder")
    statistic_id = f"{DOMAIN}:{slugify(device.id)}_earlier_production"
    text = await async_common_texts(hass)
    name = text("history_name", device=device.name)
    # The logs grow coarser with age, so importing again could only make the first import worse.
    if (last := await _async_last_row(hass, statistic_id)) is not None:
        total = last.get("sum") or 0.0
    else:
        counted = await _async_counted_by_sensor(hass, device)
        logs = await device.control.read_logs()
        amounts = timeline(logs["production"], leave_out_latest=counted)
        total = sum(amounts.values())
        _async_add_statistic(hass, statistic_id, name, amounts)
    return History(statistic_id, name, total)


def _async_add_statistic(
    hass: HomeAssistant, statistic_id: str, name: str, amounts: dict[date, float]
) -> None:
    metadata = StatisticMetaData(
        statistic_id=statistic_id,
        source=DOMAIN,
        name=name,
        has_sum=True,
        mean_type=StatisticMeanType.NONE,
        unit_class=EnergyConverter.UNIT_CLASS,
        unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
    )
    rows = [
        StatisticData(start=_hour_for(day), sum=round(total, 3))
        for day, total in zip(amounts, accumulate(amounts.values()), strict=True)
    ]
    if rows:
        async_add_external_statistics(hass, metadata, rows)


def _hour_for(day: date) -> datetime:
    """Noon, or the present hour. Statistics start on a UTC hour, which noon may not be."""
    noon = datetime.combine(day, time(12), dt_util.get_default_time_zone())
    return min(noon, dt_util.now()).astimezone(UTC).replace(minute=0, second=0, microsecond=0)


async def _async_counted_by_sensor(hass: HomeAssistant, device: Device) -> float:
    """Return the energy that the total's own statistic covers."""
    counter = device.unit.counters["energy_total"]
    if counter.value is None:
        raise RejectedError("no_total_yet")
    counted = counter.value - counter.account.book.first
    unique_id = unique_id_of(device.id, "energy_total")
    entity_id = er.async_get(hass).async_get_entity_id(Platform.SENSOR, DOMAIN, unique_id)
    # The statistic is older than the counter where the entry was deleted and added again.
    if entity_id and (last := await _async_last_row(hass, entity_id)):
        state, total = last.get("state"), last.get("sum")
        if state is not None and total is not None:
            counted = max(counted, total + counter.value - state)
    return counted


async def _async_last_row(hass: HomeAssistant, statistic_id: str) -> StatisticsRow | None:
    recorder = get_instance(hass)
    await recorder.async_block_till_done()
    rows = await recorder.async_add_executor_job(
        get_last_statistics, hass, 1, statistic_id, False, {"state", "sum"}
    )
    return next(iter(rows.get(statistic_id, ())), None)
