"""One VF-S15: a request for each word, and the writes of its settings."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Final, override

from ...model import Datum, Identity, Parameter, Quantity, Report, Value, keys_of
from ...model.errors import RejectedError
from ...model.value_parsing import allowed_values
from ...wire.bus import Bus
from ..family import Driver, Pace, Read
from . import codec, decoding, events, settings, tables
from .link import Link, bits_of
from .motor import Motor, check_series
from .settings import Bit, Register
from .shared_number import check_alone
from .tables import Row

HIGHEST_TRIP_CODE: Final = decoding.HIGHEST_TRIP_CODE

_STATUS: Final = (
    Parameter("status", Quantity.STATE, options=tuple(events.MODES.values()), shown=True),
    Parameter("status_code", Quantity.CODE, diagnostic=True),
    *tables.STATUS_FLAGS,
)
_TRIP: Final = (
    Parameter("trip", Quantity.STATE, options=events.TRIP_OPTIONS, shown=True),
    Parameter("trip_code", Quantity.CODE, diagnostic=True),
)
_PAST_TRIPS: Final = {
    number: Parameter(
        f"past_trip{age}", Quantity.STATE, options=events.TRIP_OPTIONS, diagnostic=True, shown=age == 1
    )
    for age, number in enumerate(events.PAST_TRIPS, 1)
}  # fmt: skip


class ToshibaDriver(Driver):
    """The reads, settings and commands of one VF-S15.

    Traits, of which the first five are None where the drive has not given them:

    - `capacity`, `rated_current`, `rated_voltage`, `energy_unit_kwh`, `ramp_unit_s`;
    - `reply_delay_s`;
    - `watchdog_s`, the silence that trips it, and `watchdog_always`, even if we command nothing;
    - `command_bits` and `run_in_doubt`, what we have left in its command word.
    """

    commands = settings.COMMANDS
    faults = tuple(fault for _, faults in events.ALARMS.values() for fault in faults.values())

    def __init__(self, identity: Identity) -> None:
        super().__init__(identity)
        traits = identity.traits
        self._delay_s: float = traits["reply_delay_s"]
        self._motor = Motor(traits.get("command_bits", 0), run_in_doubt=self.unsettled)
        if self.under_command:
            self.commands = settings.COMMANDS_WHILE_COMMANDED
        self._rows = [row for row in tables.ROWS if not row.share_of or traits[row.share_of]]
        self._ramp_counts: dict[str, int] = {}
        self._unconfirmed_counts: dict[str, int] = {}
        self._kwh: float = traits["energy_unit_kwh"] or 0
        energy = tables.energy_rows(self._kwh) if self._kwh else ()
        self._ramps = settings.ramps(unit_s) if (unit_s := traits["ramp_unit_s"]) else ()

        mark = tables.CAPACITY if traits["capacity"] else tables.SERIES
        self.probe = codec.read(identity.address, mark, self._delay_s)
        self.parameters = [
            *_STATUS,
            *_TRIP,
            *energy,
            *self._rows,
            *tables.CHOICES,
            *(flag for _, flags in tables.FLAG_WORDS.values() for flag in flags),
            *_PAST_TRIPS.values(),
        ]
        self.settings = [
            settings.DIRECTION,
            settings.SETPOINT,
            settings.BUS_FREQUENCY,
            *self._ramps,
            *settings.LIMITS,
            *((settings.KEEP_ENERGY, settings.ENERGY_STEP) if energy else ()),
        ]
        self.reads = [*self._monitor_reads(energy), *self._setting_reads()]

    @property
    def under_command(self) -> bool:
        """Whether the drive takes its commands or its frequency from the bus."""
        return bool(self.identity.traits.get("command_bits", 0) & settings.PRIORITY_BITS)

    @property
    def watchdog_s(self) -> float | None:
        """The silence on the bus after which the drive would now trip."""
        traits = self.identity.traits
        armed = traits.get("watchdog_always") or self.under_command
        return (traits.get("watchdog_s") or None) if armed else None

    @property
    def unsettled(self) -> bool:
        """Whether a failed run command may have left its bit in the drive. `settle` clears it."""
        return bool(self.identity.traits.get("run_in_doubt"))

    async def settle(self, bus: Bus) -> None:
        with self._commanding(bus) as link:
            await self._motor.settle(link)

    @override
    def recognises(self, reply: bytes) -> bool:
        return bool(codec.word_of(reply) == (self.identity.traits["capacity"] or tables.VF_S15))

    @override
    async def run(self, bus: Bus, command: str) -> None:
        motor = self._motor
        action = {
            "stop": motor.stop,
            "emergency_stop": motor.emergency_stop,
            "run": motor.run,
            "release_control": motor.release_control,
            "fault_reset": motor.fault_reset,
        }[command]
        with self._commanding(bus) as link:
            if command not in settings.STOPS:
                await check_alone(link)
            await action(link)

    @override
    async def write(self, bus: Bus, values: Mapping[str, Value], *, store: bool) -> None:
        with self._commanding(bus) as link:
            await check_alone(link)
            await check_series(link)
            await self._write(link, values, store=store)

    @contextmanager
    def _commanding(self, bus: Bus) -> Iterator[Link]:
        """Give a link, and then store the command word's state in the traits, which outlast a restart."""
        try:
            yield Link(bus, self.identity.address, self._delay_s)
        finally:
            self._note(
                command_bits=self._motor.last_word & settings.LASTING_BITS,
                run_in_doubt=self._motor.run_in_doubt,
            )

    def _note(self, **traits: object) -> None:
        self.identity = replace(self.identity, traits={**self.identity.traits, **traits})

    async def _write(self, link: Link, values: Mapping[str, Value], *, store: bool) -> None:
        ramps = await self._present_ramps(link) if keys_of(self._ramps) & values.keys() else ()
        counts = {
            row: await _count_of(link, row, value, values)
            for row in (*ramps, *settings.LIMITS, settings.SETPOINT)
            if isinstance(value := values.get(row.key), int | float)
        }
        word = await self._motor.prepare(link, values)
        link.give_way_to_stop()
        for row, count in counts.items():
            await link.write(row.number, count, store=store and row.storable)
            if row in ramps:
                self._ramp_counts[row.key] = count
        await self._write_meter(link, values)
        if word is not None:  # last, or the motor would first follow the old set-point
            await self._motor.apply(link, word)

    async def _write_meter(self, link: Link, values: Mapping[str, Value]) -> None:
        if (keep := values.get(settings.KEEP_ENERGY.key)) is not None:
            await link.write(tables.KEEP_ENERGY, int(bool(keep)), store=True)
        if isinstance(step := values.get(settings.ENERGY_STEP.key), str):
            word = settings.ENERGY_STEP.options.index(step)
            await link.write(tables.ENERGY_UNIT, word, store=True)
            self._note(**self._energy_unit(word).traits)

    async def _present_ramps(self, link: Link) -> Sequence[Register]:
        """Return the ramp settings in the unit that the drive has now.

        A unit that was changed a moment ago would make a ramp ten times too steep.
        """
        unit_s = decoding.unit(tables.SECONDS_BY_RAMP_UNIT, await link.read(tables.RAMP_UNIT))
        self._note(ramp_unit_s=unit_s)
        return settings.ramps(unit_s)

    def _read(
        self, pace: Pace, rows: Iterable[Datum], number: int, decode: Callable[[int], Report]
    ) -> Read:
        request = codec.read(self.identity.address, number, self._delay_s)
        return Read(pace, keys_of(rows), request, lambda reply: decode(codec.word_of(reply)))

    def _monitor_reads(self, energy: Sequence[Row]) -> Iterable[Read]:
        yield self._read(Pace.STATUS, _STATUS, tables.STATUS, decoding.status)
        yield _with_fault_group(
            events.TRIP_GROUP, self._read(Pace.STATUS, _TRIP, tables.TRIP, decoding.trip)
        )
        for number, (group, _) in events.ALARMS.items():
            yield _with_fault_group(
                group, self._read(Pace.STATUS, (), number, partial(decoding.alarms, number))
            )
        if energy:
            # Under the counters' keys, it is read again as soon as one of them is in doubt.
            rows = [*energy, settings.ENERGY_STEP]
            yield self._read(Pace.SLOW, rows, tables.ENERGY_UNIT, self._energy_unit)
            yield self._read(
                Pace.RARE, [settings.KEEP_ENERGY], tables.KEEP_ENERGY, decoding.keep_energy
            )
        for row in energy:
            yield self._read(row.pace, [row], row.number, partial(self._energy, row))
        for row in self._rows:
            yield self._read(row.pace, [row], row.number, partial(self._measurement, row))
        for choice in tables.CHOICES:
            yield self._read(choice.pace, [choice], choice.number, partial(decoding.choice, choice))
        for number, (pace, flags) in tables.FLAG_WORDS.items():
            yield self._read(pace, flags, number, partial(decoding.flags, flags))
        for number, past in _PAST_TRIPS.items():
            yield self._read(Pace.SLOW, [past], number, partial(decoding.past_trip, past))

    def _setting_reads(self) -> Iterable[Read]:
        in_word = (settings.DIRECTION, settings.BUS_FREQUENCY)
        pace = Pace.STATUS if self.under_command else Pace.LIVE  # a reset ends our command
        yield self._read(pace, in_word, settings.COMMAND_WORD, self._command_word)
        for row in (settings.SETPOINT, *settings.LIMITS):
            pace = Pace.RARE if row.storable else Pace.LIVE  # a reset clears the set-point
            yield self._read(pace, [row], row.number, partial(decoding.register, row))
        for row in self._ramps:
            yield self._read(Pace.RARE, [row], row.number, partial(self._ramp, row.key))
        if self._ramps:
            yield self._read(Pace.SLOW, self._ramps, tables.RAMP_UNIT, self._ramp_unit)

    def _measurement(self, row: Row, word: int) -> Report:
        if row.signed:
            return Report({row.key: row.scaled(int.from_bytes(word.to_bytes(2), signed=True))})
        if word > row.most:
            return Report({row.key: None})
        if row.share_of:
            rated = self.identity.traits[row.share_of]
            return Report({row.key: round(word * rated / 10000, row.decimals)})
        return Report({row.key: row.scaled(word)})

    def _command_word(self, word: int) -> Report:
        self._motor.last_word = bits_of(word)
        return Report(
            {
                settings.DIRECTION.key: "reverse" if word & Bit.REVERSE else "forward",
                settings.BUS_FREQUENCY.key: bool(word & Bit.BUS_FREQUENCY),
            },
            traits={"command_bits": word & settings.LASTING_BITS},
        )

    def _energy_unit(self, word: int) -> Report:
        self._kwh = decoding.unit(tables.KWH_BY_ENERGY_UNIT, word)
        step = {settings.ENERGY_STEP.key: settings.ENERGY_STEP.options[word]}
        return Report(step, traits={"energy_unit_kwh": self._kwh})

    def _energy(self, row: Row, word: int) -> Report:
        return self._measurement(replace(row, scale=self._kwh), word)

    def _ramp(self, key: str, count: int) -> Report:
        """Decode a ramp time.

        A count that someone else changed may be in a new unit, so it waits for that read.
        """
        if self._ramp_counts.setdefault(key, count) != count:
            self._unconfirmed_counts[key] = count
            return Report({key: None})
        self._unconfirmed_counts.pop(key, None)
        return Report(self._seconds({key: count}))

    def _ramp_unit(self, word: int) -> Report:
        unit_s = decoding.unit(tables.SECONDS_BY_RAMP_UNIT, word)
        outdated: dict[str, Value] = {}
        if (ramps := settings.ramps(unit_s)) != self._ramps:
            outdated, self._ramps, self._ramp_counts = dict.fromkeys(keys_of(ramps)), ramps, {}
        confirmed, self._unconfirmed_counts = self._unconfirmed_counts, {}
        self._ramp_counts |= confirmed
        return Report(outdated | self._seconds(confirmed), traits={"ramp_unit_s": unit_s})

    def _seconds(self, counts: Mapping[str, int]) -> dict[str, Value]:
        return {
            row.key: decoding.setting(row, counts[row.key])
            for row in self._ramps
            if row.key in counts
        }


def _with_fault_group(group: str, read: Read) -> Read:
    return replace(read, fault_groups=frozenset({group}))


async def _count_of(link: Link, row: Register, value: float, values: Mapping[str, Value]) -> int:
    """Check a value against the limit that the drive has now, or is about to be given."""
    most = row.maximum
    if (ceiling := row.ceiling) is not None:
        new = values.get(ceiling.key)
        most = (
            new if isinstance(new, int | float) else ceiling.scaled(await link.read(ceiling.number))
        )
    if value > most:
        allowed = allowed_values(replace(row, maximum=most))
        raise RejectedError("out_of_range", setting=row.key, value=value, allowed=allowed)
    return round(value / row.scale)
