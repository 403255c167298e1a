"""One Danfoss inverter: a request for each parameter, and its logs."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Final, override

from ...model import Identity, LogEntry, Parameter, Period, Quantity, Report, keys_of, period_start
from ...model.errors import RefusedError
from ...wire.bus import Bus
from ...wire.request import Request
from ..family import Driver, Pace, Read
from . import codec, events, tables
from .tables import Model, Row

ABSENT_SENSOR_C: Final = 120  # an absent one reads 127
LEAST_GRID_HZ: Final = 40  # a waking inverter reports junk such as 0.08 Hz
_GROUPS: Final = frozenset({"faults"})


def value_of(row: Row, reply: bytes) -> float | None:
    if (number := codec.decode_reading(reply).number) is None:
        return None
    if row.quantity is Quantity.TEMPERATURE and isinstance(number, int):
        number = (number + 0x8000) % 0x10000 - 0x8000  # signed, whatever the type says
    value = row.scaled(number)
    if row.quantity is Quantity.TEMPERATURE and value >= ABSENT_SENSOR_C:
        return None
    if row.quantity is Quantity.FREQUENCY and value < LEAST_GRID_HZ:
        return None
    return value


class ComLynxDriver(Driver):
    """The reads and logs of one Danfoss inverter.

    Traits: `series`; `features`, the optional inputs and sensors that were found; and
    `second_source`, which says of each main value whether it must be read elsewhere.
    """

    def __init__(self, identity: Identity) -> None:
        super().__init__(identity)
        self._model = model = Model(identity.traits["series"])
        self._reply_time_s = codec.ULX_REPLY_S if model is Model.ULX else codec.REPLY_S
        self._events = events.EventFilter(model)
        self._power: float | None = None
        features = set(identity.traits["features"])
        rows = [row for row in tables.ROWS[model] if features >= set((row.needs or "").split())]
        self._phases: dict[str, float | None] = {}
        moved = {key for key, is_so in identity.traits.get("second_source", {}).items() if is_so}
        sums_phases = "ac_power" in moved and model in {Model.TLX, Model.FLX}
        for key in moved - ({"ac_power"} if sums_phases else set()):
            rows = _relocate(rows, key, *tables.SECOND_SOURCES[model][key])

        self.probe = codec.node_information(identity.address, self._reply_time_s)
        modes = tuple(dict.fromkeys(events.MODES[model].values()))
        parameters = [
            Parameter("status", Quantity.STATE, options=modes, shown=True),
            Parameter("status_code", Quantity.CODE, diagnostic=True),
        ]
        mode_module = tables.AC_MODULE if model is Model.ULX else tables.BOARD
        mode_request = self._request(mode_module, tables.MODE)
        reads = [Read(Pace.STATUS, keys_of(parameters), mode_request, self._decode_mode)]

        if model is not Model.ULX or "smoothed" in features:
            names = [name for name, _ in events.EVENTS[model].values()]
            options = tuple(dict.fromkeys(["none", *names, "other_event"]))
            latest = [
                Parameter("latest_event", Quantity.STATE, options=options, diagnostic=True, shown=True),
                Parameter("latest_event_code", Quantity.CODE, diagnostic=True, shown=True),
            ]  # fmt: skip
            module = tables.BRIDGE if model is Model.ULX else tables.BOARD
            request = self._request(module, tables.LATEST_EVENT)
            reads.append(Read(Pace.STATUS, keys_of(latest), request, self._decode_event, _GROUPS))
            reads[0] = replace(reads[0], fault_groups=_GROUPS)  # the mode says if an event counts
            parameters += latest
            categories = {category for _, category in events.EVENTS[model].values()}
            self.faults = [fault for key, fault in events.CATEGORIES.items() if key in categories]

        self.parameters = [*rows, *parameters]
        if sums_phases:
            reads += [self._phase_read_of(row) for row in rows if row.key in tables.PHASE_POWERS]
            rows = [row for row in rows if row.key not in {"ac_power", *tables.PHASE_POWERS}]
        self.reads = [*reads, *map(self._read_of, rows)]
        self.logs = {Model.ULX: (), Model.DLX: ("production",)}.get(
            model, tuple(tables.LOG_INDEXES)
        )

    @override
    def recognises(self, reply: bytes) -> bool:
        # A DLX's serial number is longer than the field.
        serial = codec.decode_node(reply).serial
        return serial in self.identity.serial if self.identity.serial and serial else True

    @override
    async def read_log(self, bus: Bus, log: str, today: date) -> list[LogEntry]:
        entries = []
        for period, sub_index, start, end in log_slots(today):
            request = self._request(tables.BOARD, (tables.LOG_INDEXES[log], sub_index))
            try:
                watt_hours = codec.decode_reading(await bus.exchange(request)).number
            except RefusedError:
                continue
            if watt_hours is not None:
                entries.append(LogEntry(period, start, end, watt_hours / 1000))
        return entries

    def _request(self, module: int, location: tuple[int, int]) -> Request:
        return codec.read(self.identity.address, module, *location, self._reply_time_s)

    def _read_of(self, row: Row) -> Read:
        request = self._request(row.module, row.location)
        return Read(row.pace, keys_of([row]), request, partial(self._decode_row, row))

    def _decode_row(self, row: Row, reply: bytes) -> Report:
        # DC modules wake one by one. A read that failed meanwhile would be rested, and come late.
        may_sleep = row.module in tables.DC_MODULES and row.pace is not Pace.ONCE
        if may_sleep and codec.is_module_silent(reply):
            return Report(
                {row.key: 0 if row.quantity is Quantity.POWER else None}, asleep=[row.key]
            )
        value = value_of(row, reply)
        if row.pace is Pace.POWER:
            self._power = value
        return Report({row.key: value})

    def _phase_read_of(self, row: Row) -> Read:
        pace = Pace.POWER if row.key == tables.PHASE_POWERS[0] else Pace.STATUS
        request = self._request(row.module, row.location)
        keys = frozenset({row.key, "ac_power"})
        return Read(pace, keys, request, partial(self._decode_phase, row))

    def _decode_phase(self, row: Row, reply: bytes) -> Report:
        """Decode one phase's power. The sum comes with a cycle's last, so it never mixes cycles."""
        if row.key == tables.PHASE_POWERS[0]:
            self._phases = {}
        self._phases[row.key] = value = value_of(row, reply)
        if len(self._phases) < len(tables.PHASE_POWERS):
            return Report({row.key: value})
        watts = [phase for phase in self._phases.values() if phase is not None]
        self._power = sum(watts) if len(watts) == len(self._phases) else None
        self._phases = {}
        return Report({row.key: value, "ac_power": self._power})

    def _decode_mode(self, reply: bytes) -> Report:
        code = codec.decode_reading(reply).number
        mode = None if code is None else events.MODES[self._model].get(int(code))
        strong = self._power is not None and not self.identity.is_dusk_power(self._power)
        self._events.see_mode(mode, strong=strong)
        return Report({"status": mode, "status_code": code})

    def _decode_event(self, reply: bytes) -> Report:
        if (number := codec.decode_reading(reply).number) is None:
            return Report({"latest_event": None, "latest_event_code": None})
        code = int(number)
        faults = self._events.see_event(code, self._power)
        return Report(
            {"latest_event": events.event_name(self._model, code), "latest_event_code": code},
            {} if faults is None else {"faults": faults},
        )


def _relocate(rows: list[Row], key: str, module: int, location: tuple[int, int]) -> list[Row]:
    """Have a key read from another place, replacing any row that was there."""
    return [
        replace(row, module=module, location=location) if row.key == key else row
        for row in rows
        if (row.module, row.location) != (module, location)
    ]


def log_slots(today: date) -> Iterator[tuple[Period, int, date, date]]:
    """Return the dates of each slot of a log, newest first.

    The slots named after today's weekday and this month are left out, as the guide does not say
    whether they hold the running period or the one before.
    """
    first = tables.LOG_STARTS
    for age in range(7):
        day = today - timedelta(days=age)
        yield Period.DAY, first[Period.DAY] + (day.isoweekday() if age else 0), day, day
    for age in range(tables.LOGGED_WEEKS + 1):
        monday = period_start(Period.WEEK, today) - timedelta(weeks=age)
        yield Period.WEEK, first[Period.WEEK] + age, monday, min(today, monday + timedelta(days=6))
    end = today
    for age in range(12):
        start = period_start(Period.MONTH, end)
        yield Period.MONTH, first[Period.MONTH] + (start.month if age else 0), start, end
        end = start - timedelta(days=1)
    for age in range(tables.LOGGED_YEARS + 1):
        year = today.year - age
        yield (
            Period.YEAR,
            first[Period.YEAR] + age,
            date(year, 1, 1),
            min(today, date(year, 12, 31)),
        )
