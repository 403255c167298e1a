"""GoodWe inverters that speak AA55: solar ones with one or three phases, and an ES hybrid."""

import math
import struct
from datetime import datetime, time, timedelta
from typing import Final, override

from custom_components.solar_rs485.protocols.families.goodwe.codec import (
    Frame,
    decode,
    encode,
    measure,
)
from custom_components.solar_rs485.protocols.wire.port import LineSettings

from .device import Device
from .sky import Array, Sky

UNREGISTERED: Final = 0x7F
ACK, NAK = b"\x06", b"\x15"
FORGETS_AFTER: Final = timedelta(minutes=10)
BOOT: Final = timedelta(seconds=2)
RESTART: Final = timedelta(seconds=20)
BMS_FAULTS: Final = 32
"""`set_fault` takes the BMS's bits from this number on."""

_THREE_PHASE_ONLY: Final = (0x05, 0x06, 0x08, 0x09, 0x0B, 0x0C, 0x1A, 0x1B, 0x1D, 0x1E)


class Inverter(Device):
    """A solar inverter. With an `address` it starts as if a master had registered it."""

    def __init__(
        self,
        sky: Sky,
        model: str = "GW10K-DT",
        serial: str = "1010KDTU16500123",
        *,
        address: int = UNREGISTERED,
        phases: int = 3,
        inputs: int = 2,
        rated_w: int = 10000,
        total_wh: float = 58_412_000,
    ) -> None:
        super().__init__(f"{model} {serial}", measure, LineSettings(9600), 0.11 - 0.02 * phases)
        self.typical_fault = 18
        self.sky, self.model, self.serial, self.address = sky, model, serial, address
        self.phases, self.inputs = phases, inputs
        self.array = Array(sky, rated_w, total_wh)
        self.registers = True
        """False for one that ignores the off-line query, and so only answers at 0x7F."""
        self.ignored: set[int] = set()
        self.refused: set[int] = set()
        """Control and function codes that get no reply, and that get a NAK."""
        self.overrides: dict[int, int] = {}
        """Words that replace those of the running info, by data index."""
        self.data_list: list[int] | None = None
        """The indexes of the running info, for one that answers the data list query."""
        self.tail = b""
        self.sizes: dict[int, int] = {}
        """The number of data bytes that a read is cut or padded to, by control and function code."""
        self.padding = " "
        """Fills the text fields of the ID."""
        self.clock_in_tail = False
        self.boots_until = sky.now()
        """Until then it answers reads with zeros."""
        self.clock_offset = timedelta()
        self.country = 2
        self.limit_percent = 100
        self.power_factor_code = 100
        self.power_factor_curve = False
        self.shadow_scan = False
        self.errors = 0
        self._addressed_at = self._restarted_until = sky.now()
        self._was_dark = False
        self._queries_to_skip = 0
        self._seed = self._serial_number()

    @override
    def set_fault(self, code: int | None) -> None:
        """Set the error bit with this number, or clear all with None."""
        self.errors = 0 if code is None else self.errors | 1 << code
        self._operate()

    @override
    def answer(self, request: bytes) -> bytes | None:
        frame = decode(request)
        if frame.source < 0x80:
            return None
        if self._is_dark():
            self._unregister()
            self.limit_percent, self._was_dark = 100, True
            return None
        if self._was_dark:
            self._was_dark, self.boots_until = False, self.sky.now() + BOOT
        if self.sky.now() - self._addressed_at > FORGETS_AFTER and self.address != UNREGISTERED:
            self._unregister()
        if not self._is_addressed(frame):
            return None
        self._addressed_at = self.sky.now()
        self._operate()
        if frame.code >> 8 in (2, 3):
            self.writes.append(request)
        if frame.code in self.ignored:
            return None
        source = self.address  # a removal is confirmed from the address that it takes away
        data = self._carry_out(frame)
        if data is None:
            return None
        source = self.address if frame.code == 0x0001 else source
        return encode(Frame(source, frame.source, frame.code + 0x80, data))

    def _is_dark(self) -> bool:
        return not self.sky.light()

    def _is_addressed(self, frame: Frame) -> bool:
        return frame.destination == self.address

    def _carry_out(self, frame: Frame) -> bytes | None:
        if frame.code in self.refused:
            return NAK
        match frame.code >> 8:
            case 0:
                return self._register(frame) if self.registers else None
            case 1:
                data = self._read(frame.code & 0xFF)
                if data and (size := self.sizes.get(frame.code)):
                    data = data[:size].ljust(size, b"\0")
                return bytes(len(data)) if data and self.sky.now() < self.boots_until else data
            case 3:
                done = self._execute(frame.code & 0xFF, frame.data)
                self._operate()
                return ACK if done else NAK
        return None

    def _serial_number(self) -> int:
        return int("0" + "".join(filter(str.isdigit, self.serial)))

    def _unregister(self) -> None:
        self.address, self._queries_to_skip, self._seed = UNREGISTERED, 0, self._serial_number()

    def _register(self, frame: Frame) -> bytes | None:
        serial = self.serial.encode().ljust(16)
        if self.address != UNREGISTERED:
            if frame.code != 0x0002:
                return None
            self._unregister()
            return b""
        if frame.code == 0x0001 and frame.data[:-1] == serial:
            self.address = frame.data[-1]
            return b""
        if frame.code != 0x0000:
            return None
        if self._queries_to_skip:
            self._queries_to_skip -= 1
            return None
        self._seed, self._queries_to_skip = divmod(self._seed or self._serial_number(), 15)
        return serial

    def _read(self, function: int) -> bytes | None:
        match function:
            case 0x00 if self.data_list:
                return bytes(self.data_list)
            case 0x01:
                return self._running_info()
            case 0x02:
                text = self.model.ljust(26, self.padding)
                names = f"02.14{text}{self.serial:<16}3600410-04025-14"
                return names.encode() + bytes([self.country])
            case 0x03:
                return struct.pack(">6H", 1800, 60, 1840, 2645, 4750, 5150)
            case 0x04:
                return self.errors.to_bytes(4)
            case 0x07:
                return self._clock()
        return None

    def _execute(self, function: int, data: bytes) -> bool:
        match function, *data:
            case 0x01, country if country <= 0x31:
                self.country = country
            case 0x02, year, month, day, hour, minute, second if 11 <= year <= 99:
                try:
                    clock = datetime(2000 + year, month, day, hour, minute, second)
                except ValueError:
                    return False
                self.clock_offset = clock - self.sky.now().replace(tzinfo=None)
            case (0x1D,):
                self._restarted_until = self.sky.now() + RESTART
            case 0x1E, percent if percent <= 100:
                self.limit_percent = percent
            case 0x1F, code if 1 <= code <= 20 or 80 <= code <= 100:
                self.power_factor_code = code
            case (0x20 | 0x21,):
                self.power_factor_curve = function == 0x20
            case 0x28, chosen, values:
                self.shadow_scan = bool(values & 0x80) if chosen & 0x80 else self.shadow_scan
            case _:
                return False
        return True

    def _is_running(self) -> bool:
        return not self.errors and self.sky.now() >= self._restarted_until

    def _operate(self) -> None:
        self.array.operate(limit=self.limit_percent / 100, running=self._is_running())

    def _clock(self) -> bytes:
        now = self.sky.now() + self.clock_offset
        return bytes([now.year - 2000, now.month, now.day, now.hour, now.minute, now.second])

    def _pv(self, n: int) -> tuple[int, int]:
        """Return an input's voltage and current, in tenths of a volt and of an ampere."""
        if n > self.inputs or not self.sky.light():
            return 0, 0
        volts = (560 if self.phases == 3 else 310) + 5 * n
        return volts * 10, round(self.array.input_w(n, self.inputs) / 0.97 / volts * 10)

    def _grid(self, phase: int = 0) -> tuple[int, int]:
        """Return a phase's tenths of a volt and hundredths of a hertz. Error bit 9 is a lost grid."""
        if self.errors >> 9 & 1:
            return 0, 0
        drift = self.sky.clouds * math.sin(self.sky.now().timestamp() / 83)
        return round(2301 + 10 * (phase + self.sky.grid_rise_v) + 12 * drift), round(
            5001 + phase + 3 * drift
        )

    def _temperature(self) -> int:
        return round(220 + 250 * self.array.power_w / self.array.rated_w)

    def _running_info(self) -> bytes:
        power, total = round(self.array.power_w), int(self.array.total_wh / 100)
        memory = {0x0E: 2 if self.errors else int(self._is_running()), 0x0F: self._temperature()}
        memory |= {0x16: 214, 0x1C: 3805, 0x1D: 3790, 0x1F: self.country}
        memory[0x00], memory[0x02] = self._pv(1)
        memory[0x01], memory[0x03] = self._pv(2)
        for phase in range(self.phases):
            memory[0x04 + phase], memory[0x0A + phase] = self._grid(phase)
            memory[0x07 + phase] = round(power / self.phases / 23)
        memory[0x56], memory[0x0D] = divmod(power, 0x10000)
        memory[0x10], memory[0x11] = divmod(self.errors, 0x10000)
        memory[0x12], memory[0x13] = divmod(total, 0x10000)
        memory[0x14], memory[0x15] = divmod(total * 400 // int(self.array.rated_w), 0x10000)
        memory[0x20] = int(self.array.today_wh / 100)
        memory[0x3B], memory[0x3C], memory[0x3D] = struct.unpack(">3H", self._clock())
        memory |= self.overrides
        indexes = self.data_list or [
            index for index in range(0x21) if self.phases == 3 or index not in _THREE_PHASE_ONLY
        ]
        data = b"".join((memory.get(index, 0) % 0x10000).to_bytes(2) for index in indexes)
        return data + (self._clock() if self.clock_in_tail else b"") + self.tail


class Hybrid(Inverter):
    """An ES with a battery, a house and a meter. It stays awake at night."""

    def __init__(
        self,
        sky: Sky,
        model: str = "GW5048D-ES",
        serial: str = "95048ESU18700456",
        *,
        address: int = UNREGISTERED,
    ) -> None:
        super().__init__(
            sky, model, serial, address=address, phases=1, rated_w=5000, total_wh=22_963_000
        )
        self.reply_s = 0.14
        self.has_battery = True
        self.has_bms = True
        """False for a battery that the inverter manages itself, such as a lead-acid one."""
        self.backup_on = True
        self.capacity_wh, self.stored_wh = 10_000.0, 6_000.0
        self.house_w = 600.0
        self.bms_errors = 0
        self.forced_mode = 2
        self.off_grid = False
        self.storage_size, self.settings_size = 140, 86
        self.storage_overrides: dict[int, bytes] = {}
        """Bytes that replace those of the storage info, by offset."""
        self.settings = dict.fromkeys(range(0, 86, 2), 0) | {
            12: 1, 14: 1, 20: 10, 22: 200, 24: 560, 30: 450, 32: 20, 34: 15, 44: 532, 46: 50,
            48: 30, 50: 123, 52: 5000, 60: 575, 64: 7, 74: 370, 76: 500,
        }  # fmt: skip
        """Words by offset. The currents at 26 and 28 follow from those at 74 and 76."""
        self.counted_wh = {
            "output": self.array.total_wh,
            "load": 31_348_000.0,
            "charged": 5_175_000.0,
            "discharged": 4_778_000.0,
        }
        self._at_midnight = dict(self.counted_wh)
        self._counted_at, self._counted_pv_wh = sky.now(), self.array.total_wh

    @override
    def set_fault(self, code: int | None) -> None:
        if code is not None and code >= BMS_FAULTS:
            self.bms_errors |= 1 << code - BMS_FAULTS
        else:
            self.bms_errors = 0 if code is None else self.bms_errors
            super().set_fault(code)

    @override
    def _is_dark(self) -> bool:
        return False

    @override
    def _is_addressed(self, frame: Frame) -> bool:
        """Say whether it answers. Once registered it still does at 0x7F, but from its own address."""
        return frame.destination in (self.address, UNREGISTERED)

    @override
    def _is_running(self) -> bool:
        return super()._is_running() and self.forced_mode != 1

    @override
    def _read(self, function: int) -> bytes | None:
        match function:
            case 0x02:
                model = self.model.ljust(10, self.padding)
                names = f"2323G{model}{'#10':\0<16}{self.serial:<16}3600410-04025-23"
                return names.encode() + bytes([self.country]) + b"410-02034-16\x10"
            case 0x06:
                return self._storage_info()[: self.storage_size]
            case 0x09:
                memory = self.settings | {16: self.shadow_scan, 42: self.power_factor_code}
                memory |= {26: round(memory[74] * 0.266), 28: round(memory[76] * 0.128)}
                return struct.pack(">43H", *memory.values())[: self.settings_size]
        return super()._read(function)

    @override
    def _carry_out(self, frame: Frame) -> bytes | None:
        if frame.code != 0x0239 or frame.code in self.refused:
            return super()._carry_out(frame)
        if frame.data[:4] != b"\x05\x60\x01\x00" or len(frame.data) != 5 or frame.data[4] > 100:
            return NAK
        self._count()
        self.settings[32] = frame.data[4]
        return ACK

    @override
    def _execute(self, function: int, data: bytes) -> bool:
        first, second = int.from_bytes(data[:2]), int.from_bytes(data[2:4])
        match function, len(data):
            case 0x2C | 0x2D, 5 if data[4] <= 100:
                offset = 0 if function == 0x2C else 6
                self.settings |= {offset: first, offset + 2: second, offset + 4: data[4]}
            case 0x26, 1 if first in (1, 2, 4):
                self.forced_mode = first
            case 0x35, 2:
                self.settings[52] = first
            case 0x36, 1 if first <= 1:
                self.off_grid = bool(first)
            case 0x51, 4 if 480 <= first <= 600 and second <= 1000:
                self.settings |= {24: first, 74: second}
            case 0x53, 1 if first <= 1:
                self.settings[18] = first
            case 0x57, 4 if 500 <= first <= 600 and second <= 5000:
                self.settings |= {60: first, 62: second}
            case 0x59, 1 if first <= 3:
                self.settings[66] = first
            case 0x5B, 1 if first <= 2:
                self.settings[68] = first
            case _:
                return super()._execute(function, data)
        return True

    def _scheduled_w(self, offset: int) -> float:
        start, end, percent = (self.settings[offset + n] for n in (0, 2, 4))
        now = int.from_bytes(self._clock()[3:5])
        inside = start <= now < end if start <= end else not end <= now < start
        return 2500 * percent / 100 * inside

    def _flows(self, pv_w: float) -> tuple[float, float, float]:
        """Watts out of the inverter, out of the battery, and into the house."""
        swing = self.sky.clouds * math.sin(self.sky.now().timestamp() / 190)
        load = self.house_w * (1 + 0.4 * swing)
        if not self._is_running():
            return 0, 0, load
        most = self.array.rated_w * self.limit_percent / 100
        if self.settings[18]:
            most = min(most, load + self.settings[52])
        scheduled = self._scheduled_w(6) - self._scheduled_w(0)
        battery = min(scheduled or load - pv_w, most - pv_w)
        can_charge = self.has_battery and self.stored_wh < self.capacity_wh
        can_give = self.has_battery and self.stored_wh > self.capacity_wh * self.settings[32] / 100
        battery = max(-5.0 * self.settings[74] * can_charge, battery)
        battery = min(5.0 * self.settings[76] * can_give, battery)
        return min(pv_w + battery, most), battery, load

    def _count(self) -> None:
        now, pv_wh = self.sky.now(), self.array.total_wh
        hours = (now.timestamp() - self._counted_at.timestamp()) / 3600
        if hours <= 0:
            return
        output, battery, load = self._flows((pv_wh - self._counted_pv_wh) / hours)
        given = max(self.stored_wh - self.capacity_wh, min(battery * hours, self.stored_wh))
        self.stored_wh -= given
        gains = {"output": output * hours, "load": load * hours, "charged": -given}
        today_h = (now - datetime.combine(now.date(), time(), now.tzinfo)).total_seconds() / 3600
        for key, gain in (gains | {"discharged": given}).items():
            self.counted_wh[key] += max(gain, 0)
            if now.date() != self._counted_at.date():
                self._at_midnight[key] = self.counted_wh[key] - max(gain, 0) * today_h / hours
        self._counted_at, self._counted_pv_wh = now, pv_wh

    def flows(self) -> tuple[int, int, int]:
        """Watts out of the inverter, out of the battery, and into the house, right now."""
        self._count()
        output, battery, load = map(round, self._flows(self.array.power_w))
        return output, battery, load

    @override
    def _running_info(self) -> bytes:
        """Build the running info. As in the one capture, the feeding power is what the meter sees."""
        storage = self._storage_info()

        def word(offset: int) -> bytes:
            return storage[offset : offset + 2]

        def byte(offset: int) -> bytes:
            return bytes([0, storage[offset]])

        output, _, load = self.flows()
        feed, blank = struct.pack(">h", output - load), bytes(2)
        pv_high, pv_low = struct.unpack("2s2s", int(self.array.total_wh / 100).to_bytes(4))
        # fmt: off
        fields = (
            word(0), word(5), word(2), word(7), word(34), word(36), word(40), feed, blank, word(53),
            storage[55:67], bytes(10), self.country.to_bytes(2), word(67),
            word(10), pv_high, byte(26), word(18), pv_low, word(24), word(47), storage[69:77],
            word(43), word(45), byte(52), word(24), word(31), byte(29), word(16), word(20), word(22),
            byte(30), feed, word(81), self._clock(), bytes(32),
        )
        # fmt: on
        return b"".join(fields)

    def _storage_info(self) -> bytes:
        output, battery, load = self.flows()
        soc = round(100 * self.stored_wh / self.capacity_wh)
        volts = (480 + soc * 6 // 10) * self.has_battery
        battery_mode = (2 if battery > 0 else 3 if battery < 0 else 1) * self.has_battery
        grid, (grid_volts, hertz), backup = load - output, self._grid(), load // 4 * self.backup_on
        mode = 0x10 if self.errors else self.forced_mode if self._is_running() else 1
        total = {key: int(wh / 100) for key, wh in self.counted_wh.items()}
        today = {
            key: int((wh - self._at_midnight[key]) / 100) for key, wh in self.counted_wh.items()
        }
        amperes = volts and round(abs(battery) * 100 / volts)
        bms_errors = self.bms_errors if self.has_battery and self.has_bms else 256
        status, tenths_c, most_a, health = (80, 246, 74, 98) if self.has_bms else (0, 0, 0, 0)
        meter = self.storage_size > 83  # the earliest firmware never sets this flag
        hours = int(self.sky.now().timestamp() / 3600) % 100_000
        flow = 2 if grid > 0 else 1 if grid < 0 else 0
        diagnostics = 1 << 6 | self.settings[18] << 24 | (self.limit_percent < 100) << 26
        # fmt: off
        fields = {
            0: struct.pack(">HHB", *self._pv(1), 2 * bool(self.array.power_w)),
            5: struct.pack(">HHB", *self._pv(2), 2 * bool(self.array.power_w)),
            10: struct.pack(">8H", volts, 0, status, tenths_c, amperes, most_a, most_a, bms_errors),
            26: struct.pack(">5BHB", soc, 0, soc, health, battery_mode, 0, meter),
            34: struct.pack(">4HB", grid_volts, round(abs(output) / 23), abs(grid), hertz, bool(hertz)),
            43: struct.pack(">4HB", 2301 if self.backup_on else 103, round(backup / 23), load - backup, 5001, 1),
            52: struct.pack(">BhI", mode, self._temperature(), self.errors),
            59: struct.pack(">IIHHI", total["output"], hours, today["output"], today["load"], total["load"]),
            75: struct.pack(">hBHBH", output, 1, 0x30, flow, backup),
            83: struct.pack(">HHhIH", 1, 0, -824 if grid > 0 else 997, diagnostics, 0),
            95: self._clock(),
            125: struct.pack(">II", total["charged"], total["discharged"]),
        }
        # fmt: on
        data = bytearray(140)
        for offset, field in (*fields.items(), *self.storage_overrides.items()):
            data[offset : offset + len(field)] = field
        return bytes(data)


def examples(sky: Sky) -> list[Device]:
    """A three-phase DT, a single-phase XS and an ES hybrid, none of them registered yet."""
    xs = Inverter(
        sky, "GW3000-XS", "53000SSX20400789", phases=1, inputs=1, rated_w=3000, total_wh=9_137_600
    )
    xs.clock_in_tail, xs.tail, xs.ignored = True, struct.pack(">4H", 235, 61, 14, 0), {0x0107}
    return [Inverter(sky), xs, Hybrid(sky)]
