"""One GoodWe inverter on Modbus: one block with all live values, a few rare reads, and its writes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import override

from ...model import Identity, Report, Value, keys_of
from ...model.errors import BadReplyError, NoReplyError, NotOfferedError
from ...wire import modbus
from ...wire.bus import Bus
from ...wire.modbus import Words
from ..family import Driver, Pace, Read
from . import codec, events, live, models, settings, tables
from .rows import Row
from .settings import Write
from .stored_traits import Traits


class GoodWeModbusDriver(Driver):
    """The reads and writes of one GoodWe inverter on Modbus."""

    def __init__(self, identity: Identity) -> None:
        super().__init__(identity)
        self._traits = traits = Traits.from_dict(identity.traits)
        self._block = block = tables.BLOCKS[traits.block]
        self._plate = models.PLATES.get(traits.plate or 0)
        self._is_starting = False
        self._reads: list[Read] = []
        self._outside_block: list[Row] = []
        self._plan_beside_the_block()
        self._not_in_block = keys_of(self._outside_block) | set(
            tables.COUNTERS if traits.counters else ()
        )

        keys = (live.ALWAYS | {*traits.keys}) - self._not_in_block
        in_block = list(live.parameters(block, keys))
        self._add_read(
            Pace.STATUS if traits.large_power else Pace.POWER,
            keys_of(in_block) | (keys & {"clock"}),
            block.registers,
            self._decode_block,
            events.GROUP,
        )
        self.parameters = [*in_block, *self._outside_block]
        self.reads = sorted(self._reads, key=lambda read: read.pace)
        self.faults = list(events.NAMED.values())
        limit = replace(settings.POWER_LIMIT, readable=traits.reads_limit)
        self.settings = [
            *([] if traits.lacks_limit else [limit]),
            replace(settings.CLOCK, readable=any("clock" in read.keys for read in self.reads)),
            settings.ON_OFF,
        ]
        self.probe = codec.read(identity.address, (self._plate or block).registers)

    def _plan_beside_the_block(self) -> None:
        traits = self._traits
        if traits.large_power:
            self._add_rows(Pace.POWER, tables.LARGE_POWER.registers, [tables.LARGE_POWER])
        if traits.counters:
            counter_block = tables.BLOCKS[traits.counters]
            rows = [counter_block.rows[key] for key in tables.COUNTERS if key in traits.keys]
            self._add_rows(Pace.SLOW, counter_block.registers, rows)
        keys = traits.borrowed if self._block is tables.NEW else traits.keys
        rows = [row for row in tables.INSULATION if row.key in keys]
        self._add_rows(Pace.SLOW, tables.INSULATION_REGISTERS, rows)
        rows = [row for row in tables.BORROWABLE if row.key in traits.borrowed]
        self._add_rows(
            Pace.SLOW, tables.LONG.registers, rows, partial(live.holds_readings, tables.LONG)
        )
        if traits.has_meter:
            self._add_rows(Pace.LIVE, tables.METER_REGISTERS, [*tables.METER])
        if traits.reads_limit:
            self._add_setting("power_limit", settings.LIMIT_REGISTERS, settings.power_limit)
        if traits.reads_clock and "clock" not in traits.keys:
            at = settings.CLOCK_REGISTERS
            self._add_setting("clock", at, lambda words: live.clock(at, words))

    @override
    def recognises(self, reply: bytes) -> bool:
        """Say whether the reply is from this inverter.

        A refusal counts as a stranger's, so that an inverter with new firmware is asked afresh.
        """
        if modbus.exception_code(reply) in modbus.NOT_IN_THE_MAP:
            return False
        if self._plate is None:
            return live.makes_sense(self._block, modbus.decode_words(reply, self._block.registers))
        words = modbus.decode_words(reply, self._plate.registers)
        return self._plate.serial(words) == self.identity.serial

    @override
    async def write(self, bus: Bus, values: Mapping[str, Value], *, store: bool) -> None:
        for key, value in values.items():
            await self._send(bus, settings.write_for(key, value))

    async def _send(self, bus: Bus, write: Write) -> None:
        """Send one write, at whichever register and by whichever function the inverter takes.

        Some ignore a register that they lack, so silence leads to the other map too. No harm is
        done if both act.
        """
        silence: NoReplyError | None = None
        for register in sorted(write.registers, reverse=self._block is tables.NEW):
            try:
                reply = await self._write_at(bus, register, write.words)
            except NoReplyError as error:
                silence = error
                continue
            code = modbus.exception_code(reply)
            if code == modbus.ILLEGAL_FUNCTION:
                break
            if code != modbus.ILLEGAL_ADDRESS:
                modbus.check(reply)
                return
        if silence:  # it may have acted, so it must not pass for a refusal
            raise silence
        raise NotOfferedError(f"this model or firmware does not offer {write.what} on Modbus")

    async def _write_at(self, bus: Bus, register: int, words: Sequence[int]) -> bytes:
        address = self.identity.address
        reply = await bus.exchange(codec.write(address, register, words, as_many=True))
        if modbus.exception_code(reply) == modbus.ILLEGAL_FUNCTION and len(words) == 1:
            return await bus.exchange(codec.write(address, register, words, as_many=False))
        return reply

    def _decode_block(self, words: Words) -> Report:
        block, keys = self._block, {*self._traits.keys}
        self._is_starting = not live.holds_readings(block, words)
        if self._is_starting:
            raise BadReplyError("no values that make sense, as from an inverter that is starting")
        if live.makes_sense(block, words):
            keys |= live.keys_proven(block, words) - self._not_in_block
        values = live.values(block, (live.ALWAYS | keys) - self._not_in_block, words)
        errors = block.errors.count(words)
        faults = {} if errors is None else {events.GROUP: events.active_faults(errors)}
        return Report(values, faults, {"keys": sorted(keys)})

    def _add_read(
        self,
        pace: Pace,
        keys: Iterable[str],
        registers: range,
        decode: Callable[[Words], Report],
        *fault_groups: str,
    ) -> None:
        def decode_reply(reply: bytes) -> Report:
            return decode(modbus.decode_words(reply, registers))

        request = codec.read(self.identity.address, registers)
        self._reads.append(
            Read(pace, frozenset(keys), request, decode_reply, frozenset(fault_groups))
        )

    def _add_rows(
        self,
        pace: Pace,
        registers: range,
        rows: list[Row],
        is_sound: Callable[[Words], bool] = lambda _: True,
    ) -> None:
        def decode(words: Words) -> Report:
            is_blank = pace is not Pace.POWER and live.is_blank(words)
            if is_blank or live.is_junk(rows, words) or not is_sound(words):
                return Report(dict.fromkeys(keys_of(rows)))
            return Report({row.key: row.value(words) for row in rows})

        if rows:
            self._outside_block += rows
            self._add_read(pace, keys_of(rows), registers, decode)

    def _add_setting(self, key: str, registers: range, value: Callable[[Words], Value]) -> None:
        def decode(words: Words) -> Report:
            if self._is_starting and live.is_blank(words):
                raise BadReplyError("no value, as from an inverter that is starting")
            return Report({key: value(words)})

        self._add_read(Pace.RARE, [key], registers, decode)
