"""One Canadian Solar inverter: the blocks of a poll, and its writes."""

import asyncio
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Final, override

from ...model import Identity, Report, Value, keys_of
from ...model.errors import BadReplyError, DeviceError, RejectedError
from ...wire import modbus
from ...wire.bus import Bus
from ...wire.modbus import Words
from ..family import Driver, Pace, Read
from . import addressing, blocks, codec, events, settings, tables
from .settings import Register
from .tables import Row

SWITCHING_S: Final = 10.0  # the bus is held meanwhile
SWITCHING_POLL_S: Final = 0.5


async def read_words(bus: Bus, address: int, registers: range) -> Words:
    return modbus.decode_words(await bus.exchange(codec.read(address, registers)), registers)


class CsiDriver(Driver):
    """The reads and writes of one Canadian Solar inverter.

    Traits: `system_hz`, and `meter`, `pvN` and `boostN` for each that has been seen.
    """

    def __init__(self, identity: Identity) -> None:
        super().__init__(identity)
        traits = identity.traits
        rows = [row for row in tables.ROWS if row.needs is None or row.needs in traits]
        self._unseen = {
            row.register for row in tables.ROWS if row.needs and row.needs not in traits
        }
        self._unproven = {
            register
            for run in blocks.OPEN_ENDED
            for register in range(tables.proven_end(run, traits), run.stop)
        }
        self._settings = [
            *settings.SETTINGS,
            *settings.OVERFREQUENCY_LIMITS.get(traits.get(tables.SYSTEM_HZ, 0), ()),
        ]
        if identity.serial:  # an inverter is moved by its serial number
            self._settings.append(settings.BUS_ADDRESS)
            self.commands = [settings.RELEASE_ADDRESS]
        self._rows: list[Row | Register] = [*rows, *self._settings]

        self._always = {"ac_power", "status"}
        if "meter" not in traits:
            self._always.add(tables.METER_ENABLED.key)
        if tables.SYSTEM_HZ not in traits:
            self._always.add(tables.SYSTEM_FREQUENCY.key)

        self.parameters = rows
        self.settings = self._settings
        self.faults = list(events.NAMED.values())
        self.probe = codec.read(identity.address, codec.SERIAL_BLOCK)
        self.reads = self.plan({row.key for row in self._rows})

    @override
    def recognises(self, reply: bytes) -> bool:
        serial = codec.serial_text(codec.serial_field(reply))
        if serial is None and self.identity.serial:
            raise BadReplyError("the serial number is blank")
        return serial == self.identity.serial

    @override
    def plan(self, wanted: Set[str]) -> Sequence[Read]:
        keys = self._always.union(wanted)
        registers = {r for row in self._rows if row.key in keys for r in row.registers}
        spans = blocks.trim(registers.union(blocks.FAULTS), self._unproven)
        reads = []
        for block, span in spans.items():
            own = {*span}.intersection(block.registers)
            rows = [row for row in self._rows if own.issuperset(row.registers)]
            reads.append(self._read(block.pace, span, rows))
        # Strings that were dark at set-up, or are wired later, show only in the whole run.
        reads += [
            self._read(Pace.RARE, run, [])
            for run in blocks.OPEN_ENDED
            if not self._unseen.isdisjoint(run) and run not in spans.values()
        ]
        return reads

    def _read(self, pace: Pace, span: range, rows: Sequence[Row | Register]) -> Read:
        keys = keys_of(rows)
        request = codec.read(self.identity.address, span)
        groups = frozenset({events.GROUP} if span == blocks.FAULTS else ())
        return Read(pace, keys, request, partial(_decode, span, rows), groups)

    @override
    async def write(self, bus: Bus, values: Mapping[str, Value], *, store: bool) -> None:
        address = self.identity.address
        target = (
            settings.BUS_ADDRESS.count(values) if settings.BUS_ADDRESS.key in values else address
        )
        await self._check_free(bus, target)

        if isinstance(moment := values.get(settings.CLOCK.key), datetime):
            counts = settings.CLOCK.counts(moment, await read_words(bus, address, blocks.CLOCK))
            modbus.check(await bus.exchange(codec.write(address, blocks.CLOCK.start, counts)))
        plain = values.keys() - {settings.CLOCK.key, settings.BUS_ADDRESS.key}
        rows = [row for row in self._settings if row.key in plain]
        for register, count in settings.counts_to_write(rows, values).items():
            modbus.check(await bus.exchange(codec.write(address, register, [count])))
        if settings.ON_OFF.key in values:
            await self._await_switching(bus, values[settings.ON_OFF.key])

        if target != address:
            field = await self._own_serial_field(bus)
            await addressing.move(bus, codec.assign(field, target), field, target)
            self.identity = replace(self.identity, address=target)

    @override
    async def run(self, bus: Bus, command: str) -> None:
        """Release the address, which is the only command."""
        await self._check_free(bus, codec.FACTORY_ADDRESS)
        field = await self._own_serial_field(bus)
        request = codec.release(field, self.identity.address)
        await addressing.move(bus, request, field, codec.FACTORY_ADDRESS)
        self.identity = replace(self.identity, address=codec.FACTORY_ADDRESS)

    async def _check_free(self, bus: Bus, address: int) -> None:
        if address != self.identity.address and await addressing.is_in_use(bus, address):
            raise RejectedError("address_in_use", value=address)

    async def _own_serial_field(self, bus: Bus) -> bytes:
        """Read the serial number with its padding, which must be sent back and is not stored."""
        reply = await bus.exchange(self.probe)
        if not self.recognises(reply):
            raise BadReplyError("another inverter has taken its address")
        return codec.serial_field(reply)

    async def _await_switching(self, bus: Bus, wanted: Value) -> None:
        """Give the mode time to follow the command. The read-back then judges the outcome."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + SWITCHING_S
        while loop.time() < deadline:
            with suppress(DeviceError):
                words = await read_words(bus, self.identity.address, blocks.STATUS)
                if settings.ON_OFF.value(words) == wanted:
                    return
            await asyncio.sleep(SWITCHING_POLL_S)


def _decode(span: range, rows: Sequence[Row | Register], reply: bytes) -> Report:
    words = modbus.decode_words(reply, span)
    if span == blocks.FAULTS:
        return Report(faults={events.GROUP: events.active_faults(words.values())})
    return Report({row.key: row.value(words) for row in rows}, traits=tables.traits_in(words))
