"""Finds where the statistic of an inverter's own total begins, as an import ends there."""

from collections.abc import Mapping
from datetime import date

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ...device import Device
from ...protocols.model import Kind
from ...protocols.model.errors import RejectedError
from ...protocols.monitor.yields.daylight import DAY, HOUR_S, Daylight
from ...protocols.monitor.yields.first_reading import FirstReading
from ..energy_roles import solar_keys
from ..last_recorded import is_recorded
from ..statistic_rows import async_by_hour, async_first_hour, async_last_row, async_metadata
from .statistic_writer import statistic_id_of


def total_of(device: Device) -> str | None:
    entity = device.entity(solar_keys(device.unit.identity.kind).energy)
    return entity.entity_id if entity else None


async def async_counted_kwh(hass: HomeAssistant, device: Device) -> float:
    """Return the energy that the total's own statistic covers."""
    counter = device.unit.counters[solar_keys(device.unit.identity.kind).energy]
    if (value := counter.value) is None:
        raise RejectedError("no_total_yet")
    counted = value - counter.tracker.record.first
    # The statistic is older than the counter where the entry was deleted and added again.
    last = await async_last_row(hass, entity_id) if (entity_id := total_of(device)) else None
    if last and last["state"] is not None and last["sum"] is not None:
        counted = max(counted, last["sum"] + value - last["state"])
    return counted


async def async_watched_hours(
    hass: HomeAssistant, own_kwh: Mapping[int, float], power_id: str | None
) -> set[int]:
    """A total keeps its rows through a lost link, but the power has none then."""
    if not own_kwh or not power_id or not await async_metadata(hass, power_id):
        return set(own_kwh)
    with_power = await async_by_hour(hass, power_id, "mean", min(own_kwh), max(own_kwh) + 1)
    return {
        hour for hour, kilowatt_hours in own_kwh.items() if kilowatt_hours or hour in with_power
    }


async def async_first_reading(hass: HomeAssistant, device: Device, sun: Daylight) -> FirstReading:
    now, keys = dt_util.utcnow().timestamp(), solar_keys(device.unit.identity.kind)
    if (entity_id := total_of(device)) is None:
        return FirstReading(now)
    hour = await async_first_hour(hass, entity_id, before=now)
    # Rows of five minutes tell it more closely, for the days that the recorder keeps them.
    start, end = (hour, hour + HOUR_S) if hour else (now - 2 * HOUR_S, now)
    minutes = await async_by_hour(hass, entity_id, "sum", start, end, period="5minute")
    at = next(iter(minutes), hour + HOUR_S / 2 if hour else now)
    midnight = sun.midnight(sun.day_of(at) + DAY)
    shown_wh = await _async_day_counter_at_start(hass, device, start, end)
    is_counting = device.unit.counters[keys.energy].value is not None and is_recorded(
        hass, entity_id
    )
    if now < midnight and is_counting:
        counted_wh = round(1000 * await async_counted_kwh(hass, device))
        return FirstReading(at, counted_wh, shown_before_wh=shown_wh)
    own = await async_by_hour(hass, entity_id, "change", hour or now, midnight)
    power = device.entity(keys.power)
    if not (watched := await async_watched_hours(hass, own, power.entity_id if power else None)):
        return FirstReading(at)
    return FirstReading(at, round(1000 * sum(own.values())), max(watched) + HOUR_S, shown_wh)


async def async_days_of_replaced(
    hass: HomeAssistant, device_ids: tuple[str, ...], sun: Daylight
) -> set[date]:
    """Return the days that were imported for the inverters that one replaces."""
    days = set[date]()
    for device_id in device_ids:
        hours = await async_by_hour(hass, statistic_id_of(device_id), "change")
        lit = (hour for hour, kilowatt_hours in hours.items() if round(kilowatt_hours, 3))
        days |= await hass.async_add_executor_job(set, map(sun.day_of, lit))
    return days


async def _async_day_counter_at_start(
    hass: HomeAssistant, device: Device, start: float, end: float
) -> int | None:
    """A statistic's sum counts from its first state. A hybrid's day counter includes its battery."""
    if device.unit.identity.kind is Kind.SOLAR and (today := device.entity("energy_today")):
        for period in ("5minute", "hour"):
            states = await async_by_hour(hass, today.entity_id, "state", start, end, period)
            sums = await async_by_hour(hass, today.entity_id, "sum", start, end, period)
            if row := min(states.keys() & sums.keys(), default=None):
                return round(1000 * (states[row] - sums[row]))
    return None
