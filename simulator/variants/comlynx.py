"""Danfoss inverters as the guide's editions and owners' reports allow them to be."""

import random
from typing import Final

from ..comlynx import FLOAT, S16, U8, U16, U32, Inverter
from ..device import Device
from ..sky import Sky
from . import Truth

_RATINGS_W: Final = {
    "ULX": (1650, 3300, 5000),
    "TLX": (6000, 8000, 10000, 12500, 15000),
    "FLX": (5000, 8000, 17000),
    "DLX": (2000, 2900, 4600),
}
_OPTIONAL: Final = (
    (8, 0x47, 0x01),
    (8, 0x32, 0x28),
    (8, 0x3C, 0x67),
    (8, 2, 0x02),
    (8, 2, 0x03),
    (8, 2, 0x39),
    (8, 2, 0x4B),
    (8, 2, 0x46),
    (8, 2, 0x4A),
    (4, 0x32, 0x01),
    (4, 0x3C, 0x67),
    (4, 0x0A, 0x0A),
    (14, 0x32, 0x01),
)


def draw(sky: Sky, chance: random.Random) -> Device:
    series = chance.choice(("ULX", "TLX", "TLX", "FLX", "DLX"))
    digits = f"{chance.randrange(10**12):012}"
    serial = {"DLX": digits, "ULX": f"{digits[:6]}P{digits[8:]}"}.get(
        series, f"{digits[:6]}N{digits[9:]}"
    )
    rated_w = chance.choice(_RATINGS_W[series])
    inputs = {"DLX": 1, "ULX": round(rated_w / 1650)}.get(series, chance.randint(2, 3))
    address = chance.randint(1, 14) << 12 | chance.randrange(15) << 8 | chance.randrange(255)
    total_wh = chance.uniform(0.01, 15_000) * rated_w
    inverter = Inverter(
        sky, series, address, serial, rated_w=rated_w, total_wh=total_wh, inputs=inputs
    )
    # A ULX may take 100 ms, but only 70 for a ping.
    inverter.reply_s = chance.uniform(0.05, 0.07) if series == "ULX" else chance.uniform(0.01, 0.06)
    inverter.lacking = chance.choice(("error", "error", "flag", "silence"))
    inverter.padding = chance.choice((b"", b"", b"", bytes(2)))
    inverter.given_name = chance.choice(("", "Barn roof", "<b>East</b> & 2"))
    inverter.silent_at_night = series == "ULX" or chance.random() < 0.5
    inverter.latest_event = chance.choice((0, 0, inverter.typical_fault))
    inverter.overrides |= {cell: None for cell in _OPTIONAL if chance.random() < 0.15}
    if series in {"TLX", "FLX"}:
        inverter.overrides[8, 2, 0x04] = chance.choice(((S16, 127), (S16, 41), (U32, -7)))
        types = ((FLOAT, 3), (U8, 3)) if series == "FLX" else (None, (FLOAT, 0), (U16, 1))
        inverter.overrides[8, 0x1E, 0x32] = chance.choice(types)
    if series == "ULX" and chance.random() < 0.3:  # a bridge older than 1.02
        cells = (1, 0x14, 0x15, 0x16, 0x28, 0x29, 0x2A, 0x2D, 0x2E, 0x2F)
        inverter.overrides |= {(13, 2, cell): None for cell in cells}
        inverter.overrides |= {(13, 0x0A, 0x28): None, (13, 0x0A, 0x29): None}
    return inverter


def truth(device: Device) -> Truth:
    assert isinstance(device, Inverter)
    array = device.array
    values: dict[str, float | str | bool] = {
        "ac_power": array.power_w,
        "energy_total": array.total_wh / 1000,
        "energy_today": array.today_wh / 1000,
        "pv1_power": array.power_w / 0.97 / device.inputs,
    }
    if array.power_w:
        values["status"] = "running" if device.series == "DLX" else "on_grid"
    return Truth(
        model=device.series,
        kind="solar",
        serial=device.serial,
        address=device.address,
        values=values,
        essential=frozenset(values),
    )
