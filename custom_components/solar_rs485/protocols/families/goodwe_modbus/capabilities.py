"""Finds out which values and settings an inverter has.

A value adds one, a refusal takes it away, and silence neither.
"""

from dataclasses import replace
from typing import Final

from ...model import keys_of
from ...wire.bus import TRIES
from ..goodwe_common import tag_of
from . import live, models, settings, tables
from .codec import bytes_at
from .reader import RegisterReader
from .stored_traits import Traits
from .tables import BLOCKS

_WRAPS_AT_W: Final = 0x10000
_OVERLOAD: Final = 1.1  # an inverter may exceed its rating by this much
_SLOW_S: Final = 2.0  # a search that has taken longer leaves the extras to the next identification


async def read_capabilities(
    reader: RegisterReader,
    traits: Traits,
    serial: str | None,
    rated_w: float | None,
    *,
    is_new: bool,
) -> Traits:
    """Return the traits with what the inverter has. Their block must have been read already."""
    block = BLOCKS[traits.block]
    words = reader.words(block.registers)
    if not live.makes_sense(block, words):
        return traits
    series = models.GRID_TIED.get(tag_of(serial), models.UNKNOWN_SERIES)
    usual = {key for n in range(1, series.inputs + 1) for key in live.input_keys(n)}
    usual |= tables.THREE_PHASE_KEYS if series.phases == 3 else set()
    keys = {key for key in usual & block.rows.keys() if block.rows[key].count(words) is not None}
    keys |= {*traits.keys, *live.keys_proven(block, words)}
    three_phases = "grid_voltage_l3" in keys
    traits = replace(traits, keys=sorted(keys))

    if (total := block.rows["energy_total"]).is_proven(words):
        traits = replace(traits, counters=None)
    elif traits.counters or "energy_total" not in keys or any(bytes_at(words, total.registers)):
        # Zeros may be those of a start, but all ones say that it has no counters here.
        traits = await _with_counters(reader, traits)
    if block is tables.SHORT and (rated_w or _WRAPS_AT_W) * _OVERLOAD >= _WRAPS_AT_W:
        traits = await _with_large_power(reader, traits, is_large=rated_w is not None)
    if block in (tables.LONG, tables.SHORT):
        traits = await _with_insulation(reader, traits)
    if block is tables.NEW and not (is_new and reader.elapsed_s > _SLOW_S):
        traits = await _with_meter(reader, traits)
        if three_phases:  # no model with one phase is known to serve 768
            traits = await _with_borrowed(reader, traits)
    return await _with_settings(reader, traits, three_phases=three_phases, is_new=is_new)


async def _with_counters(reader: RegisterReader, traits: Traits) -> Traits:
    own = BLOCKS[traits.block].registers.start
    for name in sorted(("30100", "768_short", "544"), key=lambda name: name != traits.counters):
        if (block := BLOCKS[name]).registers.start == own:
            continue
        words = await reader.read(block.registers)
        if live.makes_sense(block, words) and block.rows["energy_total"].is_proven(words):
            counters = live.keys_proven(block, words).intersection(tables.COUNTERS)
            return replace(traits, counters=name, keys=sorted({*traits.keys, *counters}))
        if name == traits.counters and not reader.is_settled(block.registers):
            break
    return traits


async def _with_large_power(reader: RegisterReader, traits: Traits, *, is_large: bool) -> Traits:
    """Note whether the 32-bit power is served. Some leave it at 0, which shows only in production."""
    row = tables.LARGE_POWER
    await reader.read_with_retries([row.registers], TRIES)
    words = reader.words(row.registers)
    if row.registers in reader.refused or live.is_junk([row], words):
        return replace(traits, large_power=False)
    if not words:
        return traits
    is_feeding_in = bool(tables.SHORT.rows[row.key].count(reader.words(tables.SHORT.registers)))
    count = row.count(words)
    return replace(
        traits, large_power=bool(count) or (count == 0 and not is_feeding_in and is_large)
    )


async def _with_insulation(reader: RegisterReader, traits: Traits) -> Traits:
    return replace(traits, keys=sorted(await _amended_by_insulation(reader, {*traits.keys})))


async def _amended_by_insulation(reader: RegisterReader, keys: set[str]) -> set[str]:
    words = await reader.read(tables.INSULATION_REGISTERS)
    if tables.INSULATION_REGISTERS in reader.refused or live.is_junk(tables.INSULATION, words):
        return keys - keys_of(tables.INSULATION)
    return keys | {row.key for row in tables.INSULATION if words and row.is_proven(words)}


async def _with_borrowed(reader: RegisterReader, traits: Traits) -> Traits:
    """Note what the block at 768, and the registers after it, add to the polled block."""
    keys, words = {*traits.borrowed}, await reader.read(tables.LONG.registers)
    if live.makes_sense(tables.LONG, words):
        keys |= {row.key for row in tables.BORROWABLE if row.is_proven(words)}
        keys = await _amended_by_insulation(reader, keys)
    elif tables.LONG.registers in reader.refused:
        keys.clear()
    return replace(traits, borrowed=sorted(keys - {*traits.keys}))


async def _with_meter(reader: RegisterReader, traits: Traits) -> Traits:
    """Note a meter once it has been connected. One that has lost its link keeps its entities."""
    words = await reader.read(tables.METER_REGISTERS)
    if tables.METER_REGISTERS in reader.refused:
        return replace(traits, has_meter=False)
    is_there = tables.is_meter_connected(words) and not live.is_junk(tables.METER, words)
    return replace(traits, has_meter=traits.has_meter or is_there)


async def _with_settings(
    reader: RegisterReader, traits: Traits, *, three_phases: bool, is_new: bool
) -> Traits:
    """Note whether the limit and the clock can be read. Zeros prove nothing: some give only those.

    A model with three phases that has the limit lets it be read. But a limit that has been offered
    is not taken away, as the inverter may hold one that is still to be lifted.
    """
    reads_limit, reads_clock = traits.reads_limit, traits.reads_clock
    if three_phases and (words := await reader.read(settings.LIMIT_REGISTERS)):
        reads_limit |= bool(settings.power_limit(words))
    if "clock" not in traits.keys and (words := await reader.read(settings.CLOCK_REGISTERS)):
        reads_clock |= bool(live.clock(settings.CLOCK_REGISTERS, words))
    refuses_limit = settings.LIMIT_REGISTERS in reader.refused
    return replace(
        traits,
        lacks_limit=refuses_limit if is_new else traits.lacks_limit and not reads_limit,
        reads_limit=reads_limit and not refuses_limit,
        reads_clock=reads_clock and settings.CLOCK_REGISTERS not in reader.refused,
    )
