"""A Canadian Solar three-phase inverter."""

import math
import random
import struct
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Final, override

from custom_components.solar_rs485.protocols.families.csi.codec import measure
from custom_components.solar_rs485.protocols.wire.modbus import Frame, decode, encode
from custom_components.solar_rs485.protocols.wire.port import LineSettings

from . import modbus
from .device import Device
from .modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, Memory, ModbusError, u32, words_at
from .sky import Array, Sky

_REPLY_S: Final = 0.02
_EFFICIENCY: Final = 0.98
_SUN_HOURS: Final = 4  # of rated power on each day before the simulation began
_LOAD_SHARE: Final = 0.3  # of rated power, drawn by the building behind the meter
_CLOCK: Final = range(0x0B24, 0x0B2A)


def _factory_settings(hz: int) -> dict[int, tuple[int, Sequence[int]]]:
    """The value of each setting, and the values that it takes."""
    anything, share = range(32768), range(1001)
    high, low = range(10000, 15001), range(3000, 10001)
    fast = range(hz * 100, hz * 110 + 1)
    protection = [
        (11000, high), (200, anything), (12000, high), (16, anything), (13500, high), (5, anything),
        (8500, low), (210, anything), (5000, low), (30, anything), (4500, low), (10, anything),
        (10900, range(8000, 15001)), (9000, range(2000, 10001)), (6000, anything),
        (hz * 100 + 50, fast), (220, anything), (hz * 100 + 150, fast), (20, anything),
        (hz * 100 + 200, fast), (8, anything), (hz * 100 - 250, anything),
    ]  # fmt: skip
    return dict(enumerate(protection)) | {
        0x0100: (2530, anything),
        0x0101: (2480, anything),
        0x0200: (1000, [*range(-1000, -799), *range(800, 1001)]),
        0x050E: (1000, share),
        0x050F: (0, range(-1000, 1001)),
        0x051A: (1000, share),
        0x0601: (0, range(6)),
        0x0602: (0, range(2)),
        0x0623: (1, range(2)),
        0x0700: (0x5555, (0x5555, 0x7777)),
    }


