"""HP9335C UPSes as the vendor's document and captures of related ones allow them."""

import random
from typing import Final

from ..device import Device
from ..hp9335c import Ups
from ..sky import Sky
from . import Truth

_LAST_SEARCHED_ADDRESS: Final = 8
_UNKNOWN_COMMAND: Final = 0x04
_BLANKABLE: Final = {
    0x41: range(2, 16),
    0x43: (3, 4, 5, *range(7, 13), *range(26, 39)),
    0x44: range(9, 50),
    0xE1: range(3, 23),
    0xE2: (*range(3, 9), *range(12, 21)),
    0xE3: range(2, 12),
    0xE7: range(3, 11),
}
_EXTRA_FIELDS: Final = {
    0x41: (-3, 1), 0x43: (-5, 2), 0x44: (-20, 4), 0xE1: (-6, 2), 0xE2: (-3, 3), 0xE3: (-1, 1), 0xE7: (-2, 1)
}  # fmt: skip
_SOURCES: Final = {
    "input_voltage_l1": (0x41, 2),
    "output_voltage_l1": (0x41, 5),
    "battery_voltage": (0x41, 11),
    "output_frequency": (0x41, 12),
    "battery_runtime": (0xE7, 3),
    "output_power": (0xE2, 9),
}


class _Ups(Ups):
    """A UPS that also reports its true values."""

    def truth(self) -> Truth:
        on_battery = not self._mains and self._supplying
        working = "on_inverter" if self._mains else "on_battery"
        values: dict[str, float | str | bool] = {
            "status": working if self._supplying else "no_output",
            "on_battery": on_battery,
            "output_power": round(sum(self._powers(None)[0]) * 1000),
            "input_voltage_l1": self._mains_volts()[0],
            "output_voltage_l1": self._output_volts()[0],
            "battery_voltage": self._battery_volts,
            "output_frequency": 50.0 * self._supplying,
            "battery_runtime": round(self.remaining_minutes, 1),
        }
        lacking = {
            key
            for key, (command, row) in _SOURCES.items()
            if command in self.refusals or (command, row) in self.overrides
        }
        if self._mains and not self.estimates_on_mains:
            lacking.add("battery_runtime")
        return Truth(
            model="" if 0x51 in self.refusals else self.maker[:10].decode().strip(" \0"),
            kind="ups",
            serial=None,
            address=self.address,
            values=values,
            essential=frozenset(values.keys() - lacking),
            needs_address=self.address > _LAST_SEARCHED_ADDRESS and 0x50 in self.refusals,
            needs_family=self.address > 1 and 0x50 in self.refusals,
        )


def draw(sky: Sky, chance: random.Random) -> Device:
    ups = _Ups(
        sky,
        chance.choice((1, 1, 1, chance.randint(2, 8), chance.randint(1, 254))),
        version=chance.choice((0x10, 0x10, 0x11, 0x20, 0x21, 0x26)),
        baudrate=chance.choice((9600, 9600, 4800, 2400)),
    )
    ups.online = set(chance.sample(range(1, 13), chance.randint(1, 6)))
    ups.load_w = chance.choice((0, 4000, 12_500, 21_000)) * len(ups.online)
    ups.load_swing = 0
    ups.reply_s = chance.choice((0.01, 0.05, 0.3, chance.uniform(0.3, 2), 2.0))
    ups.always_names_module = chance.random() < 0.3
    ups.estimates_on_mains = chance.random() < 0.7
    name, pad = chance.choice((b"HP9335C", b"HP9335C-60")), chance.choice((b" ", b"\0"))
    ups.maker = name.ljust(10, pad) + chance.randbytes(2) + b"SOROTEC".ljust(20, pad)
    ups.refusals = {
        command: chance.choice((_UNKNOWN_COMMAND, None))
        for command in (0x50, 0x51, 0xE1, 0xE3, 0xE7)
        if chance.random() < 0.15
    }
    if chance.random() < 0.1 and not ups.refusals.keys() >= {0xE1, 0xE3, 0xE7}:
        ups.refusals[0xE2] = chance.choice((_UNKNOWN_COMMAND, None))
    ups.extra_fields = {
        command: chance.choice(extras)
        for command, extras in _EXTRA_FIELDS.items()
        if chance.random() < 0.2
    }

    share, in_hex = chance.choice((0, 0, 0.1, 0.4)), chance.random() < 0.3
    blanks = [(c, row) for c, rows in _BLANKABLE.items() for row in rows if chance.random() < share]
    if chance.random() < 0.4:  # of the three rows that tell what supplies the load
        blanks.append((0x43, chance.choice((1, 6, 13))))
    for command, row in blanks:
        is_byte = command in (0x43, 0x44) or (command == 0x41 and row > 12)
        ups.overrides[command, row] = b"20" * (1 if is_byte else 4) if in_hex else None
    return ups


def truth(device: Device) -> Truth:
    assert isinstance(device, _Ups)
    return device.truth()
