"""Export control on measured houses and sun, in simulated time.

All of control/ runs as shipped. The wire is left out: a write reaches the inverter at once, and
its output follows at the next step.
"""

import asyncio
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Final, override

from custom_components.solar_rs485.const import CONF_WRITE_BUDGET, DEFAULT_OPTIONS
from custom_components.solar_rs485.protocols.control.device_control import Control
from custom_components.solar_rs485.protocols.control.export_control import (
    STEP_S,
    ExportControl,
    MeterReading,
)
from custom_components.solar_rs485.protocols.control.policy import Policy
from custom_components.solar_rs485.protocols.families.goodwe import FAMILY
from custom_components.solar_rs485.protocols.families.goodwe.driver import GoodWeDriver
from custom_components.solar_rs485.protocols.model import POWER_LIMIT, Access, Kind, Value
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.protocols.wire.bus import Bus

from . import households
from .households import Day
from .report import Row

TARGET: Final = 0.95
POLL_STEPS: Final = 2
UNLIMITED: Final = 100_000
BUDGET: Final = int(str(DEFAULT_OPTIONS[CONF_WRITE_BUDGET]))


@dataclass
class Outcome:
    """Sums of W over the steps, with and without control."""

    exported: float = 0.0
    used: float = 0.0
    exported_freely: float = 0.0
    used_freely: float = 0.0
    writes: int = 0

    @property
    def removed(self) -> float:
        return 1 - self.exported / self.exported_freely

    @property
    def kept(self) -> float:
        return self.used / self.used_freely

    def add(self, sun_w: float, output_w: float, load_w: float) -> None:
        self.exported += max(0.0, output_w - load_w)
        self.used += min(output_w, load_w)
        self.exported_freely += max(0.0, sun_w - load_w)
        self.used_freely += min(sun_w, load_w)


class _Inverter(GoodWeDriver):
    """Takes whole percent, and cannot be asked for its limit."""

    limit = 100.0
    writes = 0

    @override
    async def write(self, bus: Bus, values: Mapping[str, Value], *, store: bool) -> None:
        self.limit = float(str(values[POWER_LIMIT]))
        self.writes += 1


class _Control(Control):
    """Its unit is told the output, so there is nothing to read."""

    def __init__(self, unit: Unit, budget: int) -> None:
        super().__init__(unit, FAMILY.bus("socket://unused:1"), Policy(Access.STANDARD, budget))

        async def read_nothing(keys: object) -> None:
            pass

        self.writer.refresh = read_nothing  # type: ignore[method-assign]


async def _live(day: Day, total: Outcome, budget: int, late_s: float, ramp: float) -> None:
    """`ramp` is in percent of the rating a second."""
    now_s = 0.0
    site = Site(
        lambda: day.midnight + timedelta(seconds=now_s), lambda: 0, lambda: day.place, lambda: now_s
    )
    solar = next(identity for identity in FAMILY.examples if identity.kind is Kind.SOLAR)
    unit = Unit(FAMILY, replace(solar, rated_power_w=day.rated_w), site)
    inverter = unit.driver = _Inverter(unit.identity)
    unit.wake()
    control, export = _Control(unit, budget), ExportControl(site)
    meter: deque[float] = deque(maxlen=1 + round(late_s / STEP_S))
    ceiling = 100.0
    for step, (sun_w, load_w) in enumerate(zip(day.sun_w, day.load_w, strict=True)):
        if not sun_w:
            continue
        now_s, sun_w = step * STEP_S, min(sun_w, day.rated_w)
        ceiling = min(ceiling, max(inverter.limit, 100 * sun_w / day.rated_w))
        ceiling += max(-ramp * STEP_S, min(ramp * STEP_S, inverter.limit - ceiling))
        output_w = min(sun_w, ceiling * day.rated_w / 100)
        total.add(sun_w, output_w, load_w)
        meter.append(load_w - output_w)
        if step % POLL_STEPS == 0:
            unit.values.take({"ac_power": output_w})
            await control.limiter.tend()
        await export.step([control], MeterReading(meter[0], now_s), 0)
    total.writes = max(total.writes, inverter.writes)


def controlled(days: Iterable[Day], budget: int, late_s: float = 0, ramp: float = 100) -> Outcome:
    total = Outcome()
    for day in days:
        asyncio.run(_live(day, total, budget, late_s, ramp))
    return total


def _stopped(days: Iterable[Day]) -> Outcome:
    total = Outcome(writes=1)
    for day in days:
        for sun_w, load_w in zip(day.sun_w, day.load_w, strict=True):
            total.add(sun_w, 0, load_w)
    return total


def _figure(outcome: Outcome) -> str:
    return (
        f"{outcome.removed * 100:.1f} % of the export removed, {outcome.kept * 100:.1f} % of the "
        f"self-consumption kept, writes a day at most {outcome.writes}"
    )


def measure() -> list[Row]:
    if not (households.FOLDER / "appliances").exists():
        return [Row("Export control", "skipped, as its data is not beside this clone")]
    days = households.days()
    usual = controlled(days, BUDGET)
    met = min(usual.removed, usual.kept) >= TARGET and usual.writes <= BUDGET
    slow = controlled(days, BUDGET, late_s=10, ramp=2)
    return [
        Row(f"Export control, {len(days)} days, budget {BUDGET}", _figure(usual), "95 % each", met),
        Row("The same, with a meter 10 s late and a ramp of 2 % a second", _figure(slow)),
        Row("The same days with unlimited writes", _figure(controlled(days, UNLIMITED))),
        Row("The same days at a fixed 0 %", _figure(_stopped(days))),
    ]
