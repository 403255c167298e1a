"""Danfoss ULX, TLX, FLX and DLX inverters."""

import struct
from datetime import date, timedelta
from typing import Any, Final, Literal, override

from custom_components.solar_rs485.protocols.families.comlynx.codec import (
    Frame,
    decode,
    encode,
    measure,
)
from custom_components.solar_rs485.protocols.wire.port import LineSettings

from .device import Device
from .sky import Array, Sky

S16, S32, U8, U16, U32, FLOAT = 3, 4, 5, 6, 7, 8
type Cell = tuple[int, float]
"""Data type and raw value."""
type Memory = dict[tuple[int, int, int], Cell]
"""Cells by module, index and sub-index."""

_PRODUCTS: Final = {"ULX": "A0025008301", "TLX": "139F0009", "FLX": "134B7114", "DLX": "139B0103"}
# Resting, connecting, producing, failed.
_MODES: Final = {
    "ULX": (4, 5, 6, 5),
    "TLX": (80, 51, 60, 70),
    "FLX": (80, 51, 60, 70),
    "DLX": (0, 2, 3, 6),
}
_SEASON: Final = (0.2, 0.4, 0.8, 1.3, 1.6, 1.7, 1.7, 1.5, 1.1, 0.7, 0.3, 0.2)


class Inverter(Device):
    """One inverter. `overrides` replaces cells, and a None there makes it refuse the read."""

    def __init__(
        self,
        sky: Sky,
        series: str = "TLX",
        address: int = 0xC6B1,
        serial: str = "123456N312",
        *,
        rated_w: int = 12500,
        total_wh: float = 64_256_000,
        inputs: int = 3,
    ) -> None:
        reply_s = 0.06 if series == "ULX" else 0.015
        super().__init__(f"{series} {serial}", measure, LineSettings(19200), reply_s)
        self.typical_fault = {"ULX": 8, "DLX": 4}.get(series, 246)
        self.series, self.address, self.serial, self.inputs = series, address, serial, inputs
        self.array = Array(sky, rated_w, total_wh)
        self.given_name = ""
        self.silent_at_night = series != "DLX"
        self.latest_event = 0
        self.sleeping: set[int] = set()
        """The DC modules of a ULX that have not woken yet."""
        self.overrides: dict[tuple[int, int, int], Cell | None] = {}
        self.ignored: set[tuple[int, int, int]] = set()
        """Parameters whose reads get no reply."""
        self.lacking: Literal["error", "flag", "silence"] = "error"
        """How it meets a read of what it lacks. The editions of the guide differ."""
        self.padding = b""
        """Follows the data of node information and parameters."""
        self.installed = sky.now().date() - timedelta(days=3650)
        self._faulted = False

    @override
    def set_fault(self, code: int | None) -> None:
        """Raise or clear a fault. As on a real inverter, its event stays after it has gone."""
        self._faulted = code is not None
        self.latest_event = self.latest_event if code is None else code
        self.array.operate(running=code is None)

    @override
    def answer(self, request: bytes) -> bytes | None:
        frame = decode(request)
        if frame.type & 0x80 or not self._is_addressed(frame.destination):
            return None
        if self.silent_at_night and not self.array.sky.light():
            return None
        flags, data = self._carry_out(frame)
        if frame.type == 0x01 and len(frame.data) == 10:
            _, module, asker, index, sub_index = frame.data[:5]
            if (module & 15, index, sub_index) in self.ignored or (
                flags and self.lacking == "silence"
            ):
                return None
            if flags and self.lacking == "flag":
                header = [0xC8, asker >> 4, (module & 15) << 4, index, sub_index, 0x60]
                flags, data = 0, bytes(header) + bytes(4)
        data += self.padding if data and not flags else b""
        return encode(Frame(self.address, frame.source, frame.type | 0x80 | flags, data))

    def _is_addressed(self, destination: int) -> bool:
        return all(
            destination & mask in (mask, self.address & mask) for mask in (0xF000, 0x0F00, 0x00FF)
        )

    def _carry_out(self, frame: Frame) -> tuple[int, bytes]:
        sizes = {0x15: 0, 0x13: 29, 0x01: 10}
        if frame.type not in sizes:
            return 0x20, b"\x10"
        if len(frame.data) != sizes[frame.type]:
            return 0x20, b"\x12"
        if frame.type == 0x15:
            return 0, b""
        if frame.type == 0x13:
            text = f"{_PRODUCTS[self.series]:>11}\0{self.serial[:11]:>11}\0".encode()
            place = [self.address >> 12, self.address >> 8 & 15, self.address & 255]
            return 0, text + bytes([*place, 0, 0])
        _, module, asker, index, sub_index = frame.data[:5]
        key = (module & 15, index, sub_index)
        cell = self.overrides[key] if key in self.overrides else self._cell(key)
        if cell is None:
            return 0x20, b"\xa0"
        data_type, value = cell
        field = (
            struct.pack("<f", value)
            if data_type == FLOAT
            else struct.pack("<I", int(value) % 2**32)
        )
        return 0, bytes([0xC8, asker >> 4, key[0] << 4, index, sub_index, 0x40 | data_type]) + field

    def _cell(self, key: tuple[int, int, int]) -> Cell | None:
        module, index, sub_index = key
        if index in (120, 121):
            has_log = self.series in ("TLX", "FLX") or (self.series, index) == ("DLX", 120)
            logged = self._logged_wh(sub_index) if has_log and module == 8 else None
            if logged is not None and index == 121:
                logged *= 1000 / self.array.rated_w
            return None if logged is None else (U32, logged)
        if index in (0x3C, 0x46):
            return self._text().get(key)
        return (self._ulx() if self.series == "ULX" else self._board()).get(key)

    def _text(self) -> Memory:
        module = 4 if self.series == "ULX" else 8  # not 13, whatever the guide says
        texts = (
            (0x3C, 3, _PRODUCTS[self.series].rjust(12)),
            (0x46, 3, self.serial.rjust(12)),
            (0x3C, 0x67, self.given_name.ljust(16)),
        )
        return {
            (module, index, highest - i // 4): (U32, int.from_bytes(text[i : i + 4].encode()))
            for index, highest, text in texts
            for i in range(0, len(text), 4)
        }

    def _mode(self) -> Cell:
        resting, connecting, producing, failed = _MODES[self.series]
        if self._faulted:  # real TLXs show a grid fault as "connecting"
            grid_fault = self.series != "DLX" and (
                self.latest_event < 38 or self.latest_event in (40, 41, 246)
            )
            return U8, connecting if grid_fault else failed
        return U8, producing if self.array.power_w else resting

    def _pv(self, n: int) -> tuple[float, float]:
        """Volts and watts of an input."""
        if n > self.inputs or n in self.sleeping or not self.array.sky.light():
            return 0, 0
        volts = (600 if self.series in ("TLX", "FLX") else 320) + n
        awake_share = 1 - len(self.sleeping) / self.inputs  # these take over the others' load
        return volts, self.array.input_w(n, self.inputs) / awake_share / 0.97

    def _single_phase(self, module: int) -> Memory:
        power = self.array.power_w
        return {
            (module, 2, 0x01): (U32, power),
            (module, 2, 0x14): (U16, 231 + self.array.sky.grid_rise_v),
            (module, 2, 0x15): (U16, power / 231 * 1000),
            (module, 2, 0x16): (U16, 5002),
        }

    def _ulx(self) -> Memory:
        array, awake = self.array, {*range(1, self.inputs + 1)} - self.sleeping
        memory: Memory = {
            (4, 1, 1): (U32, array.power_w),
            (4, 1, 2): (U32, array.total_wh),
            (4, 1, 4): (U32, array.today_wh),
            (4, 0x0A, 0x02): self._mode(),
            (4, 0x0A, 0x0A): (U16, 0x10 | sum(1 << n for n in awake)),
            (13, 0x0A, 0x28): (U8, self.latest_event),
            (13, 0x0A, 0x29): (U8, 4 if self.latest_event else 0),
            (4, 0x1E, 0x14): (U8, self.inputs),
            (4, 0x32, 1): (U32, 168),
            (13, 0x32, 1): (U32, 104),
            (14, 0x32, 1): (U32, 112),
            **self._single_phase(13),
        }
        for n in range(1, self.inputs + 1):
            volts, watts = self._pv(n)
            memory |= {
                (13, 2, 0x27 + n): (U16, volts * 10),
                (13, 2, 0x2C + n): (U16, volts and watts / volts * 1000),
                (n, 1, 1): (U32, watts),
                (n, 1, 2): (U32, array.total_wh / 0.97 / self.inputs),
                (n, 1, 4): (U32, array.today_wh / 0.97 / self.inputs),
                (n, 0x1E, 0x14): (U8, 5),
                (n, 0x32, 1): (U32, 151),
            }
        return {key: cell for key, cell in memory.items() if key[0] not in self.sleeping}

    def _board(self) -> Memory:
        array = self.array
        power, today, total = array.power_w, array.today_wh, array.total_wh
        memory: Memory = {
            (8, 1, 2): (U32, total),
            (8, 2, 0x46): (U32, power),
            (8, 2, 0x4A): (U32, today),
            (8, 0x0A, 0x02): self._mode(),
            (8, 0x0A, 0x28): (U16, self.latest_event),
            (8, 0x47, 1): (U32, array.rated_w),
            (8, 0x32, 0x28): (U32, 305),
        }
        for n in (1,) if self.series == "DLX" else (1, 2, 3):
            volts, watts = self._pv(n)
            memory[8, 2, 0x27 + n] = U16, volts * 10
            memory[8, 2, 0x2C + n] = U16, volts and watts / volts * 1000
            memory[8, 2, 0x31 + n] = U16, watts
        if self.series == "DLX":
            return (
                memory
                | self._single_phase(8)
                | {(8, 1, 4): (U32, today), (8, 0x1E, 0x14): (U8, 20)}
            )
        memory |= (
            {(8, 0x1E, 0x32): (FLOAT, 3)} if self.series == "FLX" else {(8, 0x1E, 0x14): (U8, 0)}
        )
        for phase in range(3):
            memory |= {
                (8, 2, 0x37 + phase): (U32, total / 0.97 / self.inputs * (phase < self.inputs)),
                (8, 2, 0x3C + phase): (U16, 2301 + 10 * (phase + self.array.sky.grid_rise_v)),
                (8, 2, 0x5B + phase): (U16, 2295 + 10 * phase),
                (8, 2, 0x5E + phase): (S16, 3991 + 10 * phase),
                (8, 2, 0x3F + phase): (U32, power / 3 / (230.1 + phase) * 1000),
                (8, 2, 0x42 + phase): (U32, power / 3),
                (8, 2, 0x47 + phase): (U32, today / 3),
                (8, 2, 0x4C + phase): (S32, -6 + 5 * phase),
                (8, 2, 0x61 + phase): (U32, 50011 + phase),
            }
        return memory | {
            (8, 2, 0x4B): (U32, 0),
            (8, 2, 0x50): (U32, 50012),
            (8, 2, 0x02): (U32, array.sky.light() * 1000),
            (8, 2, 0x06): (U32, total / array.rated_w * 1000),
            (8, 2, 0x03): (S16, 14),
            (8, 2, 0x04): (S16, 127),  # no sensor
            (8, 2, 0x05): (S16, 127),
        }

    def produced_wh(self, first: date, last: date) -> float:
        """What its logs hold for a span of days: a seasonal past, and the real present."""
        today, first = self.array.sky.now().date(), max(first, self.installed)
        days = [first + timedelta(days=n) for n in range((min(last, today) - first).days + 1)]
        past = sum(self.array.made_wh(d, 1.4 * _SEASON[d.month - 1]) for d in days if d < today)
        return past + (int(self.array.today_wh) if today in days else 0)

    def _logged_wh(self, slot: int) -> float | None:
        today = self.array.sky.now().date()
        if 10 <= slot <= 17:
            day = today - timedelta(
                days=0 if slot == 10 else (today.isoweekday() - slot + 9) % 7 + 1
            )
            return self.produced_wh(day, day)
        if 20 <= slot <= 24:
            monday = today - timedelta(days=today.weekday(), weeks=slot - 20)
            return self.produced_wh(monday, monday + timedelta(days=6))
        if 30 <= slot <= 42:
            month = slot - 30 or today.month
            first = date(today.year - (slot > 30 and month >= today.month), month, 1)
            return self.produced_wh(
                first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1)
            )
        if 50 <= slot <= 70:
            return self.produced_wh(
                date(today.year + 50 - slot, 1, 1), date(today.year + 50 - slot, 12, 31)
            )
        return None


def young_inverter(sky: Sky, **details: Any) -> Inverter:
    """One whose log is quickly imported. Ten years of hours keep a recorder busy for half a minute."""
    inverter = Inverter(sky, **details)
    inverter.installed = sky.now().date() - timedelta(days=200)
    return inverter


def examples(sky: Sky) -> list[Device]:
    """One of each series, on one subnet, as the demo shows them."""
    return [
        Inverter(sky),
        Inverter(sky, "ULX", 0xC604, "645100P3608", rated_w=3300, total_wh=31_870_500, inputs=2),
        Inverter(sky, "FLX", 0xC620, "204511N154", rated_w=8000, total_wh=41_003_200, inputs=2),
        Inverter(sky, "DLX", 0xC631, "123002100417", rated_w=2900, total_wh=22_418_900, inputs=1),
    ]
