"""Whose turn it is on the bus."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class Turns:
    """A lock that its holder may take again, and on which urgent callers go first."""

    def __init__(self) -> None:
        self._taken = False
        self._holder: asyncio.Task[object] | None = None
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._ordinary: deque[asyncio.Future[None]] = deque()

    @asynccontextmanager
    async def take(self, *, urgent: bool = False) -> AsyncIterator[None]:
        task = asyncio.current_task()
        if self._holder is task:
            yield
            return
        if self._taken:
            await self._wait(self._urgent if urgent else self._ordinary)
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
        while queue := self._urgent or self._ordinary:
            if not (turn := queue.popleft()).cancelled():
                turn.set_result(None)
                return
        self._taken = False
