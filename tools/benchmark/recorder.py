"""How many rows a day one inverter gives the recorder, with the noise of a real one."""

import asyncio
import random
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Final, override
from unittest.mock import patch

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import Event, EventStateChangedData, callback
from homeassistant.util import dt as dt_util

from custom_components.solar_rs485.entity import deadband
from simulator import comlynx
from simulator.clock import SimulatedLoop
from simulator.device import Device
from simulator.line import Line
from simulator.sky import Sky

from . import in_process_port
from .hass_instance import add_entry, entity_id, home_assistant
from .plants import Plant
from .report import Row
from .timed_event_loop import run_alone, running

MIDNIGHT: Final = datetime(2026, 3, 20, tzinfo=UTC)  # at 0° N, 0° E, the sun is the simulator's
DAY_S: Final = 86_400
CLOUD_EDGE_S: Final = 30
# Standard deviations as a share of the value, by ComLynx sub-index. They are estimates.
_SCATTER: Final = {
    **dict.fromkeys((0x28, 0x29, 0x2A), 0.005),  # PV voltage: the tracker hunts by about 3 V
    **dict.fromkeys((0x2D, 0x2E, 0x2F), 0.01),  # PV current
    **dict.fromkeys((0x32, 0x33, 0x34, 0x46), 0.005),  # PV and AC power
    **dict.fromkeys((0x3C, 0x3D, 0x3E), 0.003),  # grid voltage: 0.7 V
    0x50: 0.0003,  # grid frequency: 15 mHz
}


class DayLoop(SimulatedLoop):
    """Starts at midnight, so that each run has the same day."""

    def __init__(self) -> None:
        super().__init__(MIDNIGHT)


class BrokenSky(Sky):
    """Clouds take 30 to 70 % of the light, for five minutes in twenty on average."""

    def __init__(self, now: Callable[[], datetime]) -> None:
        super().__init__(now)
        chance, start = random.Random(1), MIDNIGHT.timestamp()
        self._shadows = []
        while start < MIDNIGHT.timestamp() + DAY_S:
            start += chance.expovariate(1 / 900)
            end = start + chance.expovariate(1 / 300)
            self._shadows.append((start, end, chance.uniform(0.3, 0.7)))
            start = end

    @override
    def light(self, moment: datetime | None = None) -> float:
        moment = moment or self.now()
        at = moment.timestamp()
        for start, end, depth in self._shadows:
            if start < at < end:
                inside = min(1, min(at - start, end - at) / CLOUD_EDGE_S)
                return super().light(moment) * (1 - depth * inside)
        return super().light(moment)


class NoisyInverter(comlynx.Inverter):
    """No two of its readings are alike."""

    _chance = random.Random(1)

    @override
    def _cell(self, key: tuple[int, int, int]) -> comlynx.Cell | None:
        cell = super()._cell(key)
        if cell is None or key[1] != 2 or key[2] not in _SCATTER:
            return cell
        return cell[0], cell[1] * self._chance.gauss(1, _SCATTER[key[2]])


@dataclass(frozen=True)
class NoisyPlant(Plant):
    """One TLX with three strings."""

    @override
    def build(self, now: Callable[[], datetime] | None = None) -> list[Device]:
        assert now is not None
        return [NoisyInverter(BrokenSky(now), address=self._addresses[0])]


def measure() -> list[Row]:
    (every, every_power), (rows, power) = (
        run_alone(DayLoop, _count_a_day, damped) for damped in (False, True)
    )
    return [
        Row(
            "Recorder rows of a noisy TLX in a day of passing clouds (simulated time)",
            f"{rows:,}, or {rows / every:.1%} of the {every:,} changes",
            "at most a third",
            rows <= every / 3,
        ),
        Row(
            "Of those, rows of its AC power",
            f"{power:,} of {every_power:,} changes",
            "all",
            power > 0 and power == every_power,
        ),
    ]


async def _count_a_day(damped: bool) -> tuple[int, int]:
    """The recorder writes one row for each change of state."""
    plant, changes = NoisyPlant("comlynx"), Counter[str]()

    @callback
    def count(event: Event[EventStateChangedData]) -> None:
        changes[event.data["entity_id"]] += 1

    bands = nullcontext() if damped else patch.dict(deadband.DEADBANDS, clear=True)
    sun = patch.object(dt_util, "utcnow", running(DayLoop).now)
    with bands, sun, in_process_port.connect(plant, Line) as line:
        line.paced, line.flaws.chunk = False, 256
        (inverter,) = line.devices
        assert isinstance(inverter, NoisyInverter)
        inverter.silent_at_night = False  # until it has been found
        (identity,) = await plant.identify(in_process_port.URL)
        inverter.silent_at_night = True
        async with home_assistant() as hass:
            await add_entry(hass, in_process_port.URL, [identity])
            hass.bus.async_listen(EVENT_STATE_CHANGED, count)
            await asyncio.sleep(DAY_S)
            return changes.total(), changes[entity_id(hass, identity, "ac_power")]
