"""Other masters on the same simulated lines: pymodbus, and a plain ComLynx loop."""

import asyncio
import os
import select
import time
from collections.abc import Sequence
from statistics import median
from typing import Final
from urllib.parse import urlsplit

from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient

from custom_components.solar_rs485.protocols.families.csi import blocks, codec
from custom_components.solar_rs485.protocols.wire import modbus
from simulator.clock import SimulatedLoop

from . import in_process_port
from .hass_instance import DEFAULT_INTERVAL_S, add_entry, home_assistant
from .plants import Plant
from .report import Row
from .rig import start_rig
from .timed_event_loop import TimedLoop, run_alone
from .wire import Round, over_limit, time_polls
from .wire_timing import RecordingLine, limit_s, short_pauses

ROUNDS: Final = 3
MINUTES: Final = 60  # the rarest values come round every ten
BASELINE_SLEEP_S: Final = 0.025
BASELINE_BYTE_S: Final = 0.002
_CSI: Final = Plant("csi")
_TLX: Final = Plant("comlynx")


def measure() -> list[Row]:
    return [
        *_compare(_CSI, "pymodbus", run_alone(TimedLoop, _pymodbus), tcp=True),
        *_compare(_TLX, "baseline loop", run_alone(TimedLoop, _baseline), tcp=False),
    ]


def _compare(plant: Plant, peer: str, theirs: Sequence[Round], *, tcp: bool) -> list[Row]:
    protocol, name = plant.protocol, plant.family.name
    ours = run_alone(TimedLoop, time_polls, plant, tcp)
    our_ratio, their_ratio = over_limit(protocol, ours), over_limit(protocol, theirs)
    our_minute_s = our_ratio * run_alone(SimulatedLoop, _limit_per_minute_s, plant)
    their_minute_s = median(r.seconds for r in theirs) * 60 / DEFAULT_INTERVAL_S
    hasty = any(short_pauses(protocol, r.exchanges) for r in theirs)
    return [
        Row(
            f"Time per exchange over its limit, {name}",
            f"ours {our_ratio:.3f}, {peer} {their_ratio:.3f}"
            + (" (it leaves out the pause)" if hasty else ""),
        ),
        Row(
            f"Bus time per minute, {name}, polled every {DEFAULT_INTERVAL_S} s",
            f"ours {our_minute_s:.1f} s, {peer} {their_minute_s:.1f} s",
            "less than the peer",
            our_minute_s < their_minute_s,
        ),
    ]


async def _limit_per_minute_s(plant: Plant) -> float:
    with in_process_port.connect(plant, RecordingLine) as line:
        async with home_assistant() as hass:
            await add_entry(hass, in_process_port.URL, await plant.identify(in_process_port.URL))
            line.take()
            await asyncio.sleep(MINUTES * 60)
            return limit_s(plant.protocol, line.take()) / MINUTES


async def _pymodbus() -> list[Round]:
    """Read each unbroken run of measurements and faults whole, and none of the settings."""
    runs = dict.fromkeys(
        block.run
        for block in blocks.BLOCKS
        if codec.read_function(block.run) is modbus.Function.READ_INPUT
    )
    rounds = []
    with start_rig(_CSI, tcp=True) as rig:
        gateway = urlsplit(rig.url)
        assert gateway.hostname is not None
        assert gateway.port is not None
        client = AsyncModbusTcpClient(gateway.hostname, port=gateway.port, framer=FramerType.RTU)
        async with client:
            for _ in range(ROUNDS):
                started = time.monotonic()
                for run in runs:
                    reply = await client.read_input_registers(
                        run.start, count=len(run), device_id=codec.FACTORY_ADDRESS
                    )
                    if len(reply.registers) != len(run):
                        raise RuntimeError(f"pymodbus did not get {run}: {reply}")
                rounds.append(Round(time.monotonic() - started, rig.take()))
    return rounds


async def _baseline() -> list[Round]:
    """Read everything, with a fixed sleep after each request and after each received byte."""
    rounds = []
    with start_rig(_TLX) as rig:
        (identity,) = await rig.identify()
        requests = [read.request.wire for read in _TLX.family.driver(identity).reads]
        with rig.open_blocking() as port:
            for _ in range(ROUNDS):
                started = time.monotonic()
                for request in requests:
                    _ask_slowly(port, request)
                rounds.append(Round(time.monotonic() - started, rig.take()))
    return rounds


def _ask_slowly(port: int, request: bytes) -> None:
    os.write(port, request)
    time.sleep(BASELINE_SLEEP_S)
    reply = b""
    while reply.count(b"\x7e") < 2:  # a flag opens the frame, and a second one closes it
        select.select([port], [], [])
        reply += os.read(port, 1)
        time.sleep(BASELINE_BYTE_S)
