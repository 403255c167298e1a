"""What the real recorder makes of a sensor."""

from datetime import UTC, datetime

from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.helpers.recorder import get_instance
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


async def dashboard_sum(home, statistic_id, period="5minute"):
    return sum(row["change"] for row in await bars(home, statistic_id, period))


def numbers(states):
    return [float(s.state) for s in states if s and s.state not in {"unknown", "unavailable"}]
