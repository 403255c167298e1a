"""One timer for whichever of a bus's devices has something due first."""

from collections.abc import Callable, Coroutine, Iterable
from datetime import datetime
from typing import Any, Final

from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers.event import async_call_later

from ..coordinator import BusCoordinator

SHORTEST_WAIT_S: Final = 0.5


class DueTimer:
    """Polls may be an hour apart."""

    def __init__(
        self, coordinator: BusCoordinator, job: Callable[[], Coroutine[Any, Any, None]]
    ) -> None:
        self._coordinator, self._job = coordinator, job
        self._cancel: CALLBACK_TYPE | None = None
        self.is_closed = False

    @callback
    def async_set(self, waits_s: Iterable[float | None]) -> None:
        if self._cancel is not None:
            self._cancel()
            self._cancel = None
        if not self.is_closed and (waits := [wait for wait in waits_s if wait is not None]):
            wait_s = max(min(waits), SHORTEST_WAIT_S)
            self._cancel = async_call_later(self._coordinator.hass, wait_s, self._async_on_due)

    @callback
    def async_close(self) -> None:
        self.is_closed = True
        self.async_set(())

    @callback
    def _async_on_due(self, _: datetime) -> None:
        self._coordinator.async_launch(self._job, at_most=2)
