"""The promises of the power limit, over the seeded life of one inverter and three sources.

The lowest source acts. The device is never left lower than the sources ask. Only a lift, a source's
withdrawal or the end of a timed limit goes beyond the budget, and nothing is refused within it.
Timed limits end, also across restarts, crashes and steps of the wall clock. Writes are counted on
the simulated line.
"""

import asyncio
import json
import math
import random
from datetime import UTC, datetime, timedelta
from typing import Any, Final, NamedTuple
from unittest.mock import patch

import serialx

from custom_components.solar_rs485.protocols.control.device_control import Control
from custom_components.solar_rs485.protocols.control.policy import Policy
from custom_components.solar_rs485.protocols.families.family import Search
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model import POWER_LIMIT, Access
from custom_components.solar_rs485.protocols.model.errors import ActionFailedError, RejectedError
from custom_components.solar_rs485.protocols.monitor.poller import Poller
from custom_components.solar_rs485.protocols.monitor.site import Site
from simulator import csi, goodwe, goodwe_modbus
from simulator.clock import SimulatedLoop
from simulator.ports import Ports
from simulator.sky import Sky

from .limit_writes import LimitWrites

STEPS: Final = 25
POLL_S: Final = 20
_START: Final = datetime(2026, 6, 17, 8, tzinfo=UTC)
_SOURCES: Final = ("", "price", "roof")


class _AskedLimit(NamedTuple):
    percent: float = 100
    until: float = math.inf
    then: float = 100


class _InvariantError(Exception):
    pass


def live(seed: int) -> str | None:
    """Return the story of a life that breaks a promise. Runs an event loop of its own."""
    ports, loop = Ports(), SimulatedLoop(_START)
    life = _Life(seed, ports, loop)
    with (
        patch.object(serialx, "create_serial_connection", ports.create_serial_connection),
        asyncio.Runner(loop_factory=lambda: loop) as runner,
    ):
        try:
            runner.run(life.run())
        except _InvariantError as error:
            return "\n".join([f"seed {seed}: {error}", *life.story])
    return None


def _inverter(
    protocol: str, sky: Sky, *, forgets: bool
) -> goodwe.Inverter | goodwe_modbus.Inverter | csi.Inverter:
    if protocol != "goodwe_modbus":
        return goodwe.Inverter(sky) if forgets else csi.Inverter(sky)
    if forgets:
        return goodwe_modbus.Inverter(sky, "GW5000D-NS", "55000DSN21700001", phases=1, rated_w=5000)
    return goodwe_modbus.Inverter(sky)


