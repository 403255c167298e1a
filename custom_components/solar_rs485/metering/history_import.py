"""Imports the production from before our first reading as a statistic of its own.

The sensor's own statistic cannot take it: its sums start at 0, and rows before them would show as
one huge negative bar.
"""

from datetime import UTC, date, datetime, time
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from homeassistant.components import persistent_notification
from homeassistant.components.recorder.models import (
    StatisticData,
    StatisticMeanType,
    StatisticMetaData,
)
from homeassistant.components.recorder.statistics import (
    async_add_external_statistics,
    get_last_statistics,
    get_metadata,
)
from homeassistant.const import UnitOfEnergy
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util import slugify
from homeassistant.util.unit_conversion import EnergyConverter

from ..const import DOMAIN
from ..device import Device
from ..messages import async_common_texts, plain
from ..protocols.model.errors import RejectedError
from ..protocols.monitor.history import timeline
from .last_recorded import in_unit


class History(NamedTuple):
    """What was imported. No statistic is made of empty logs."""

    statistic_id: str
    name: str
    kilowatt_hours: float


class _Row(NamedTuple):
    state: float | None
    sum: float | None


def has_history(device: Device) -> bool:
    return "production" in device.unit.driver.logs


def statistic_id_of(device_id: str) -> str:
    return f"{DOMAIN}:{slugify(device_id)}_earlier_production"


async def async_rename_history(hass: HomeAssistant, device: Device) -> None:
    """The statistic's name follows its device's."""
    name = (await async_common_texts(hass))("history_name", device=device.name)
    metadata = await _async_metadata(hass, statistic_id_of(device.id))
    if metadata and metadata["name"] != name:
        async_add_external_statistics(hass, {**metadata, "name": name}, [])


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
    statistic_id = statistic_id_of(device.id)
    text = await async_common_texts(hass)
    name = text("history_name", device=device.name)
    # The logs grow coarser with age, so importing again could only make the first import worse.
    if (last := await _async_last_row(hass, statistic_id)) is not None:
        total = last.sum or 0.0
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
    counted = counter.value - counter.tracker.record.first
    entity = device.entity("energy_total")
    # The statistic is older than the counter where the entry was deleted and added again.
    value, last = counter.value, entity and await _async_last_row(hass, entity.entity_id)
    if last and last.state is not None and last.sum is not None:
        counted = max(counted, last.sum + value - last.state)
    return counted


async def _async_last_row(hass: HomeAssistant, statistic_id: str) -> _Row | None:
    """In kWh, whichever unit the owner has chosen."""
    recorder = get_instance(hass)
    await recorder.async_block_till_done()
    rows = await recorder.async_add_executor_job(
        get_last_statistics, hass, 1, statistic_id, False, {"state", "sum"}
    )
    if not rows.get(statistic_id) or not (metadata := await _async_metadata(hass, statistic_id)):
        return None
    row, units = (
        rows[statistic_id][0],
        (metadata["unit_of_measurement"], UnitOfEnergy.KILO_WATT_HOUR),
    )
    return _Row(in_unit(row.get("state"), *units), in_unit(row.get("sum"), *units))


async def _async_metadata(hass: HomeAssistant, statistic_id: str) -> StatisticMetaData | None:
    look = partial(get_metadata, hass, statistic_ids={statistic_id})
    found = await get_instance(hass).async_add_executor_job(look)
    return found[statistic_id][1] if found else None
