"""Asks the recorder for the last figure that a sensor showed."""

import asyncio
import logging
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Final, NamedTuple

from homeassistant.components.recorder import history, is_entity_recorded, statistics
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from sqlalchemy.exc import SQLAlchemyError

from ..const import LOGGER

RETRY_S: Final = 30
_LOOK_BACK: Final = timedelta(minutes=10)


class Recorded(NamedTuple):
    """A figure in the sensor's own unit, and when it was shown."""

    figure: float
    at: datetime


def is_recorded(hass: HomeAssistant, entity_id: str) -> bool:
    return "recorder" in hass.config.components and is_entity_recorded(hass, entity_id)


async def async_last_recorded(
    hass: HomeAssistant, entity_id: str, unit: str | None
) -> Recorded | None:
    """Waits for as long as the database cannot be read, so never await it in a set-up."""
    recorder, level = get_instance(hass), logging.WARNING
    while recorder.is_alive():
        # It works off its queue only once Home Assistant has started, and not on a full disk.
        if recorder.async_recorder_ready.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(RETRY_S):
                    await recorder.async_block_till_done()
        try:
            if not recorder.migration_in_progress:
                return await recorder.async_add_executor_job(_last, hass, entity_id, unit)
        except SQLAlchemyError as error:
            LOGGER.log(level, "%s is unknown until the recorder can be read: %s", entity_id, error)
            level = logging.DEBUG
        await asyncio.sleep(RETRY_S)
    return None


def in_unit(figure: float | str | None, shown_in: str | None, unit: str | None) -> float | None:
    """Convert from the unit that the owner has chosen. None if it is no such number."""
    try:
        number = float("" if figure is None else figure)
    except ValueError:
        return None
    if shown_in != unit:
        converter = statistics.STATISTIC_UNIT_TO_UNIT_CONVERTER.get(unit)
        if converter is None or shown_in not in converter.VALID_UNITS:
            return None
        number = converter.convert(number, shown_in, unit)
    return round(number, 6) if abs(number) < 1e15 else None


def _last(hass: HomeAssistant, entity_id: str, unit: str | None) -> Recorded | None:
    """States are purged after some days, and a statistic can be five minutes behind them."""
    now, statistic = dt_util.utcnow(), _last_statistic(hass, entity_id, unit)
    since = min(statistic.at, now) - _LOOK_BACK if statistic else dt_util.utc_from_timestamp(1)
    states = history.state_changes_during_period(
        hass, since, entity_id=entity_id, include_start_time_state=False
    )
    shown = [
        Recorded(figure, state.last_updated)
        for state in states.get(entity_id, ())
        if (figure := in_unit(state.state, state.attributes.get(ATTR_UNIT_OF_MEASUREMENT), unit))
        is not None
    ]
    # Rows from the future mean that the clock is behind now, or was ahead then.
    return max([*shown[-1:], *[each for each in shown if each.at <= now][-1:]], default=statistic)


def _last_statistic(hass: HomeAssistant, entity_id: str, unit: str | None) -> Recorded | None:
    if not (metadata := statistics.get_metadata(hass, statistic_ids={entity_id})):
        return None
    shown_in = metadata[entity_id][1]["unit_of_measurement"]
    for last in (statistics.get_last_short_term_statistics, statistics.get_last_statistics):
        for row in last(hass, 1, entity_id, False, {"state"}).get(entity_id, ()):
            if (figure := in_unit(row.get("state"), shown_in, unit)) is not None:
                return Recorded(figure, dt_util.utc_from_timestamp(row["start"]))
    return None