class _Life:
    def __init__(self, seed: int, ports: Ports, loop: SimulatedLoop) -> None:
        self._chance = chance = random.Random(seed)
        self._time, self._sky = loop.time, Sky(loop.now)
        self._sky.hold(1)
        self._forgets = chance.random() < 0.5
        protocol = "goodwe_modbus" if seed % 3 == 2 else "goodwe" if self._forgets else "csi"
        self._family = FAMILIES[protocol]
        self._inverter = _inverter(protocol, self._sky, forgets=self._forgets)
        self._socket = ports.add(self._inverter)
        self._writes, self._writes_checked = LimitWrites(protocol), 0
        self._loses_replies_after: int | None = None
        self._socket.line.on_request = self._writes.note_request
        self._socket.line.tamper = self._pass_reply
        self._lowest, self._ended = 100.0, set[_AskedLimit]()
        self._is_write_due = False
        """A limit has ended or been withdrawn, and the next one is not confirmed yet."""
        self._clock_error = timedelta()
        self._site = Site(lambda: loop.now() + self._clock_error, lambda: 45, uptime=loop.time)
        self._budget = chance.choice((4, 8, 50))
        self._asked = dict.fromkeys(_SOURCES, _AskedLimit())
        self._on_disk: dict[str, Any] = {}
        self._restarted_at = -math.inf
        self._held, self._changes = 100.0, 0
        self._may_hold = 100.0
        """What a device that has been away may have kept, for all that we can read."""
        self.story = [f"{self._family.name}, budget {self._budget}"]

    async def run(self) -> None:
        self._bus = self._family.bus(self._socket.url)
        async with self._bus:
            self._found = (await self._family.discover(self._bus, Search(thorough=False))).devices
            self._start()
            await self._wait(POLL_S)
            for _ in range(STEPS):
                await (self._happen() if self._chance.random() < 0.35 else self._ask())
                await self._wait(self._chance.choice((POLL_S, POLL_S, 5 * POLL_S)))
                self._judge()
        shown, sent = self._control.writes_today.get(POWER_LIMIT, 0), len(self._writes.percents)
        if shown != sent:
            raise _InvariantError(f"{shown} writes are shown, and {sent} were sent")

    def _pass_reply(self, _: bytes, reply: bytes) -> bytes:
        if not reply or self._loses_replies_after not in (None, len(self._inverter.writes)):
            return b""
        self._writes.note_reply()
        return reply

    def _start(self) -> None:
        self._poller = Poller(self._family, self._bus, self._site, self._found, POLL_S)
        (self._unit,) = self._poller.units
        policy = Policy(Access.STANDARD, self._budget)
        self._control = Control(self._unit, self._bus, policy, save=self._save)
        parts = {"presence": self._unit.liveness, **self._control.stored_parts}
        for name, stored in self._on_disk.items():
            parts[name].restore(stored)

    async def _save(self) -> None:
        parts = {"presence": self._unit.liveness, **self._control.stored_parts}
        self._on_disk = json.loads(json.dumps({name: part.dump() for name, part in parts.items()}))

    async def _wait(self, seconds: float) -> None:
        for _ in range(round(seconds / POLL_S)):
            await asyncio.sleep(POLL_S)
            if not self._unit.online:
                await self._poller.register_devices()
            await self._poller.poll()
            await self._control.end_timed_limit()
            await self._save()
            self._check_writes()

    async def _ask(self) -> None:
        chance = self._chance
        source, percent = chance.choice(_SOURCES), chance.choice((0, 5, 30, 60, 90, 100, 100))
        seconds = chance.choice((0, 0, 70, 400)) if percent < 100 else 0
        is_lossy = bool(source) and percent < 100 and chance.random() < 0.15
        self._note(f"{source or 'plain'} asks {percent} % for {seconds} s, lossy: {is_lossy}")
        asked = self._asked_by(source)
        untimed = asked.percent if asked.until == math.inf else asked.then
        wanted = (
            _AskedLimit(percent, self._time() + seconds, untimed)
            if seconds
            else _AskedLimit(percent)
        )
        writes = len(self._inverter.writes)
        self._loses_replies_after = writes if is_lossy else None
        try:
            duration = timedelta(seconds=seconds) if seconds else None
            await self._control.set(
                {POWER_LIMIT: percent}, admin=False, duration=duration, source=source
            )
        except RejectedError as error:
            self._note(f"refused: {error.cause}")
            if len(self._inverter.writes) != writes:
                raise _InvariantError("a refused call wrote") from error
            if error.cause != "budget_spent" or percent == 100 or not self._is_budget_spent():
                raise _InvariantError(
                    f"{percent} % is refused as {error.cause} after {self._writes_checked} writes"
                ) from error
            is_withdrawn = percent > asked.percent
            wanted = _AskedLimit(untimed if untimed >= percent else 100) if is_withdrawn else asked
        except ActionFailedError:
            self._note("not confirmed")
        self._asked[source], self._loses_replies_after = wanted, None
        if len(self._inverter.writes) != writes and (source or seconds) and chance.random() < 0.2:
            self._note("a crash, before anything more is stored")
            self._writes.note_crash()
            self._restart()
        self._check_writes()
        if is_lossy:
            await self._wait(3 * POLL_S)

    async def _happen(self) -> None:
        event = self._chance.choice(("restart", "darkness", "clock behind", "clock ahead"))
        self._note(event)
        if event == "restart":
            await asyncio.sleep(self._chance.choice((5, 200)))
            self._restart()
        elif event == "darkness":
            self._sky.hold(0)
            await self._wait(4 * POLL_S)
            self._sky.hold(1)
            if self._forgets:
                plain = self._asked_by("")
                self._asked[""] = (
                    plain._replace(then=100) if plain.until < math.inf else _AskedLimit()
                )
                self._held, self._may_hold = 100, min(self._held, self._may_hold)
            await self._wait(6 * POLL_S)
        elif event == "clock behind" or self._time() > self._restarted_at + 400:
            # A limit from before a restart has only the wall clock to tell how long that took.
            self._clock_error = timedelta(days=365 if event == "clock ahead" else -1)
            await self._wait(3 * POLL_S)
            self._clock_error = timedelta()

    def _restart(self) -> None:
        self._restarted_at = self._time()
        self._start()

    def _asked_by(self, source: str) -> _AskedLimit:
        asked = self._asked[source]
        return _AskedLimit(asked.then) if self._time() >= asked.until else asked

    def _limit(self) -> float:
        return round(100 * self._inverter.array.power_w / self._inverter.array.rated_w)

    def _is_budget_spent(self) -> bool:
        """Say whether only the write that is kept for a lift is left."""
        return self._writes_checked >= self._budget - 1

    def _check_writes(self) -> None:
        lowest = min(self._asked_by(source).percent for source in _SOURCES)
        ended = {asked for asked in self._asked.values() if asked.until <= self._time()}
        self._is_write_due |= lowest > self._lowest or bool(ended - self._ended)
        self._lowest, self._ended = lowest, ended
        for percent in self._writes.percents[self._writes_checked :]:
            was_spent = self._is_budget_spent()
            self._writes_checked += 1
            self._note(f"write {self._writes_checked}: {percent:g} %")
            if was_spent and percent < 100 and not (self._is_write_due and percent == lowest):
                raise _InvariantError(f"write {self._writes_checked} is beyond the budget")
        if self._writes.is_confirmed and self._sky.light() and self._limit() == lowest:
            self._is_write_due = False
        self._count_change()

    def _count_change(self) -> None:
        if not self._unit.online or not self._sky.light() or self._limit() == self._held:
            return
        is_lower = self._limit() < min(self._held, self._may_hold)
        self._held, self._may_hold = self._limit(), 100
        self._changes += 1
        has_ended = any(asked.until <= self._time() for asked in self._asked.values())
        if is_lower and self._changes >= self._budget and not has_ended:
            raise _InvariantError(f"change {self._changes} lowered the limit")

    def _judge(self) -> None:
        if any(abs(asked.until - self._time()) < 10 for asked in self._asked.values()):
            return
        lowest, limit = min(self._asked_by(source).percent for source in _SOURCES), self._limit()
        if limit < lowest or (limit > lowest and not self._is_budget_spent()):
            raise _InvariantError(f"the device is at {limit} %, and {lowest} % is asked")

    def _note(self, text: str) -> None:
        self.story.append(f"{self._time():6.0f} s, at {self._limit()} %: {text}")
