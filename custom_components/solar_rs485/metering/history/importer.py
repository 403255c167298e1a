"""Takes in a device's log or a file's days, and has the statistic follow in the background."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Final

from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.singleton import singleton
from homeassistant.util import dt as dt_util
from homeassistant.util.signal_type import SignalType

from ...const import DOMAIN, LOGGER
from ...device import Device
from ...messages import async_common_texts, plain
from ...protocols.model.errors import ActionFailedError, ExplainedError
from ...protocols.monitor.yields.daylight import HOUR_S, Daylight
from ...protocols.monitor.yields.device_log import amounts_in_log
from ...protocols.monitor.yields.first_reading import FirstReading
from ...protocols.monitor.yields.history import History, Sorted, sort_days
from ..statistic_rows import async_by_hour, async_catch_up, async_last_row, has_recorder
from .first_reading import async_counted_kwh, async_days_of_replaced, async_first_reading
from .history_file import HistoryFile, Imported, Written
from .statistic_writer import StatisticDeletedError, StatisticWriter, statistic_id_of

SIGNAL_PROGRESS: Final = SignalType[str, float](f"{DOMAIN}_import_progress")
"""With a device's id, and the share of its statistic that is written."""
PROGRESS_ID: Final = f"{DOMAIN}_import"
UNFINISHED_ID: Final = f"{DOMAIN}_import_unfinished"
_PROGRESS_STEPS: Final = 10
_SAME_START_S: Final = 2 * HOUR_S  # as closely as hourly rows tell the first reading


def has_log(device: Device) -> bool:
    return "production" in device.unit.driver.logs


def daylight_at(device: Device) -> Daylight:
    return Daylight.at(device.unit.site.place(), dt_util.now())


async def async_statistic_name(hass: HomeAssistant, device: Device) -> str:
    text = await async_common_texts(hass)
    return text("history_name", device=device.name)