class Inverter(Device):
    """One inverter. `overrides` replaces registers, and a None there takes one out of the map."""

    typical_fault = 29

    def __init__(
        self,
        sky: Sky,
        address: int = 100,
        serial: str = "CS25K2306250017",
        *,
        rated_w: int = 25_000,
        total_wh: float = 86_420_000,
        strings: int = 4,
        meter: bool = False,
        hz: int = 50,
    ) -> None:
        super().__init__(f"CSI {serial}", measure, LineSettings(9600), _REPLY_S)
        self.address, self.strings, self.meter, self.hz = address, strings, meter, hz
        self.serial_field = serial.encode().ljust(20, b"\0")
        self.array = Array(sky, rated_w, total_wh)
        self.assigned = False
        """It has been given its address, and so ignores the search."""
        self.sends_exceptions = False
        """The vendor promises exceptions in one section, and silence in the next."""
        self.usual_reply_s = _REPLY_S
        """For everything but the search."""
        self.two_digit_year = False
        self.clock_offset = timedelta()
        self.switching_s = 3.0
        self.overrides: dict[int, int | None] = {}
        factory = _factory_settings(hz)
        self.settings = {register: value for register, (value, _) in factory.items()}
        self._ranges = {register: allowed for register, (_, allowed) in factory.items()}
        self._faults: set[int] = set()
        self._on = True
        self._switches_at = self._metered_at = sky.now()
        self._mornings: dict[date, float] = {}
        """The total at the start of each day on which it was asked."""
        self._metered_wh = total_wh
        self._imported_wh, self._exported_wh = 12_345_600.0, 54_321_000.0
        self._random = random.Random(serial)

    @override
    def set_fault(self, code: int | None) -> None:
        self._faults = set() if code is None else self._faults | {code}
        self._operate()

    @override
    def answer(self, request: bytes) -> bytes | None:
        frame = decode(request)
        if not modbus.is_request_for(frame, self.address):
            return None
        if frame.function in (0x06, 0x10, 0x38, 0x39):
            self.writes.append(request)
        if not self.array.sky.light():
            return None
        self.reply_s = self.usual_reply_s
        self._operate()
        if frame.function in (0x35, 0x38, 0x39):
            return self._allocate(frame)
        reply = modbus.respond(
            frame, self.address, self._carry_out, sends_exceptions=self.sends_exceptions
        )
        return encode(reply) if reply and frame.address else None

    def _allocate(self, frame: Frame) -> bytes | None:
        if frame == Frame(0, 0x35, b"\x0b\x07\x00\x0b") and not self.assigned:
            self.reply_s = self._random.uniform(0, 3)
        elif frame.function != 0x35 and frame.data[:-1] == b"\x0b\x07" + self.serial_field + b"\0":
            self.assigned = frame.function == 0x38
            self.address = frame.data[-1] if self.assigned else 100
        else:
            if frame == Frame(0, 0x39, b"\x0b\x07\x00\x64"):
                self.assigned, self.address = False, 100
            return None
        block = self.serial_field + self.address.to_bytes(2)
        return encode(Frame(self.address, frame.function, b"\x16" + block))

    def _carry_out(self, frame: Frame) -> bytes:
        first, count = modbus.first_and_count(frame, (0x03, 0x04, 0x06, 0x10))
        if frame.function in (0x06, 0x10):
            payload = modbus.written_data(frame)
            if frame.function == 0x10 and len(payload) != 2 * count:
                raise ModbusError(ILLEGAL_VALUE)
            self._store(dict(enumerate(struct.unpack(f">{len(payload) // 2}h", payload), first)))
            return frame.data[:4]
        memory = self._inputs() if frame.function == 0x04 else self._holding()
        data = b""
        for register in range(first, first + count):
            if register not in memory:
                raise ModbusError(ILLEGAL_ADDRESS)
            if (value := self.overrides.get(register, memory[register])) is None:
                raise ModbusError(ILLEGAL_ADDRESS)
            data += (round(value) & 0xFFFF).to_bytes(2)
        return bytes([len(data)]) + data

    def _store(self, cells: dict[int, int]) -> None:
        if any(self.overrides.get(register, 0) is None for register in cells):
            raise ModbusError(ILLEGAL_ADDRESS)
        if [*cells] == [*_CLOCK]:
            self._set_clock(*cells.values())
            return
        if not cells.keys() <= self._ranges.keys():
            raise ModbusError(ILLEGAL_ADDRESS)
        if any(value not in self._ranges[register] for register, value in cells.items()):
            raise ModbusError(ILLEGAL_VALUE)
        self.settings |= cells
        if 0x0700 in cells:
            self._switches_at = self.array.sky.now() + timedelta(seconds=self.switching_s)
        self._operate()

    def _set_clock(self, year: int, month: int, day: int, hour: int, minute: int, sec: int) -> None:
        if (year < 100) != self.two_digit_year:
            raise ModbusError(ILLEGAL_VALUE)
        try:
            moment = datetime(2000 + year % 100, month, day, hour, minute, sec)
        except ValueError:
            raise ModbusError(ILLEGAL_VALUE) from None
        self.clock_offset = moment - self.array.sky.now().replace(tzinfo=None)

    @property
    def _limit(self) -> float:
        active = self.settings[0x050E] if self.settings[0x0602] else 1000
        return min(active, self.settings[0x051A]) / 1000

    @property
    def _mode(self) -> int:
        """The operating mode.

        A permanent fault shuts it down. Warnings and the communication board do not stop it.
        """
        if not self._on or any(129 <= code <= 144 for code in self._faults):
            return 4
        return 3 if any(17 <= code <= 128 for code in self._faults) else 2

    def _operate(self) -> None:
        if self.array.sky.now() >= self._switches_at:
            self._on = self.settings[0x0700] == 0x5555
        self.array.operate(limit=self._limit, running=self._mode == 2)

    def _holding(self) -> Memory:
        clock = (self.array.sky.now() + self.clock_offset).timetuple()
        return {
            **self.settings,
            0x090C: self.array.rated_w / 1000,
            **words_at(0x0B02, 112, 105, 203, 7),
            **words_at(0x0B07, *struct.unpack(">10H", self.serial_field), self.address),
            **words_at(0x0B24, clock.tm_year % 100 if self.two_digit_year else clock.tm_year),
            **words_at(0x0B25, *clock[1:6]),
        }

    def _inputs(self) -> Memory:
        array = self.array
        share = array.power_w / array.rated_w
        volts = [229.0 + self.array.sky.grid_rise_v + phase + 4 * share for phase in range(3)]
        hz = self.hz + 0.04 * math.sin(array.sky.now().timestamp() / 20)
        faults = sum(1 << code - 1 for code in self._faults)
        return {
            **words_at(
                0x8000, *(v * 17.32 for v in volts), *(v * 10 for v in volts), *[hz * 10] * 3
            ),
            **words_at(0x8009, 1, 4, self.hz * 10, 2),
            **self._counters(),
            **(self._meter(volts, hz) if self.meter else words_at(0x8019, *[0] * 31)),
            **self._output(volts),
            **self._panels(),
            **words_at(0x8300, self._mode, 250 + 300 * share, 240 + 250 * share, 220 + 200 * share),
            **words_at(0x8306, 1850, 12, 9, -7, 3, 341, 339, 680, 0, 310),
            0x8310: array.sky.light() > self._limit,
            0x831B: 0,
            **words_at(0x8400, *(faults >> 16 * word & 0xFFFF for word in range(10))),
        }

    def _counters(self) -> Memory:
        array = self.array
        today = array.sky.now().date()
        self._mornings.setdefault(today, array.total_wh - (array.today_wh if array.power_w else 0))

        def since(first: date) -> tuple[int, int]:
            day = min(day for day in self._mornings if day >= first)
            unseen = (first + timedelta(days=n) for n in range((day - first).days))
            unseen_wh = sum(array.made_wh(each, _SUN_HOURS) for each in unseen)
            return u32((unseen_wh + array.total_wh - self._mornings[day]) / 100)

        return {
            **words_at(0x8013, array.today_wh // 100, array.today_wh * 10 // array.rated_w),
            **words_at(0x8015, *u32(array.total_wh / 1000), *u32(array.total_wh / array.rated_w)),
            **words_at(0x8038, *since(today.replace(day=1)), *since(today.replace(month=1, day=1))),
            **words_at(0x803C, *since(today - timedelta(days=today.weekday()))),
        }

    def _meter(self, volts: list[float], hz: float) -> Memory:
        now, load_w = self.array.sky.now(), self.array.rated_w * _LOAD_SHARE
        used_wh = load_w * (now.timestamp() - self._metered_at.timestamp()) / 3600
        net_wh = used_wh - (self.array.total_wh - self._metered_wh)
        self._metered_at, self._metered_wh = now, self.array.total_wh
        self._imported_wh += max(net_wh, 0)
        self._exported_wh += max(-net_wh, 0)
        watts, var = load_w - self.array.power_w, load_w / 5
        va = math.hypot(watts, var)
        return {
            **words_at(0x8019, 1, *(v * 10 - 5 for v in volts), *(va / 3 / v * 100 for v in volts)),
            **words_at(0x8020, hz * 100, *(v * 17.32 - 9 for v in volts)),
            **words_at(0x8024, *[watts / 300] * 3, watts / 100, *[var / 300] * 3, var / 100),
            **words_at(0x802C, *[va / 300] * 3, va / 100, *[watts / va * 1000] * 4),
            **words_at(0x8034, *u32(self._imported_wh / 100), *u32(self._exported_wh / 100)),
        }

    def _output(self, volts: list[float]) -> Memory:
        watts = self.array.power_w
        var = self.array.rated_w * self.settings[0x050F] / 1000 if self.settings[0x0601] else 0
        va = math.hypot(watts, var)
        return {
            **words_at(0x8100, *(va / 3 / v * 10 for v in volts), *[watts / 300] * 3, watts / 100),
            **words_at(0x8107, *[var / 300] * 3, var / 100, *[va and watts / va * 100] * 4),
            **words_at(0x810F, *(v * 10 + 6 for v in volts)),
        }

    def _panels(self) -> Memory:
        """The registers of the strings. Two share each tracker, and so its voltage."""
        watts = self.array.power_w / _EFFICIENCY
        memory = words_at(0x8200, 1, watts / 100, *[0] * 36) | words_at(0x8232, *[0] * 9)
        for string in range(self.strings):
            volts = 600 + 25 * self.array.sky.light() + 4 * (string // 2)
            amps = self.array.input_w(string + 1, self.strings) / _EFFICIENCY / volts
            memory |= words_at(0x8202 + 2 * string, volts * 10, amps * 10)
            memory[0x8232 + string // 2] += amps * 10
        return memory


def examples(sky: Sky) -> list[Device]:
    """One inverter at the factory's address, with a meter."""
    return [Inverter(sky, meter=True)]
