"""Simulated time that stands still while the recorder's thread has work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, Final, override
from unittest.mock import patch

from homeassistant.components.recorder import Recorder

from simulator.clock import JumpingClock

_REAL_WAIT_S: Final = 0.0003


class _CountingQueue:
    """Its reader is idle once it has asked for more items than were put."""

    def __init__(self) -> None:
        self._queue = SimpleQueue[object]()
        self.qsize, self.empty = self._queue.qsize, self._queue.empty
        self._puts: list[None] = []  # several threads put, and appending is atomic
        self._gets = 0

    @property
    def is_awaited(self) -> bool:
        return self._gets > len(self._puts)

    def put(self, item: object) -> None:
        self._puts.append(None)
        self._queue.put(item)

    put_nowait = put

    def get(self) -> object:
        self._gets += 1
        return self._queue.get()

    def get_nowait(self) -> object:
        item = self._queue.get_nowait()
        self._gets += 1
        return item


class RecorderClock(JumpingClock):
    """Time does pass while the recorder waits for the start, as whoever waits for it finds out."""

    def __init__(self, loop: Any, advance: Callable[[float], object]) -> None:
        super().__init__(loop, advance)
        self._recorder: Recorder | None = None
        self._queue = _CountingQueue()
        self._awaits_start = False

    @contextmanager
    def watching_recorder(self) -> Iterator[None]:
        construct, wait_for_start = Recorder.__init__, Recorder._wait_startup_or_shutdown

        def construct_watched(recorder: Any, *args: Any, **kwargs: Any) -> None:
            construct(recorder, *args, **kwargs)
            self._recorder, recorder._queue = recorder, self._queue

        def wait_watched(recorder: Recorder) -> object:
            self._awaits_start = True
            return wait_for_start(recorder)

        with patch.multiple(
            Recorder, __init__=construct_watched, _wait_startup_or_shutdown=wait_watched
        ):
            yield

    @property
    def is_recorder_busy(self) -> bool:
        if (recorder := self._recorder) is None or not recorder.is_alive():
            return False
        is_waiting = self._awaits_start and not recorder._hass_started.done()
        return not (is_waiting or self._queue.is_awaited)

    @override
    def _select_or_jump(self, timeout: float | None = None) -> Any:
        if timeout != 0 and (self._holds or self.is_recorder_busy):
            return self._select(_REAL_WAIT_S)
        return super()._select_or_jump(timeout)