class Importer:
    """There is one for all buses, so that the recorder has one statistic to write at a time.

    What it takes in is on disk before any of it is written, so a restart loses nothing.
    """

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._writing = asyncio.Lock()
        self._changing: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self.failures = Counter[str]()
        """The writes that failed, by device."""

    async def async_sort(self, device: Device, days: Mapping[date, int]) -> Sorted:
        """Tell what would become of a file's days."""
        await async_catch_up(self._hass)
        imported, sun = await HistoryFile(self._hass, device.id).async_read(), daylight_at(device)
        sort = partial(
            sort_days,
            days,
            sun,
            await async_first_reading(self._hass, device, sun),
            _rating(device),
            today=dt_util.now().date(),
            of_replaced=await async_days_of_replaced(self._hass, imported.replaces, sun),
        )
        return await self._hass.async_add_executor_job(sort)

    async def async_take_days(self, device: Device, days: Mapping[date, int]) -> None:
        async with self._changing[device.id]:
            imported, first = await self._async_load(device)
            history, written = (imported.history or History()).with_days(days), imported.written
            is_current = (
                written is not None
                and abs(first.at - written.ends) <= _SAME_START_S
                and written.place == [*daylight_at(device).place]
            )
            if history != imported.history or not is_current:
                await self._async_store(device, imported._replace(history=history, written=None))

    async def async_take_log(self, device: Device) -> None:
        """Once: a log grows coarser with age, so reading it again could only make things worse."""
        async with self._changing[device.id]:
            imported, first = await self._async_load(device)
            history = imported.history or History()
            if history.log_ends is not None:
                return
            counted = await async_counted_kwh(self._hass, device)
            entries = (await device.control.read_logs())["production"]
            log = await self._hass.async_add_executor_job(
                partial(amounts_in_log, entries, leave_out_kwh=counted)
            )
            if log:
                history = replace(history, log=tuple(log), log_ends=first.at)
                await self._async_store(device, imported._replace(history=history, written=None))

    async def async_note_replacement(self, device: Device, earlier_id: str) -> None:
        """The device is about to carry on the total of an earlier one."""
        earlier = await HistoryFile(self._hass, earlier_id).async_read()
        async with self._changing[device.id]:
            imported = await HistoryFile(self._hass, device.id).async_read()
            if imported.history and has_recorder(self._hass):
                imported, _ = await self._async_load(device)
            replaces = (*earlier.replaces, earlier_id)
            await self._async_store(device, Imported(imported.history, None, replaces))

    async def async_is_outdated(self, device: Device) -> bool:
        """After an upgrade, a write that was cut short, or a total that now reaches further back."""
        imported = await HistoryFile(self._hass, device.id).async_read()
        if imported.history is None:
            return await self._async_has_statistic(device)
        if imported.written is None:
            return True
        await async_catch_up(self._hass)
        first = await async_first_reading(self._hass, device, daylight_at(device))
        return _is_outdated(imported, first)

    async def async_write(self, entry: ConfigEntry, device: Device) -> float:
        """Return the statistic's kWh once it is whole.

        The work goes on if the caller gives up. An unload ends it, and the next load takes it up.
        """
        task = entry.async_create_background_task(
            self._hass, self._async_write(device), f"{DOMAIN} earlier production"
        )
        await asyncio.wait([task])
        if task.cancelled():
            raise ActionFailedError("history_interrupted")
        if isinstance(result := task.result(), ExplainedError):
            raise result
        return result / 1000

    async def _async_write(self, device: Device) -> int | ExplainedError:
        try:
            # With nothing to write, it need not wait for another inverter's thirty years.
            imported = await HistoryFile(self._hass, device.id).async_read()
            if imported.history is None and not await self._async_has_statistic(device):
                return 0
            async with self._writing:
                return await self._async_follow(device)
        except StatisticDeletedError:
            await HistoryFile(self._hass, device.id).async_remove()
            return 0
        except ExplainedError as error:
            LOGGER.warning("The earlier production of %s is not whole yet: %s", device.name, error)
            self.failures[device.id] += 1
            return error

    async def _async_follow(self, device: Device) -> int:
        async with self._changing[device.id]:
            imported, first = await self._async_load(device)
            if (history := imported.history) is None:
                return 0
            if imported.written and not _is_outdated(imported, first):
                return imported.written.watt_hours
            await self._async_store(device, imported._replace(written=None))
        sun = daylight_at(device)
        total_wh = await self._async_write_rows(device, history, imported.replaces, first, sun)
        async with self._changing[device.id]:
            # A file that came meanwhile has a write of its own waiting.
            if (now := await HistoryFile(self._hass, device.id).async_read()).history == history:
                written = Written(total_wh, first.at, [*sun.place])
                await self._async_store(device, now._replace(written=written))
        return total_wh

    async def _async_write_rows(
        self,
        device: Device,
        history: History,
        replaces: tuple[str, ...],
        first: FirstReading,
        sun: Daylight,
    ) -> int:
        hass, rated_w = self._hass, _rating(device)
        of_replaced = await async_days_of_replaced(hass, replaces, sun) if replaces else None
        days = await hass.async_add_executor_job(history.by_day, sun, first, rated_w, of_replaced)
        now = dt_util.utcnow().timestamp()

        def hours_of(day: date) -> dict[int, int]:
            end = first.at if day == sun.day_of(first.at) else now
            return sun.over_hours(days[day], day, end, rated_w)

        name, text = await async_statistic_name(hass, device), await async_common_texts(hass)
        steps_shown = 0

        def show(share: float) -> None:
            nonlocal steps_shown
            async_dispatcher_send(hass, SIGNAL_PROGRESS, device.id, share)
            if steps_shown < (steps := int(share * _PROGRESS_STEPS)):
                steps_shown = steps
                message = text("history_progress", name=plain(name), percent=round(100 * share))
                persistent_notification.async_create(hass, message, None, PROGRESS_ID)

        try:
            writer = StatisticWriter(hass, statistic_id_of(device.id), name, sun)
            return await writer.async_write(days, hours_of, show)
        finally:
            persistent_notification.async_dismiss(hass, PROGRESS_ID)

    async def _async_load(self, device: Device) -> tuple[Imported, FirstReading]:
        """The statistic has the last word, as the owner can delete or adjust it."""
        hass, statistic_id, sun = self._hass, statistic_id_of(device.id), daylight_at(device)
        await async_catch_up(hass)
        imported = await HistoryFile(hass, device.id).async_read()
        first = await async_first_reading(hass, device, sun)
        if imported.history and imported.written is None:
            return imported, first
        last = await async_last_row(hass, statistic_id)
        total_wh = round(1000 * (last["sum"] or 0)) if last else 0
        if imported.written and imported.written.watt_hours == total_wh:
            return imported, first
        if last is None:
            return Imported(replaces=imported.replaces), first
        sums = await async_by_hour(hass, statistic_id, "sum")
        history = await hass.async_add_executor_job(
            History.of_statistic, sums, imported.history, sun, first
        )
        return imported._replace(history=history, written=None), first

    async def _async_has_statistic(self, device: Device) -> bool:
        await async_catch_up(self._hass)
        return await async_last_row(self._hass, statistic_id_of(device.id)) is not None

    async def _async_store(self, device: Device, imported: Imported) -> None:
        await HistoryFile(self._hass, device.id).async_write(imported)


@callback
@singleton(f"{DOMAIN}_importer")
def importer_of(hass: HomeAssistant) -> Importer:
    return Importer(hass)


def _rating(device: Device) -> float | None:
    return device.unit.identity.rated_power_w


def _is_outdated(imported: Imported, first: FirstReading) -> bool:
    return imported.written is None or first.at < imported.written.ends - _SAME_START_S
