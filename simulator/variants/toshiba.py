"""VF-S15 drives of every size, set up in the ways that the manual allows."""

import random
from typing import Final

from ..device import Device
from ..sky import Sky
from ..toshiba import Drive
from . import Truth

# Capacity code, and rated current and voltage in tenths. The last code is in no list.
_SIZES: Final = ((41, 95, 4000), (9, 175, 2000), (43, 170, 4000), (74, 95, 5750), (46, 370, 4000))
_OPTIONAL: Final = (0x0749, 0x0803, 0x0805, 0x0808, 0x0999, 0xFB05, 0xFC92, 0xFD46, 0xFE08, 0xFE70, 0xFE71)  # fmt: skip
_NEEDS: Final = {"energy_consumed": 0x0749, "output_current": 0xFE70}


def draw(sky: Sky, chance: random.Random) -> Device:
    number = chance.choice((0, 0, 1, 47, 63, 64, 99, chance.randrange(100)))
    drive = Drive(sky, number, running=chance.random() < 0.7, total_wh=chance.uniform(0, 6e6))
    drive.work_s = chance.uniform(0.002, 0.01)
    drive.padding = chance.choice((b"", b"", b"\0", b"\n"))
    drive.overrides |= zip((0xFB05, 0xFE70, 0xFE71), chance.choice(_SIZES), strict=True)
    unit = chance.choice((1, 2))
    drive.key_in(
        {
            0x0009: 1000 if unit == 1 else 100,
            0x0010: 1000 if unit == 1 else 100,
            0x0749: chance.randrange(3),
            0x0803: chance.choice((0, 0, 0, 300, 1000)),
            0x0804: chance.randrange(3),
            0x0805: chance.choice((0, 0, 0, 0, 1, 5, 30, 200)),
            0x0808: chance.randrange(3),
            0x0999: unit,
        }
    )
    for optional in _OPTIONAL:
        if (luck := chance.random()) < 0.06:
            drive.overrides[optional] = None
        elif luck < 0.08:
            drive.unanswered.add(optional)
    if (luck := chance.random()) < 0.1:
        drive.set_fault(chance.choice((0x0E, 0x10, 0x63)))
    elif luck < 0.2:
        drive.interlock(st_open=luck < 0.15, undervoltage=luck >= 0.15)
    return drive


def truth(device: Device) -> Truth:
    assert isinstance(device, Drive)
    pump = device.pump
    withheld = device.unanswered | {n for n, word in device.overrides.items() if word is None}
    count_kwh = 10 ** device.ram[0x0749] / 10
    values: dict[str, float | str | bool] = {
        "input_power": pump.input_w,
        "output_power": pump.output_w,
        "output_frequency": abs(pump.hertz),
        "running": bool(pump.hertz),
        "tripped": bool(device.trip),
        "trip_code": device.trip,
        "energy_consumed": device.metered_wh / 1000 // count_kwh * count_kwh,
        "upper_frequency_limit": device.ram[0x0012] / 100,
        "acceleration_time": device.ram[0x0009] / (100 if device.ram[0x0999] == 1 else 10),
    }
    if rated := device.overrides.get(0xFE70, 95):
        values["output_current"] = pump.current * rated / 10
    essential = {"input_power", "output_frequency", "running", "tripped"}
    essential |= {key for key, number in _NEEDS.items() if number not in withheld}
    return Truth(
        model="VF-S15",
        kind="drive",
        serial=None,
        address=device.address,
        values=values,
        essential=frozenset(essential),
    )
