"""Reads the recorder's statistics, with energy in kWh whichever unit the owner has chosen."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise
from typing import Any, Final, Literal

from homeassistant.components.recorder import statistics
from homeassistant.components.recorder.models import StatisticMetaData
from homeassistant.components.recorder.statistics import StatisticsRow
from homeassistant.const import UnitOfEnergy
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import EnergyConverter
from sqlalchemy.exc import SQLAlchemyError

from ..protocols.model.errors import ActionFailedError, RejectedError
from .last_recorded import in_unit

_UNITS: Final = {EnergyConverter.UNIT_CLASS: UnitOfEnergy.KILO_WATT_HOUR.value}
_YEAR_S: Final = 365 * 86400
_YEAR_1990: Final = 20 * _YEAR_S

type Column = Literal["change", "max", "mean", "min", "last_reset", "state", "sum"]
type _Step = Literal["5minute", "hour"]


def has_recorder(hass: HomeAssistant) -> bool:
    return "recorder" in hass.config.components


async def async_catch_up(hass: HomeAssistant) -> None:
    """Wait for the recorder's queue, which it works off only once Home Assistant has started."""
    if not has_recorder(hass):
        raise RejectedError("no_recorder")
    await get_instance(hass).async_block_till_done()


async def async_by_hour(
    hass: HomeAssistant,
    statistic_id: str,
    column: Column,
    start: float = 0,
    end: float | None = None,
    period: _Step = "hour",
) -> dict[int, float]:
    """Return a column by the timestamp at which each row starts, oldest first."""
    return await _async_query(
        hass, partial(_by_hour, hass, statistic_id, column, start, end, period)
    )


async def async_first_hour(hass: HomeAssistant, statistic_id: str, before: float) -> int | None:
    """The recorder has no call for it, and reading every row at once would take much memory."""

    def find() -> int | None:
        for start, end in pairwise([0, *range(_YEAR_1990, int(before), _YEAR_S), before]):
            if rows := _by_hour(hass, statistic_id, "sum", start, end, "hour"):
                return next(iter(rows))
        return None

    return await _async_query(hass, find) if await async_metadata(hass, statistic_id) else None


async def async_by_year(hass: HomeAssistant, statistic_id: str) -> dict[int, float]:
    """Reads only the rows at the years' ends."""
    now = dt_util.now()
    if (first := await async_first_hour(hass, statistic_id, before=now.timestamp())) is None:
        return {}

    def sum_before(year: int) -> float:
        """With a start, the recorder would take the statistic's first hour for its zero."""
        end = datetime(year, 1, 1, tzinfo=now.tzinfo).astimezone(UTC)
        found = statistics.statistic_during_period(
            hass, None, end, statistic_id, {"change"}, _UNITS
        )
        return float(found.get("change") or 0)

    years = range(datetime.fromtimestamp(first, now.tzinfo).year, now.year + 1)
    sums = await _async_query(hass, lambda: [0.0, *(sum_before(year + 1) for year in years)])
    return {year: b - a for year, (a, b) in zip(years, pairwise(sums), strict=True) if a != b}


async def async_last_row(hass: HomeAssistant, statistic_id: str) -> StatisticsRow | None:
    last = partial(statistics.get_last_statistics, hass, 1, statistic_id, False, {"state", "sum"})
    rows = (await _async_query(hass, last)).get(statistic_id)
    if not rows or not (metadata := await async_metadata(hass, statistic_id)):
        return None
    units = metadata["unit_of_measurement"], UnitOfEnergy.KILO_WATT_HOUR
    state, total = (in_unit(value, *units) for value in (rows[0].get("state"), rows[0].get("sum")))
    return StatisticsRow(start=rows[0]["start"], state=state, sum=total)


async def async_metadata(hass: HomeAssistant, statistic_id: str) -> StatisticMetaData | None:
    look = partial(statistics.get_metadata, hass, statistic_ids={statistic_id})
    found = await _async_query(hass, look)
    return found[statistic_id][1] if found else None


def _by_hour(
    hass: HomeAssistant,
    statistic_id: str,
    column: Column,
    start: float,
    end: float | None,
    step: _Step,
) -> dict[int, float]:
    since = dt_util.utc_from_timestamp(start)
    until = None if end is None else dt_util.utc_from_timestamp(end)
    rows: list[Any] = statistics.statistics_during_period(
        hass, since, until, {statistic_id}, step, _UNITS, {column}
    ).get(statistic_id, [])
    return {int(row["start"]): row[column] for row in rows if row.get(column) is not None}


async def _async_query[T](hass: HomeAssistant, query: Callable[[], T]) -> T:
    try:
        job = get_instance(hass).async_add_executor_job(query)
    except RuntimeError as error:  # it has been shut down
        raise RejectedError("no_recorder") from error
    try:
        return await asyncio.shield(job)
    except asyncio.CancelledError:
        await asyncio.wait([job])  # SQLite crashes if a shutdown closes it under a query
        raise
    except SQLAlchemyError as error:
        raise ActionFailedError("recorder_failed") from error
