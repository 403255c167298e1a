"""What a block of live values says: whether it makes sense, what the inverter has, and how much."""

from collections.abc import Iterable, Iterator, Set
from typing import Final

from ...model import Parameter, Quantity, Value
from ...wire.modbus import Words
from ..goodwe_common import SOLAR_MODES, decode_clock
from . import tables
from .codec import bytes_at
from .models import MOST_W
from .rows import Row
from .tables import Block

ALWAYS: Final = frozenset({"status", "status_code", "ac_power"})

_GRID_HZ: Final = (45, 65)
_MOST_PV_V: Final = 1600
_DELIVERING_A: Final = 0.5
# Those with four inputs show about 310 V at the sixth.
_TRUE_INPUTS: Final = tuple(f"pv{n}_voltage" for n in tables.INPUTS[:-1])


def is_blank(words: Words) -> bool:
    return {*words.values()} <= {0, 0xFFFF}


def is_junk(rows: Iterable[Row], words: Words) -> bool:
    """Say whether a power among the words is impossibly large.

    No inverter has a power so large, while nearly any two words of junk make one.
    """
    powers = [row for row in rows if row.quantity in (Quantity.POWER, Quantity.REACTIVE_POWER)]
    return bool(words) and any(abs(row.number(words) or 0) > MOST_W for row in powers)


def shows_grid(block: Block, words: Words) -> bool:
    return _GRID_HZ[0] <= _number(block, "grid_frequency", words) <= _GRID_HZ[1]


def makes_sense(block: Block, words: Words) -> bool:
    """Say whether the words are plausible live values in every respect.

    An inverter may answer for a block that it does not serve, with zeros or with junk.
    """
    return (
        holds_readings(block, words)
        and _has_known_mode(block, words)
        and _is_within_bounds(block, words)
        and _number(block, "grid_frequency", words) <= _GRID_HZ[1]
    )


def holds_readings(block: Block, words: Words) -> bool:
    """Say whether two of these are plausible: the mode, the grid and the PV side.

    One sign of three may be missing, as in a grid fault or in a mode that no document names.
    """
    if not words:
        return False
    is_alive = any(_number(block, key, words) for key in ("energy_total", *_TRUE_INPUTS))
    signs = (
        _has_known_mode(block, words),
        shows_grid(block, words),
        is_alive and _is_within_bounds(block, words),
    )
    return sum(signs) >= len(signs) - 1


def _has_known_mode(block: Block, words: Words) -> bool:
    return block.rows["status"].count(words) in SOLAR_MODES


def _is_within_bounds(block: Block, words: Words) -> bool:
    volts = max(_number(block, key, words) for key in _TRUE_INPUTS)
    return volts <= _MOST_PV_V and not is_junk([block.rows["ac_power"]], words)


def _number(block: Block, key: str, words: Words) -> float:
    return (row.number(words) or 0) if (row := block.rows.get(key)) else 0


def input_keys(n: int) -> set[str]:
    return {f"pv{n}_voltage", f"pv{n}_current"}


def keys_proven(block: Block, words: Words) -> set[str]:
    """Return the keys that the words prove the inverter to have.

    A dark input or a dead phase proves nothing, so what is known of an inverter only grows.
    """
    proven = {key for key, row in block.rows.items() if row.is_proven(words)}
    if "pv5_voltage" not in proven or _number(block, "pv5_current", words) < _DELIVERING_A:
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
    rows = [row for key, row in block.rows.items() if key in keys]
    found = {row.key: None if is_junk([row], words) else row.value(words) for row in rows}
    present: list[int | None] = []
    for n in (inputs := _inputs(block, keys)):
        volts, amperes = (block.rows[key].number(words) for key in input_keys(n))
        watts = None if volts is None or amperes is None else round(volts * amperes)
        if (volts, amperes) != (None, None):  # else the inverter says that it has no such input
            present.append(watts)
        found[f"pv{n}_power"] = watts
    if inputs:
        is_whole = present and None not in present
        found[tables.PV_POWER.key] = sum(filter(None, present)) if is_whole else None
    if block.clock and "clock" in keys:
        found["clock"] = clock(block.clock, words)
    return found


def clock(registers: range, words: Words) -> Value:
    return decode_clock(bytes_at(words, registers))


def _inputs(block: Block, keys: Set[str]) -> list[int]:
    return [n for n in tables.INPUTS if input_keys(n) <= block.rows.keys() & keys]
