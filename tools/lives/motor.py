"""No start without a successful `run` or `fault_reset` at that moment, for all that we cause.

A life mixes an owner's actions with what happens to a pump and its line. The simulated pump notes
each start. Two kinds are not ours: those that the drive's own controls ask for, and the return of
a motor that a run of ours did start. An action whose link broke says that it may have acted, and
may have.
"""

import asyncio
import random
from contextlib import suppress
from datetime import UTC, datetime
from typing import Final
from unittest.mock import patch

import serialx

from custom_components.solar_rs485.protocols.control.device_control import Control
from custom_components.solar_rs485.protocols.control.policy import Policy
from custom_components.solar_rs485.protocols.families.toshiba import FAMILY
from custom_components.solar_rs485.protocols.families.toshiba.driver import ToshibaDriver
from custom_components.solar_rs485.protocols.model import Access, Identity
from custom_components.solar_rs485.protocols.model.errors import (
    ActionFailedError,
    DeviceError,
    PortError,
    RejectedError,
)
from custom_components.solar_rs485.protocols.monitor.poller import Poller
from custom_components.solar_rs485.protocols.monitor.site import Site
from simulator.clock import SimulatedLoop
from simulator.ports import Ports
from simulator.sky import Sky
from simulator.toshiba import Drive

STEPS: Final = 30
_START: Final = datetime(2026, 6, 17, 12, tzinfo=UTC)
_RUN_BIT: Final = 1 << 10
_LINK_BROKE: Final = ("not_confirmed", "port_down")
_COMMANDS: Final = (
    *("run",) * 4,
    *("stop", "release_control") * 2,
    "emergency_stop",
    "fault_reset",
)
_SETTINGS: Final = {
    "direction": ("forward", "reverse"),
    "frequency_setpoint": (0, 10, 30, 45),
    "follow_frequency_setpoint": (True, False),
    "acceleration_time": (1, 5),
    "deceleration_time": (1, 20),
    "maximum_frequency": (50, 80),
    "upper_frequency_limit": (20, 50),
    "lower_frequency_limit": (0, 10, 20),
}


def live(seed: int) -> str | None:
    """Return what went wrong. Runs an event loop of its own."""
    ports, loop = Ports(), SimulatedLoop(_START)
    with (
        patch.object(serialx, "create_serial_connection", ports.create_serial_connection),
        asyncio.Runner(loop_factory=lambda: loop) as runner,
    ):
        try:
            runner.run(_Life(seed, ports, Sky(loop.now)).run())
        except AssertionError as failure:
            return f"Seed {seed}: {failure}"
    return None


