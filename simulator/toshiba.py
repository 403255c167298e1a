"""A Toshiba VF-S15 motor drive, and the pump that it turns."""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import Final, override

from custom_components.solar_rs485.protocols.families.toshiba.codec import (
    Frame,
    checksum,
    decode,
    encode,
)
from custom_components.solar_rs485.protocols.wire.framing import NO_FRAME
from custom_components.solar_rs485.protocols.wire.port import LineSettings

from .device import Device
from .sky import Sky

CANNOT, BAD_DATA, NO_NUMBER, NO_COMMAND, BAD_SUM = range(5)
BOOT_S: Final = 1.0
RESET_S: Final = 2.0

_BINARY: Final = re.compile(rb"/[\x00-\x3f\xff]?(R.{3}|[WPGS].{5})", re.DOTALL)
_ASCII: Final = re.compile(rb"\(([\d*]{2})?([A-Za-z])([\dA-F]{4})([\dA-F]*)(?:&([\dA-F]{2}))?\)?\r")
# Value, least and most. CMOd and FMOd are the terminals and VIA, as a pump is wired.
_PARAMETERS: Final = {
    0x0003: (0, 0, 4),
    0x0004: (1, 0, 14),
    0x0009: (100, 0, 36000),
    0x0010: (100, 0, 36000),
    0x0011: (8000, 3000, 50000),
    0x0012: (5000, 50, 50000),
    0x0013: (0, 0, 50000),
    0x0700: (0, 0, 4),
    0x0748: (0, 0, 1),
    0x0749: (1, 0, 4),
    0x0802: (0, 0, 247),
    0x0803: (0, 0, 1000),
    0x0804: (0, 0, 2),
    0x0805: (0, 0, 200),
    0x0856: (2, 1, 8),
    0x0880: (0, 0, 65535),
    0x0999: (2, 1, 2),
}
_CEILINGS: Final = {0x0012: 0x0011, 0x0013: 0x0012, 0xFA01: 0x0011}
_RAM_ONLY: Final = (0xFA00, 0xFA01)
_PAST_TRIPS: Final = (0xFE10, 0xFE11, 0xFE12, 0xFE13, 0xFD10, 0xFD11, 0xFD12, 0xFD13)


def measure_request(data: bytes, start: int) -> int:
    """A drive takes all between two pauses as one request, and judges its checksum later."""
    return (
        len(data) if not start and (_BINARY.fullmatch(data) or _ASCII.fullmatch(data)) else NO_FRAME
    )


class Pump:
    """A 4 kW motor on a centrifugal pump. Its energy is the truth that tests compare with."""

    def __init__(self, now_s: float, hertz: float) -> None:
        self.hertz = hertz
        """Negative in reverse."""
        self.consumed_wh = 0.0
        self.running_s = 0.0
        self._at = now_s

    @property
    def torque(self) -> float:
        """As a share of the rated one. It follows the square of the speed, and the water drawn."""
        return (self.hertz / 50) ** 2 * (0.9 + 0.05 * math.sin(self._at / 70))

    @property
    def output_w(self) -> float:
        return 4000 / 0.87 * self.torque * abs(self.hertz) / 50

    @property
    def input_w(self) -> float:
        return self.output_w / 0.96

    def turn(self, until_s: float, target: float, up_per_s: float, down_per_s: float) -> None:
        while (left_s := until_s - self._at) > 0:
            step_s = min(left_s, 30 if self.hertz == target else 0.1)
            most = step_s * (down_per_s if (target - self.hertz) * self.hertz < 0 else up_per_s)
            self.hertz = min(max(target, self.hertz - most), self.hertz + most)
            self._at = until_s if step_s == left_s else self._at + step_s
            self.consumed_wh += self.input_w * step_s / 3600
            self.running_s += step_s if self.hertz else 0


