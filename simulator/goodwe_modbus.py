"""GoodWe inverters that speak Modbus RTU: grid-tied ones with any of three live blocks, and a hybrid."""

import math
import random
import struct
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Final, Literal, override

from custom_components.solar_rs485.protocols.families.goodwe_modbus.codec import measure
from custom_components.solar_rs485.protocols.wire.modbus import Frame, decode, encode
from custom_components.solar_rs485.protocols.wire.port import LineSettings

from . import modbus
from .device import Device
from .modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, Memory, ModbusError, u32, words_at
from .sky import Array, Sky

type Refusal = Literal["exception", "silence", "zeros", "ones", "junk"]

ABSENT: Final = 0xFFFF
BOOT: Final = timedelta(seconds=2)
PROTECTED: Final = frozenset({*range(6), 291, 292, 40327, 40328, 40329, 40336})
"""The grid protection limits and the stored export limit, which it lets anyone write."""

_EFFICIENCY: Final = 0.97
_ON, _OFF, _CLOCKS = (288, 40330), (289, 40331), (16, 40313)
_GRID_LOST: Final = 1 << 9


def _measure_request(data: bytes, start: int) -> int:
    """Return the size of the request at `start`.

    A read of 512 whose checksum ends in 0 begins with a valid reply, but a device knows better.
    """
    size = measure(data, start)
    return 8 if size == 7 and data[start + 7 : start + 8] == b"\0" else size


def _text(first: int, text: str, count: int, blank: bytes = b"\0") -> Memory:
    field = text.encode().ljust(2 * count, b" " if text else blank)[: 2 * count]
    return words_at(first, *struct.unpack(f">{count}H", field))


def _filled(first: int, count: int, word: int) -> Memory:
    return words_at(first, *[word] * count)


class Meter:
    """A meter at the grid connection, beside a house. It counts while the inverter sleeps."""

    def __init__(self, array: Array, load_w: float = 600) -> None:
        self.connected = True
        self.load_w = load_w
        self.exported_wh, self.imported_wh = 5_120_400.0, 3_870_250.0
        self._array, self._made_wh, self._at = array, array.total_wh, array.sky.now().timestamp()

    def catch_up(self) -> None:
        now, made_wh = self._array.sky.now().timestamp(), self._array.total_wh
        surplus_wh = made_wh - self._made_wh - self.load_w * (now - self._at) / 3600
        self.exported_wh += max(surplus_wh, 0)
        self.imported_wh += max(-surplus_wh, 0)
        self._made_wh, self._at = made_wh, now

    def memory(self) -> Memory:
        self.catch_up()
        surplus_w = round(self._array.power_w - self.load_w)
        readings = words_at(30195, *u32(surplus_w), *u32(self.exported_wh), *u32(self.imported_wh))
        return _filled(30195, 14, 0) | (readings | {30209: 1} if self.connected else {30209: 2})


