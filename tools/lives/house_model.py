"""A house under export control, second by second: its load, meter, battery and inverter."""

import asyncio
import math
import random
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Final

from custom_components.solar_rs485.protocols.control.export_control import Household
from custom_components.solar_rs485.protocols.control.meter_reports import STEP_S, MeterReading
from custom_components.solar_rs485.protocols.model.errors import RejectedError
from custom_components.solar_rs485.protocols.monitor.sun import Place

from .house_rig import Rig

HOUR: Final = 3600
POLL_S: Final = 10
RATED_W: Final = 5000
START: Final = datetime(2026, 3, 20, 12, tzinfo=UTC)


@dataclass(frozen=True)
class Meter:
    """`shows` turns the second and the import into the sensor's value, or None for unavailable."""

    every_s: int = 5
    late_s: int = 0
    shows: Callable[[int, float], float | None] = lambda _, watts: round(watts)
    least_change_w: float = 0
    heartbeat_s: float = math.inf
    silent_from_s: float = math.inf


@dataclass(frozen=True)
class PowerStage:
    """How the output follows the limit. Shares are of the rating."""

    gain: float = 1
    offset: float = 0
    dead_s: int = 0
    ramp: float = 1
    lifted_every_s: int = 0
    """By another master."""


@dataclass
class Battery:
    """Holds the meter at 0 W within a few seconds."""

    stored_wh: float
    size_wh: float = 5000
    most_w: float = 2500
    charge_w: float = 0

    @property
    def want_w(self) -> float:
        """One that is all but full loses nothing by being topped up slowly."""
        return max(0, self.most_w * (self.stored_wh < 0.97 * self.size_wh) - self.charge_w)

    def follow(self, import_w: float) -> None:
        least_w = -self.most_w if self.stored_wh > 0 else 0
        most_w = self.most_w if self.stored_wh < self.size_wh else 0
        self.charge_w = min(max(self.charge_w - 0.4 * import_w, least_w), most_w)
        self.stored_wh += self.charge_w / HOUR


@dataclass
class House:
    """What is in it, and what its owner does."""

    load_w: Callable[[int], float] = lambda _: 500
    sun_w: Callable[[int], float] = lambda _: 4000
    meter: Meter = Meter()
    stage: PowerStage = PowerStage()
    battery: Battery | None = None
    allowed_w: float = 0
    keeps_cap: bool = False
    is_paused: Callable[[int], bool] = lambda _: False
    calls: Mapping[int, float] = field(default_factory=dict)
    """Another source's limits by the second, each asked for during a step of export control."""
    seed: int = 0


@dataclass
class Record:
    """Energies are in Wh, with control and as they would have been without."""

    exported: float = 0
    imported: float = 0
    used: float = 0
    exported_freely: float = 0
    used_freely: float = 0
    withheld: float = 0
    """The sun that was held back while the battery discharged, or could have charged."""
    surplus_from_s: int = 0
    writes: int = 0
    limit: float = 100
    import_w: float = 0
    statuses: list[str] = field(default_factory=list)
    repairs: list[tuple[int, str | None]] = field(default_factory=list)
    """Each change, with its second."""

    @property
    def removed(self) -> float:
        return 1 - self.exported / self.exported_freely if self.exported_freely else 1

    @property
    def kept(self) -> float:
        return self.used / self.used_freely

    @property
    def told(self) -> list[str | None]:
        return [repair for _, repair in self.repairs]

    def add(self, sun_w: float, output_w: float, load_w: float, allowed_w: float) -> None:
        self.import_w = load_w - output_w
        self.exported += max(0, output_w - load_w - allowed_w) / HOUR
        self.imported += max(0, load_w - output_w) / HOUR
        self.used += min(output_w, load_w) / HOUR
        self.exported_freely += max(0, sun_w - load_w - allowed_w) / HOUR
        self.used_freely += min(sun_w, load_w) / HOUR


class _Sensor:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._past: deque[float] = deque(maxlen=meter.late_s + 1)
        self.reading: MeterReading | None = None

    def take(self, second: int, import_w: float) -> None:
        meter, last = self._meter, self.reading
        self._past.append(import_w)
        if second % meter.every_s or second >= meter.silent_from_s:
            return
        if (watts := meter.shows(second, self._past[0])) is None:
            self.reading = None
        elif (
            last is None
            or abs(watts - last.import_w) >= meter.least_change_w
            or second - last.taken_at >= meter.heartbeat_s
        ):
            self.reading = MeterReading(watts, second)


async def _call(rig: Rig, percent: float) -> None:
    with suppress(RejectedError):
        await rig.control.set({"power_limit": percent}, admin=True, source="owner")


async def _step(rig: Rig, house: House, reading: MeterReading | None, record: Record) -> None:
    second, battery, controls = int(rig.now_s), house.battery, [rig.control]
    household = Household(
        house.allowed_w,
        has_battery=battery is not None,
        discharge_w=-battery.charge_w if battery else None,
        is_paused=house.is_paused(second),
        keeps_cap=house.keeps_cap,
    )
    step = rig.export.step(controls, reading, household)
    await (asyncio.gather(step, _call(rig, house.calls[second])) if second in house.calls else step)
    if record.statuses[-1:] != [status := rig.export.status(controls).value]:
        record.statuses.append(status)
    fault = rig.export.fault and rig.export.fault.value
    repair = "limit_ignored" if rig.export.ignores_limit(rig.control) else fault
    if repair != (record.repairs[-1][1] if record.repairs else None):
        record.repairs.append((second, repair))


async def _run(house: House, seconds: int, budget: int) -> Record:
    rig, record, noise = (
        Rig(START, Place(0, 0), RATED_W, budget),
        Record(),
        random.Random(house.seed),
    )
    stage, sensor, inverter = house.stage, _Sensor(house.meter), rig.inverter
    asked, ceiling = deque([1.0], maxlen=stage.dead_s + 1), 1.0
    for second in range(seconds):
        rig.now_s, sun_w = second, house.sun_w(second)
        if stage.lifted_every_s and second % stage.lifted_every_s == 0:
            inverter.limit = 100
        share = inverter.limit / 100
        asked.append(min(1, share * stage.gain + stage.offset) if share < 1 else 1)
        ceiling = min(ceiling, max(asked[0], sun_w / RATED_W))
        ceiling += min(max(asked[0] - ceiling, -stage.ramp), stage.ramp)
        output_w = min(sun_w, ceiling * RATED_W)
        load_w = house.load_w(second) + noise.uniform(-8, 8)
        if house.battery:
            house.battery.follow(record.import_w)
            load_w += house.battery.charge_w
            record.withheld += min(sun_w - output_w, house.battery.want_w) / HOUR
        record.add(sun_w, output_w, load_w, house.allowed_w)
        if record.exported_freely < 1:
            record.surplus_from_s = second
        sensor.take(second, record.import_w)
        if second % POLL_S == 1:
            await rig.poll(round(output_w))
        if second % STEP_S == 2:
            await _step(rig, house, sensor.reading, record)
    record.writes, record.limit = inverter.writes, inverter.limit
    return record


def run(house: House, hours: float, budget: int = 50) -> Record:
    """From noon at the equator. A call's second has to be that of a step: 2, 7, 12 and so on."""
    return asyncio.run(_run(house, round(hours * HOUR), budget))
