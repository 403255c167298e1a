"""Gives an event loop the time of freezegun, without its cost at each reading of the clock."""

import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import freezegun

# It would look up the call stack at each reading, for modules that it has not patched anyway.
freezegun.api.call_stack_inspection_limit = 0
freezegun.configure(extend_ignore_list=["_pytest.timing"])


def frozen_loop_time(loop: Any, freezer: Any) -> Callable[[float], None]:
    """Return the function that moves the time on. From now on nothing else may."""
    now = time.monotonic()

    def advance(seconds: float) -> None:
        nonlocal now
        freezer.tick(timedelta(seconds=seconds))
        now = time.monotonic()

    loop.time = lambda: now
    return advance
