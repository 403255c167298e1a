"""One UPS and its power modules: a request for each reply that holds something wanted."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial
from typing import Any, Final, override

from ...model import Identity, Parameter, Quantity, Report, Value, keys_of
from ..family import Driver, Pace, Read
from . import codec, events, layouts, tables
from .layouts import WHOLE_UPS, Layout
from .tables import Row, module_key

UPS_LAYOUTS: Final = (layouts.OUTPUT, layouts.MAIN, layouts.INPUT, layouts.SYSTEM, layouts.BATTERY)
MODULE_LAYOUTS: Final = (layouts.OUTPUT, layouts.MODULE_MAIN, layouts.INPUT, layouts.BATTERY)
GROWING_TRAITS: Final = ("values", "alarms", "modules", "module_values")

_STATUS: Final = Parameter("status", Quantity.STATE, options=events.MODES, shown=True)
_STATUS_CODE: Final = Parameter("status_code", Quantity.CODE, diagnostic=True)


class UpsDriver(Driver):
    """The reads of one UPS. It declares only what the UPS has been seen to fill in.

    Traits: `version`, of the protocol, and four lists that only grow. `values` has the keys and
    `alarms` the positions that were not blank, `modules` those that have been online, and
    `module_values` the keys that a module has given: the modules of a UPS are alike.
    """

    def __init__(self, identity: Identity) -> None:
        super().__init__(identity)
        # Kept up to date, as identification decodes several replies with one driver.
        self._seen = {name: set(identity.traits.get(name, ())) for name in GROWING_TRAITS}
        output = keys_of([tables.OUTPUT_POWER, *tables.ROWS[layouts.OUTPUT]])
        self._gives_output = bool(self._seen["values"] & output)
        if self._gives_output:
            self._seen["values"].add(tables.OUTPUT_POWER.key)
        modules = sorted(self._seen["modules"])
        self.online_modules: list[int] = []
        """As of the latest run state."""
        self._has_run_state = self._lacks_mains = False
        self._empty_readings: Counter[int] = Counter()
        """By module, how often in a row its runtime has been 0 without mains."""

        self.probe = codec.get_version(identity.address)
        self.faults = [f for f in events.ALARMS.values() if f.code in self._seen["alarms"]]
        parameters = self._states()
        reads = [self.read_of(layouts.STATUS), self.read_of(layouts.ALARMS)]
        for module in (WHOLE_UPS, *modules):
            for layout in MODULE_LAYOUTS if module else UPS_LAYOUTS:
                rows = self._rows(layout, module)
                parameters += [row.of_module(module) for row in rows]
                if rows or module in (WHOLE_UPS, *modules[:1]):
                    read = self.read_of(layout, module)
                    reads.append(self._while_online(module, read) if module else read)
        self.parameters, self.reads = parameters, reads

    @override
    def recognises(self, reply: bytes) -> bool:
        """Compare the device type and the protocol version, as there is no serial number."""
        frame = codec.decode_reply(reply)
        return (frame.device_type, frame.version) == (codec.UPS, self.identity.traits["version"])

    @override
    def plan(self, wanted: Set[str]) -> Sequence[Read]:
        """Return the wanted reads, and those that have held nothing so far and so have no entity."""
        empty = [read for read in self.reads if read.pace is Pace.RARE]
        return [*super().plan(wanted), *empty]

    def read_of(self, layout: Layout, module: int = WHOLE_UPS) -> Read:
        request = codec.read(self.identity.traits["version"], self.identity.address, layout, module)
        if layout is layouts.ALARMS:
            groups = frozenset({events.GROUP})
            return Read(Pace.STATUS, frozenset(), request, self._decode_alarms, groups)
        if layout is layouts.STATUS:
            # Without E2H, the run state is what shows that the UPS is there.
            pace = Pace.STATUS if self._gives_output else Pace.POWER
            return Read(pace, keys_of(self._states()), request, self._decode_status)
        keys = frozenset(self._keys(layout, module))
        pace = _pace(layout, module) if keys else Pace.RARE
        return Read(pace, keys, request, partial(self._decode_floats, layout, module))

    def _states(self) -> list[Parameter]:
        return [
            _STATUS,
            _STATUS_CODE,
            *(row for row in tables.STATES if row.key in self._seen["values"]),
            *map(tables.module_online, sorted(self._seen["modules"])),
        ]

    def _rows(self, layout: Layout, module: int) -> list[Row]:
        total = [tables.OUTPUT_POWER] if layout is layouts.OUTPUT else []
        seen = self._seen[_values_trait(module)]
        return [row for row in (*total, *tables.ROWS[layout]) if row.key in seen]

    def _keys(self, layout: Layout, module: int) -> list[str]:
        return [module_key(module, row.key) for row in self._rows(layout, module)]

    def _grow(self, trait: str, found: Iterable[str | int]) -> dict[str, Any]:
        self._seen[trait].update(found)
        return {trait: sorted(self._seen[trait])}

    def _while_online(self, module: int, read: Read) -> Read:
        """Make a module's read report no values while the module is offline.

        What the UPS says of an absent module is not documented: perhaps its last values.
        """

        def decode(reply: bytes) -> Report:
            if module in self.online_modules:
                return read.decode(reply)
            if self._has_run_state:
                return Report(dict.fromkeys(read.keys))
            # A new trait brings a new driver in the middle of a poll, after the run state.
            return Report(traits=read.decode(reply).traits)

        return replace(read, decode=decode)

    def _decode_floats(self, layout: Layout, module: int, reply: bytes) -> Report:
        data = codec.decode_reply(reply).data
        numbers = layouts.form_of(layout, data).floats(data)
        if layout is layouts.SYSTEM:
            numbers = _reactive_before_apparent(numbers)
        rows = tables.ROWS[layout]
        values = {row.key: row.value(number) for row, number in zip(rows, numbers, strict=True)}
        trait = _values_trait(module)
        if layout is layouts.OUTPUT:
            values[tables.OUTPUT_POWER.key] = _total_power(values, self._seen[trait])
        traits = self._grow(trait, (key for key, value in values.items() if value is not None))
        if layout is layouts.BATTERY:
            values[tables.RUNTIME.key] = self._runtime(module, values[tables.RUNTIME.key])
        declared = self._rows(layout, module)
        return Report({module_key(module, r.key): values[r.key] for r in declared}, traits=traits)

    def _runtime(self, module: int, minutes: float | None) -> float | None:
        """Return the battery's remaining minutes, or None where there is no estimate.

        On mains 0 means "no estimate". So may one 0 in a cut, which can have just ended.
        """
        is_empty = minutes == 0 and self._lacks_mains
        self._empty_readings[module] = self._empty_readings[module] + 1 if is_empty else 0
        return None if minutes == 0 and self._empty_readings[module] <= 1 else minutes

    def _decode_status(self, reply: bytes) -> Report:
        octets = layouts.STATUS.octets(codec.decode_reply(reply).data)
        self.online_modules = [n for n in layouts.MODULES if tables.module_online(n).value(octets)]
        traits = self._grow("modules", self.online_modules)
        traits |= self._grow("values", (r.key for r in tables.STATES if r.is_given(octets)))

        status = _status(octets)
        self._has_run_state = True
        self._lacks_mains = status in ("on_battery", "no_output")
        values: dict[str, Value] = {
            _STATUS.key: status,
            _STATUS_CODE.key: octets.get(events.SUPPLY_POSITION),
            **{r.key: r.value(octets) for r in self._states() if isinstance(r, tables.State)},
        }
        for module in self._seen["modules"].difference(self.online_modules):
            values |= {module_key(module, key): None for key in self._seen["module_values"]}
        return Report(values, traits=traits)

    def _decode_alarms(self, reply: bytes) -> Report:
        octets = layouts.ALARMS.octets(codec.decode_reply(reply).data)
        traits = self._grow("alarms", (at for at, _ in events.ALARMS if at in octets))
        return Report(faults={events.GROUP: events.active_alarms(octets)}, traits=traits)


def _status(octets: Mapping[int, int]) -> Value:
    system, on_battery = tables.SYSTEM_STATUS.value(octets), tables.ON_BATTERY.value(octets)
    if events.SUPPLY_POSITION not in octets:
        return "on_battery" if on_battery else system
    mode = events.mode(octets[events.SUPPLY_POSITION], on_battery=bool(on_battery))
    # The inverter runs in a power cut too, so its word alone does not show that the mains are up.
    return None if mode == "on_inverter" and on_battery is None and system is None else mode


def _values_trait(module: int) -> str:
    return "module_values" if module else "values"


def _pace(layout: Layout, module: int) -> Pace:
    if module == WHOLE_UPS:
        return Pace.POWER if layout is layouts.OUTPUT else Pace.LIVE
    # Battery replies name no module, so each one that is lost puts the next ones in doubt.
    return Pace.SLOW if layout is layouts.BATTERY else Pace.LIVE


def _total_power(values: dict[str, float | None], seen: Set[str]) -> float | None:
    """Return the sum of the phases' powers, or None if one is missing.

    A phase that has always been blank does not exist. One that drops out spoils the sum.
    """
    phases = {row.key: values[row.key] for row in tables.PHASE_POWERS}
    given = {key: power for key, power in phases.items() if power is not None}
    return sum(given.values()) if given and given.keys() >= phases.keys() & seen else None


def _reactive_before_apparent(numbers: list[float | None]) -> list[float | None]:
    """Put the powers in the order active, reactive, apparent.

    The document's names and units disagree on the order, but apparent power is the larger.
    """
    active, second, third = numbers[:3], numbers[3:6], numbers[6:9]

    def size(phases: list[float | None]) -> float:
        # Against a blank, the other three are apparent power if they exceed the active power.
        blank = all(phase is None for phase in phases)
        return sum(abs(phase or 0) for phase in (active if blank else phases))

    return [*active, *third, *second, *numbers[9:]] if size(second) > size(third) else numbers
