"""Any device on any line: it is found as what it is, its values are right, and so is a write's outcome.

Where set-up finds nothing, it names the true cause. A write that succeeded has acted, one that was
rejected sent nothing, and one that failed never arrives later, and says so if it may have acted.
"""

import asyncio
import math
import random
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from enum import StrEnum
from typing import Final, NamedTuple
from unittest.mock import patch

import serialx

from custom_components.solar_rs485.protocols.control.device_control import Control
from custom_components.solar_rs485.protocols.control.policy import Policy
from custom_components.solar_rs485.protocols.detection import Detection, detect
from custom_components.solar_rs485.protocols.families.csi.driver import SWITCHING_S
from custom_components.solar_rs485.protocols.model import Access, Identity, Value
from custom_components.solar_rs485.protocols.model.errors import (
    LINE_CAUSES,
    ActionFailedError,
    Cause,
    LinkError,
    PortError,
    RejectedError,
)
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit
from custom_components.solar_rs485.protocols.monitor.poller import Poller
from custom_components.solar_rs485.protocols.monitor.site import Site
from simulator import csi, goodwe, goodwe_modbus, hp9335c, toshiba
from simulator.clock import SimulatedLoop
from simulator.device import Device
from simulator.ports import PORT, Ports
from simulator.sky import Sky
from simulator.variants import Truth

from .installation import VARIANTS, install

PROTOCOLS: Final = tuple(VARIANTS)
_START: Final = datetime(2026, 6, 17, 12, tzinfo=UTC)
_INTERVAL_S: Final = 10
_LEAST_POLLS, _CLEAN_POLLS = 3, 8
_MOST_POLLS: Final = 70  # a first total of 0 is believed after ten minutes
_MOST_SEARCHES: Final = 3
_OUTAGE_S: Final = 37  # of the network, after which TCP delivers what it still holds
MAY_HAVE_ACTED: Final = ("not_confirmed", "port_down", "read_back_differs")
"""The errors whose messages say so."""
_WATCHDOG_TRIP: Final = 0x18
# How far a shown value may lie from the device's own, which rounds it and moves on between polls.
_TOLERANCES: Final[Mapping[str, Callable[[str, float], float]]] = {
    "comlynx": lambda key, _: 3 if "power" in key else 0.5,
    "goodwe": lambda key, _: 5 if "power" in key else 1,
    "goodwe_modbus": lambda key, _: 1 if "power" in key else 0.2,
    "csi": lambda key, _: 3 if "energy" in key else 0.01,
    "toshiba": lambda _, value: abs(value) * 0.05,
    "hp9335c": lambda key, _: 2 if "input" in key else 1 if "battery_" in key else 0.01,
}


class Outcome(StrEnum):
    """How a life ended."""

    FOUND = "found"
    FOUND_LATER = "found by a later search, after a lost reply"
    CAUSE_NAMED = "true cause named"
    BROKEN = "broken"


class Verdict(NamedTuple):
    """`story` tells what broke."""

    outcome: Outcome
    story: str | None = None


class _BrokenError(Exception):
    """A promise was not kept."""


