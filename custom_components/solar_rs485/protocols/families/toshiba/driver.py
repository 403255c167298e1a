"""One VF-S15: a request for each word, and the writes of its settings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Final, override

from ...model import Datum, Identity, Parameter, Quantity, Report, Value, keys_of
from ...model.errors import BadReplyError, RejectedError
from ...model.values import allowed_values
from ...wire.bus import Bus
from ..family import Driver, Pace, Read
from . import codec, events, settings, tables
from .motor import Link, Motor
from .settings import Bit, Register
from .tables import Choice, Flag, Row

HIGHEST_TRIP_CODE: Final = 0xFF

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
    """Traits: `capacity`, `rated_current`, `rated_voltage`, `reply_delay_s`, and two units.

    `energy_unit_kwh` and `ramp_unit_s` can be changed on the panel, and are None where the drive
    does not give them.
    """

    commands = settings.COMMANDS
    faults = tuple(fault for _, faults in events.ALARMS.values() for fault in faults.values())

    def __init__(self, identity: Identity) -> None:
        super().__init__(identity)
        traits = identity.traits
        self._delay_s: float = traits["reply_delay_s"]
        self._motor = Motor()
        self._ramp_counts: dict[str, int] = {}
        self._unconfirmed_counts: dict[str, int] = {}
        self._kwh: float = traits["energy_unit_kwh"] or 0
        energy = tables.energy_rows(self._kwh) if self._kwh else ()
        self._ramps = settings.ramps(unit_s) if (unit_s := traits["ramp_unit_s"]) else ()

        self.probe = codec.read(identity.address, tables.CAPACITY, self._delay_s)
        self.parameters = [
            *_STATUS,
            *_TRIP,
            *energy,
            *tables.ROWS,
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
        ]
        self.reads = [*self._monitor_reads(energy), *self._setting_reads()]

    @override
    def recognises(self, reply: bytes) -> bool:
        return bool(codec.word_of(reply) == self.identity.traits["capacity"])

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
        await action(Link(bus, self.identity.address, self._delay_s))

    @override
    async def write(self, bus: Bus, values: Mapping[str, Value], *, store: bool) -> None:
        link = Link(bus, self.identity.address, self._delay_s)
        ramps = await self._present_ramps(link) if keys_of(self._ramps) & values.keys() else ()
        counts = {
            row: await _count_of(link, row, value, values)
            for row in (*ramps, *settings.LIMITS, settings.SETPOINT)
            if isinstance(value := values.get(row.key), int | float)
        }
        word = await self._motor.prepare(link, values)
        for row, count in counts.items():
            await link.write(row.number, count, store=store and row.storable)
            if row in ramps:
                self._ramp_counts[row.key] = count
        if word is not None:  # last, or the motor would first follow the old set-point
            await link.write(settings.COMMAND_WORD, word)

    async def _present_ramps(self, link: Link) -> Sequence[Register]:
        """A unit that was changed a moment ago would make a ramp ten times too steep."""
        unit_s = _unit(tables.SECONDS_BY_RAMP_UNIT, await link.read(tables.RAMP_UNIT))
        self.identity = replace(
            self.identity, traits={**self.identity.traits, "ramp_unit_s": unit_s}
        )
        return settings.ramps(unit_s)

    def _read(
        self, pace: Pace, rows: Iterable[Datum], number: int, understand: Callable[[int], Report]
    ) -> Read:
        request = codec.read(self.identity.address, number, self._delay_s)
        return Read(pace, keys_of(rows), request, lambda reply: understand(codec.word_of(reply)))

    def _monitor_reads(self, energy: Sequence[Row]) -> Iterable[Read]:
        yield self._read(Pace.STATUS, _STATUS, tables.STATUS, _status)
        yield _settling(events.TRIP_GROUP, self._read(Pace.STATUS, _TRIP, tables.TRIP, _trip))
        for number, (group, _) in events.ALARMS.items():
            yield _settling(group, self._read(Pace.STATUS, (), number, partial(_alarms, number)))
        if energy:
            # Under the counters' keys, it is read again as soon as one of them is in doubt.
            yield self._read(Pace.SLOW, energy, tables.ENERGY_UNIT, self._energy_unit)
        for row in energy:
            yield self._read(row.pace, [row], row.number, partial(self._energy, row))
        for row in tables.ROWS:
            yield self._read(row.pace, [row], row.number, partial(self._measurement, row))
        for choice in tables.CHOICES:
            yield self._read(choice.pace, [choice], choice.number, partial(_choice, choice))
        for number, (pace, flags) in tables.FLAG_WORDS.items():
            yield self._read(pace, flags, number, partial(_flags, flags))
        for number, past in _PAST_TRIPS.items():
            yield self._read(Pace.SLOW, [past], number, partial(_past_trip, past))

    def _setting_reads(self) -> Iterable[Read]:
        in_word = (settings.DIRECTION, settings.BUS_FREQUENCY)
        yield self._read(Pace.LIVE, in_word, settings.COMMAND_WORD, self._command_word)
        for row in (settings.SETPOINT, *settings.LIMITS):
            pace = Pace.RARE if row.storable else Pace.LIVE  # a reset clears the set-point
            yield self._read(pace, [row], row.number, partial(_register, row))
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
        self._motor.last_word = word
        return Report(
            {
                settings.DIRECTION.key: "reverse" if word & Bit.REVERSE else "forward",
                settings.BUS_FREQUENCY.key: bool(word & Bit.BUS_FREQUENCY),
            }
        )

    def _energy_unit(self, word: int) -> Report:
        self._kwh = _unit(tables.KWH_BY_ENERGY_UNIT, word)
        return Report(traits={"energy_unit_kwh": self._kwh})

    def _energy(self, row: Row, word: int) -> Report:
        return self._measurement(replace(row, scale=self._kwh), word)

    def _ramp(self, key: str, count: int) -> Report:
        """A count that someone else changed may be in a new unit, so it waits for that read."""
        if self._ramp_counts.setdefault(key, count) != count:
            self._unconfirmed_counts[key] = count
            return Report({key: None})
        self._unconfirmed_counts.pop(key, None)
        return Report(self._seconds({key: count}))

    def _ramp_unit(self, word: int) -> Report:
        unit_s = _unit(tables.SECONDS_BY_RAMP_UNIT, word)
        outdated: dict[str, Value] = {}
        if (ramps := settings.ramps(unit_s)) != self._ramps:
            outdated, self._ramps, self._ramp_counts = dict.fromkeys(keys_of(ramps)), ramps, {}
        confirmed, self._unconfirmed_counts = self._unconfirmed_counts, {}
        self._ramp_counts |= confirmed
        return Report(outdated | self._seconds(confirmed), traits={"ramp_unit_s": unit_s})

    def _seconds(self, counts: Mapping[str, int]) -> dict[str, Value]:
        return {row.key: _setting(row, counts[row.key]) for row in self._ramps if row.key in counts}


def _settling(group: str, read: Read) -> Read:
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


def _unit(units: Mapping[int, float], word: int) -> float:
    if word not in units:
        raise BadReplyError(f"unknown unit {word}")
    return units[word]


def _bits(word: int) -> int:
    if word == tables.ALL_ONES:
        raise BadReplyError("every bit is set")
    return word


def _trip_code(word: int) -> int:
    if word > HIGHEST_TRIP_CODE:
        raise BadReplyError(f"{word} is no trip code")
    return word


def _flags(flags: Iterable[Flag], word: int) -> Report:
    return Report({flag.key: bool(_bits(word) >> flag.bit & 1) for flag in flags})


def _status(word: int) -> Report:
    mode = {"status": events.mode_of(word), "status_code": word & events.DOCUMENTED_STATUS}
    return Report({**mode, **_flags(tables.STATUS_FLAGS, word).values})


def _alarms(number: int, word: int) -> Report:
    group, faults = events.ALARMS[number]
    return Report(faults={group: [f for bit, f in faults.items() if _bits(word) >> bit & 1]})


def _trip(word: int) -> Report:
    code = _trip_code(word)
    return Report(
        {"trip": events.trip_name(code), "trip_code": code},
        {events.TRIP_GROUP: [events.trip_fault(code)] if code else []},
    )


def _past_trip(row: Parameter, word: int) -> Report:
    return Report({row.key: events.trip_name(_trip_code(word))})


def _choice(row: Choice, word: int) -> Report:
    return Report({row.key: dict(row.names).get(word)})


def _setting(row: Register, count: int) -> float | None:
    return value if (value := row.scaled(count)) <= row.maximum else None


def _register(row: Register, count: int) -> Report:
    return Report({row.key: _setting(row, count)})
