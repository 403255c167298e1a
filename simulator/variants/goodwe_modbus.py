"""GoodWe's Modbus inverters as owners' captures and the summaries of its documents allow them."""

import random
from typing import Final

from ..device import Device
from ..goodwe_modbus import ABSENT, Inverter
from ..sky import Sky
from . import Truth

_MODES: Final = {0: "waiting", 1: "on_grid", 2: "fault"}
# The name, the serial number's rating and tag, phases, inputs, watts, and the likely blocks.
_MODELS: Final = (
    ("GW8K-DT", "0000DTS", 3, 2, 8000, (30100, 768, 544)),
    ("GW25K-DT", "025KDTU", 3, 2, 25000, (768, 544)),
    ("GW20K-SDT", "020KDTB", 3, 4, 20000, (30100, 544)),
    ("GW80K-MT", "080KMTO", 3, 4, 80000, (30100, 768)),
    ("GW36K-SMT", "036KXYZ", 3, 6, 36000, (30100, 768)),
    ("GW10K-MS", "010KMSC", 1, 3, 10000, (30100, 544)),
    ("GW5000D-NS", "5000DSN", 1, 2, 5000, (30100, 544)),
    ("GW1500-XS", "1500SSX", 1, 1, 1500, (30100, 544)),
)


def draw(sky: Sky, chance: random.Random) -> Device:
    model, series, phases, inputs, rated_w, likely = chance.choice(_MODELS)
    blocks = chance.sample(likely, chance.randint(1, len(likely)))
    plate = 30001 if 30100 in blocks else 512
    inverter = Inverter(
        sky,
        model if chance.random() < 0.8 else "",
        f"5{series}{chance.randrange(10**8):08}",
        address=chance.choice((247, 247, 247, 1, chance.randint(2, 10), chance.randint(1, 247))),
        phases=phases,
        inputs=inputs,
        rated_w=rated_w,
        total_wh=chance.choice((3e4, 6.5e6, 9e8)) * chance.uniform(1, 2),
        blocks=blocks,
        plates={plate, chance.choice((plate, 512, 30001))},
    )
    inverter.reply_s = chance.choice((0.005, 0.05, 0.1, 0.24, chance.uniform(0.1, 1), 1.0))
    inverter.refusal = chance.choice(("exception", "exception", "silence", "zeros", "ones", "junk"))
    inverter.absent = chance.choice((ABSENT, 0))
    inverter.has_powers = chance.random() < 0.5
    inverter.has_counters = chance.random() < 0.85
    inverter.reads_gaps = inverter.refusal not in ("exception", "silence") or chance.random() < 0.7
    inverter.writable -= chance.choice((set(), {288, 289}, {40313, 40330, 40331}))
    inverter.write_functions = chance.choice(({0x10}, {0x10, 0x06}))
    return inverter


def truth(device: Device) -> Truth:
    assert isinstance(device, Inverter)
    array = device.array
    values: dict[str, float | str | bool] = {
        "ac_power": array.power_w,
        "status": _MODES[device.mode],
        "grid_voltage_l1": 230 + 4 * array.power_w / array.rated_w,
        "grid_frequency": 50,
        "pv1_voltage": (600 if device.phases == 3 else 340) + 25 * device.sky.light(),
        "temperature": 25 + 25 * array.power_w / array.rated_w,
    }
    if device.has_counters or device.blocks != {30100}:
        values |= {"energy_total": array.total_wh / 1000, "energy_today": array.today_wh / 1000}
    return Truth(
        model=device.model,
        kind="solar",
        serial=device.serial,
        address=device.address,
        values=values,
        essential=frozenset(values),
        needs_address=10 < device.address < 245,
        needs_family=device.address not in (1, 247),
    )
