"""A Toshiba VF-S15 motor drive, and the pump that it turns."""

from collections import Counter
from dataclasses import replace
from typing import Final, override

from custom_components.solar_rs485.protocols.families.toshiba.codec import Frame, encode
from custom_components.solar_rs485.protocols.wire.port import LineSettings

from .device import Device
from .pump import Pump
from .sky import Sky
from .toshiba_requests import BAD_DATA, CANNOT, NO_NUMBER, measure_request, parse

BOOT_S: Final = 1.0
RESET_S: Final = 2.0

# Value, least and most. CMOd and FMOd are the terminals and VIA, as a pump is wired.
_PARAMETERS: Final = {
    0x0003: (0, 0, 4),
    0x0004: (1, 0, 14),
    0x0009: (100, 0, 36000),
    0x0010: (100, 0, 36000),
    0x0011: (8000, 3000, 50000),
    0x0012: (5000, 50, 50000),
    0x0013: (0, 0, 50000),
    0x0256: (0, 0, 6000),
    0x0700: (0, 0, 4),
    0x0719: (1, 0, 3),
    0x0748: (0, 0, 1),
    0x0749: (1, 0, 4),
    0x0802: (0, 0, 247),
    0x0803: (0, 0, 1000),
    0x0804: (0, 0, 2),
    0x0805: (0, 0, 200),
    0x0808: (1, 0, 2),
    0x0856: (2, 1, 8),
    0x0880: (0, 0, 65535),
    0x0999: (2, 1, 2),
}
_CEILINGS: Final = {0x0012: 0x0011, 0x0013: 0x0012, 0xFA01: 0x0011}
_RAM_ONLY: Final = (0xFA00, 0xFA01)
_PAST_TRIPS: Final = (0xFE10, 0xFE11, 0xFE12, 0xFE13, 0xFD10, 0xFD11, 0xFD12, 0xFD13)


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
        self.unanswered: set[int] = set()
        """Numbers whose reads it ignores."""
        self.padding = b""
        """Sent after each reply."""
        self.work_s = 0.008
        self.clears_meter_with_unit = False
        """Whether a write to F749 starts the energy meter again. No document says."""
        self.resets = 0
        self.trip = 0
        self.past_trips = [0x0B, 0x1E, 0, 0, 0, 0, 0, 0]
        self._terminals = int(running)
        self._via_hz = 42.0
        self._forced_local = False
        self._st_open = self._undervoltage = False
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

    @property
    def metered_wh(self) -> float:
        return self.pump.consumed_wh + self._meter_offset_wh

    def wire(self, *, run: int, via_hz: float = 42.0, forced_local: bool = False) -> None:
        """Set the terminals. `run` is 1 for forward, -1 for reverse or 0."""
        self._catch_up()
        self._terminals, self._via_hz, self._forced_local = run, via_hz, forced_local

    def interlock(self, *, st_open: bool = False, undervoltage: bool = False) -> None:
        """Open the standby terminal, or take the main supply away while the control stays up."""
        self._catch_up()
        self._st_open, self._undervoltage = st_open, undervoltage
        keeps_run = self.ram[0x0719]
        if (st_open and keeps_run != 1) or (undervoltage and keeps_run >= 2):
            self.ram[0xFA00] &= ~(1 << 10)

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
        asked, error = parse(request)
        if not self._is_addressed(asked) or self._now < self._silent_until:
            return None
        self._catch_up()
        if error is None:  # a malformed frame does not start the watchdog
            self._heard_at = self._now
        self.reply_s = (0.045 if asked.command == "W" else self.work_s) + self.ram[0x0805] / 100
        number, tripped = self.address, bool(self.trip)  # an emergency stop's reply is upper case
        word = asked.word or 0
        if asked.command in "WPS":
            self.writes.append(request)
            if asked.command == "S":
                word = word * self.ram[0x0011] // 10000
            error = self._write(asked, word) if error is None else error
        elif isinstance(asked.address, str) or asked.number in self.unanswered:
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
        if not asked.binary and b")" not in request:
            reply = reply.replace(b")", b"")
        return reply + self.padding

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
        if number == 0x0749 and self.clears_meter_with_unit:
            self._meter_offset_wh = -self._pump.consumed_wh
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
        self._pump.halt()

    def _reboot(self, silent_s: float) -> None:
        self._catch_up()
        self.ram = self.eeprom | dict.fromkeys(_RAM_ONLY, 0)
        self.trip, self._at_trip, self._heard_at = 0, {}, None
        self._pump.halt()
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
        by_bus = self._source(15, 2, 0x0003) == 2 and self.ram[0xFA00] >> 11 & 1
        return self._st_open or bool(by_bus)

    @property
    def _sleeping(self) -> bool:
        """Whether the sleep function, F256, has stopped the motor at the lower frequency limit."""
        at_limit = self._reference_hz <= self.ram[0x0013] / 100
        return bool(self.ram[0x0256] and self._run_command and at_limit)

    @property
    def _watchdog_armed(self) -> bool:
        on_bus = self._source(15, 2, 0x0003) == 2 or self._source(14, 4, 0x0004) == 4
        armed = (True, on_bus, on_bus and self._pump.hertz)[self.ram[0x0808]]
        return bool(armed and self.ram[0x0803] and self.ram[0x0804] and not self.trip)

    @property
    def _reference_hz(self) -> float:
        hertz = self.ram[0xFA01] / 100 if self._source(14, 4, 0x0004) == 4 else self._via_hz
        if self._source(15, 2, 0x0003) == 2 and (preset := self.ram[0xFA00] & 0xF):
            hertz = 20 + 2 * preset
        return min(max(hertz, self.ram[0x0013] / 100), self.ram[0x0012] / 100)

    @property
    def _target_hz(self) -> float:
        held = self.trip or self._coasts or self._undervoltage or self._sleeping
        return 0 if held else self._run_command * self._reference_hz

    def _catch_up(self) -> None:
        unit_s = 0.01 if self.ram[0x0999] == 1 else 0.1
        rates = [self.ram[0x0011] / 100 / max(self.ram[n] * unit_s, 0.05) for n in (0x09, 0x10)]
        if self._coasts or self._undervoltage:
            self._pump.halt()
        if self._watchdog_armed and self._heard_at:
            expires_at = self._heard_at + self.ram[0x0803] / 10
            if expires_at < self._now:
                self._pump.turn(expires_at, self._target_hz, *rates)
                self._trip(0x18)
        self._pump.turn(self._now, self._target_hz, *rates)

    def _status(self) -> int:
        if self.trip:
            return 0x0003 | (self.trip == 0x11) << 12
        if self._undervoltage:
            return 0x000C
        if self._coasts:
            return 0x4800
        hertz = self._pump.hertz
        if self._sleeping:
            return 0x0004 | bool(hertz) << 10 | (hertz < 0) << 9
        running = bool(hertz or self._target_hz)
        return 0x4000 | bool(self._run_command) << 13 | running << 10 | (hertz < 0) << 9

    def _live(self) -> dict[int, int]:
        """The words that have a copy at a trip, 0x100 higher."""
        pump, target = self._pump, abs(self._target_hz)
        hertz, torque = abs(pump.hertz), pump.torque
        current = pump.current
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
            **dict.fromkeys((0xFC92, 0xFD34, 0xFD40, 0xFE36, 0xFE37, 0xFE56, 0xFE79), 0),
            0xFB05: 41,
            0xFB07: 224,
            0xFC90: self.trip,
            0xFC91: self._sleeping << 15 | self._undervoltage << 13,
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


def examples(sky: Sky) -> list[Device]:
    """One drive, whose terminals keep a pump running by day and by night."""
    return [Drive(sky)]
