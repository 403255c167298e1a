"""An HP9335C modular UPS, which works by day and by night."""

import math
import struct
from typing import Final, override

from custom_components.solar_rs485.protocols.families.hp9335c.codec import (
    Frame,
    decode,
    encode,
    measure,
)
from custom_components.solar_rs485.protocols.wire.port import LineSettings

from .device import Device
from .sky import Sky

type Cell = int | float | bytes | None
"""A byte, a float, characters to send as they are, or None for a blank."""
type Memory = dict[int, Cell]
"""The fields of one reply, by the document's row numbers."""

FULL_MINUTES: Final = 45.0
LOW_MINUTES: Final = 5.0
_RECHARGE_RATE: Final = 0.2  # minutes of backup that a minute of mains restores
_MODULE_PHASE_KVA: Final = 10.0
_PHASE_SHARES: Final = (0.30, 0.33, 0.37)
_OUTPUT_VOLTS: Final = (230.0, 230.2, 229.8)
_POWER_FACTORS: Final = (0.92, 0.94, 0.96)
_ARGUMENT_SIZES: Final = {
    **dict.fromkeys((0x43, 0x44, 0x4F, 0x50, 0x51, 0xE3), (0,)),
    0x41: (0, 1),
    0xE1: (1,),
    0xE2: (1,),
    0xE7: (2,),
}
_COUNT_ROWS: Final = {0x43: 2, 0x44: 8, 0xE1: 2, 0xE2: 2, 0xE3: 1, 0xE7: 2}
_CHANGE_FLAGS: Final = {0x44: 0x01, 0x43: 0x10}


def _rows(*cells: Cell, first: int = 1) -> Memory:
    return dict(enumerate(cells, first))


def _between_phases(volts: list[float]) -> list[float]:
    return [round(v * math.sqrt(3), 1) for v in volts]


def _characters(cell: Cell, *, is_float: bool) -> bytes:
    if cell is None:
        return b" " * (8 if is_float else 2)
    if isinstance(cell, bytes):
        return cell
    return (struct.pack("<f", cell) if is_float else bytes([int(cell)])).hex().upper().encode()


