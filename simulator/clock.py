"""Simulated time: whenever the event loop would sleep, the clock jumps instead."""

import asyncio
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any, Final, override

REAL_WAIT_S: Final = 0.002


class JumpingClock:
    """Makes `asyncio.sleep` and every time-out instant. Time stands still while a thread works.

    `advance` must move the loop's time on by at least the seconds that it is given.
    """

    def __init__(self, loop: Any, advance: Callable[[float], object]) -> None:
        self._advance = advance
        self._holds = 0
        self._slow = False
        # A simulated time is coarser than the real clock, and a timer due exactly now would spin.
        loop._clock_resolution = 1e-6
        self._select, loop._selector.select = loop._selector.select, self._select_or_jump
        self._run_in_executor, loop.run_in_executor = loop.run_in_executor, self._run_holding

    @contextmanager
    def held(self) -> Iterator[None]:
        """Stop the clock while waiting for a thread or process that it cannot see."""
        self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1

    def slow_down(self) -> None:
        """Go at about real speed, or years would pass while Home Assistant's threads end."""
        self._slow = True

    def jump(self, **duration: float) -> None:
        """Skip time at once, as when Home Assistant is not running."""
        self._advance(timedelta(**duration).total_seconds())

    def _run_holding(self, executor: Executor | None, *job: object) -> Any:
        future = self._run_in_executor(executor, *job)
        self._holds += 1
        future.add_done_callback(self._release)
        return future

    def _release(self, _: object) -> None:
        self._holds -= 1

    def _select_or_jump(self, timeout: float | None = None) -> Any:
        if timeout == 0:
            return self._select(0)
        if self._slow:
            self._advance(REAL_WAIT_S)
        if self._slow or self._holds or timeout is None:
            return self._select(REAL_WAIT_S)
        if not (events := self._select(0)):
            self._advance(timeout + 1e-6)
        return events


class SimulatedLoop(asyncio.SelectorEventLoop):
    """Has a time of its own, which jumps to the next whole millisecond as a real loop's does."""

    def __init__(self, start: datetime | None = None) -> None:
        super().__init__()
        self._started = (start or datetime.now(UTC)).astimezone(UTC)
        self._time = 0.0
        self.clock = JumpingClock(self, self._advance)

    @override
    def time(self) -> float:
        return self._time

    def now(self, time_zone: tzinfo | None = None) -> datetime:
        return (self._started + timedelta(seconds=self._time)).astimezone(time_zone or UTC)

    @override
    async def shutdown_default_executor(self, timeout: float | None = None) -> None:
        await super().shutdown_default_executor()  # a time-out would pass at once

    def _advance(self, seconds: float) -> None:
        self._time += max(1, math.ceil(round(seconds * 1000, 2))) / 1000
