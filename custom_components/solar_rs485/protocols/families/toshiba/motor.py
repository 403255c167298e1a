"""Commands the motor through one word, of which every write replaces all 16 bits."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Final

from ...model import Value
from ...model.errors import DeviceError, NoReplyError, PortError, RefusedError, RejectedError
from ...model.values import allowed_values
from ...wire.bus import TRIES, Bus
from . import codec, tables
from .events import Status
from .settings import BUS_FREQUENCY, COMMAND_WORD, DIRECTION, LOWER_LIMIT, SETPOINT, Bit

FROM_RS485: Final = 2
LEAST_RUNNING_HZ: Final = 0.5  # the lowest upper limit that the drive takes
LOOK_PERIOD_S: Final = 0.25
TRIP_S: Final = 1.0
REBOOT_S: Final = 4.0  # twice what a VF-S11 takes

_FORCED_LOCAL: Final = "an input terminal forces local control"


@dataclass(frozen=True, slots=True)
class Link:
    """Reads and writes the words of one drive."""

    bus: Bus
    address: int
    delay_s: float

    async def read(self, number: int, tries: int = TRIES) -> int:
        request = codec.read(self.address, number, self.delay_s)
        return codec.word_of(await self.bus.exchange(request, tries))

    async def write(self, number: int, word: int, *, store: bool = False) -> None:
        request = codec.write(self.address, number, word, self.delay_s, store=store)
        codec.word_of(await self.bus.exchange(request))


class Motor:
    """Only `run` sets the run bit, and only a setting's write carries it over."""

    def __init__(self) -> None:
        self.last_word = 0
        """The command word as last seen, for a stop that cannot read it."""

    async def stop(self, link: Link) -> None:
        await self._command(link, await self._stopping_word(link))
        if not await _obeys_bus(link):
            raise RefusedError(_FORCED_LOCAL)

    async def emergency_stop(self, link: Link) -> None:
        await link.write(COMMAND_WORD, await self._stopping_word(link) | Bit.EMERGENCY_STOP)
        if not await _comes_to(link, tripped=True, within_s=TRIP_S):
            raise RefusedError("the drive has not tripped")

    async def run(self, link: Link) -> None:
        held = await self._held_word(link)
        status = await link.read(tables.STATUS)
        if status & (Status.TRIPPED | Status.EMERGENCY_STOP):
            raise RejectedError("tripped")
        word: int = _without(held, Bit.EMERGENCY_STOP) | Bit.BUS_COMMANDS | Bit.RUN
        if status & Status.RUNNING and not await _obeys_bus(link):
            # Taking over from the terminals must not turn the motor round.
            word = _with(word, Bit.REVERSE, on=bool(status & Status.REVERSE))
        await self._command(link, word)
        if not await _obeys_bus(link):
            # Left there, the run bit would start the motor when that terminal opens.
            await self._command(link, _without(held, Bit.RUN))
            raise RefusedError(_FORCED_LOCAL)

    async def release_control(self, link: Link) -> None:
        ours = Bit.BUS_COMMANDS | Bit.BUS_FREQUENCY | Bit.RUN
        await self._command(link, _without(await self._held_word(link), ours))

    async def fault_reset(self, link: Link) -> None:
        """The drive clears the whole word and reboots, without a reply, each time it hears this."""
        if not await link.read(tables.STATUS) & Status.TRIPPED:
            raise RejectedError("not_tripped")  # and the word would stop its motor
        word = Bit.BUS_COMMANDS | Bit.FAULT_RESET
        heard = await link.bus.collect(codec.write(link.address, COMMAND_WORD, word, link.delay_s))
        self.last_word = 0
        for reply in heard.replies:
            codec.word_of(reply)
        if not await _comes_to(link, tripped=False, within_s=REBOOT_S):
            raise RefusedError("the drive is still tripped")

    async def prepare(self, link: Link, values: Mapping[str, Value]) -> int | None:
        """Refuse settings that would start or stop the motor. Returns any new command word."""
        sets_speed = bool(values.keys() & {SETPOINT.key, BUS_FREQUENCY.key, LOWER_LIMIT.key})
        if not sets_speed and DIRECTION.key not in values:
            return None
        word = held = await self._held_word(link)
        status = await link.read(tables.STATUS)
        told_to_run = bool(status & Status.TOLD_TO_RUN)
        turning = bool(status & Status.RUNNING and await link.read(tables.FREQUENCY))
        on_bus = await _obeys_bus(link)
        # The run bit outlives a trip or a coast, and writing it again could be a new start.
        if on_bus and held & Bit.RUN and not (told_to_run and turning):
            raise RejectedError("would_start")
        if on_bus and told_to_run and not held & Bit.RUN:
            raise RefusedError("the command word contradicts the drive's status")
        if sets_speed and told_to_run and not turning:
            raise RejectedError("would_start")
        if told_to_run:
            await _check_keeps_turning(link, values)

        if DIRECTION.key in values:
            word = _with(word, Bit.REVERSE, on=values[DIRECTION.key] == "reverse")
        if BUS_FREQUENCY.key in values:
            word = _with(word, Bit.BUS_FREQUENCY, on=bool(values[BUS_FREQUENCY.key]))
        return None if word == held else word

    async def _held_word(self, link: Link, tries: int = TRIES) -> int:
        self.last_word = await link.read(COMMAND_WORD, tries)
        return _without(self.last_word, Bit.FAULT_RESET)

    async def _stopping_word(self, link: Link) -> int:
        """A stop waits for one try of the read at most, and goes ahead without it."""
        word = self.last_word & (Bit.REVERSE | Bit.BUS_FREQUENCY).value
        with suppress(DeviceError, PortError):
            word = await self._held_word(link, tries=1)
        return _without(word, Bit.RUN) | Bit.BUS_COMMANDS

    async def _command(self, link: Link, word: int) -> None:
        await link.write(COMMAND_WORD, word)
        if (held := await self._held_word(link)) != word:
            raise RefusedError(f"the command word reads {held:04X} in place of {word:04X}")


def _without(word: int, bits: Bit) -> int:
    return word & ~bits.value


def _with(word: int, bit: Bit, *, on: bool) -> int:
    return word | bit if on else _without(word, bit)


async def _obeys_bus(link: Link) -> bool:
    return await link.read(tables.COMMAND_SOURCE) == FROM_RS485


async def _check_keeps_turning(link: Link, values: Mapping[str, Value]) -> None:
    hertz = values.get(SETPOINT.key)
    if hertz is None and values.get(BUS_FREQUENCY.key):
        hertz = SETPOINT.scaled(await link.read(SETPOINT.number))
    if isinstance(hertz, int | float) and hertz < LEAST_RUNNING_HZ:
        allowed = allowed_values(replace(SETPOINT, minimum=LEAST_RUNNING_HZ))
        raise RejectedError("out_of_range", setting=SETPOINT.key, value=hertz, allowed=allowed)


async def _comes_to(link: Link, *, tripped: bool, within_s: float) -> bool:
    """Watch the status for a while. Raises NoReplyError if the drive ends it in silence."""
    time = asyncio.get_running_loop().time
    deadline = time() + within_s
    while True:
        last_look = time() >= deadline
        try:
            status = await link.read(tables.STATUS, TRIES if last_look else 1)
        except NoReplyError:
            if last_look:
                raise
        else:
            arrived = bool(status & (Status.TRIPPED | Status.EMERGENCY_STOP)) == tripped
            if arrived or last_look:
                return arrived
        await asyncio.sleep(LOOK_PERIOD_S)