class Ups(Device):
    """One UPS. A module that is not in `online` is still answered for, as if it were working."""

    typical_fault = 50  # output overload

    def __init__(
        self,
        sky: Sky,
        address: int = 1,
        *,
        modules: int = 2,
        version: int = 0x10,
        baudrate: int = 9600,
    ) -> None:
        super().__init__(f"HP9335C {address}", measure, LineSettings(baudrate), 0.05)
        self.address, self.version = address, version
        self.device_type = 0x2A
        self.online = set(range(1, modules + 1))
        self.load_w = 18_000.0
        self.load_swing = 0.05
        """The share by which the load wanders."""
        self.overrides: dict[tuple[int, int], Cell] = {(0x43, 9): None}
        """Replaces fields, by command and row. The maintenance switch has no contact."""
        self.extra_fields: dict[int, int] = {}
        """By command, how many fields its reply has beyond the document's, or lacks."""
        self.refusals: dict[int, int | None] = {}
        """By command, a return code, or None for silence."""
        self.always_names_module = False
        """41H has its module byte even when the request has none."""
        self.estimates_on_mains = True
        """Otherwise the runtime is 0 until the battery is in use."""
        self.maker = b"HP9335C".ljust(10) + bytes([2, 7]) + b"Sorotec".ljust(20)
        self._now = sky.now
        self._mains = True
        self._minutes, self._minutes_at = FULL_MINUTES, self._now().timestamp()
        self._alarms: set[int] = set()
        self._last_read = {0x43: self._run_state(), 0x44: self._alarm_state()}

    @property
    def remaining_minutes(self) -> float:
        passed = (self._now().timestamp() - self._minutes_at) / 60
        if self._mains:
            return min(FULL_MINUTES, self._minutes + passed * _RECHARGE_RATE)
        return max(0.0, self._minutes - passed)

    @remaining_minutes.setter
    def remaining_minutes(self, minutes: float) -> None:
        self._minutes, self._minutes_at = float(minutes), self._now().timestamp()

    def set_mains(self, present: bool) -> None:
        """Switch the mains. Without it the battery runs down, and the output stops when it is empty."""
        self.remaining_minutes = self.remaining_minutes
        self._mains = present

    @override
    def set_fault(self, code: int | None) -> None:
        """Raise the alarm in this row of the vendor's table, or clear all with None."""
        self._alarms = set() if code is None else self._alarms | {code}

    @override
    def answer(self, request: bytes) -> bytes | None:
        frame = decode(request)
        is_ours = frame.address == self.address or (frame.address, frame.code) == (0, 0x50)
        if not is_ours or frame.device_type != 0x2A or frame.code < 0x40:
            return None
        code, info = self._carry_out(frame)
        if code is None:
            return None
        return encode(Frame(self.version, self.address, self.device_type, code, info))

    def _carry_out(self, frame: Frame) -> tuple[int | None, bytes]:
        command = frame.code
        if command in self.refusals:
            return self.refusals[command], b""
        if frame.version != self.version and command not in (0x4F, 0x50):
            return 0x01, b""
        if command not in _ARGUMENT_SIZES:
            return 0x04, b""
        try:
            arguments = bytes.fromhex(frame.data.decode())
        except ValueError:
            return 0x05, b""
        if len(arguments) not in _ARGUMENT_SIZES[command]:
            return 0x05, b""
        module = arguments[-1] if arguments else None
        if (module or 0) > 20 or (command == 0xE7 and arguments[0] != 1):
            return 0x06, b""
        if command in (0x4F, 0x50):
            return 0x00, b""
        if command == 0x51:
            return 0x00, self.maker.hex().upper().encode()
        return 0x00, self._info(command, module)

    def _info(self, command: int, module: int | None) -> bytes:
        memory = self._memory(command, module)
        if command in _CHANGE_FLAGS:
            self._last_read[command] = dict(memory)
        flag = sum(
            bit for c, bit in _CHANGE_FLAGS.items() if self._memory(c, None) != self._last_read[c]
        )
        self._resize(command, memory)
        return b"%02X" % flag + b"".join(
            _characters(self.overrides.get((command, row), cell), is_float=isinstance(cell, float))
            for row, cell in memory.items()
        )

    def _resize(self, command: int, memory: Memory) -> None:
        extra, last = self.extra_fields.get(command, 0), max(memory)
        surplus = {0x43: 0xE1, 0x44: 0x00}.get(command, 409.7)
        memory |= _rows(*[surplus] * extra, first=last + 1)
        for row in range(last, last + extra, -1):
            del memory[row]
        if count_row := _COUNT_ROWS.get(command):
            memory[count_row] = max(memory) - count_row

    def _memory(self, command: int, module: int | None) -> Memory:
        match command:
            case 0x41:
                return self._standard(module)
            case 0x43:
                return self._run_state()
            case 0x44:
                return self._alarm_state()
            case 0xE1:
                return self._input(module)
            case 0xE2:
                return self._output(module)
            case 0xE3:
                # In the order of the rows' names, which is not that of their units.
                kw, kvar, kva = self._powers(None)
                return _rows(10, *kw, *kva, *kvar, 27.5)
        return self._battery(module)

    @property
    def _supplying(self) -> bool:
        return self._mains or self.remaining_minutes > 0

    @property
    def _battery_volts(self) -> float:
        return round((500.0 if self._mains else 420.0) + self.remaining_minutes, 1)

    def _wave(self, period_s: float) -> float:
        return math.sin(2 * math.pi * self._now().timestamp() / period_s)

    def _mains_volts(self) -> list[float]:
        return [round(v + self._wave(170), 1) * self._mains for v in (228.0, 231.0, 233.0)]

    def _output_volts(self) -> list[float]:
        return [v * self._supplying for v in _OUTPUT_VOLTS]

    def _powers(self, module: int | None) -> tuple[list[float], list[float], list[float]]:
        """Active, reactive and apparent, by phase."""
        total_kw = self.load_w / 1000 * (1 + self.load_swing * self._wave(90)) * self._supplying
        total_kw /= max(1, len(self.online)) if module else 1
        kw = [round(total_kw * share, 2) for share in _PHASE_SHARES]
        kva = [round(p / factor, 2) for p, factor in zip(kw, _POWER_FACTORS, strict=True)]
        return kw, [round(math.sqrt(s**2 - p**2), 2) for p, s in zip(kw, kva, strict=True)], kva

    def _standard(self, module: int | None) -> Memory:
        amperes = [round(kva / 0.23, 1) for kva in self._powers(module)[2]]
        floats = [*self._mains_volts(), *self._output_volts(), *amperes, self._battery_volts]
        named = _rows(module or 0) if module is not None or self.always_names_module else {}
        return named | _rows(*floats, 50.0 * self._supplying, 0, 0, 0, first=2)

    def _input(self, module: int | None) -> Memory:
        volts, hertz = self._mains_volts(), round(50 + 0.03 * self._wave(60), 2) * self._mains
        amperes = [round(sum(self._powers(module)[0]) / 0.95 / 0.69, 1) * self._mains] * 3
        factors = [0.99 * self._mains] * 3
        bypass = [(v + 0.5) * self._mains for v in volts]
        return _rows(
            module, 20, *_between_phases(volts), *amperes, hertz, *factors, *bypass, hertz,
            *_between_phases(self._output_volts()), *_between_phases(bypass),
        )  # fmt: skip

    def _output(self, module: int | None) -> Memory:
        kw, kvar, kva = self._powers(module)
        rated_kva = _MODULE_PHASE_KVA * (1 if module else max(1, len(self.online)))
        load = [round(100 * s / rated_kva, 1) for s in kva]
        return _rows(module, 18, *_POWER_FACTORS, 1.5, 1.6, 1.7, *kw, *kvar, *kva, *load)

    def _battery(self, module: int | None) -> Memory:
        volts = self._battery_volts
        amperes = 0.4 if self._mains else round(-sum(self._powers(module)[0]) * 1050 / volts, 1)
        is_estimated = self.estimates_on_mains or not self._mains
        minutes = round(self.remaining_minutes, 1) * is_estimated
        return _rows(1, 8, minutes, volts / 2, amperes, volts / 2, amperes, 1.0, 24.5, 22.0)

    def _run_state(self) -> Memory:
        if self._mains:
            supply, charger, source, system = 0x01, 0xE0, 0xE0, 0xE2
        elif self._supplying:
            supply, charger, source, system = 0x01, 0xE2, 0xE1, 0xE3
        else:
            supply, charger, source, system = 0xE0, 0xE2, 0xE3, 0xE0
        inverter = 0xE1 if self._supplying else 0xE0
        switches = (0xE1, 0xE0, 0xE1, 0xE1)
        modules = [0xE0 if n in self.online else 0xE1 for n in range(1, 21)]
        return _rows(
            supply, 36, 0xE1, charger, inverter, source, 0xE1, *switches, 0xE0, system, *modules,
            0xE1, 0xE0, 0x00, 0x00, 0x00,
        )  # fmt: skip

    def _alarm_state(self) -> Memory:
        active = set(self._alarms)
        if not self._mains:
            active |= {2, 6} if self.remaining_minutes <= LOW_MINUTES else {2}
        values = {row: {1: 0x03, 6: 0xF3}.get(row, 0xF0) for row in active}
        return _rows(*(values.get(row, 0x00) for row in range(1, 96))) | {7: 0, 8: 87}


def examples(sky: Sky) -> list[Device]:
    """One UPS with two modules online."""
    return [Ups(sky)]
