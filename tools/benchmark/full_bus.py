"""Many Danfoss inverters on one bus: how fresh their power is, and what they cost."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Final, NamedTuple

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, EventStateChangedData, callback

from .hass_instance import DEFAULT_INTERVAL_S, add_entry, entity_id, heap_bytes, home_assistant
from .plants import Plant
from .report import Row
from .rig import start_rig
from .timed_event_loop import Load, TimedLoop, run_alone, running
from .wire_timing import RecordingLine

SIZES: Final = (6, 35, 64)
FULL_BUS_POLLS: Final = 4
OTHER_POLLS: Final = 2
HALF_SILENT_POLLS: Final = 5  # enough for them to be given up, and then probed in turn
JITTER_S: Final = 0.1
LINEAR_WITHIN: Final = 1.25


class Run(NamedTuple):
    """What was measured at one size."""

    size: int
    set_up: Load
    polling: Load
    loop_s: float
    cpu_s: float
    """For each poll, as `loop_s` is. It includes Home Assistant's other threads."""
    heap_bytes: int
    gap_s: float
    gap_while_falling_silent_s: float = 0.0
    gap_half_silent_s: float = 0.0


def measure() -> list[Row]:
    few, some, full = runs = [run_alone(TimedLoop, _run, size) for size in SIZES]
    loop_ms = [run.loop_s / run.size * 1000 for run in runs]
    cpu_ms = [run.cpu_s / run.size * 1000 for run in runs]
    added_kb = [(b.heap_bytes - a.heap_bytes) / (b.size - a.size) / 1000 for a, b in pairwise(runs)]
    sizes = f"{few.size}, {some.size} and {full.size} devices"
    linear = f"linear: the last at most {LINEAR_WITHIN} times the first"
    return [
        _gap_row(f"Longest time between two `ac_power` states, {full.size} TLX", full.gap_s),
        _gap_row("The same for the live ones, with half of them silent", full.gap_half_silent_s),
        Row(
            "The same in the one poll in which that half falls silent",
            f"{full.gap_while_falling_silent_s:.2f} s",
        ),
        Row(
            f"Event-loop time per device and poll, {sizes}",
            _listed(loop_ms, ".2f", "ms"),
            "at most 5 ms",
            max(loop_ms) <= 5,
        ),
        _block_row(f"Longest block of the event loop, polling {full.size} devices", full.polling),
        _block_row("The same while their entry is first set up", full.set_up),
        Row(
            f"CPU per device and poll, {sizes}",
            _listed(cpu_ms, ".2f", "ms"),
            linear,
            cpu_ms[-1] <= LINEAR_WITHIN * cpu_ms[0],
        ),
        Row(
            f"Memory per added device, from {few.size} to {some.size} and on to {full.size}",
            _listed(added_kb, ".0f", "kB"),
            linear,
            added_kb[-1] <= LINEAR_WITHIN * added_kb[0],
        ),
    ]


def _gap_row(measure: str, gap_s: float) -> Row:
    return Row(
        measure, f"{gap_s:.2f} s", f"10 s, with {JITTER_S} s of jitter", gap_s <= 10 + JITTER_S
    )


def _block_row(measure: str, load: Load) -> Row:
    own_ms, all_ms = load.longest_without_gc_s * 1000, load.longest_s * 1000
    figure = f"{own_ms:.0f} ms ({all_ms:.0f} ms with garbage collection)"
    return Row(measure, figure, "at most 50 ms", own_ms <= 50)


def _listed(values: Iterable[float], form: str, unit: str) -> str:
    return ", ".join(format(value, form) for value in values) + f" {unit}"


async def _run(size: int) -> Run:
    loop, is_full = running(TimedLoop), size == SIZES[-1]
    polls = FULL_BUS_POLLS if is_full else OTHER_POLLS
    with start_rig(Plant("comlynx", size)) as rig:
        async with home_assistant() as hass:
            identities = await rig.identify()
            loop.take_load()
            await add_entry(hass, rig.url, identities)
            changes = {entity_id(hass, each, "ac_power"): list[float]() for each in identities}

            @callback
            def note(event: Event[EventStateChangedData]) -> None:
                if (times := changes.get(event.data["entity_id"])) is not None:
                    times.append(time.monotonic())

            hass.bus.async_listen(EVENT_STATE_CHANGED, note)
            # Each span starts and ends just before a poll, so that it holds only whole ones.
            await asyncio.sleep(DEFAULT_INTERVAL_S - 0.2)
            set_up = loop.take_load()
            started, cpu_before = time.monotonic(), time.process_time()
            await asyncio.sleep(polls * DEFAULT_INTERVAL_S)
            load, cpu_s = loop.take_load(), time.process_time() - cpu_before
            run = Run(
                size,
                set_up,
                load,
                loop_s=load.total_s / polls,
                cpu_s=cpu_s / polls,
                heap_bytes=0,
                gap_s=_longest_gap(changes.values(), started),
            )
            if is_full:
                rig.call(RecordingLine.silence_every_second_device)
                silenced, live = time.monotonic(), list(changes.values())[1::2]
                await asyncio.sleep(HALF_SILENT_POLLS * DEFAULT_INTERVAL_S)
                run = run._replace(
                    gap_while_falling_silent_s=_longest_gap(live, silenced - DEFAULT_INTERVAL_S),
                    gap_half_silent_s=_longest_gap(live, silenced),
                )
            return run._replace(heap_bytes=heap_bytes())


def _longest_gap(changes: Iterable[Sequence[float]], since: float) -> float:
    """The ends of the span count too, or a device that is never read would have no gap."""
    now = time.monotonic()
    return max(
        later - earlier
        for times in changes
        for earlier, later in pairwise([since, *(t for t in times if t > since), now])
    )
