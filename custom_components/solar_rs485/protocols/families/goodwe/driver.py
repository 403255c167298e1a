"""One GoodWe inverter: one reply with all live values, a few rare reads, and its writes."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial
from typing import override

from ...model import Identity, Report, Value, keys_of
from ...wire.bus import Bus
from ..family import Driver, Pace, Read
from . import codec, models, settings, tables
from .codec import Code
from .live import LiveData
from .models import Layout
from .rows import Row, memory_of
from .settings import SettingRow


class GoodWeDriver(Driver):
    """The reads and writes of one GoodWe inverter on AA55.

    Traits: `layout`; `data_list`, the indexes of the running info if the inverter lists them;
    `cut_at`, the size of a live reply that is shorter than usual; and `features`, the optional
    queries, tails and inputs that were found.
    """

    def __init__(self, identity: Identity) -> None:
        super().__init__(identity)
        layout, features = Layout(identity.traits["layout"]), set(identity.traits["features"])
        self._answers_id = "id" in features
        self._reads_currents = models.tag_of(identity.serial) != models.TAG_WITH_UNKNOWN_CURRENTS
        self._direction: Value = None
        self._reads: list[Read] = []
        self._live = live = LiveData(
            layout, identity.traits["data_list"], features, identity.traits.get("cut_at", 0)
        )
        is_settable = layout is Layout.HYBRID or "storage_settings" in features
        setting_rows = [
            setting
            for setting in (*settings.COMMON, *(settings.HYBRID if is_settable else ()))
            if setting.needs in {None, *features}
        ]
        parameters = [*live.parameters]

        clock = {"clock"} if live.has_clock else set()
        request = codec.request(identity.address, live.code)
        groups = frozenset(fault.group for fault in live.faults)
        keys = keys_of(live.parameters) | clock
        self._reads.append(Read(Pace.POWER, keys, request, live.decode, groups))
        if "clock_query" in features and not live.has_clock:
            self._add_read(Code.CLOCK, {"clock"}, _decode_clock)
        if "grid_limits" in features:
            parameters += tables.GRID_LIMITS
            self._add_table(Code.GRID_LIMITS, tables.GRID_LIMITS)
        if is_settable and "no_settings" not in features:
            parameters += tables.STORAGE_SETTINGS
            rows: list[Row | SettingRow] = [
                *tables.STORAGE_SETTINGS,
                *(setting for setting in setting_rows if setting.place),
            ]
            keys = keys_of(rows) | settings.POWER_FACTOR_KEYS
            if self._reads_currents:
                parameters.append(settings.DISCHARGE_CURRENT)
                keys |= settings.CURRENT_KEYS
            self._add_read(Code.STORAGE_SETTINGS, keys, partial(self._decode_settings, rows))
        if self._answers_id:
            parameters += tables.NAMEPLATE
            setting_rows.append(settings.SAFETY_COUNTRY)
            self._add_table(Code.ID, [*tables.NAMEPLATE, settings.SAFETY_COUNTRY])

        readable = {key for read in self._reads for key in read.keys}
        self.settings = [
            replace(setting, readable=setting.key in readable) for setting in setting_rows
        ]
        self.commands = [settings.RESTART]
        self.parameters, self.reads, self.faults = parameters, self._reads, live.faults
        self.probe = codec.request(identity.address, Code.ID if self._answers_id else live.code)

    @override
    def recognises(self, reply: bytes) -> bool:
        if not self._answers_id:
            # The address vouches for it, as we give each serial number its own.
            self._live.decode(reply)
            return True
        serial = codec.decode_nameplate(reply).serial
        return not serial or self.identity.serial in {serial, None}

    @override
    async def write(self, bus: Bus, values: Mapping[str, Value], *, store: bool) -> None:
        for code, data in settings.orders(values):
            request = codec.request(self.identity.address, code, data)
            codec.check_acknowledgement(await bus.exchange(request))
        self._direction = values.get("power_factor_direction", self._direction)

    @override
    async def run(self, bus: Bus, command: str) -> None:
        request = codec.request(self.identity.address, Code.RESTART)
        codec.check_acknowledgement(await bus.exchange(request, tries=1))

    def _add_read(self, code: Code, keys: Set[str], decode: Callable[[bytes], Report]) -> None:
        request = codec.request(self.identity.address, code)
        self._reads.append(Read(Pace.RARE, frozenset(keys), request, decode))

    def _add_table(self, code: Code, rows: Sequence[Row | SettingRow]) -> None:
        def decode(reply: bytes) -> Report:
            memory = memory_of(codec.payload(reply, codec.LEAST_DATA))
            return Report({row.key: row.read(memory) for row in rows})

        self._add_read(code, keys_of(rows), decode)

    def _decode_settings(self, rows: Sequence[Row | SettingRow], reply: bytes) -> Report:
        memory = memory_of(codec.payload(reply, codec.LEAST_DATA))
        values = {row.key: row.read(memory) for row in rows}
        values |= settings.read_power_factor(memory, self._direction)
        return Report(values | (settings.read_currents(memory) if self._reads_currents else {}))


def _decode_clock(reply: bytes) -> Report:
    memory = memory_of(codec.payload(reply, len(settings.CLOCK)))
    return Report({"clock": settings.read_clock(memory, settings.CLOCK)})
