"""The reply with all live values: a hybrid's storage info, or else the running info."""

from collections.abc import Sequence, Set
from typing import Any, Final

from ...model import Fault, Report, Value
from ...model.errors import BadReplyError
from . import codec, events, models, settings, tables
from .codec import Code
from .models import Layout
from .rows import Memory, Row, at, bytes_at, memory_of, words

_LEAST_BACKUP_V: Final = 80  # a dead port floats at about 10 V, with its flag still set
_LOADS: Final = ("grid_side_load_power", "load_power")
_BMS_KEYS: Final = frozenset(
    {
        "battery_temperature",
        "battery_health",
        "bms_status_code",
        "bms_charge_limit",
        "bms_discharge_limit",
    }
)


class LiveData:
    """Chooses the rows and faults that an inverter has, and decodes them.

    `cut_at` is the size of its reply, if that is shorter than usual.
    """

    def __init__(
        self, layout: Layout, data_list: Sequence[int], features: Set[str], cut_at: int = 0
    ) -> None:
        self._layout, self._listed, self._features = layout, bool(data_list), features
        self._cut_at = cut_at
        storage = layout is Layout.HYBRID
        self.code = Code.STORAGE_INFO if storage else Code.RUNNING_INFO
        self._addresses = (
            at(0, tables.BATTERY_COUNTERS_END)
            if storage
            else words(*data_list or (*models.INDEXES[layout], *tables.TAIL_CLOCK))
        )
        has = set(self._addresses[: cut_at or None]).issuperset
        self._clock = tables.STORAGE_CLOCK if storage else words(*tables.TAIL_CLOCK)
        self._bms = tables.STORAGE_BMS if storage else tables.RUNNING_BMS
        self.has_clock = "tail_clock" in features

        possible = {row.key: row for row in self._table() if has(row.place)}
        self._rows = [row for row in possible.values() if row.needs in {None, layout, *features}]
        keys = {row.key for row in self._rows}
        self._derived = tables.pv_powers(keys)
        if layout.is_hybrid:
            self._derived += [row for row in tables.STORAGE_DERIVED if keys.issuperset(row.inputs)]
        self._unused: list[tuple[str, Row, float]] = [
            (feature, possible[key], least)
            for feature, (key, least) in tables.SIGNS_OF_USE.items()
            if not layout.is_hybrid and feature not in features and key in possible
        ]
        self.parameters = [*self._rows, *self._derived]

        fault_words = events.STORAGE_WORDS if storage else events.RUNNING_WORDS
        self._fault_words = [word for word in fault_words if has(word.place)]
        self._parts = [part for part in events.PARTS if not storage and has(part.place)]
        self._fitted = [part for part in self._parts if part.feature in features]
        self.faults = [
            *(fault for word in self._fault_words for fault in word.named),
            *(part.fault for part in self._fitted),
        ]

    def decode(self, reply: bytes) -> Report:
        data = codec.payload(reply, 0 if self._listed else models.LEAST_SIZES[self._layout])
        if self._listed:
            if len(data) != len(self._addresses):
                raise BadReplyError("the running info does not fit its data list")
        elif not self._layout.is_hybrid:
            evident = models.evident_layout(data)
            is_short = len(data) < (self._cut_at or models.SIZES[self._layout])
            if is_short and evident is not self._layout:
                raise BadReplyError(f"{len(data)} data bytes, as from another model")
            if evident and evident is not self._layout:
                return Report(traits={"layout": evident.value, "cut_at": 0})
        memory = memory_of(data, self._addresses)
        features = {*self._features, *self._features_shown(memory)}

        values = {row.key: row.read(memory) for row in self._rows}
        for row in self._derived:
            values[row.key] = row.compute(values)
        self._correct(values, memory)
        if self.has_clock:
            values["clock"] = settings.read_clock(memory, self._clock)

        faults: dict[str, list[Fault]] = {}
        for word in self._fault_words:
            faults |= word.settle(memory, has_bms="bms" in features or self._listed)
        if self._fitted and values["status"] == "on_grid":  # at rest no string carries current
            faults[events.PARTS_GROUP] = [p.fault for p in self._fitted if not p.is_well(memory)]

        traits: dict[str, Any] = {"features": sorted(features)} if features - self._features else {}
        if 0 < self._cut_at < len(data):
            traits["cut_at"] = models.cut_at(self._layout, data)
        return Report(values, faults, traits)

    def _table(self) -> Sequence[Row]:
        if self._layout is not Layout.HYBRID:
            return tables.HYBRID_RUNNING if self._layout.is_hybrid else tables.RUNNING
        if not 0 < self._cut_at <= tables.EARLY_STORAGE_SIZE:
            return tables.STORAGE
        has_bms = "bms" in self._features
        return [row for row in tables.EARLY_STORAGE if has_bms or row.key not in _BMS_KEYS]

    def _correct(self, values: dict[str, Value], memory: Memory) -> None:
        """Drop or mend what the rest of the reply contradicts."""
        if "battery_temperature" in values and bytes_at(memory, self._bms) == bytes(len(self._bms)):
            values["battery_temperature"] = None
        for key in _LOADS:  # another inverter feeds the house, and hides what it uses
            if isinstance(watts := values.get(key), int | float) and watts < 0:
                values[key] = None
        volts = values.get("backup_voltage")
        if values.get("backup_live") and isinstance(volts, int | float):
            values["backup_live"] = volts >= _LEAST_BACKUP_V

    def _features_shown(self, memory: Memory) -> set[str]:
        """Return the inputs, parts and tails that this reply proves."""
        shown = {part.feature for part in self._parts if part.is_well(memory)}
        for feature, row, least in self._unused:
            if isinstance(value := row.read(memory), int | float) and value >= least:
                shown.add(feature)
        if not self.has_clock and settings.read_clock(memory, self._clock):
            shown.add("tail_clock")
        if self._layout is Layout.HYBRID and len(memory) == tables.BATTERY_COUNTERS_END:
            shown.add("battery_counters")
        if any(bytes_at(memory, self._bms) or ()):
            shown.add("bms")
        return shown
