"""An event loop that times itself, and how a measurement is run on it or on the simulator's."""

import asyncio
import gc
import multiprocessing
import os
import selectors
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple, override

from simulator.clock import SimulatedLoop

type _Events = list[tuple[selectors.SelectorKey, int]]


class _Selector(selectors.DefaultSelector):
    def __init__(self, wait: Callable[[Callable[[float | None], _Events], float | None], _Events]):
        super().__init__()
        self._wait = wait

    @override
    def select(self, timeout: float | None = None) -> _Events:
        return self._wait(super().select, timeout)


class Load(NamedTuple):
    """How long a loop was not free to take new events."""

    total_s: float = 0.0
    longest_s: float = 0.0
    longest_without_gc_s: float = 0.0


class TimedLoop(asyncio.SelectorEventLoop):
    """Runs in real time. A block is all that happens between two looks at the selector."""

    def __init__(self) -> None:
        super().__init__(_Selector(self._wait))
        self._load = Load()
        self._woke_at = self._gc_started_at = time.perf_counter()
        self._gc_s = 0.0
        gc.callbacks.append(self._on_gc)

    def take_load(self) -> Load:
        """Return the load since the last call."""
        self._end_block()
        load, self._load = self._load, Load()
        self._start_block()
        return load

    def _start_block(self) -> None:
        self._woke_at, self._gc_s = time.perf_counter(), 0.0

    def _end_block(self) -> None:
        block_s = time.perf_counter() - self._woke_at
        self._load = Load(
            self._load.total_s + block_s,
            max(self._load.longest_s, block_s),
            max(self._load.longest_without_gc_s, block_s - self._gc_s),
        )

    def _on_gc(self, phase: str, _: object) -> None:
        if phase == "start":
            self._gc_started_at = time.perf_counter()
        else:
            self._gc_s += time.perf_counter() - self._gc_started_at

    def _wait(self, select: Callable[[float | None], _Events], timeout: float | None) -> _Events:
        self._end_block()
        events = select(timeout)
        self._start_block()
        return events


def running[LoopT](kind: type[LoopT]) -> LoopT:
    loop = asyncio.get_running_loop()
    assert isinstance(loop, kind)
    return loop


def run_alone[*Ts, T](
    loop: type[TimedLoop | SimulatedLoop],
    job: Callable[[*Ts], Coroutine[Any, Any, T]],
    *args: *Ts,
) -> T:
    """Run in a new process, so that no measurement inherits another's heap or caches."""
    # A fork need not import Home Assistant again.
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(_run, loop, job, args).result()


def _run[T](
    loop: type[TimedLoop | SimulatedLoop],
    job: Callable[..., Coroutine[Any, Any, T]],
    args: tuple[object, ...],
) -> T:
    if hasattr(os, "sched_setaffinity"):
        # The simulator inherits this. Waking it on another core can take a VM milliseconds.
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    gc.collect()  # copies the pages shared with the parent now, and not inside a timed block
    return asyncio.run(job(*args), debug=False, loop_factory=loop)