def live(seed: int) -> str | None:
    """Return what broke, if anything. The families take turns."""
    return judge(PROTOCOLS[seed % len(PROTOCOLS)], seed // len(PROTOCOLS)).story


def judge(protocol: str, seed: int, *, clean: bool = False) -> Verdict:
    """Runs an event loop of its own. On a `clean` line, nothing may fail or take long."""
    ports, loop = Ports(), SimulatedLoop(_START)
    with (
        patch.object(serialx, "create_serial_connection", ports.create_serial_connection),
        asyncio.Runner(loop_factory=lambda: loop) as runner,
    ):
        life = _Life(protocol, seed, ports, loop, clean=clean)
        try:
            return Verdict(runner.run(life.run()))
        except _BrokenError as error:
            return Verdict(Outcome.BROKEN, f"{protocol} {seed}: {error}; {life.installation}")


class _Life:
    def __init__(
        self, protocol: str, seed: int, ports: Ports, loop: SimulatedLoop, *, clean: bool
    ) -> None:
        sky = Sky(loop.now)
        sky.hold(0.8)
        self._chance, self._clean = random.Random(seed), clean
        self._site = Site(sky.now, lambda: 45, uptime=loop.time)
        self.installation = install(protocol, sky, self._chance, clean=clean)
        self._line = self.installation.line
        self._socket = ports.add_line(self._line, self.installation.url)
        self._units: dict[Device, Unit] = {}
        self._truths: dict[Device, list[Truth]] = {device: [] for device in self._line.devices}

    async def run(self) -> Outcome:
        """No search can tell a lost reply from absence, so the owner may have to search again."""
        for searches in range(1, _MOST_SEARCHES + 1):
            spoilt = self._line.spoilt
            try:
                found = await self._set_up()
                identities = self._match(found)
            except LinkError as error:
                if self._is_true(error):
                    return Outcome.CAUSE_NAMED
                _check(error.cause in LINE_CAUSES, f"set-up says {error.cause}: {error}")
                failure = f"set-up says {error.cause}"
            else:
                if len(identities) + len(found.findings.unfinished) == len(self._line.devices):
                    await self._use(found, identities)
                    if found.findings.unfinished:
                        return Outcome.CAUSE_NAMED
                    return Outcome.FOUND if searches == 1 else Outcome.FOUND_LATER
                failure = "set-up misses a device without a word"
            _check(self._line.spoilt > spoilt, failure)
        raise _BrokenError(failure)

    async def _use(self, found: Detection, identities: Mapping[Device, Identity]) -> None:
        async with found.family.bus(self._socket.url, found.line) as bus:
            if self._clean:
                (known,) = identities.values()
                again = await found.family.identify(bus, known.address, known)
                _check(replace(again, traits=known.traits) == known, f"it becomes {again}")
            self._poller = Poller(found.family, bus, self._site, identities.values(), _INTERVAL_S)
            self._units = dict(zip(identities, self._poller.units, strict=True))
            for device, unit in self._units.items():
                shown = [row.key for row in unit.parameters.values() if row.shown]
                for key in (*shown, *self.installation.truth(device).values):
                    unit.watch(key, lambda: None)
            await self._poll_until_right()
            _check(not any(device.writes for device in self._line.devices), "a read wrote")
            device = self._chance.choice([*self._units])
            if isinstance(device, hp9335c.Ups):
                device.set_mains(False)
                await self._poll_until_right()
            elif change := _change_for(device, self._chance):
                await self._write(device, change)

    async def _set_up(self) -> Detection:
        """An owner whose automatic search finds nothing is told to choose the family."""
        given = self.installation
        if not given.names_family:
            try:
                return await self._detect_and_rescan()
            except LinkError as error:
                is_beyond_auto = any(given.truth(d).needs_family for d in self._line.devices)
                if not is_beyond_auto or error.cause not in LINE_CAUSES or given.obstacle:
                    raise
        return await detect(given.url, protocol=given.protocol, addresses=given.addresses)

    async def _detect_and_rescan(self) -> Detection:
        """As the integration does, which rescans where the search has stopped at the first device."""
        found = await detect(
            self._socket.url, addresses=self.installation.addresses, stop_at_first=True
        )
        if not (found.findings.partial and found.findings.devices):
            return found
        async with found.family.bus(self._socket.url, found.line) as bus:
            poller = Poller(found.family, bus, self._site, found.findings.devices, _INTERVAL_S)
            rest = await poller.rescan()
        return found._replace(findings=replace(rest, devices=[u.identity for u in poller.units]))

    def _is_true(self, error: LinkError) -> bool:
        if self.installation.obstacle:
            return error.cause == self.installation.obstacle
        return error.cause == Cause.UNFINISHED and self._line.spoilt > 0

    def _match(self, found: Detection) -> dict[Device, Identity]:
        """Whatever is found is there, and is what it is taken for."""
        findings, matched = found.findings, {}
        _check(found.family.key == self.installation.protocol, f"taken for {found.family.key}")
        _check(not findings.unsupported and not findings.crowded, f"set-up says {findings}")
        for device in self._line.devices:
            truth = self.installation.truth(device)
            _check(truth.values.get("trip_code") != _WATCHDOG_TRIP, "the search trips a watchdog")
            for identity in findings.devices:
                if identity.serial == truth.serial and truth.address in (None, identity.address):
                    is_itself = identity.kind == truth.kind and truth.model in identity.model
                    _check(is_itself, f"{truth.model} is taken for {identity.model}")
                    matched[device] = identity
        missed = len(self._line.devices) - len(matched)
        _check(len(matched) == len(findings.devices), f"set-up invents one of {findings.devices}")
        is_true = len(findings.unfinished) <= (missed if self._line.spoilt else 0)
        _check(is_true, f"set-up says {findings.unfinished}")
        return matched

    async def _poll_until_right(self) -> None:
        """A value may lag behind its device for a while, but must have been true."""
        for polls in range(
            1, 1 + (_CLEAN_POLLS if self._clean else _MOST_POLLS * len(self._units))
        ):
            lagging = await self._poll()
            if polls >= _LEAST_POLLS and not lagging:
                return
        raise _BrokenError(f"missing or stale: {lagging}")

    async def _poll(self) -> dict[str, Value]:
        """Return the values that are missing or out of date."""
        loop = asyncio.get_running_loop()
        started, lagging = loop.time(), dict[str, Value]()
        self._note_truths()
        with suppress(PortError):
            await self._poller.poll()
        self._note_truths()
        for device, unit in self._units.items():
            truths = self._truths[device]
            for key, value in truths[-1].values.items():
                if (shown := unit.value(key)) is None:
                    lagging |= {key: None} if key in truths[-1].essential else {}
                elif not self._agrees(key, shown, [value, truths[-2].values.get(key)]):
                    was_true = self._agrees(key, shown, [t.values.get(key) for t in truths])
                    _check(was_true, f"{key} is shown as {shown} and not {value}")
                    lagging[key] = shown
            self._check_faults(device, unit)
        await asyncio.sleep(started + _INTERVAL_S - loop.time())
        return lagging

    def _check_faults(self, device: Device, unit: Unit) -> None:
        if isinstance(device, toshiba.Drive):
            # Between slow polls it is the integration's own task that feeds a watchdog.
            _check(device.trip != _WATCHDOG_TRIP or not self._clean, "polls let the watchdog trip")
        elif not self._truths[device][-1].values.get("on_battery"):
            _check(not unit.faults.active, f"{unit.faults.active} is invented")

    def _note_truths(self) -> None:
        for device, truths in self._truths.items():
            truths.append(self.installation.truth(device))

    def _agrees(self, key: str, shown: Value, values: list[float | str | bool | None]) -> bool:
        if isinstance(shown, bool) or not isinstance(shown, int | float):
            return shown in values
        tolerance = _TOLERANCES[self.installation.protocol]
        numbers = (value for value in values if isinstance(value, int | float))
        return any(abs(shown - number) <= tolerance(key, number) for number in numbers)

    async def _write(self, device: Device, change: "_Change") -> None:
        control = Control(self._units[device], self._poller.bus, Policy(Access.INSTALLER, 50))
        trouble = "nothing" if self._clean else self._make_trouble(device)
        try:
            await control.set(change.values, admin=True)
        except RejectedError as error:
            _check(not device.writes and not self._clean, f"rejected as {error} after {trouble}")
        except ActionFailedError as error:
            story = f"{change.values} failed as {error.cause} after {trouble}"
            _check(not self._clean or _is_slow_to_switch(device, error), story)
            is_honest = error.cause in MAY_HAVE_ACTED or not change.is_held()
            _check(is_honest, f"{story}, and has acted")
            _check(error.cause != "refused", f"{story}, and was not refused")
        else:
            _check(change.is_held(), f"{change.values} succeeded after {trouble}, to no effect")
        self._line.tamper = self._line.on_request = None
        self._socket.plug_in()
        writes = len(device.writes)
        is_pending = trouble == "an outage" or "switched_on" in change.values
        for _ in range(math.ceil(_OUTAGE_S / _INTERVAL_S) if is_pending else 0):
            await self._poll()
        await self._poll_until_right()
        _check(len(device.writes) == writes, f"a write arrived after its outcome and {trouble}")

    def _make_trouble(self, device: Device) -> str:
        """All but the outage begin when the write reaches the device."""
        line, loop = self._line, asyncio.get_running_loop()
        troubles = ["nothing"] * 3 + ["lost acknowledgements", "silence", "a lost port"]
        trouble = self._chance.choice(troubles + ["an outage"] * 2 * (self._socket.url != PORT))

        def tamper(request: bytes, reply: bytes) -> bytes:
            if not device.writes:
                return reply
            if trouble == "a lost port":
                loop.call_soon(self._socket.unplug)
            is_lost = trouble == "silence" or request in device.writes
            return b"" if is_lost else reply

        passing = self._chance.choice((0, 0, 1, 2))  # requests, as reads may precede the write

        def count_down(_: bytes = b"") -> None:
            nonlocal passing
            if (passing := passing - 1) == -1:
                line.stall_requests(_OUTAGE_S)

        if trouble == "an outage":
            line.on_request = count_down
            count_down()
        elif trouble != "nothing":
            line.tamper = tamper
        return trouble


class _Change(NamedTuple):
    values: Mapping[str, object]
    is_held: Callable[[], bool]


def _change_for(device: Device, chance: random.Random) -> _Change | None:
    match device:
        case goodwe_modbus.Inverter() if device.refusal != "silence" and chance.random() < 0.3:
            return _Change({"switched_on": False}, lambda: not device.switched_on)
        case goodwe.Inverter() | goodwe_modbus.Inverter():
            return _Change({"power_limit": 40}, lambda: device.limit_percent == 40)
        case csi.Inverter() if chance.random() < 0.3:
            return _Change({"switched_on": False}, lambda: device.settings[0x0700] == 0x7777)
        case csi.Inverter():
            array = device.array
            return _Change({"power_limit": 40}, lambda: array.power_w == array.rated_w * 0.4)
        case toshiba.Drive():
            return _Change({"direction": "reverse"}, lambda: device.ram[0xFA00] == 0x0200)
    return None


def _is_slow_to_switch(device: Device, error: ActionFailedError) -> bool:
    is_slow = isinstance(device, csi.Inverter) and device.switching_s > SWITCHING_S
    return is_slow and error.details.get("setting") == "switched_on"


def _check(holds: bool, failure: str) -> None:
    if not holds:
        raise _BrokenError(failure)
