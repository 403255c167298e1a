"""Commands the motor through one word, of which every write replaces all 16 bits."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Final

from ...model import Value, keys_of
from ...model.errors import (
    ActionFailedError,
    DeviceError,
    NoReplyError,
    PortError,
    RefusedError,
    RejectedError,
)
from ...model.value_parsing import allowed_values
from ...wire.bus import TRIES
from . import codec, tables
from .events import Status
from .link import Link, bits_of
from .settings import (
    BUS_FREQUENCY,
    COMMAND_WORD,
    DIRECTION,
    LASTING_BITS,
    LIMITS,
    PRIORITY_BITS,
    SETPOINT,
    Bit,
)
from .state import State, own_source_may_run

FROM_RS485: Final = tables.Source.RS485
LEAST_RUNNING_HZ: Final = 0.5  # the lowest upper limit that the drive takes
LOOK_PERIOD_S: Final = 0.25
START_S: Final = 3.0
TRIP_S: Final = 1.0
REBOOT_S: Final = 4.0  # twice what a VF-S11 takes

_SPEED_KEYS: Final = keys_of((SETPOINT, BUS_FREQUENCY, *LIMITS))
_FORCED_LOCAL: Final = "an input terminal forces local control"


class Motor:
    """Starts and stops the motor through the command word.

    Only `run` sets the run bit, and only a setting's write carries it over.
    """

    def __init__(self, last_word: int = 0, *, run_in_doubt: bool = False) -> None:
        self.last_word = last_word
        """The command word as last seen or sent, for a stop that cannot read it."""
        self.run_in_doubt = run_in_doubt
        """A `run` may have left its bit in the drive without starting the motor."""

    async def stop(self, link: Link) -> None:
        word = await self._stopping_word(link)
        await self._write(link, word)
        state = await self._read_state(link)
        _check_holds(state.word, word)
        if state.told_to_run if state.on_bus is None else not state.on_bus:
            raise RefusedError(_FORCED_LOCAL)

    async def emergency_stop(self, link: Link) -> None:
        await self._write(link, await self._stopping_word(link) | Bit.EMERGENCY_STOP)
        if not await _wait_for_trip_state(link, tripped=True, within_s=TRIP_S):
            raise RefusedError("the drive has not tripped")

    async def run(self, link: Link) -> None:
        await check_series(link)
        before = await self._read_state(link)
        if before.tripped:
            raise RejectedError("tripped")
        if not before.ready:
            raise RejectedError("not_ready")
        if before.on_bus is None:
            raise RefusedError("the drive does not say where its commands come from")
        held = _without(before.word, Bit.EMERGENCY_STOP)
        word: int = held | Bit.BUS_COMMANDS | Bit.RUN
        if before.status & Status.RUNNING and not before.on_bus:
            # Taking over from the terminals must not turn the motor round.
            word = _with(word, Bit.REVERSE, on=bool(before.status & Status.REVERSE))
        link.give_way_to_stop()
        if before.driven and before.on_bus and held & Bit.RUN:
            await self._change(link, before.word, word)
        else:
            await self._start(link, before, word, undo=_without(held, Bit.RUN))
        self.run_in_doubt = False

    async def settle(self, link: Link) -> None:
        """Clear the run bit that a failed `run` has left, unless it did start the motor."""
        await check_series(link)
        state = await self._read_state(link)
        if state.word & Bit.RUN and not (state.driven and state.on_bus):
            # The terminals stay locked out, as they may have come to say run.
            await self._change(link, state.word, _without(state.word, Bit.RUN))
        self.run_in_doubt = False

    async def release_control(self, link: Link) -> None:
        await check_series(link)
        before = await self._read_state(link)
        if await _release_may_start(link, before):
            raise RejectedError("release_would_start")
        link.give_way_to_stop()
        ours = Bit.BUS_COMMANDS | Bit.BUS_FREQUENCY | Bit.RUN
        await self._change(link, before.word, _without(before.word, ours))
        # A run command from the panel, or from an inverted input, shows only now.
        if before.on_bus and not before.driven and (await self._read_state(link)).told_to_run:
            await self._write(link, _without(before.word, Bit.RUN) | Bit.BUS_COMMANDS)
            raise ActionFailedError("release_would_start")

    async def fault_reset(self, link: Link) -> None:
        """Reset a trip.

        The drive clears the whole word and reboots, without a reply, each time it hears this.
        """
        await check_series(link)
        if not bits_of(await link.read(tables.STATUS)) & Status.TRIPPED:
            raise RejectedError("not_tripped")  # and the word would stop its motor
        link.give_way_to_stop()
        word = Bit.BUS_COMMANDS | Bit.FAULT_RESET
        heard = await link.bus.collect(codec.write(link.address, COMMAND_WORD, word, link.delay_s))
        for reply in heard.replies:
            codec.word_of(reply)
        if not await _wait_for_trip_state(link, tripped=False, within_s=REBOOT_S):
            raise RefusedError("the drive is still tripped")
        self.last_word = 0

    async def prepare(self, link: Link, values: Mapping[str, Value]) -> int | None:
        """Refuse settings that could start or stop the motor. Returns any new command word."""
        sets_speed = bool(values.keys() & _SPEED_KEYS)
        if not sets_speed and DIRECTION.key not in values:
            return None
        state = await self._read_state(link)
        word = state.word
        # The run bit outlives a trip or a coast, and writing it again could be a new start.
        if (word & Bit.RUN and not state.driven) or (sets_speed and state.start_may_wait):
            raise RejectedError("would_start")
        if state.on_bus and state.told_to_run and not word & Bit.RUN:
            raise RefusedError("the command word contradicts the drive's status")
        if state.told_to_run:
            await _check_keeps_turning(link, values)

        if DIRECTION.key in values:
            word = _with(word, Bit.REVERSE, on=values[DIRECTION.key] == "reverse")
        if BUS_FREQUENCY.key in values:
            word = _with(word, Bit.BUS_FREQUENCY, on=bool(values[BUS_FREQUENCY.key]))
        return None if word == state.word else word

    async def apply(self, link: Link, word: int) -> None:
        """Write the word that `prepare` gave, unless the drive's has changed since."""
        held = self.last_word
        _check_holds(await self._held_word(link), held)
        await self._change(link, held, word)

    async def _start(self, link: Link, before: State, word: int, *, undo: int) -> None:
        self.run_in_doubt = True
        try:
            await self._change(link, before.word, word)
            await self._confirm_start(link, was_turning=before.turning)
        except (ActionFailedError, DeviceError, PortError):
            # Left there, the run bit would start the motor when nobody expects it.
            await self._undo_run(link, undo)
            raise

    async def _confirm_start(self, link: Link, *, was_turning: bool) -> None:
        time = asyncio.get_running_loop().time
        deadline = time() + START_S
        while True:
            state = await self._read_state(link)
            if not state.on_bus:
                raise RefusedError(_FORCED_LOCAL)
            # One that was turning already may only be slowing down to a reference of 0 Hz.
            if state.driven and (not was_turning or await link.read(tables.REFERENCE)):
                return
            if not state.ready or time() >= deadline or link.bus.has_stop_for(link.address):
                raise ActionFailedError("did_not_start")
            await asyncio.sleep(LOOK_PERIOD_S)

    async def _undo_run(self, link: Link, undo: int) -> None:
        with suppress(DeviceError, PortError):
            # A drive that has rebooted, or never heard the run, holds nothing to take back.
            if not await self._held_word(link) & Bit.RUN:
                self.run_in_doubt = False
                return
        await self._write(link, undo)
        _check_holds(await self._held_word(link), undo)
        self.run_in_doubt = False

    async def _read_state(self, link: Link) -> State:
        state = await State.read(link)
        self.last_word = state.word
        return state

    async def _held_word(self, link: Link, tries: int = TRIES) -> int:
        self.last_word = _without(bits_of(await link.read(COMMAND_WORD, tries)), Bit.FAULT_RESET)
        return self.last_word

    async def _stopping_word(self, link: Link) -> int:
        """Return the command word that stops the motor.

        A stop waits for one failed read at most, and goes ahead without it.
        """
        word = self.last_word & LASTING_BITS
        with suppress(DeviceError, PortError):
            await check_series(link, tries=1)
            word = await self._held_word(link, tries=1)
        return _without(word, Bit.RUN) | Bit.BUS_COMMANDS

    async def _write(self, link: Link, word: int, tries: int = TRIES) -> None:
        # Until a read shows otherwise, the drive may hold either word's priority.
        self.last_word = word | self.last_word & PRIORITY_BITS
        await link.write(COMMAND_WORD, word, tries=tries)

    async def _change(self, link: Link, held: int, word: int) -> None:
        """Replace the command word, and check that the drive holds the new one.

        Never repeat blindly: silence may be a reboot, after which a run bit is a new start.
        """
        for _ in range(TRIES):
            try:
                await self._write(link, word, tries=1)
            except NoReplyError:
                if await self._held_word(link) == held != word:
                    continue
            else:
                await self._held_word(link)
            _check_holds(self.last_word, word)
            return
        raise NoReplyError("no reply")


