"""The reply with all live values: a hybrid's storage info, or the running info of the others."""

from collections.abc import Sequence, Set

from ...model import Fault, Report
from ...model.errors import BadReplyError
from . import codec, events, models, settings, tables
from .codec import Code
from .models import Layout
from .rows import Memory, Row, at, memory_of, words


class LiveData:
    """Chooses the rows and faults that an inverter has, and decodes them."""

    def __init__(self, layout: Layout, data_list: Sequence[int], features: Set[str]) -> None:
        self._layout, self._listed, self._features = layout, bool(data_list), features
        hybrid = layout is Layout.HYBRID
        self.code = Code.STORAGE_INFO if hybrid else Code.RUNNING_INFO
        self._addresses = (
            at(0, tables.BATTERY_COUNTERS_END)
            if hybrid
            else words(*data_list or (*models.INDEXES[layout], *tables.TAIL_CLOCK))
        )
        has = set(self._addresses).issuperset
        self._clock = tables.STORAGE_CLOCK if hybrid else words(*tables.TAIL_CLOCK)
        self.has_clock = "tail_clock" in features

        table = tables.STORAGE if hybrid else tables.RUNNING
        possible = {row.key: row for row in table if has(row.place)}
        self._rows = [row for row in possible.values() if row.needs in {None, layout, *features}]
        self._derived = tables.pv_powers({row.key for row in self._rows})
        self._derived += tables.STORAGE_DERIVED if hybrid else ()
        self._unused: list[tuple[str, Row, float]] = [
            (feature, possible[key], least)
            for feature, (key, least) in tables.SIGNS_OF_USE.items()
            if not hybrid and feature not in features and key in possible
        ]
        self.parameters = [*self._rows, *self._derived]

        fault_words = events.STORAGE_WORDS if hybrid else events.RUNNING_WORDS
        self._fault_words = [word for word in fault_words if has(word.place)]
        self._parts = [part for part in events.PARTS if not hybrid and has(part.place)]
        self._fitted = [part for part in self._parts if part.feature in features]
        self.faults = [
            *(fault for word in self._fault_words for fault in word.named),
            *(part.fault for part in self._fitted),
        ]

    def decode(self, reply: bytes) -> Report:
        data = codec.payload(reply, 0 if self._listed else models.SIZES[self._layout])
        if self._listed:
            if len(data) != len(self._addresses):
                raise BadReplyError("the running info does not fit its data list")
        elif self._layout is not Layout.HYBRID:
            evident = models.evident_layout(data)
            if evident and evident is not self._layout:
                return Report(traits={"layout": evident.value})
        memory = memory_of(data, self._addresses)

        values = {row.key: row.read(memory) for row in self._rows}
        for row in self._derived:
            values[row.key] = row.compute(values)
        if self.has_clock:
            values["clock"] = settings.read_clock(memory, self._clock)

        faults: dict[str, list[Fault]] = {}
        for word in self._fault_words:
            faults |= word.settle(memory)
        if self._fitted and values["status"] == "on_grid":  # at rest no string carries current
            faults[events.PARTS_GROUP] = [p.fault for p in self._fitted if not p.is_well(memory)]

        new = self._features_shown(memory) - self._features
        return Report(values, faults, {"features": sorted({*new, *self._features})} if new else {})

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
        return shown
