"""Seeded houses: export control works in each, or one repair names the true cause in an hour."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Final

from .house_model import HOUR, Battery, House, Meter, PowerStage, Record, run

HOURS: Final = 3
WORKS: Final = 0.85  # of the export removed, and of the self-consumption kept
WITHHELD_WH: Final = 500  # from a battery, which each change of the load costs a little

type _Shows = Callable[[int, float], float | None]

_WRONG_VALUES: Final[dict[str, tuple[str, _Shows]]] = {
    "reversed": ("meter_sign", lambda _, watts: -round(watts)),
    "import only": ("meter_one_way", lambda _, watts: max(0, round(watts))),
    "export only": ("meter_one_way", lambda _, watts: min(0, round(watts))),
    "unsigned": ("meter_one_way", lambda _, watts: abs(round(watts))),
    "kW as W": ("meter_scale", lambda _, watts: round(watts / 1000, 3)),
    "a third": ("meter_scale", lambda _, watts: round(watts / 3)),
}
FAULTS: Final = [*_WRONG_VALUES, "frozen", "silent", "infrequent", "late", "deaf", "other master"]


def _load(chance: random.Random) -> Callable[[int], float]:
    """A base load, a refrigerator, something large now and then, and perhaps a hob."""
    base_w, large_w = chance.uniform(250, 900), chance.uniform(800, 2200)
    period_s, shift_s = chance.randint(1800, 4000), chance.randint(0, 4000)
    on_s = chance.randint(500, 900)
    hob_at, hob_s = chance.choice([math.inf, chance.randint(0, 2 * HOUR)]), chance.randint(6, 60)

    def load_w(second: int) -> float:
        is_cooking = 0 <= second - hob_at < 900 and second % hob_s < hob_s / 2
        is_on = (second + shift_s) % period_s < on_s
        return base_w + 90 * (second % 2300 < 800) + large_w * is_on + 1200 * is_cooking

    return load_w


def _sun(chance: random.Random) -> Callable[[int], float]:
    peak_w, clouds = chance.uniform(3600, 5000), chance.choice([0, 0.1, 0.2])
    return lambda s: (
        peak_w * (1 - clouds * (1 + 0.6 * math.sin(s / 290) + 0.4 * math.sin(s / 53)) / 2)
    )


def _good_meter(chance: random.Random) -> Meter:
    spike_w, every_s = chance.choice([-1, 1]) * chance.uniform(20e3, 5e6), chance.choice([1, 5, 10])
    return chance.choice(
        [
            Meter(every_s),
            Meter(chance.randint(15, 60)),
            Meter(every_s, late_s=chance.randint(5, 60)),
            Meter(1, least_change_w=chance.uniform(20, 50), heartbeat_s=chance.randint(60, 900)),
            Meter(10, shows=lambda second, watts: spike_w if second % 700 == 690 else round(watts)),
            Meter(
                every_s, shows=lambda second, watts: None if second % 500 > 460 else round(watts)
            ),
        ]
    )


def _stage(chance: random.Random) -> PowerStage:
    return chance.choice(
        [
            PowerStage(),
            PowerStage(gain=chance.uniform(0.6, 1.2)),
            PowerStage(offset=chance.uniform(0, 0.04)),
            PowerStage(dead_s=chance.randint(0, 30), ramp=chance.uniform(0.02, 0.2)),
        ]
    )


def _break(house: House, fault: str, chance: random.Random) -> tuple[str, int]:
    """Return the repair that names the fault, and the second at which the fault begins."""
    meter, at = Meter(chance.choice([2, 5, 10, 30])), chance.randint(600, HOUR)
    stuck_w = chance.choice([0, chance.randint(-900, 900)])
    if fault in _WRONG_VALUES:
        repair, shows = _WRONG_VALUES[fault]
        house.meter = replace(meter, shows=shows)
        return repair, 0
    if fault in {"deaf", "other master"}:
        lifted = PowerStage(lifted_every_s=chance.randint(20, 600))
        house.stage = PowerStage(offset=1) if fault == "deaf" else lifted
        return "limit_ignored", 0
    house.meter, repair, since = {
        "frozen": (
            replace(meter, shows=lambda second, watts: stuck_w if second >= at else round(watts)),
            "meter_frozen",
            at,
        ),
        "silent": (replace(meter, silent_from_s=at), "no_meter", at),
        "infrequent": (Meter(chance.randint(240, 600)), "meter_slow", 0),
        "late": (replace(meter, late_s=chance.randint(200, 330)), "meter_slow", 0),
    }[fault]
    return repair, since


def _shortfall(record: Record) -> str | None:
    if record.withheld > WITHHELD_WH:
        return f"{record.withheld:.0f} Wh were withheld from the battery"
    if min(record.removed, record.kept) < WORKS:
        return f"{record.removed:.0%} removed and {record.kept:.0%} kept, with no repair"
    return None


def _house(seed: int, chance: random.Random) -> House:
    house = House(_load(chance), _sun(chance), _good_meter(chance), _stage(chance), seed=seed)
    house.allowed_w = chance.choice([0, 0, 300])
    if chance.random() < 0.3:
        house.battery = Battery(chance.choice([0, 3000, 5000]))
    if chance.random() < 0.3:
        at = 2 + 5 * chance.randint(0, 1000)
        house.calls = {at: chance.randint(0, 90), at + 5 * chance.randint(1, 12): 100}
    return house


def has_battery(seed: int) -> bool:
    return _house(seed, random.Random(seed)).battery is not None


def live(seed: int) -> str | None:
    """Return what went wrong, if anything did."""
    chance = random.Random(seed)
    house = _house(seed, chance)
    fault = chance.choice(FAULTS) if chance.random() < 0.4 else None
    repair, since = _break(house, fault, chance) if fault else (None, 0)
    record = run(house, HOURS)
    since = max(since, record.surplus_from_s)  # while a battery takes all, nothing is amiss
    if not record.repairs:
        problem = _shortfall(record)
    elif record.told != [repair]:
        problem = f"the repairs were {record.repairs}"
    elif record.repairs[0][0] > since + HOUR:
        problem = f"{repair} came {record.repairs[0][0] - since} s after its cause"
    else:
        problem = f"a limit of {record.limit} % stays" if record.limit < 100 else None
    has = f"{fault or 'no fault'}{', a battery' if house.battery else ''}"
    return problem and f"house {seed} ({has}): {problem}"
