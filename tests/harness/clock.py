"""Simulated time: whenever the event loop would sleep, the clock jumps instead."""

import asyncio
from contextlib import contextmanager
from datetime import timedelta

REAL_WAIT_S = 0.002


class Clock:
    """Makes `asyncio.sleep` and every time-out instant. Time stands still while a thread works."""

    def __init__(self, freezer, monkeypatch):
        self._freezer = freezer
        self._holds = 0
        self._slow = False
        loop = asyncio.get_running_loop()
        loop.set_debug(False)  # it takes a traceback for each of millions of callbacks
        # Frozen time is coarser than the real clock, and a timer due exactly now would spin.
        monkeypatch.setattr(loop, "_clock_resolution", 1e-6)
        self._select = loop._selector.select
        self._run_in_executor = loop.run_in_executor
        monkeypatch.setattr(loop._selector, "select", self._select_or_jump)
        monkeypatch.setattr(loop, "run_in_executor", self._run_holding)

    @contextmanager
    def held(self):
        """Stop the clock while waiting for a thread or process that it cannot see."""
        self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1

    def slow_down(self):
        """Go at about real speed, or years would pass while Home Assistant's threads end."""
        self._slow = True

    def jump(self, **duration):
        """Skip time at once, as when Home Assistant is not running."""
        self._freezer.tick(timedelta(**duration))

    def _run_holding(self, *args):
        future = self._run_in_executor(*args)
        self._holds += 1
        future.add_done_callback(self._release)
        return future

    def _release(self, _):
        self._holds -= 1

    def _select_or_jump(self, timeout=None):
        if timeout == 0:
            return self._select(0)
        if self._slow:
            self._freezer.tick(timedelta(seconds=REAL_WAIT_S))
        if self._slow or self._holds or timeout is None:
            return self._select(REAL_WAIT_S)
        events = self._select(0)
        if not events:
            self._freezer.tick(timedelta(seconds=timeout, microseconds=1))
        return events
