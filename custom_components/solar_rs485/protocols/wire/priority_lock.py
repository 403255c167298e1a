"""The lock that gives the bus to one caller at a time, and a precise sleep."""

import asyncio
import os
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, suppress


class PriorityLock:
    """A lock that its holder may take again, and on which urgent callers go first."""

    def __init__(self) -> None:
        self._taken = False
        self._holder: asyncio.Task[object] | None = None
        self._first: deque[asyncio.Future[None]] = deque()
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._ordinary: deque[asyncio.Future[None]] = deque()

    @asynccontextmanager
    async def take(self, *, urgent: bool = False, first: bool = False) -> AsyncIterator[None]:
        """`first` goes ahead even of the urgent callers."""
        task = asyncio.current_task()
        if self._holder is task:
            yield
            return
        if self._taken:
            await self._wait(self._first if first else self._urgent if urgent else self._ordinary)
        self._taken, self._holder = True, task
        try:
            yield
        finally:
            self._pass_on()

    async def _wait(self, queue: deque[asyncio.Future[None]]) -> None:
        turn = asyncio.get_running_loop().create_future()
        queue.append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # the turn was ours already
                self._pass_on()
            raise

    def _pass_on(self) -> None:
        self._holder = None
        while queue := self._first or self._urgent or self._ordinary:
            if not (turn := queue.popleft()).cancelled():
                turn.set_result(None)
                return
        self._taken = False


async def sleep_until(moment: float) -> None:
    """Sleep until a loop time, without the rounding up to a millisecond where Linux allows.

    That rounding would add up to half to a 2 ms pause. A kernel timer only rouses the loop:
    the loop's own timer still ends the sleep, which therefore is never short.
    """
    loop, due = asyncio.get_running_loop(), asyncio.Event()
    with ExitStack() as cleanup:
        cleanup.callback(loop.call_at(moment, due.set).cancel)
        if hasattr(os, "timerfd_create") and (left_s := moment - loop.time()) > 0:
            with suppress(OSError):  # out of descriptors, it is merely less exact
                alarm = os.timerfd_create(time.CLOCK_MONOTONIC, flags=os.TFD_CLOEXEC)
                cleanup.callback(os.close, alarm)
                os.timerfd_settime(alarm, initial=left_s)
                loop.add_reader(alarm, loop.remove_reader, alarm)
                cleanup.callback(loop.remove_reader, alarm)
        await due.wait()
