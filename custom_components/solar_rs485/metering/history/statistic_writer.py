"""Writes earlier production into the recorder, a few weeks at a time."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Final

from homeassistant.components.recorder.models import (
    StatisticData,
    StatisticMeanType,
    StatisticMetaData,
)
from homeassistant.components.recorder.statistics import async_add_external_statistics
from homeassistant.const import UnitOfEnergy
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import get_instance
from homeassistant.util import dt as dt_util
from homeassistant.util import slugify
from homeassistant.util.unit_conversion import EnergyConverter

from ...const import DOMAIN
from ...protocols.model.errors import ActionFailedError
from ...protocols.monitor.yields.daylight import DAY, Daylight, days_between
from ..statistic_rows import (
    async_by_hour,
    async_catch_up,
    async_first_hour,
    async_last_row,
    async_metadata,
)

DAYS_AT_A_TIME: Final = 21  # some 300 rows, behind which the home's states wait
_SUFFIX: Final = "_earlier_production"


class StatisticDeletedError(Exception):
    """The owner has deleted it while it was being written."""


def statistic_id_of(device_id: str) -> str:
    return f"{DOMAIN}:{slugify(device_id)}{_SUFFIX}"


def device_slug_in(statistic_id: str) -> str | None:
    source, _, name = statistic_id.partition(":")
    return name.removesuffix(_SUFFIX) if source == DOMAIN and name.endswith(_SUFFIX) else None


async def async_rename(hass: HomeAssistant, statistic_id: str, name: str) -> None:
    metadata = await async_metadata(hass, statistic_id)
    if metadata and metadata["name"] != name:
        async_add_external_statistics(hass, {**metadata, "name": name}, [])


class StatisticWriter:
    """Each piece shifts the later sums along, so no false bar shows while it works.

    It changes only what differs, so a write that was cut short is simply begun again.
    """

    def __init__(self, hass: HomeAssistant, statistic_id: str, name: str, sun: Daylight) -> None:
        self._hass, self._id, self._sun = hass, statistic_id, sun
        self._metadata = StatisticMetaData(
            statistic_id=statistic_id,
            source=DOMAIN,
            name=name,
            has_sum=True,
            mean_type=StatisticMeanType.NONE,
            unit_class=EnergyConverter.UNIT_CLASS,
            unit_of_measurement=UnitOfEnergy.KILO_WATT_HOUR,
        )
        self._total_wh = 0
        self._last_written: tuple[int, int] | None = None

    async def async_write(
        self,
        days: Mapping[date, int],
        hours_of: Callable[[date], Mapping[int, int]],
        on_progress: Callable[[float], None],
    ) -> int:
        """Make the statistic hold these days and no others. Returns its sum in Wh."""
        known = await self._async_days_with_rows()
        if not (bounds := [*days, *known]):
            return 0
        span = list(days_between(min(bounds), max(bounds)))
        last_old_day = max(known, default=date.min)
        for n in range(0, len(span), DAYS_AT_A_TIME):
            piece = span[n : n + DAYS_AT_A_TIME]
            wanted = [day for day in piece if days.get(day)]
            hourly = await self._hass.async_add_executor_job(_hourly, wanted, hours_of)
            await self._async_write_piece(piece, hourly, has_later_rows=last_old_day > piece[-1])
            on_progress((n + len(piece)) / len(span))
        await self._async_check_last_piece()
        return self._total_wh

    async def _async_days_with_rows(self) -> list[date]:
        """The first and the last."""
        await async_catch_up(self._hass)
        if (last := await async_last_row(self._hass, self._id)) is None:
            return []
        first = await async_first_hour(self._hass, self._id, before=last["start"])
        return [self._sun.day_of(first or last["start"]), self._sun.day_of(last["start"])]

    async def _async_write_piece(
        self, days: list[date], hourly: Mapping[int, int], *, has_later_rows: bool
    ) -> None:
        await self._async_check_last_piece()
        before = await self._async_sums(
            self._sun.midnight(days[0]), self._sun.midnight(days[-1] + DAY)
        )
        old_total_wh = next(reversed(before.values()), self._total_wh)
        changed = {}
        for hour in sorted({*hourly, *before}):  # a row cannot be deleted, only left at no change
            self._total_wh += hourly.get(hour, 0)
            if before.get(hour) != self._total_wh:
                changed[hour] = self._total_wh
        if not changed:
            return
        rows = [
            StatisticData(start=dt_util.utc_from_timestamp(hour), sum=watt_hours / 1000)
            for hour, watt_hours in changed.items()
        ]
        async_add_external_statistics(self._hass, self._metadata, rows)
        if has_later_rows and self._total_wh != old_total_wh:
            later = dt_util.utc_from_timestamp(self._sun.hours(days[-1] + DAY)[0])
            shift_kwh = (self._total_wh - old_total_wh) / 1000
            get_instance(self._hass).async_adjust_statistics(
                self._id, later, shift_kwh, UnitOfEnergy.KILO_WATT_HOUR
            )
        # The recorder's queue counts as done once its last job has begun, so that is an idle one.
        async_add_external_statistics(self._hass, self._metadata, [])
        self._last_written = changed.popitem()

    async def _async_check_last_piece(self) -> None:
        """The recorder only logs a write that fails."""
        if self._last_written is None:
            return
        await async_catch_up(self._hass)
        hour, total_wh = self._last_written
        if await self._async_sums(hour, hour + 1) != {hour: total_wh}:
            if await async_metadata(self._hass, self._id) is None:
                raise StatisticDeletedError
            raise ActionFailedError("recorder_failed")

    async def _async_sums(self, start: float, end: float) -> dict[int, int]:
        sums = await async_by_hour(self._hass, self._id, "sum", start, end)
        return {hour: round(kwh * 1000) for hour, kwh in sums.items()}


def _hourly(days: list[date], hours_of: Callable[[date], Mapping[int, int]]) -> dict[int, int]:
    return {hour: wh for day in days for hour, wh in hours_of(day).items() if wh}
