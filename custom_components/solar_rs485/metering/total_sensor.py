"""The sensor of a total."""

import asyncio
from contextlib import suppress
from typing import Final, override

from homeassistant.core import callback
from homeassistant.helpers.restore_state import RestoredExtraData, RestoreEntity
from homeassistant.util import dt as dt_util

from ..entity.reading_sensor import ReadingSensor
from ..protocols.model.stored import DamagedError
from ..protocols.monitor.energy.counter_record import to_version_1
from ..storage.entry_file import upgraded_counter
from .last_recorded import async_last_recorded, is_recorded

RESTORE_STATE_VERSION: Final = 3


class TotalSensor(ReadingSensor, RestoreEntity):
    """It goes on from the recorder's last figure, as the store may be lost or old."""

    _check: asyncio.Task[None] | None = None
    _first_entity_id: str | None = None

    @property
    @override
    def extra_restore_state_data(self) -> RestoredExtraData:
        """Release 0.1.0 reads `counter` alone. Without it, going back would draw a false bar."""
        total = self.unit.counters[self.key]
        counter = to_version_1(total.tracker.record, dt_util.get_default_time_zone())
        copy = {"version": RESTORE_STATE_VERSION, "counter": counter, "record": total.dump()}
        return RestoredExtraData(copy)

    @override
    async def async_added_to_hass(self) -> None:
        await self._async_restore_copy()
        self._async_start_check()
        self.async_on_remove(self._async_cancel_check)
        await super().async_added_to_hass()

    @callback
    @override
    def async_entity_id_changed(self, old_entity_id: str) -> None:
        """The new id may have the history of another integration's sensor."""
        self._async_start_check()
        self._async_on_publish()

    async def _async_restore_copy(self) -> None:
        if (extra := await self.async_get_last_extra_data()) is None:
            return
        copy = extra.as_dict()
        version, record = copy.get("version"), copy.get("record", copy.get("counter"))
        with suppress(DamagedError):
            self.unit.counters.restore(
                {self.key: upgraded_counter(record) if version == 1 else record}
            )

    @callback
    def _async_start_check(self) -> None:
        self._async_cancel_check()
        self._first_entity_id = self._first_entity_id or self.entity_id
        if is_recorded(self.hass, self.entity_id):
            self.unit.counters[self.key].await_recorder()
            self._check = self.coordinator.config_entry.async_create_background_task(
                self.hass, self._async_check(), f"check {self.entity_id}", eager_start=False
            )

    @callback
    def _async_cancel_check(self) -> None:
        if self._check is not None:
            self._check.cancel()
            self._check = None
            self.unit.counters[self.key].stop_waiting()

    async def _async_check(self) -> None:
        totals, saved_at = self.unit.counters, self.coordinator.store.file.loaded_copy_saved_at
        last = await async_last_recorded(self.hass, self.entity_id, self.native_unit_of_measurement)
        if last is not None:
            now = dt_util.utcnow().timestamp()
            is_renamed = self.entity_id != self._first_entity_id
            is_later = (saved_at or totals[self.key].seen_at) < last.at.timestamp() <= now
            totals.resume_from_recorder(self.key, *last, is_later=is_later, is_renamed=is_renamed)
        totals[self.key].stop_waiting()
        self._check = None
        self._async_on_publish()
