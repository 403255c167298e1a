"""A simulated line in real time, in a process of its own so that its CPU is not counted."""

import asyncio
import gc
import multiprocessing
import os
import selectors
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Concatenate

from custom_components.solar_rs485.protocols.model import Identity
from simulator.endpoints import serve_pty, serve_tcp

from .plants import Plant
from .wire_timing import Exchange, RecordingLine


class Rig:
    """Our end of that process."""

    def __init__(self, plant: Plant, pipe: Connection) -> None:
        self.plant = plant
        self.url: str = pipe.recv()
        self._pipe = pipe

    def call[**P, T](
        self, method: Callable[Concatenate[RecordingLine, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """Call a method of the line, over there."""
        self._pipe.send((method, args, kwargs))
        result: T = self._pipe.recv()
        return result

    def take(self) -> list[Exchange]:
        return self.call(RecordingLine.take)

    @contextmanager
    def open_blocking(self) -> Iterator[int]:
        """Yield a plain descriptor of the port, for masters that use no event loop."""
        port = os.open(self.url, os.O_RDWR | os.O_NOCTTY)
        try:
            yield port
        finally:
            os.close(port)

    async def identify(self) -> list[Identity]:
        """This is only preparation, so the line runs unpaced meanwhile."""
        self.call(RecordingLine.pace, False)
        identities = await self.plant.identify(self.url)
        self.call(RecordingLine.pace, True)
        self.take()
        return identities


@contextmanager
def start_rig(plant: Plant, *, tcp: bool = False) -> Iterator[Rig]:
    """Call it before anything starts a thread, as it forks."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=_run, args=(plant, theirs, ours, tcp))
    process.start()
    theirs.close()
    try:
        yield Rig(plant, ours)
    finally:
        ours.close()
        process.join()


def _run(plant: Plant, pipe: Connection, other_end: Connection, tcp: bool) -> None:
    other_end.close()
    gc.disable()  # a wire does not pause
    # select() keeps microseconds, where epoll would make every reply up to a millisecond late.
    asyncio.run(
        _serve(plant, pipe, tcp),
        loop_factory=lambda: asyncio.SelectorEventLoop(selectors.SelectSelector()),
    )


async def _serve(plant: Plant, pipe: Connection, tcp: bool) -> None:
    line, loop, closed = RecordingLine(plant.build()), asyncio.get_running_loop(), asyncio.Event()

    def obey() -> None:
        try:
            method, args, kwargs = pipe.recv()
        except EOFError:
            loop.remove_reader(pipe)
            closed.set()
        else:
            pipe.send(method(line, *args, **kwargs))

    async with serve_tcp(line) if tcp else serve_pty(line) as url:
        loop.add_reader(pipe, obey)
        pipe.send(url)
        await closed.wait()