async def check_series(link: Link, tries: int = TRIES) -> None:
    """Raise RejectedError unless the drive is a VF-S15.

    Without a serial number, only this shows that the drive has not been replaced.
    """
    if (series := await link.read(tables.SERIES, tries)) != tables.VF_S15:
        raise RejectedError("other_device", detail=f"Toshiba, series {series}")


def _without(word: int, bits: Bit) -> int:
    return word & ~bits.value


def _with(word: int, bit: Bit, *, on: bool) -> int:
    return word | bit if on else _without(word, bit)


def _check_holds(held: int, word: int) -> None:
    if held != word:
        raise RefusedError(f"the command word reads {held:04X} in place of {word:04X}")


async def _release_may_start(link: Link, state: State) -> bool:
    if state.driven:
        return False
    if state.word & Bit.BUS_COMMANDS and state.on_bus is not False:
        return await own_source_may_run(link)
    return bool(state.word & Bit.BUS_FREQUENCY) and not state.on_bus and state.start_may_wait


async def _check_keeps_turning(link: Link, values: Mapping[str, Value]) -> None:
    hertz = values.get(SETPOINT.key)
    if hertz is None and values.get(BUS_FREQUENCY.key):
        hertz = SETPOINT.scaled(await link.read(SETPOINT.number))
    if isinstance(hertz, int | float) and hertz < LEAST_RUNNING_HZ:
        allowed = allowed_values(replace(SETPOINT, minimum=LEAST_RUNNING_HZ))
        raise RejectedError("out_of_range", setting=SETPOINT.key, value=hertz, allowed=allowed)


async def _wait_for_trip_state(link: Link, *, tripped: bool, within_s: float) -> bool:
    """Watch the status for a while. Raises NoReplyError if the drive ends it in silence."""
    time = asyncio.get_running_loop().time
    deadline = time() + within_s
    while True:
        is_last = time() >= deadline
        try:
            status = await link.read(tables.STATUS, TRIES if is_last else 1)
        except NoReplyError:
            if is_last:
                raise
        else:
            arrived = bool(status & (Status.TRIPPED | Status.EMERGENCY_STOP)) == tripped
            if arrived or is_last:
                return arrived
        await asyncio.sleep(LOOK_PERIOD_S)
