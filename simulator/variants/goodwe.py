"""GoodWe inverters as the vendor's document and owners' captures allow them to be."""

import random
from typing import Final

from ..device import Device
from ..goodwe import UNREGISTERED, Hybrid, Inverter
from ..sky import Sky
from . import Truth

_RUNNING, _ID, _STORAGE = 0x0101, 0x0102, 0x0106
# Model, serial tag, phases and rated power.
_SOLAR: Final = (
    ("GW1500-XS", "SSX", 1, 1500),
    ("GW3000-NS", "NSU", 1, 3000),
    ("GW3600D-NS", "DSN", 1, 3600),
    ("GW3000-SS", "SSU", 1, 3000),
    ("GW6000-DT", "DTU", 3, 6000),
    ("GW10KN-DT", "DTN", 3, 10000),
    ("GW25K-DT", "DTS", 3, 25000),
)
_HYBRIDS: Final = (("GW5048D-ES", "ESU"), ("GW5048-EM", "EMU"), ("KSE4000", "IJL"))


def draw(sky: Sky, chance: random.Random) -> Device:
    inverter = _hybrid(sky, chance) if chance.random() < 0.4 else _solar(sky, chance)
    inverter.reply_s = chance.uniform(0.02, 0.49)
    inverter.padding = chance.choice(" \0")
    inverter.country = chance.choice((2, 9, 20, 57, 73))
    inverter.model = inverter.model if chance.random() < 0.9 else ""
    for code in (0x0100, 0x0103, 0x0104, 0x0107):
        chance.choice((inverter.ignored, inverter.refused, set())).add(code)
    if chance.random() < 0.15 and _RUNNING not in inverter.ignored:  # none is known to lack both
        chance.choice((inverter.ignored, inverter.refused)).add(_ID)
    else:
        inverter.registers = chance.random() < 0.85
        inverter.sizes[_ID] = chance.choice((47, 63, 64, 64, 76, 77))
    inverter.sizes[0x0103] = chance.choice((8, 12, 12, 16))
    if inverter.registers:
        inverter.address = chance.choice((UNREGISTERED, UNREGISTERED, UNREGISTERED, 1, 0x0B, 0x0D))
    return inverter


def _serial(tag: str, chance: random.Random) -> str:
    return f"9{chance.randrange(10**4):04}{tag if chance.random() < 0.8 else 'QZX'}" + (
        f"{chance.randrange(10**8):08}"
    )


def _solar(sky: Sky, chance: random.Random) -> Inverter:
    model, tag, phases, rated_w = chance.choice(_SOLAR)
    inverter = Inverter(
        sky,
        model,
        _serial(tag, chance),
        phases=phases,
        inputs=chance.randint(1, 2),
        rated_w=rated_w,
        total_wh=chance.uniform(1, 15_000) * rated_w,
    )
    inverter.clock_in_tail = chance.random() < 0.4
    inverter.tail = chance.randbytes(chance.choice((0, 0, 1, 8, 20)))
    if chance.random() < 0.1:  # it ends before today's energy
        inverter.sizes[_RUNNING] = 44 if phases == 1 else 64
    chance.choice((inverter.ignored, inverter.refused)).add(_STORAGE)
    return inverter


def _hybrid(sky: Sky, chance: random.Random) -> Hybrid:
    model, tag = chance.choice(_HYBRIDS)
    hybrid = Hybrid(sky, model, _serial(tag, chance))
    hybrid.storage_size = chance.choice((83, 95, 133, 140, 140))
    hybrid.settings_size = chance.choice((68, 86, 86))
    hybrid.has_battery = chance.random() < 0.9
    hybrid.has_bms = hybrid.storage_size > 83 and chance.random() < 0.85
    hybrid.backup_on = chance.random() < 0.6
    hybrid.house_w = chance.uniform(100, 4000)
    hybrid.stored_wh = chance.uniform(0.2, 1) * hybrid.capacity_wh
    lacks = chance.choice((_RUNNING, _STORAGE, 0x0109, None))
    if lacks:
        chance.choice((hybrid.ignored, hybrid.refused)).add(lacks)
    return hybrid


def truth(device: Device) -> Truth:
    assert isinstance(device, Inverter)
    unanswered = device.ignored | device.refused
    values: dict[str, float | str | bool]
    if isinstance(device, Hybrid):
        output, battery, load = device.flows()
        values = {
            # The running info's feeding power is what the meter sees.
            "ac_power": output - load if _STORAGE in unanswered else output,
            "grid_power": load - output,
            "load_power": load,
            "battery_power": battery,
            "energy_total": device.counted_wh["output"] / 1000,
            "load_energy_total": device.counted_wh["load"] / 1000,
        }
        if device.has_battery:
            values["battery_soc"] = 100 * device.stored_wh / device.capacity_wh
        if _STORAGE not in unanswered:
            values["backup_live"] = device.backup_on
    else:
        values = {"ac_power": device.array.power_w, "energy_total": device.array.total_wh / 1000}
        if _RUNNING not in device.sizes:
            values["energy_today"] = device.array.today_wh / 1000
    if device.array.power_w:
        values["status"] = "on_grid"
    return Truth(
        model="" if _ID in unanswered else device.model,
        kind="hybrid" if isinstance(device, Hybrid) else "solar",
        serial=device.serial,
        address=None,
        values=values,
        essential=frozenset(values),
    )
