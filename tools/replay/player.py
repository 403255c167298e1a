"""Polls a log as a bus is polled, and notes what the owner is told."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Final

from custom_components.solar_rs485.protocols.model import Identity, Report, Value
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit
from custom_components.solar_rs485.protocols.monitor.energy.discrepancy import Discrepancy
from custom_components.solar_rs485.protocols.monitor.liveness import SILENT_S
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.protocols.monitor.sun import sine_of_elevation

from .log_file import LogRow, log_path, read_log
from .logged_device import FAULT, family_with
from .plant_file import Plant, read_plant
from .survey import doubts, survey

POLL_S: Final = 300.0  # a row that holds for longer is read again


@dataclass
class Alarm:
    """A finding of the production watch. Times are in Unix seconds."""

    inverter: str
    fault: str
    code: int
    description: str
    raised: float
    cleared: float | None = None


@dataclass
class Repair:
    """A question about an energy counter."""

    inverter: str
    raised: float
    asked: Discrepancy


@dataclass
class Told:
    """Nobody answers a repair, or accepts a finding."""

    plant: Plant
    alarms: list[Alarm] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """About the log itself."""
    first: float = math.inf
    last: float = 0.0
    logged_s: float = 0.0
    """Without the holes, summed over the inverters."""
    totals_kwh: dict[str, float] = field(default_factory=dict)
    """What each inverter's solar total has risen by."""


class Player:
    """An inverter whose rows have a hole is on a bus that is not loaded meanwhile."""

    def __init__(self, plant: Plant, keys: Mapping[str, set[str]]) -> None:
        self.told = Told(plant)
        self._plant, self._keys = plant, keys
        self._now = 0.0
        self._site = Site(
            lambda: datetime.fromtimestamp(self._now, plant.zone),
            lambda: math.degrees(math.asin(min(sine_of_elevation(plant.place, self._now), 1))),
            lambda: plant.place,
            lambda: self._now,
        )
        self._units: dict[str, Unit] = {}
        self._rows: dict[str, LogRow] = {}
        """The last of each inverter that is running."""
        self._polled_at: dict[str, float] = {}
        self._repairs: dict[tuple[str, str], Repair] = {}

    def play(self, rows: Iterable[LogRow]) -> Told:
        for row in rows:
            self._hold_until(row.time)
            self._now = self.told.last = row.time
            self.told.first = min(self.told.first, row.time)
            if earlier := self._rows.get(row.inverter):
                self.told.logged_s += row.time - earlier.time
            else:
                self._start(row.inverter)
            self._rows[row.inverter] = row
            self._poll(row)
        for name, unit in self._units.items():
            total = unit.counters.get("pv_energy_total") or unit.counters.get("energy_total")
            if total and (record := total.tracker.record).total is not None:
                self.told.totals_kwh[name] = record.total - record.first
        return self.told

    def _hold_until(self, time: float) -> None:
        for name, row in list(self._rows.items()):
            if time - row.time > self._plant.longest_step_s:
                del self._rows[name]
                self._units[name].counters.lose_contact(asleep=False)
        while self._rows:
            name = min(self._rows, key=self._polled_at.__getitem__)
            if (due := self._polled_at[name] + POLL_S) > time - POLL_S / 2:
                return
            self._now = max(self._now, due)
            self._poll(self._rows[name])

    def _start(self, name: str) -> None:
        """It goes on from what was stored, as after a restart."""
        facts = self._plant.inverters[name]
        identity = Identity(
            protocol="", address=0, kind=facts.kind, manufacturer="", model=name,
            rated_power_w=facts.rated_w,
        )  # fmt: skip
        unit = Unit(family_with(self._keys[name], facts.count_kwh), identity, self._site)
        unit.join_plant(lambda: (self._units[running].production for running in self._rows))
        for key in unit.parameters:
            unit.watch(key, lambda: None)
        if (earlier := self._units.get(name)) is not None:
            for part, stored in earlier.stored_parts.items():
                unit.stored_parts[part].restore(stored.dump())
        self._units[name] = unit

    def _poll(self, row: LogRow) -> None:
        unit, self._polled_at[row.inverter] = self._units[row.inverter], self._now
        if row.values:
            self._answer(unit, row.values)
        elif unit.online:  # a bus is polled often enough to miss it twice by now
            unit.liveness.hear(self._now - SILENT_S)
            unit.miss_poll(self._now)
            unit.miss_poll(self._now)
        elif unit.connection is None:
            unit.fall_silent()
        unit.keep_time()
        if unit.counters.needs_saving:
            unit.counters.mark_saved(unit.counters.dump())
        self._note_repairs(row.inverter, unit)
        for name, each in self._units.items():  # one's evening is that of all
            if each.faults.changes:
                self._note_alarms(name, each)

    def _answer(self, unit: Unit, values: Mapping[str, Value]) -> None:
        if not unit.online:
            unit.wake()
        unit.liveness.hear(self._now)
        readings = {key: value for key, value in values.items() if key != FAULT.key}
        if missing := [key for key in unit.values if key not in readings]:
            unit.let_lapse(missing)
        unit.absorb(Report(readings, {FAULT.group: [FAULT] if values.get(FAULT.key) else []}))

    def _note_alarms(self, name: str, unit: Unit) -> None:
        while news := unit.faults.take_change():
            if (fault := news.fault).group == FAULT.group:
                continue
            if news.change == "raised":
                self.told.alarms.append(
                    Alarm(name, fault.key, fault.code, fault.description, self._now)
                )
            else:
                which = name, fault.key, fault.code
                alarms = (a for a in reversed(self.told.alarms))
                next(
                    a for a in alarms if (a.inverter, a.fault, a.code) == which
                ).cleared = self._now

    def _note_repairs(self, name: str, unit: Unit) -> None:
        """One whose figures change stays one repair, with the most that it has offered."""
        asked = {discrepancy.key: discrepancy for discrepancy in unit.discrepancies}
        for gone in [(n, key) for n, key in self._repairs if n == name and key not in asked]:
            del self._repairs[gone]
        for key, discrepancy in asked.items():
            if (repair := self._repairs.get((name, key))) is None:
                repair = self._repairs[name, key] = Repair(name, self._now, discrepancy)
                self.told.repairs.append(repair)
            elif discrepancy.left_out > repair.asked.left_out:
                repair.raised, repair.asked = self._now, discrepancy


def replay(folder: Path) -> Told:
    """The log is read twice, so that a bad line is named at once and no long log fills the memory."""
    plant, path = read_plant(folder), log_path(folder)
    found = survey(plant, read_log(path, plant.inverters))
    player = Player(plant, {name: seen.keys for name, seen in found.items()})
    player.told.doubts += doubts(plant, found)
    return player.play(read_log(path, plant.inverters))
