"""Export control on measured houses and sun, in simulated time.

All of control/ runs as shipped. The wire is left out: a write reaches the inverter at once, and
its output follows at the next step.
"""

import asyncio
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Final

from custom_components.solar_rs485.const import CONF_WRITE_BUDGET, DEFAULT_OPTIONS
from custom_components.solar_rs485.protocols.control.export_control import Household
from custom_components.solar_rs485.protocols.control.meter_reports import STEP_S, MeterReading

from ..lives.house_rig import Rig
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


async def _live(day: Day, total: Outcome, budget: int, late_s: float, ramp: float) -> None:
    """`ramp` is in percent of the rating a second."""
    rig = Rig(day.midnight, day.place, day.rated_w, budget)
    inverter = rig.inverter
    meter: deque[float] = deque(maxlen=1 + round(late_s / STEP_S))
    ceiling = 100.0
    for step, (sun_w, load_w) in enumerate(zip(day.sun_w, day.load_w, strict=True)):
        if not sun_w:
            continue
        rig.now_s, sun_w = step * STEP_S, min(sun_w, day.rated_w)
        ceiling = min(ceiling, max(inverter.limit, 100 * sun_w / day.rated_w))
        ceiling += max(-ramp * STEP_S, min(ramp * STEP_S, inverter.limit - ceiling))
        output_w = min(sun_w, ceiling * day.rated_w / 100)
        total.add(sun_w, output_w, load_w)
        meter.append(load_w - output_w)
        if step % POLL_STEPS == 0:
            await rig.poll(output_w)
        await rig.export.step([rig.control], MeterReading(meter[0], rig.now_s), Household())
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


def _judged(title: str, days: Iterable[Day]) -> Row:
    outcome = controlled(days, BUDGET)
    met = min(outcome.removed, outcome.kept) >= TARGET and outcome.writes <= BUDGET
    return Row(f"Export control, {title}, budget {BUDGET}", _figure(outcome), "95 % each", met)


def measure() -> list[Row]:
    if not (households.FOLDER / "appliances").exists():
        return [Row("Export control", "skipped, as its data is not beside this clone")]
    days = households.days()
    slow = controlled(days, BUDGET, late_s=10, ramp=2)
    return [
        _judged(f"{len(days)} days", days),
        Row("The same, with a meter 10 s late and a ramp of 2 % a second", _figure(slow)),
        Row("The same days with unlimited writes", _figure(controlled(days, UNLIMITED))),
        Row("The same days at a fixed 0 %", _figure(_stopped(days))),
        *(_judged(name, [day]) for name, day in households.real_houses().items()),
    ]
