"""Joins the integration to a line in the same process, as simulated time needs."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final
from unittest.mock import patch

import serialx
from homeassistant.util import dt as dt_util

from custom_components.solar_rs485.protocols.port import PARITIES, LineSettings
from simulator.line import Line

from .loops import SimulatedLoop, running
from .plants import Plant

URL: Final = "/dev/simulated"


class _Transport:
    def __init__(self, line: Line) -> None:
        self._line = line

    def write(self, data: bytes) -> None:
        self._line.receive(data)

    def is_closing(self) -> bool:
        return False

    def abort(self) -> None:
        self._line.attach(None)

    async def wait_closed(self) -> None:
        await asyncio.sleep(0)


@contextmanager
def connect[LineT: Line](plant: Plant, kind: type[LineT]) -> Iterator[LineT]:
    """Put the plant on `URL`, and give it and the integration the loop's time of day."""
    now = running(SimulatedLoop).now
    line = kind(plant.build(now))

    async def open_port(
        _loop: object,
        factory: Callable[[], asyncio.Protocol],
        _url: str,
        *,
        baudrate: int,
        parity: serialx.Parity,
    ) -> tuple[_Transport, asyncio.Protocol]:
        protocol = factory()
        name = next(name for name, value in PARITIES.items() if value is parity)
        line.master_line = LineSettings(baudrate, name)
        line.attach(protocol.data_received)
        return _Transport(line), protocol

    with (
        patch.object(serialx, "create_serial_connection", open_port),
        patch.object(dt_util, "now", now),
    ):
        yield line
