"""How close polls, writes and the scan come to the speed of the wire."""

import asyncio
import os
import select
import time
from collections.abc import Sequence
from itertools import cycle, groupby, pairwise
from statistics import median
from typing import Final, NamedTuple

from custom_components.solar_rs485.protocols.families.family import Search
from custom_components.solar_rs485.protocols.families.registry import FAMILIES

from .hass_instance import add_entry, home_assistant
from .plants import Plant
from .report import Row
from .rig import start_rig
from .timed_event_loop import TimedLoop, run_alone
from .wire_timing import Exchange, RecordingLine, gap_s, limit_s, short_pauses

POLLS: Final = 7
WARM_UP_POLLS: Final = 2  # the first ones also read the identity and the constants
REST_S: Final = 0.5  # between polls: GoodWe's least time between two equal requests
SHORTEST_EXCHANGES: Final = "toshiba"  # so the machine's own delays weigh most
TLX_POLLS: Final = 65  # over a minute, so that the slow values come round
ULX_PING_REPLY_S: Final = 0.07
WRITES: Final = 6
# A setting of each family that has any, and two values to alternate between.
_WRITTEN: Final = {
    "goodwe": ("power_limit", (60, 70)),
    "goodwe_modbus": ("power_limit", (60, 70)),
    "csi": ("power_limit", (60, 70)),
    "toshiba": ("acceleration_time", (12, 13)),
}


class Round(NamedTuple):
    """One poll, of ours or of a peer's."""

    seconds: float
    exchanges: Sequence[Exchange]


def over_limit(protocol: str, rounds: Sequence[Round]) -> float:
    return median(r.seconds / limit_s(protocol, r.exchanges) for r in rounds)


def poll() -> list[Row]:
    rows = []
    for protocol, family in FAMILIES.items():
        rounds = run_alone(TimedLoop, time_polls, Plant(protocol))
        ratio, seconds = over_limit(protocol, rounds), median(r.seconds for r in rounds)
        short = sum(short_pauses(protocol, r.exchanges) for r in rounds)
        pauses = f"{short} pauses too short" if short else "pauses kept"
        rows.append(
            Row(
                f"Poll over its physical limit, {family.name}",
                f"{ratio:.3f} ({seconds * 1000:.0f} ms, {pauses})",
                "at most 1.05",
                ratio <= 1.05 and not short,
            )
        )
        if protocol == SHORTEST_EXCHANGES:
            bare = over_limit(protocol, run_alone(TimedLoop, _replay, protocol, rounds))
            rows.append(Row("The same requests from a bare blocking loop", f"{bare:.3f}"))
    return rows


async def _replay(protocol: str, rounds: Sequence[Round]) -> list[Round]:
    """Only write, wait and read. What this adds to the limit is the machine's doing."""
    replayed = []
    with start_rig(Plant(protocol)) as rig, rig.open_blocking() as port:
        for _, exchanges in rounds:
            await asyncio.sleep(REST_S)
            replayed.append(Round(_time_bare(protocol, port, exchanges), rig.take()))
    return replayed


def _time_bare(protocol: str, port: int, exchanges: Sequence[Exchange]) -> float:
    started = time.monotonic()
    for index, exchange in enumerate(exchanges):
        if index:
            time.sleep(gap_s(protocol, exchange))
        os.write(port, exchange.request)
        left = exchange.reply_size
        while left:
            if not select.select([port], [], [], 5)[0]:
                raise RuntimeError(f"no whole reply to {exchange.request.hex(' ')}")
            left -= len(os.read(port, left))
    return time.monotonic() - started


async def time_polls(plant: Plant, tcp: bool = False) -> list[Round]:
    rounds = []
    with start_rig(plant, tcp=tcp) as rig:
        async with home_assistant() as hass:
            entry = await add_entry(hass, rig.url, await rig.identify(), polling=False)
            for _ in range(WARM_UP_POLLS + POLLS):
                await asyncio.sleep(REST_S)
                rig.take()
                started = time.monotonic()
                await entry.runtime_data.async_refresh()
                rounds.append(Round(time.monotonic() - started, rig.take()))
    return rounds[WARM_UP_POLLS:]