class Inverter(Device):
    """A grid-tied inverter. `overrides` replaces registers, and a None takes one out of the map."""

    typical_fault = 18

    def __init__(
        self,
        sky: Sky,
        model: str = "GW17KT-DT",
        serial: str = "5017KDTT21700456",
        *,
        address: int = 247,
        phases: int = 3,
        inputs: int = 2,
        rated_w: int = 17000,
        total_wh: float = 29_984_400,
        blocks: Iterable[int] = (30100,),
        plates: Iterable[int] = (30001,),
    ) -> None:
        super().__init__(f"{model} {serial}".strip(), _measure_request, LineSettings(9600), 0.05)
        self.sky, self.model, self.serial, self.address = sky, model, serial, address
        self.phases, self.inputs = phases, inputs
        self.array = Array(sky, rated_w, total_wh)
        self.blocks, self.plates = set(blocks), set(plates)
        """The live blocks and the nameplates that it serves, by their first registers."""
        self.refusal: Refusal = "exception"
        """What a read of an unknown register brings."""
        self.absent = ABSENT
        """What it has at 30100 in place of an input or a phase that it lacks. Some have 0."""
        self.has_powers = False
        """It serves apparent, reactive and input power and the power factor, which else read 0."""
        self.has_counters = True
        """False for one whose block at 30100 has all ones in their place."""
        self.strings = 0
        """How many string currents it measures, for the block at 768."""
        self.power_factor_at: int | None = None
        """In the block at 768: 814 on an SMT, 886 on an MT or an SDT G2."""
        self.meter: Meter | None = None
        self.other_address: int | None = None
        """It answers there as well, as it may at 127."""
        self.reads_gaps = True
        """It lets a read cross the undocumented registers after 800."""
        self.reads_inputs = False
        """It takes function 04 for 03."""
        self.writable = {16, 256, 288, 289, 40313, 40330, 40331, *PROTECTED}
        self.write_functions = {0x10}
        self.least_pause_s = 0.0
        """It ignores a request that comes sooner after the last one that it answered."""
        self.overrides: dict[int, int | None] = {}
        self.written: list[int] = []
        """Every register that a write has named, taken or not."""
        self.limit_percent = 100
        self.switched_on = True
        self.clock_offset = timedelta()
        self.errors = 0
        self.boots_until = self._answered_at = sky.now() - BOOT
        """Until then it answers reads with zeros."""
        self._was_dark = False

    @override
    def set_fault(self, code: int | None) -> None:
        """Set the error bit with this number, or clear all with None."""
        self.errors = 0 if code is None else self.errors | 1 << code
        self._operate()

    @override
    def answer(self, request: bytes) -> bytes | None:
        frame, now = decode(request), self.sky.now()
        address = frame.address if frame.address == self.other_address else self.address
        if not modbus.is_request_for(frame, address):
            return None
        if frame.function in (0x06, 0x10):
            self.writes.append(request)
        if not self.sky.light():
            self._was_dark = True
            return None
        if self._was_dark:
            self._was_dark, self.boots_until = False, now + BOOT
            self.limit_percent = 100 if self.phases == 1 else self.limit_percent
        if 0 <= (now - self._answered_at).total_seconds() < self.least_pause_s:
            return None
        self._operate()
        is_silent = self.refusal == "silence"
        reply = modbus.respond(frame, address, self._carry_out, sends_exceptions=not is_silent)
        if reply is None:
            return None
        self._answered_at = now
        return encode(reply) if frame.address else None

    def _carry_out(self, frame: Frame) -> bytes:
        reads = (0x03, 0x04) if self.reads_inputs else (0x03,)
        first, count = modbus.first_and_count(frame, (*reads, *self.write_functions))
        if frame.function not in reads:
            self._store(first, modbus.written_data(frame))
            return frame.data[:4]
        if not 0 < count <= 125:
            raise ModbusError(ILLEGAL_VALUE)
        memory = {**self.memory(), **self.overrides}
        words = [
            self._word(register, memory.get(register)) for register in range(first, first + count)
        ]
        if self.sky.now() < self.boots_until:
            words = [0] * count
        return struct.pack(f">B{count}H", 2 * count, *words)

    def _word(self, register: int, value: float | None) -> int:
        if value is not None:
            return round(value) & 0xFFFF
        if self.refusal in ("exception", "silence"):
            raise ModbusError(ILLEGAL_ADDRESS)
        junk = random.Random(f"{self.serial} {register}").getrandbits(16)
        return {"zeros": 0, "ones": ABSENT, "junk": junk}[self.refusal]

    def _store(self, register: int, data: bytes) -> None:
        self.written += range(register, register + len(data) // 2)
        if register not in self.writable or len(data) != (6 if register in _CLOCKS else 2):
            raise ModbusError(ILLEGAL_ADDRESS)
        value = int.from_bytes(data)
        if register in _CLOCKS:
            try:
                moment = datetime(2000 + data[0], data[1], data[2], data[3], data[4], data[5])
            except ValueError:
                raise ModbusError(ILLEGAL_VALUE) from None
            self.clock_offset = moment - self.sky.now().replace(tzinfo=None)
        elif register == 256 and value <= 100:
            self.limit_percent = value
        elif register in (*_ON, *_OFF) and not value:
            self.switched_on = register in _ON
        elif register not in PROTECTED:
            raise ModbusError(ILLEGAL_VALUE)
        self._operate()

    @property
    def mode(self) -> int:
        return 2 if self.errors else int(self.switched_on)

    def _operate(self) -> None:
        self.array.operate(limit=self.limit_percent / 100, running=self.mode == 1)

    def memory(self) -> Memory:
        memory: Memory = self.meter.memory() if self.meter else {}
        parts = {
            512: lambda: _text(512, self.serial, 8) | _text(528, self.model, 5),
            30001: self._plate_30001,
            544: self._block_544,
            768: self._block_768,
            30100: self._block_30100,
        }
        for first in self.plates | self.blocks:
            memory |= parts[first]()
        for register in self.writable.intersection(_CLOCKS):
            memory |= words_at(register, *self._clock())
        return memory | (
            {256: self.limit_percent} if 256 in self.writable and self.phases == 3 else {}
        )

    def _plate_30001(self) -> Memory:
        return {
            **_filled(30001, 40, ABSENT),
            **words_at(30001, 2, 0, 1),
            **_text(30004, self.serial, 8),
            **_text(30012, self.model, 5, b"\xff" if self.phases == 1 else b"\0"),
            **words_at(30033, 0, 12, 12, 14, 931, 130, 1, 0),
        }

    def _block_544(self) -> Memory:
        (volts_1, amps_1), (volts_2, amps_2), *_ = self._panels(0)
        return words_at(
            544,
            *(*u32(self.errors), *self._totals(), volts_1, volts_2, amps_1, amps_2),
            *(*self._grid(0), self.array.power_w, self.mode, self._temperature()),
            self.array.today_wh // 100,
        )

    def _block_768(self) -> Memory:
        """The block at 768. What the inverter lacks reads 0, and its rating at 884 is wrong."""
        pv, watts = self._panels(0), self.array.power_w
        is_large = self.array.rated_w >= 30000
        memory = _filled(768, 124 if self.reads_gaps else 33, 0) | {
            **words_at(768, pv[0][0], pv[1][0], pv[0][1], pv[1][1], *self._grid(0), int(watts)),
            **words_at(
                782, self.mode, self._temperature(), *u32(self.errors), *self._totals(), 1919
            ),
            **words_at(796, 6427, 3188, 0, 6, self.array.today_wh // 100),
            **words_at(804, *pv[4], *pv[5]),
            **words_at(827, *self._clock()),
            **words_at(850, *u32(watts * is_large), 12),
            **words_at(855, pv[2][0], pv[3][0], pv[2][1], pv[3][1]),
            **words_at(884, *u32(10000)),
            **_text(887, self.model, 5),
        }
        if self.strings:
            memory |= _filled(859, self.strings, round(sum(amps for _, amps in pv) / self.strings))
        if self.power_factor_at:
            memory[self.power_factor_at] = 998 if watts else 0
        return memory | (words_at(893, *u32(-watts / 20), 1850, 12) if is_large else {})

    def _block_30100(self) -> Memory:
        watts, grid, pv = self.array.power_w, self._grid(self.absent), self._panels(self.absent)
        if self.inputs == 4:
            pv[4:] = (0, 0), (3100, 3)  # a sixth input that is not there
        between = (
            [volts * math.sqrt(3) for volts in grid[:3]] if self.phases == 3 else [self.absent] * 3
        )
        memory = _filled(30100, 73, self.absent) | {
            **words_at(
                30100, *self._clock(), *(word for pair in pv for word in pair), *between, *grid
            ),
            **words_at(30127, *u32(round(watts)), self.mode, *u32(self.errors), *[0] * 8),
            **words_at(30141, self._temperature()),
            **words_at(30144, self.array.today_wh // 100, *self._totals(), 2),
            **words_at(30162, 546, 6218, 3142 if self.phases == 3 else self.absent),
            **words_at(30165, *u32(2 * (self.sky.light() * 100 > self.limit_percent))),
        }
        if self.has_powers:
            apparent = math.hypot(watts, watts / 20)
            memory |= words_at(30133, *u32(apparent), *u32(-watts / 20), *u32(watts * 1.08))
            memory |= {30139: apparent and 1000 * watts / apparent, 30142: self._temperature() + 20}
        return memory if self.has_counters else memory | _filled(30144, 5, ABSENT)

    def _clock(self) -> tuple[int, ...]:
        moment = self.sky.now() + self.clock_offset
        return struct.unpack(">3H", bytes([moment.year - 2000, *moment.timetuple()[1:6]]))

    def _totals(self) -> tuple[int, ...]:
        total_wh = self.array.total_wh
        return *u32(total_wh / 100), *u32(total_wh / self.array.rated_w)

    def _temperature(self) -> float:
        return 250 + 250 * self.array.power_w / self.array.rated_w

    def _grid(self, absent: int) -> list[float]:
        """Three voltages, three currents and three frequencies."""
        is_up, array = not self.errors & _GRID_LOST, self.array
        usual = 2300 + 10 * array.sky.grid_rise_v
        volts = [is_up * (usual + 10 * n + 40 * array.power_w / array.rated_w) for n in range(3)]
        amps = [v and 100 * array.power_w / self.phases / v for v in volts]
        hertz = [is_up * (5000 + 3 * math.sin(self.sky.now().timestamp() / 20))] * 3
        return [
            word if n < self.phases else absent
            for words in (volts, amps, hertz)
            for n, word in enumerate(words)
        ]

    def _panels(self, absent: int) -> list[tuple[float, float]]:
        """The voltage and the current of six inputs."""
        panels: list[tuple[float, float]] = [(absent, absent)] * 6
        for n in range(self.inputs):
            volts = (600 if self.phases == 3 else 340) + 25 * self.sky.light() + 6 * n
            panels[n] = (
                10 * volts,
                10 * self.array.input_w(n + 1, self.inputs) / _EFFICIENCY / volts,
            )
        return panels


class Hybrid(Inverter):
    """An ET, of which only the nameplate is here."""

    def __init__(
        self,
        sky: Sky,
        model: str = "GW10K-ET",
        serial: str = "9010KETU21700789",
        address: int = 247,
    ) -> None:
        super().__init__(sky, model, serial, address=address, rated_w=10000, blocks=(), plates=())

    @override
    def memory(self) -> Memory:
        plate = (
            words_at(35000, 2, 10000, 254)
            | _text(35003, self.serial, 8)
            | _text(35011, self.model, 5)
        )
        return super().memory() | _filled(35000, 33, 10) | plate


def examples(sky: Sky) -> list[Device]:
    """An SDT with four inputs, a DT with the block at 768, and a single-phase MS without a name."""
    sdt = Inverter(
        sky, "GW20K-SDT", "5020KDTB23400217", inputs=4, rated_w=20000, total_wh=8_096_400
    )
    dt = Inverter(
        sky, "GW25K-DT", "1025KDTU19500342", address=246, rated_w=25000, blocks=[768], plates=[512]
    )
    ms = Inverter(
        sky,
        "",
        "5010KMSC23800091",
        address=1,
        phases=1,
        inputs=3,
        rated_w=10000,
        total_wh=3_433_400,
    )
    sdt.has_powers = ms.has_powers = True
    return [sdt, dt, ms]
