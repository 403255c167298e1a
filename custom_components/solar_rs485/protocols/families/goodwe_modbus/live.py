"""What a block of live values says: whether it makes sense, what the inverter has, and how much."""

from collections.abc import Iterator, Set
from typing import Final

from ...model import Parameter, Value
from ..goodwe_common import SOLAR_MODES, decode_clock
from . import tables
from .codec import Words, bytes_at
from .tables import Block

ALWAYS: Final = frozenset({"status", "status_code", "ac_power"})

_GRID_HZ: Final = (45, 65)
_MOST_PV_V: Final = 1600


def is_blank(words: Words) -> bool:
    return {*words.values()} <= {0, 0xFFFF}


def shows_grid(block: Block, words: Words) -> bool:
    return _GRID_HZ[0] <= (block.rows["grid_frequency"].number(words) or 0) <= _GRID_HZ[1]


def makes_sense(block: Block, words: Words) -> bool:
    """An inverter may answer for a block that it does not serve, with zeros or with junk."""
    if not words or block.rows["status"].count(words) not in SOLAR_MODES:
        return False
    hertz, total, *volts = (
        row.number(words) or 0 if (row := block.rows.get(key)) else 0
        for key in ("grid_frequency", "energy_total", "pv1_voltage", "pv2_voltage", "pv3_voltage")
    )
    return hertz <= _GRID_HZ[1] and max(volts) <= _MOST_PV_V and (
        shows_grid(block, words) or any((total, *volts))
    )  # fmt: skip


def input_keys(n: int) -> set[str]:
    return {f"pv{n}_voltage", f"pv{n}_current"}


def keys_proven(block: Block, words: Words) -> set[str]:
    """A dark input or a dead phase proves nothing, so what is known of an inverter only grows."""
    proven = {key for key, row in block.rows.items() if row.is_proven(words)}
    if "pv5_voltage" not in proven:  # those with four inputs show about 310 V at the sixth
        proven.discard("pv6_voltage")
    for n in tables.INPUTS:
        if f"pv{n}_voltage" not in proven:
            proven -= input_keys(n)
    if not proven >= {"grid_voltage_l2", "grid_voltage_l3"}:
        proven -= tables.THREE_PHASE_KEYS
    if block.clock and clock(block.clock, words):
        proven.add("clock")
    return proven


def parameters(block: Block, keys: Set[str]) -> Iterator[Parameter]:
    yield from (row for key, row in block.rows.items() if key in keys)
    if inputs := _inputs(block, keys):
        yield from (tables.INPUT_POWERS[n] for n in inputs)
        yield tables.PV_POWER


def values(block: Block, keys: Set[str], words: Words) -> dict[str, Value]:
    found = {key: row.value(words) for key, row in block.rows.items() if key in keys}
    powers = {}
    for n in _inputs(block, keys):
        volts, amperes = (block.rows[key].number(words) for key in input_keys(n))
        powers[f"pv{n}_power"] = (
            None if volts is None or amperes is None else round(volts * amperes)
        )
    if powers:
        total = None if None in powers.values() else sum(filter(None, powers.values()))
        found |= {**powers, tables.PV_POWER.key: total}
    if block.clock and "clock" in keys:
        found["clock"] = clock(block.clock, words)
    return found


def clock(registers: range, words: Words) -> Value:
    return decode_clock(bytes_at(words, registers))


def _inputs(block: Block, keys: Set[str]) -> list[int]:
    return [n for n in tables.INPUTS if input_keys(n) <= block.rows.keys() & keys]
