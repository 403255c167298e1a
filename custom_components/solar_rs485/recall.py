"""What the recorder remembers of a total: after a crash, or when its entry is added again."""

from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from homeassistant.components.recorder import history, statistics
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfEnergy
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util.unit_conversion import EnergyConverter
from sqlalchemy.exc import SQLAlchemyError

from .const import LOGGER

_LOOK_BACK = timedelta(minutes=10)  # a stored copy is at most five minutes older than a crash


class Recalled(NamedTuple):
    """The last figure that a sensor showed."""

    kilowatt_hours: float
    at: datetime


async def async_last_shown(
    hass: HomeAssistant, entity_id: str, since: datetime | None
) -> Recalled | None:
    """Give `since` where only a state will do, as a statistic can be five minutes behind."""
    if "recorder" not in hass.config.components:
        return None
    recorder = get_instance(hass)
    if not recorder.async_db_ready.done() or recorder.migration_in_progress:
        return None
    await recorder.async_block_till_done()
    look = (
        partial(_last_state, hass, entity_id, since) if since else partial(_last, hass, entity_id)
    )
    try:
        return await recorder.async_add_executor_job(look)
    except SQLAlchemyError as error:
        LOGGER.debug("The recorder does not tell the last value of %s: %s", entity_id, error)
        return None


def _last(hass: HomeAssistant, entity_id: str) -> Recalled | None:
    if not (metadata := statistics.get_metadata(hass, statistic_ids={entity_id})):
        return None
    unit = metadata[entity_id][1]["unit_of_measurement"]
    for last in (statistics.get_last_short_term_statistics, statistics.get_last_statistics):
        for row in last(hass, 1, entity_id, False, {"state"}).get(entity_id, ()):
            start = dt_util.utc_from_timestamp(row["start"])
            return _last_state(hass, entity_id, start) or _in_kwh(row.get("state"), unit, start)
    return None


def _last_state(hass: HomeAssistant, entity_id: str, since: datetime) -> Recalled | None:
    states = history.state_changes_during_period(hass, since - _LOOK_BACK, entity_id=entity_id)
    figures = (
        _in_kwh(state.state, state.attributes.get(ATTR_UNIT_OF_MEASUREMENT), state.last_updated)
        for state in reversed(states.get(entity_id, []))
    )
    return next(filter(None, figures), None)


def _in_kwh(figure: float | str | None, unit: str | None, at: datetime) -> Recalled | None:
    if figure is None or unit not in EnergyConverter.VALID_UNITS:
        return None
    try:
        number = float(figure)
    except ValueError:
        return None
    return Recalled(
        round(EnergyConverter.convert(number, unit, UnitOfEnergy.KILO_WATT_HOUR), 6), at
    )
