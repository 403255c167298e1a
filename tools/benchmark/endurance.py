"""What hours and days of polling do to memory, the state machine and the disk."""

import asyncio
from itertools import pairwise
from pathlib import Path
from typing import Final, NamedTuple

from homeassistant.const import EVENT_STATE_CHANGED, EVENT_STATE_REPORTED
from homeassistant.core import callback
from homeassistant.helpers.storage import STORAGE_DIR

from custom_components.solar_rs485.const import DOMAIN
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from simulator.clock import SimulatedLoop
from simulator.line import Line

from . import in_process_port
from .hass_instance import DEFAULT_INTERVAL_S, add_entry, heap_bytes, home_assistant
from .plants import Plant
from .report import Row
from .timed_event_loop import run_alone, running

POLLS: Final = 100_000
WARM_UP_POLLS: Final = 1000
HOUR_S: Final = 3600
LEAST_SAVE_PERIOD_S: Final = 180


def memory() -> list[Row]:
    growth = run_alone(SimulatedLoop, _growth_bytes)
    return [
        Row(
            f"Memory growth over {POLLS:,} polls of one GoodWe (simulated time)",
            f"{growth / 1000:.0f} kB",
            "within 1 MB",
            abs(growth) <= 1_000_000,
        )
    ]


async def _growth_bytes() -> int:
    plant, polls = Plant("goodwe"), 0  # its polls have the fewest exchanges to simulate

    @callback
    def count() -> None:
        nonlocal polls
        polls += 1

    async def heap_after(total: int) -> int:
        while (left := total - polls) > 0:
            await asyncio.sleep(left * DEFAULT_INTERVAL_S)
            if total - polls == left:
                raise RuntimeError(f"polling stopped after {polls} polls")
        return heap_bytes()

    with in_process_port.connect(plant, Line) as line:
        line.paced, line.flaws.chunk = False, 256
        async with home_assistant() as hass:
            entry = await add_entry(
                hass, in_process_port.URL, await plant.identify(in_process_port.URL)
            )
            entry.runtime_data.async_add_listener(count)
            before = await heap_after(WARM_UP_POLLS)
            return await heap_after(WARM_UP_POLLS + POLLS) - before


class Writes(NamedTuple):
    """What one family wrote in an hour."""

    changed: int
    unchanged: int
    saved_at: list[float]
    saved_at_shutdown: bool


def storage() -> list[Row]:
    hours = [run_alone(SimulatedLoop, _watch_an_hour, Plant(protocol)) for protocol in FAMILIES]
    changed, unchanged = sum(h.changed for h in hours), sum(h.unchanged for h in hours)
    period_s = min((b - a for h in hours for a, b in pairwise(h.saved_at)), default=HOUR_S)
    at_shutdown = all(hour.saved_at_shutdown for hour in hours)
    return [
        Row(
            "State writes that changed nothing, an hour of each family (simulated time)",
            f"{unchanged} of {changed + unchanged:,}",
            "none",
            changed > 0 and not unchanged,
        ),
        Row(
            "Writes to our store in those hours",
            f"{period_s:.0f} s apart or more, {'and' if at_shutdown else 'but not'} at shutdown",
            f"at least {LEAST_SAVE_PERIOD_S} s apart, and at shutdown",
            period_s >= LEAST_SAVE_PERIOD_S and at_shutdown,
        ),
    ]


async def _watch_an_hour(plant: Plant) -> Writes:
    changed, unchanged, saved_at = [], [], []
    with in_process_port.connect(plant, Line):
        async with home_assistant() as hass:
            entry = await add_entry(
                hass, in_process_port.URL, await plant.identify(in_process_port.URL)
            )
            store = Path(hass.config.path(STORAGE_DIR, f"{DOMAIN}.{entry.entry_id}"))
            hass.bus.async_listen(EVENT_STATE_CHANGED, callback(lambda e: changed.append(e)))
            hass.bus.async_listen(
                EVENT_STATE_REPORTED,
                callback(lambda e: unchanged.append(e)),
                event_filter=callback(lambda _: True),
            )
            for _ in range(HOUR_S):
                await asyncio.sleep(1)
                if _take(store):
                    saved_at.append(running(SimulatedLoop).time())
            await hass.async_stop()
            return Writes(len(changed), len(unchanged), saved_at, _take(store))


def _take(store: Path) -> bool:
    """Remove the file, so that its return shows the next write. It is only read at set-up."""
    was_there = store.exists()
    store.unlink(missing_ok=True)
    return was_there
