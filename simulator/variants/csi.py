"""Canadian Solar inverters as the vendor's document and its related maps allow them."""

import random
from typing import Final, override

from ..csi import Inverter
from ..device import Device
from ..sky import Sky
from . import Truth

_MODES: Final = {2: "running", 3: "fault", 4: "shutdown"}
_NO_VALUE: Final = 0x8000
_LAST_SEARCHED_ADDRESS: Final = 32
_RATING, _POWER, _TEMPERATURE = 0x090C, 0x8106, 0x8303
_OPTIONAL: Final = (
    [_RATING],
    [0x0B04],  # one of the versions
    range(0x8038, 0x803E),  # month, year and week
    range(0x8306, 0x8311),  # insulation and the DC bus
    [0x831B],
    range(0x0B24, 0x0B2A),  # the clock
)


class _Inverter(Inverter):
    """An inverter that also reports its true values."""

    serial: str
    hundredths_of_hz = False

    @override
    def _inputs(self) -> dict[int, float]:
        memory = super()._inputs()
        if self.hundredths_of_hz:
            memory |= {at: round(memory[at]) * 10 for at in (0x8006, 0x8007, 0x8008, 0x800B)}
        return memory

    def truth(self) -> Truth:
        self._operate()
        array, memory = self.array, self._inputs()
        has_total = _POWER not in self.overrides
        steps = round(array.power_w / 100) if has_total else 3 * round(array.power_w / 300)
        values: dict[str, float | str | bool] = {
            "ac_power": steps * 100,
            "energy_total": array.total_wh // 1000,
            "energy_today": array.today_wh // 100 / 10,
            "status": _MODES[self._mode],
            "grid_voltage_l1": round(memory[0x8003]) / 10,
            "grid_frequency": self.hz,
            "pv1_voltage": round(memory[0x8202]) / 10,
            "temperature": round(memory[_TEMPERATURE]) / 10,
            "power_limit": self.settings[0x050E] / 10,
        }
        is_searched = self.address == 100 or self.address <= _LAST_SEARCHED_ADDRESS
        return Truth(
            model="" if _RATING in self.overrides else f"{array.rated_w / 1000:g} kW",
            kind="solar",
            serial=self.serial,
            address=self.address,
            values=values,
            essential=frozenset(values)
            - ({"temperature"} if _TEMPERATURE in self.overrides else set()),
            needs_address=self.assigned and not is_searched,
            needs_family=self.assigned and self.address not in (1, 100),
        )


def draw(sky: Sky, chance: random.Random) -> Device:
    strings = chance.choice((1, 2, 3, 4, 6, 12, 18))
    inverter = _Inverter(
        sky,
        chance.choice((100, 100, 1, 1, chance.randint(2, 12), chance.randint(1, 247))),
        rated_w=chance.choice((15, 25, 50, 75, 110)) * 1000,
        total_wh=chance.choice((3e3, 6e7, 9e8)) * chance.uniform(1, 2),
        strings=strings,
        meter=chance.random() < 0.3,
        hz=chance.choice((50, 60)),
    )
    inverter.serial, inverter.serial_field = _serial_number(chance)
    inverter.name = f"CSI {inverter.serial}"
    inverter.assigned = chance.random() < (0.3 if inverter.address == 100 else 0.8)
    inverter.usual_reply_s = chance.choice((0.005, 0.02, 0.1, chance.uniform(0.1, 1), 1.0))
    inverter.sends_exceptions = chance.random() < 0.5
    inverter.two_digit_year = chance.random() < 0.5
    inverter.hundredths_of_hz = chance.random() < 0.2
    inverter.switching_s = chance.uniform(0, chance.choice((8, 8, 30)))

    lacking = [registers for registers in _OPTIONAL if chance.random() < 0.15]
    if not inverter.meter and chance.random() < 0.4:
        lacking.append(range(chance.choice((0x8019, 0x801A)), 0x8038))
    if chance.random() < 0.4:
        lacking += [range(0x8202 + 2 * strings, 0x8226), range(0x8232 + (strings + 1) // 2, 0x823B)]
    inverter.overrides = {register: None for registers in lacking for register in registers}
    blank = (_POWER, 0x8302, _TEMPERATURE, 0x800C)
    inverter.overrides |= {register: _NO_VALUE for register in blank if chance.random() < 0.1}
    return inverter


def _serial_number(chance: random.Random) -> tuple[str, bytes]:
    """Return a serial number as it is shown, and as the registers hold it."""
    digits = "".join(chance.choices("0123456789", k=16))
    if chance.random() < 0.1:  # as on the older series
        field = bytes.fromhex("01" + digits).ljust(20, b"\0")
        return field.hex().upper(), field
    text = "CSI0"[: chance.randint(2, 4)] + digits[: chance.choice((8, 13, 16))]
    pad = chance.choice((bytes.ljust, bytes.ljust, bytes.rjust))
    return text, pad(text.encode(), 20, chance.choice((b"\0", b" ", b"\xff")))


def truth(device: Device) -> Truth:
    assert isinstance(device, _Inverter)
    return device.truth()