def tlx() -> list[Row]:
    seconds = run_alone(TimedLoop, _time_polls_each_second)
    return [
        Row(
            "Default poll of one TLX that replies in 15 ms, `scan_interval: 1`",
            f"{median(seconds):.2f} s, longest {max(seconds):.2f} s",
            "at most 0.8 s",
            max(seconds) <= 0.8,
        )
    ]


async def _time_polls_each_second() -> list[float]:
    with start_rig(Plant("comlynx")) as rig:
        async with home_assistant() as hass:
            entry = await add_entry(hass, rig.url, await rig.identify(), scan_interval=1)
            ends: list[float] = []
            entry.runtime_data.async_add_listener(lambda: ends.append(time.monotonic()))
            await asyncio.sleep(TLX_POLLS)
            exchanges = rig.take()
    return [
        end - next(e.asked_at for e in exchanges if e.asked_at > previous_end)
        for previous_end, end in pairwise(ends[WARM_UP_POLLS:])
    ]


def write() -> list[Row]:
    rows = []
    for protocol in _WRITTEN:
        ahead, checks = run_alone(TimedLoop, _count_exchanges_ahead, protocol)
        rows.append(
            Row(
                f"Exchanges of a poll that go ahead of a write, {FAMILIES[protocol].name}",
                f"at most {ahead}" + (f", then {checks} to check the write" if checks else ""),
                "one, with its retries",
                ahead <= 1,
            )
        )
    return rows


async def _count_exchanges_ahead(protocol: str) -> tuple[int, int]:
    """Return the most that a poll put ahead, and the reads that a write needs on an idle bus."""
    key, values = _WRITTEN[protocol]
    next_value = cycle(values).__next__
    with start_rig(Plant(protocol)) as rig:
        async with home_assistant() as hass:
            entry = await add_entry(
                hass, rig.url, await rig.identify(), polling=False, write_access="installer"
            )
            (device,) = entry.runtime_data.devices.values()
            await entry.runtime_data.async_refresh()  # set-up does not wait for the first poll

            async def count() -> int:
                called_at = time.monotonic()
                await device.control.set({key: next_value()}, admin=True)
                return _exchanges_ahead(rig.take(), called_at)

            await count()  # the first write may have more to set up
            checks, counts = await count(), []
            for turn in range(WRITES):
                await asyncio.sleep(REST_S)
                if turn % 2:
                    rig.call(RecordingLine.lose_next_reply)
                polling = asyncio.create_task(entry.runtime_data.async_refresh())
                await asyncio.sleep(0.01 + 0.02 * turn)
                if polling.done():
                    raise RuntimeError("the poll ended before the write was due")
                counts.append(await count())
                await polling
    return max(counts) - checks, checks


def _exchanges_ahead(exchanges: Sequence[Exchange], called_at: float) -> int:
    """Count what ended between the call and the write. Repeats of a request count once."""
    written = next(index for index, exchange in enumerate(exchanges) if exchange.writes)
    ahead = (
        exchange.request
        for exchange, following in pairwise(exchanges[: written + 1])
        if (exchange.answered_at or following.asked_at) > called_at
    )
    return len(list(groupby(ahead)))


def scan() -> list[Row]:
    seconds, exchanges = run_alone(TimedLoop, _time_scan)
    ratio = seconds / limit_s("comlynx", exchanges, silence_s=ULX_PING_REPLY_S)
    wait_s = median(
        later.asked_at - silent.asked_at - silent.wire_s
        for silent, later in pairwise(exchanges)
        if not silent.reply_size
    )
    return [
        Row(
            "Full scan with one ULX, over its limit",
            f"{ratio:.3f} ({seconds:.1f} s, {wait_s * 1000:.1f} ms at a silent address)",
            "at most 1.1, waiting the ULX's 70 ms",
            ratio <= 1.1 and wait_s >= ULX_PING_REPLY_S,
        )
    ]


async def _time_scan() -> Round:
    plant = Plant("comlynx", series="ULX")
    with start_rig(plant) as rig:
        async with plant.family.bus(rig.url) as bus:
            started = time.monotonic()
            findings = await plant.family.discover(bus, Search())
            seconds = time.monotonic() - started
        if not findings.devices:
            raise RuntimeError("the scan did not find the inverter")
        return Round(seconds, rig.take())
