"""Identifies one inverter, and tells this register map from the maker's others."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Final

from ...model import Identity, Kind
from ...model.errors import (
    BadReplyError,
    DeviceError,
    SetupStep,
)
from ...wire import modbus
from ...wire.bus import TRIES, Bus
from ...wire.modbus import Words
from ..modbus_common import OtherMapError, other_map, reply_or_none, unfinished
from . import blocks, codec, tables

MANUFACTURER: Final = "Canadian Solar"
SERIES: Final = "CSI three-phase"

_LIVE_BLOCKS: Final = (blocks.OUTPUT, blocks.STATUS)
_OPTIONAL: Final = (blocks.RATING, blocks.VERSIONS, blocks.GRID, blocks.METER_FLAG)


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    """Identify the inverter at an address. Raises NoReplyError only if nothing has answered."""
    return await identify_among(bus, address, [known] if known else [])


async def identify_among(bus: Bus, address: int, known: Sequence[Identity]) -> Identity:
    """Identify an inverter that may be any of the known ones, at its old address or a new one."""
    serial = await _serial_number(bus, address)
    if serial is None and any(other.address == address and other.serial for other in known):
        raise BadReplyError("the serial number is blank")
    earlier = next(
        (old for old in known if old.serial == serial and (serial or old.address == address)), None
    )
    # A known inverter is asked again later, and its polls wait meanwhile.
    tries = 1 if earlier else TRIES
    for registers in _LIVE_BLOCKS:
        if earlier:
            await _optional(bus, address, registers, tries)
            continue
        reply = await _require(bus, address, registers, codec.SERIAL_BLOCK, SetupStep.LIVE_DATA)
        if _is_junk(serial, modbus.decode_words(reply, registers)):
            raise _other_map(address)

    words: dict[int, int] = {}
    if not serial and not earlier:  # some devices answer any read, with zeros
        step = SetupStep.IDENTIFICATION
        reply = await _require(bus, address, blocks.RATING, codec.SERIAL_BLOCK, step)
        words = modbus.decode_words(reply, blocks.RATING)
        if not tables.RATED_POWER.number(words):
            raise _other_map(address)
    for registers in _OPTIONAL:
        words |= await _optional(bus, address, registers, tries)
    traits = dict(earlier.traits) if earlier else {}
    for run in blocks.OPEN_ENDED:
        words |= await _read_longest_prefix(bus, address, run, tables.prefixes(run, traits), tries)

    rated_w = tables.RATED_POWER.number(words) if blocks.RATING.start in words else None
    rated_w = rated_w or (earlier.rated_power_w if earlier else None)
    firmware = "/".join(str(words[register]) for register in blocks.VERSIONS if register in words)
    return Identity(
        protocol="csi",
        address=address,
        kind=Kind.SOLAR,
        manufacturer=MANUFACTURER,
        model=f"CSI {rated_w / 1000:g} kW" if rated_w else SERIES,
        serial=serial,
        firmware=firmware or (earlier.firmware if earlier else None),
        rated_power_w=rated_w,
        traits=traits | tables.traits_in(words),
    )


def _is_junk(serial: str | None, words: Words) -> bool:
    """Say whether neither the serial number nor the mode is plausible.

    Some devices answer any read with junk.
    """
    mode = tables.signed_count(words.get(tables.MODE, 0), may_be_negative=False) or 0
    return codec.is_hex(serial) and mode not in range(0x100)


async def try_read(bus: Bus, address: int, registers: range, tries: int = TRIES) -> bytes | None:
    return await reply_or_none(bus, codec.read(address, registers), tries)


async def _serial_number(bus: Bus, address: int) -> str | None:
    reply = await try_read(bus, address, codec.SERIAL_BLOCK)
    if reply is None:
        # The older KTL-CT series shares the output block, and may be silent about the rest.
        await bus.exchange(codec.read(address, blocks.OUTPUT), tries=1)
    if reply is None or modbus.exception_code(reply) is not None:
        step = SetupStep.IDENTIFICATION
        reply = await _require(bus, address, codec.SERIAL_BLOCK, blocks.OUTPUT, step)
    return codec.serial_text(codec.serial_field(reply))


async def _require(
    bus: Bus, address: int, registers: range, known_good: range, step: SetupStep
) -> bytes:
    """Read registers that every inverter of this map has, or raise the reason why not.

    Silence is this vendor's refusal, but only from a device that still answers `known_good`.
    """
    what = f"register 0x{registers.start:04X}"
    for _ in range(2):
        if reply := await try_read(bus, address, registers):
            if modbus.exception_code(reply) is None:
                return reply
        elif not await try_read(bus, address, known_good):
            raise unfinished(address, f"{what}: no reply", step)
    if reply and (code := modbus.exception_code(reply)) not in modbus.NOT_IN_THE_MAP:
        raise unfinished(address, f"{what}: exception {code}", step)
    raise _other_map(address)


async def _optional(bus: Bus, address: int, registers: range, tries: int) -> Words:
    with suppress(DeviceError):
        reply = await bus.exchange(codec.read(address, registers), tries)
        return modbus.decode_words(reply, registers)
    return {}


async def _read_longest_prefix(
    bus: Bus, address: int, run: range, prefixes: Iterable[range], tries: int
) -> Words:
    if words := await _optional(bus, address, run, tries):
        return words
    for registers in prefixes:
        if not (more := await _optional(bus, address, registers, tries)):
            break
        words = more
    return words


def _other_map(address: int) -> OtherMapError:
    return other_map(address, "Canadian Solar or other Modbus device")
