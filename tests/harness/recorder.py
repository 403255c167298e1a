"""What the real recorder makes of a sensor."""

from datetime import UTC, datetime

from homeassistant.components.recorder.models import StatisticMeanType
from homeassistant.components.recorder.statistics import (
    async_add_external_statistics,
    async_import_statistics,
    statistics_during_period,
)
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)


async def recorded(home):
    with home.clock.held():
        await async_wait_recording_done(home.hass)


async def bars(home, statistic_id, period="5minute"):
    """Return the rows that the Energy dashboard draws."""
    await recorded(home)
    start = datetime(2000, 1, 1, tzinfo=UTC)
    rows = await get_instance(home.hass).async_add_executor_job(
        statistics_during_period, home.hass, start, None, {statistic_id}, period, None, {"change"}
    )
    return rows.get(statistic_id, [])


async def watt_hours(home, statistic_id, period="day"):
    """Return the bars that are not empty, by their first day."""
    rows = await bars(home, statistic_id, period)
    by_day = {local(row["start"]).date(): round(1000 * row["change"]) for row in rows}
    return {day: amount for day, amount in by_day.items() if amount}


def local(timestamp):
    return dt_util.as_local(dt_util.utc_from_timestamp(timestamp))


async def dashboard_sum(home, statistic_id, period="5minute"):
    return sum(row["change"] for row in await bars(home, statistic_id, period))


def numbers(states):
    return [float(s.state) for s in states if s and s.state not in {"unknown", "unavailable"}]


async def put_statistic(home, statistic_id, sums):
    """As another integration, or a release of ours, has left it."""
    is_ours = ":" in statistic_id
    metadata = {
        "statistic_id": statistic_id,
        "source": "solar_rs485" if is_ours else "recorder",
        "name": None,
        "has_sum": True,
        "mean_type": StatisticMeanType.NONE,
        "unit_class": "energy",
        "unit_of_measurement": "kWh",
    }
    rows = [{"start": start, "sum": total} for start, total in sums.items()]
    add = async_add_external_statistics if is_ours else async_import_statistics
    add(home.hass, metadata, rows)
    await recorded(home)
