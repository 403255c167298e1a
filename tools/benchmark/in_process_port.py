"""Joins the integration to a line in the same process, as simulated time needs."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final
from unittest.mock import patch

import serialx
from homeassistant.util import dt as dt_util

from simulator.clock import SimulatedLoop
from simulator.line import Line
from simulator.ports import Ports

from .plants import Plant
from .timed_event_loop import running

URL: Final = "/dev/simulated"


@contextmanager
def connect[LineT: Line](plant: Plant, kind: type[LineT]) -> Iterator[LineT]:
    """Put the plant on `URL`, and give it and the integration the loop's time of day."""
    now = running(SimulatedLoop).now
    line = kind(plant.build(now))
    ports = Ports()
    # The record of what was sent would pass for a leak.
    ports.add_line(line, URL).sent = deque(maxlen=0)
    with (
        patch.object(serialx, "create_serial_connection", ports.create_serial_connection),
        patch.object(dt_util, "now", now),
    ):
        yield line