class _Life:
    def __init__(self, seed: int, ports: Ports, sky: Sky) -> None:
        self._seed = seed
        self._chance = chance = random.Random(seed)
        self._site = Site(sky.now, lambda: 45)
        self._drive = drive = Drive(sky, chance.choice((0, 70)), running=chance.random() < 0.4)
        drive.key_in(
            {
                0x0003: chance.choice((0, 0, 0, 1, 2)),
                0x0013: chance.choice((0, 2000)),
                0x0256: chance.choice((0, 50)),
                0x0719: chance.choice((1, 1, 0, 2)),
                0x0803: chance.choice((0, 0, 0, 200)),
                0x0804: 1,
                0x0808: chance.randrange(3),
            }
        )
        if chance.random() < 0.3:  # at 0 Hz, or asleep
            drive.wire(run=1, via_hz=chance.choice((0, 15)))
        self._socket = ports.add(drive)
        self._socket.line.on_request = self._spoil
        self._story: list[str] = []
        self._lost_share = 0.0
        self._breaks_in: int | None = None
        self._run_started_it = False

    async def run(self) -> None:
        self._bus = FAMILY.bus(self._socket.url)
        async with self._bus:
            self._restart(await FAMILY.identify(self._bus, self._drive.address, None))
            await self._poll()
            for _ in range(STEPS):
                await (self._happen() if self._chance.random() < 0.35 else self._act())
                await asyncio.sleep(self._chance.choice((0, 0, 2, 15)))

    def _restart(self, identity: Identity) -> None:
        self._poller = Poller(FAMILY, self._bus, self._site, [identity], interval_s=10)
        (self._unit,) = self._poller.units

    async def _happen(self) -> None:
        """Whatever starts the motor now is the drive's own doing, as no run of ours waits."""
        chance, drive = self._chance, self._drive
        event = chance.choice(("wire",) * 3 + ("interlock",) * 2 + ("trip", "power", "restart"))
        self._story.append(event)
        if event == "wire":
            drive.wire(
                run=chance.choice((0, 0, 1, -1)),
                via_hz=chance.choice((0, 15, 42)),
                forced_local=chance.random() < 0.2,
            )
        elif event == "interlock":
            drive.interlock(st_open=chance.random() < 0.3, undervoltage=chance.random() < 0.2)
        elif event == "trip":
            drive.set_fault(chance.choice((drive.typical_fault, None)))
        elif event == "power":
            drive.power_cycle()
        else:
            self._restart(Identity.from_dict(self._unit.identity.as_dict()))
            await self._poll()

    async def _act(self) -> None:
        chance, drive = self._chance, self._drive
        access = chance.choice((*Access, *[Access.INSTALLER] * 5))
        control = Control(self._unit, self._bus, Policy(access, budget=50))
        self._run_started_it &= bool(drive.ram[0xFA00] & _RUN_BIT)
        starts, writes = len(drive.pump.starts), len(drive.writes)
        was_turning = not drive.pump.standing
        self._lost_share = chance.choice((0, 0, 0.1, 0.4))
        self._breaks_in = chance.randrange(16) if chance.random() < 0.25 else None

        name, outcome = chance.choice((*_COMMANDS, *_SETTINGS)), "done"
        try:
            if name in _SETTINGS:
                values = {key: chance.choice(_SETTINGS[key]) for key in self._with_others(name)}
                await control.set(values, admin=True, store=chance.random() < 0.2)
            else:
                await control.run(name, admin=True)
        except RejectedError as error:
            outcome = error.cause
            self._check(len(drive.writes) == writes, f"{name} was rejected after a write")
        except ActionFailedError as error:
            outcome = error.cause
        self._story.append(f"{name}:{outcome}")
        started = len(drive.pump.starts) > starts
        if name == "run" and outcome == "done":
            self._check(bool(drive.pump.hertz), "run succeeded on a standing motor")
        if name == "run" and outcome in ("done", *_LINK_BROKE) and (started or was_turning):
            self._run_started_it = True

        await self._recover()
        may_start = name in ("run", "fault_reset") and outcome in ("done", *_LINK_BROKE)
        self._check(may_start or len(drive.pump.starts) == starts, "the motor started")
        waits = drive.ram[0xFA00] & _RUN_BIT and not self._run_started_it
        self._check(not waits, "a start is left waiting")
        commanded = bool(drive.ram[0xFA00] >> 14)
        self._check(self._driver.under_command or not commanded, "our command is forgotten")

    def _with_others(self, name: str) -> list[str]:
        return [name, *self._chance.sample(list(_SETTINGS), self._chance.choice((0, 0, 1)))]

    def _spoil(self, _: bytes) -> None:
        """Lose this request or its reply, or break the link for the rest of the action."""
        chance, flaws = self._chance, self._socket.line.flaws
        if self._breaks_in is not None:
            self._breaks_in -= 1
            if self._breaks_in == -1 and chance.random() < 0.4:
                asyncio.get_running_loop().call_soon(self._socket.unplug)
            elif self._breaks_in == -1:
                self._drive.connected, flaws.lost = chance.random() < 0.5, 1
            if self._breaks_in < 0:
                return
        self._drive.connected = chance.random() >= self._lost_share / 2
        flaws.lost = self._lost_share / 2

    async def _recover(self) -> None:
        self._lost_share, self._breaks_in = 0, None
        self._socket.plug_in()
        while self._driver.unsettled:
            await asyncio.sleep(2)
            if self._chance.random() < 0.3:
                self._restart(Identity.from_dict(self._unit.identity.as_dict()))
            with suppress(DeviceError):
                await self._driver.settle(self._bus)
        if not self._unit.online or self._chance.random() < 0.2:
            await self._poll()

    async def _poll(self) -> None:
        with suppress(PortError):
            await self._poller.poll()

    @property
    def _driver(self) -> ToshibaDriver:
        assert isinstance(self._unit.driver, ToshibaDriver)
        return self._unit.driver

    def _check(self, holds: bool, failure: str) -> None:
        if not holds:
            raise AssertionError(f"seed {self._seed}: {failure}, after {' '.join(self._story)}")