class Drive(Device):
    """A VFS15-4037PL-W. `overrides` replaces words, and a None there makes it refuse the read."""

    typical_fault = 0x0E  # motor overloaded

    def __init__(
        self, sky: Sky, number: int = 0, *, running: bool = True, total_wh: float = 8_412_000
    ) -> None:
        super().__init__(f"VF-S15 {number}", measure_request, LineSettings(19200, "even"), 0.008)
        self._sky = sky
        self.eeprom = {key: row[0] for key, row in _PARAMETERS.items()} | {0x0802: number}
        self.ram = self.eeprom | dict.fromkeys(_RAM_ONLY, 0)
        self.eeprom_writes: Counter[int] = Counter()
        self.overrides: dict[int, int | None] = {}
        self.resets = 0
        self.trip = 0
        self.past_trips = [0x0B, 0x1E, 0, 0, 0, 0, 0, 0]
        self._terminals = int(running)
        self._via_hz = 42.0
        self._forced_local = False
        self._pump = Pump(self._now, self._via_hz * running)
        self._meter_offset_wh = total_wh
        self._at_trip: dict[int, int] = {}
        self._silent_until = 0.0
        self._heard_at: float | None = None

    @property
    def address(self) -> int:
        return self.ram[0x0802]

    @property
    def pump(self) -> Pump:
        self._catch_up()
        return self._pump

    def wire(self, *, run: int, via_hz: float = 42.0, forced_local: bool = False) -> None:
        """Set the terminals. `run` is 1 for forward, -1 for reverse or 0."""
        self._catch_up()
        self._terminals, self._via_hz, self._forced_local = run, via_hz, forced_local

    def key_in(self, parameters: dict[int, int]) -> None:
        """Change parameters on the panel."""
        self._catch_up()
        self.ram |= parameters
        self.eeprom |= parameters

    def power_cycle(self) -> None:
        self._reboot(BOOT_S)
        if not self.ram[0x0748]:
            self._meter_offset_wh = -self._pump.consumed_wh

    @override
    def set_fault(self, code: int | None) -> None:
        """Trip, or reset a trip on the panel."""
        self._catch_up()
        if code is not None:
            self._trip(code)
        elif self.trip:
            self._reboot(0)

    @override
    def answer(self, request: bytes) -> bytes | None:
        asked, error = _parse(request)
        if not self._is_addressed(asked) or self._now < self._silent_until:
            return None
        self._catch_up()
        self._heard_at = self._now
        self.reply_s = (0.045 if asked.command == "W" else 0.008) + self.ram[0x0805] / 100
        number, tripped = self.address, bool(self.trip)  # an emergency stop's reply is upper case
        word = asked.word or 0
        if asked.command in "WPS":
            self.writes.append(request)
            if asked.command == "S":
                word = word * self.ram[0x0011] // 10000
            error = self._write(asked, word) if error is None else error
        elif isinstance(asked.address, str):
            return None
        elif error is None:
            found = self.overrides.get(asked.number, self._memory().get(asked.number))
            error = CANNOT if self.ram[0x0700] == 4 else NO_NUMBER if found is None else None
            word = (found or 0) & 0xFFFF

        speaks_for_group = str(asked.address).replace("*", "0") == f"{number:02}"
        if isinstance(asked.address, str) and not speaks_for_group:
            return None
        if asked.command == "S" or self._now < self._silent_until:
            return None
        sender = None if asked.address is None else number
        frame = replace(asked, address=sender, word=word, tripped=tripped)
        reply = encode(
            frame if error is None else replace(frame, command="N", number=error, word=None)
        )
        return reply if asked.binary or b")" in request else reply.replace(b")", b"")

    def _is_addressed(self, asked: Frame) -> bool:
        if asked.address in (None, "**", self.address):
            return True
        return asked.address in (f"*{self.address % 10}", f"{self.address // 10}*")

    def _write(self, asked: Frame, word: int) -> int | None:
        number = asked.number
        if number not in self.ram:
            return NO_NUMBER
        if self.ram[0x0700] == 2 or (number == 0x0011 and self._pump.hertz):
            return CANNOT
        _, least, most = _PARAMETERS.get(number, (0, 0, 0xFFFF))
        if not least <= word <= (self.ram[_CEILINGS[number]] if number in _CEILINGS else most):
            return BAD_DATA
        self.ram[number] = word
        if asked.command == "W" and number in self.eeprom:
            self.eeprom[number] = word
            self.eeprom_writes[number] += 1
        if number == 0xFA00 and word >> 13 & 1:
            self.resets += 1
            self._reboot(RESET_S)
        elif number == 0xFA00 and word >> 12 & 1 and not self.trip:
            self._trip(0x11)
        return None

    def _trip(self, code: int) -> None:
        self._at_trip = self._live()
        self.trip, self.past_trips = code, [code, *self.past_trips[:7]]
        self._pump.hertz = 0

    def _reboot(self, silent_s: float) -> None:
        self._catch_up()
        self.ram = self.eeprom | dict.fromkeys(_RAM_ONLY, 0)
        self.trip, self._at_trip, self._heard_at = 0, {}, None
        self._pump.hertz = 0
        self._silent_until = self._now + silent_s

    @property
    def _now(self) -> float:
        return self._sky.now().timestamp()

    def _source(self, priority_bit: int, bus: int, parameter: int) -> int:
        has_priority = self.ram[0xFA00] >> priority_bit & 1 and not self._forced_local
        return bus if has_priority else self.ram[parameter]

    @property
    def _run_command(self) -> int:
        word, source = self.ram[0xFA00], self._source(15, 2, 0x0003)
        if source == 2:
            return (word >> 10 & 1) * (-1 if word >> 9 & 1 else 1)
        return self._terminals if source == 0 else 0

    @property
    def _coasts(self) -> bool:
        return self._source(15, 2, 0x0003) == 2 and bool(self.ram[0xFA00] >> 11 & 1)

    @property
    def _reference_hz(self) -> float:
        hertz = self.ram[0xFA01] / 100 if self._source(14, 4, 0x0004) == 4 else self._via_hz
        return min(max(hertz, self.ram[0x0013] / 100), self.ram[0x0012] / 100)

    @property
    def _target_hz(self) -> float:
        return 0 if self.trip or self._coasts else self._run_command * self._reference_hz

    def _catch_up(self) -> None:
        unit_s = 0.01 if self.ram[0x0999] == 1 else 0.1
        rates = [self.ram[0x0011] / 100 / max(self.ram[n] * unit_s, 0.05) for n in (0x09, 0x10)]
        if self._coasts:
            self._pump.hertz = 0
        on_bus = self._source(15, 2, 0x0003) == 2 or self._source(14, 4, 0x0004) == 4
        if on_bus and self.ram[0x0803] and self.ram[0x0804] and self._heard_at and not self.trip:
            expires_at = self._heard_at + self.ram[0x0803] / 10
            if expires_at < self._now:
                self._pump.turn(expires_at, self._target_hz, *rates)
                self._trip(0x18)
        self._pump.turn(self._now, self._target_hz, *rates)

    def _status(self) -> int:
        if self.trip:
            return 0x0003 | (self.trip == 0x11) << 12
        if self._coasts:
            return 0x4800
        hertz = self._pump.hertz
        running = bool(hertz or self._target_hz)
        return 0x4000 | bool(self._run_command) << 13 | running << 10 | (hertz < 0) << 9

    def _live(self) -> dict[int, int]:
        """The words that have a copy at a trip, 0x100 higher."""
        pump, target = self._pump, abs(self._target_hz)
        hertz, torque = abs(pump.hertz), pump.torque
        current = math.hypot(0.35, 0.8 * torque) if hertz else 0
        ramp = 0x4000 if hertz < target else 0x8000 if hertz > target else 0x1400 if hertz else 0
        words = {
            0xFD00: hertz * 100,
            0xFD01: self._status(),
            0xFD02: self._reference_hz * 100,
            0xFD03: current * 10000,
            0xFD04: 10300 - 200 * torque,
            0xFD05: min(hertz / 50, 1) * 10000,
            0xFD06: (self._terminals > 0) | (self._terminals < 0) << 1,
            0xFD07: (hertz > 0) | bool(self.trip) << 2,
            0xFD15: hertz * 100,
            0xFD16: hertz * 97,
            0xFD18: torque * 10000,
            0xFD20: torque * 8000,
            0xFD22: 0,
            0xFD23: current * 1200,
            0xFD24: current * 400,
            0xFD25: 0,
            0xFD26: current * 110,
            0xFD27: current * 100,
            0xFD28: 0,
            0xFD29: pump.input_w / 10,
            0xFD30: pump.output_w / 10,
            0xFD42: 0,
            0xFD49: ramp | int(self._now) % 2 << 11,
            0xFD90: hertz * 60 / self.ram[0x0856],
        }
        return {number: round(word) for number, word in words.items()}

    def _memory(self) -> dict[int, int]:
        live = self._live()
        count_wh = 100 * 10 ** self.ram[0x0749]
        metered_wh = self._pump.consumed_wh + self._meter_offset_wh
        hours = 5210 + int(self._pump.running_s / 3600)
        return {
            **self.ram,
            **live,
            **{number + 0x100: word for number, word in (self._at_trip or live).items()},
            **dict(zip(_PAST_TRIPS, self.past_trips, strict=True)),
            **dict.fromkeys((0xFC91, 0xFC92, 0xFD34, 0xFD40, 0xFE36, 0xFE37, 0xFE56, 0xFE79), 0),
            0xFB05: 41,
            0xFB07: 224,
            0xFC90: self.trip,
            0xFD32: 3,
            0xFD33: 3,
            0xFD41: hours // 10 + 9,
            0xFD45: self._source(15, 2, 0x0003),
            0xFD46: self._source(14, 4, 0x0004),
            0xFE08: 118,
            0xFE14: hours,
            0xFE35: round(self._via_hz * 200),
            0xFE40: live[0xFD00] * 10000 // self.ram[0x0011],
            0xFE70: 95,
            0xFE71: 4000,
            0xFE73: 104,
            0xFE76: int(metered_wh / count_wh),
            0xFE77: int(metered_wh * 0.96 / count_wh),
            0xFE80: hours // 10 + 1230,
        }


def _parse(request: bytes) -> tuple[Frame, int | None]:
    """Return the request, and the error that its form alone earns."""
    if (match := _ASCII.fullmatch(request)) is None:
        return decode(request), None if checksum(request[:-1]) == request[-1] else BAD_SUM
    address, letter, number, data, sum_ = (part.decode() for part in match.groups(b""))
    error = None
    if sum_ and int(sum_, 16) != checksum(request[: match.start(5)]):
        error = BAD_SUM
    elif letter not in "RWP":
        error = NO_COMMAND
    elif len(data) > (0 if letter == "R" else 4):
        error = BAD_DATA
    frame = Frame(
        int(address) if address.isdigit() else address or None,
        letter if letter in "WP" else "R",
        int(number, 16),
        int(data or "0", 16),
        binary=False,
        summed=bool(sum_),
    )
    return frame, error


def examples(sky: Sky) -> list[Device]:
    """One drive, whose terminals keep a pump running by day and by night."""
    return [Drive(sky)]
