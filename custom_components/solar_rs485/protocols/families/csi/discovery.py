"""Finds Canadian Solar inverters, and tells this register map from the maker's others."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Final

from ...model import Identity, Kind
from ...model.errors import (
    BadReplyError,
    DeviceError,
    NoReplyError,
    RefusedError,
    UnsupportedModelError,
)
from ...wire import modbus
from ...wire.bus import Bus
from ..family import Findings, Search
from . import addressing, blocks, codec, tables
from .driver import read_words

_MANUFACTURER: Final = "Canadian Solar"
_SERIES: Final = "CSI three-phase"
_USUAL_ADDRESSES: Final = (codec.FACTORY_ADDRESS, 1)
_OPTIONAL: Final = (
    blocks.RATING, blocks.VERSIONS, blocks.GRID, blocks.ENERGY, blocks.STRINGS, blocks.BOOSTS
)  # fmt: skip

EXAMPLES: Final = (
    Identity(
        protocol="csi",
        address=codec.FACTORY_ADDRESS,
        kind=Kind.SOLAR,
        manufacturer=_MANUFACTURER,
        model=_SERIES,
        serial="EXAMPLE",
        traits={row.needs: True for row in tables.ROWS if row.needs} | {tables.SYSTEM_HZ: 50},
    ),
)


async def discover(bus: Bus, search: Search) -> Findings:
    heard = await addressing.search(bus, lambda share: search.progress(share / 2))
    crowded = {address for address, count in Counter(heard.values()).items() if count > 1}
    serials = {codec.serial_text(field) for field, address in heard.items() if address in crowded}
    serials -= {identity.serial for identity in search.known}
    findings = Findings(crowded=sorted(filter(None, serials)))

    occupied = crowded | {identity.address for identity in search.known}
    expected = {*search.addresses, *heard.values()}

    async def visit(address: int) -> None:
        if address in occupied:
            return
        likely = search.thorough or address in expected or await _probe(bus, address)
        if likely and await findings.add(_identify(bus, address, search.known)):
            occupied.add(address)

    addresses = sorted(expected.union(_USUAL_ADDRESSES))
    for done, address in enumerate(addresses, 1):
        await visit(address)
        search.progress(0.5 + done / (len(addresses) + 1) / 2)
    # An inverter that has been given an address ignores the search. Those are given from 1 up.
    for address in modbus.ADDRESSES:
        if address not in addresses:
            await visit(address)
        if address not in occupied:
            break
    search.progress(1)
    return findings


async def _probe(bus: Bus, address: int) -> bool:
    """Say within two seconds whether an inverter of any map is there."""
    for registers in (codec.SERIAL_BLOCK, blocks.OUTPUT):
        if (await bus.collect(codec.read(address, registers), hurry=True)).replies:
            return True
    return False


async def assign(bus: Bus, serials: Sequence[str], taken: Collection[int]) -> list[Identity]:
    """Give out the lowest free addresses. An inverter that does not follow is left out."""
    fields = {codec.serial_text(field): field for field in await addressing.search(bus)}
    waiting = [fields[serial] for serial in serials if serial in fields]
    findings = Findings()
    for address in modbus.ADDRESSES:
        if not waiting:
            break
        if address in taken or address == codec.FACTORY_ADDRESS:
            continue
        if await addressing.is_in_use(bus, address):
            continue
        field = waiting.pop(0)
        with suppress(DeviceError):
            await addressing.move(bus, codec.assign(field, address), field, address)
            await findings.add(identify(bus, address, None))
    return findings.devices


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    return await _identify(bus, address, [known] if known else [])


async def _identify(bus: Bus, address: int, known: Sequence[Identity]) -> Identity:
    serial = await _serial_number(bus, address)
    if serial is None and any(other.address == address and other.serial for other in known):
        raise BadReplyError("the serial number is blank")
    earlier = next(
        (old for old in known if old.serial == serial and (serial or old.address == address)), None
    )
    for registers in (blocks.OUTPUT, blocks.STATUS):
        try:
            await _require(bus, address, registers)
        except UnsupportedModelError:
            if earlier is None:  # a known inverter loses only the block
                raise

    words: dict[int, int] = {}
    for registers in _OPTIONAL:
        with suppress(DeviceError):
            words |= await read_words(bus, address, registers)
    rated_w = tables.RATED_POWER.number(words) if blocks.RATING.start in words else None
    rated_w = rated_w or (earlier.rated_power_w if earlier else None)
    if not serial and not rated_w:  # some devices answer any read, with zeros
        raise _other_map(address)
    firmware = "/".join(str(words[register]) for register in blocks.VERSIONS if register in words)
    return Identity(
        protocol="csi",
        address=address,
        kind=Kind.SOLAR,
        manufacturer=_MANUFACTURER,
        model=f"CSI {rated_w / 1000:g} kW" if rated_w else _SERIES,
        serial=serial,
        firmware=firmware or (earlier.firmware if earlier else None),
        rated_power_w=rated_w,
        traits={**(earlier.traits if earlier else {}), **tables.traits_in(words)},
    )


async def _serial_number(bus: Bus, address: int) -> str | None:
    try:
        return codec.serial_text(await addressing.serial_field_at(bus, address))
    except RefusedError as error:
        raise _other_map(address) from error
    except NoReplyError:
        # The older KTL-CT series shares the output block, and may be silent about the rest.
        await bus.exchange(codec.read(address, blocks.OUTPUT), tries=1)
    try:
        return codec.serial_text(await addressing.serial_field_at(bus, address))
    except DeviceError as error:
        raise _other_map(address) from error


async def _require(bus: Bus, address: int, registers: range) -> None:
    with suppress(DeviceError):
        await read_words(bus, address, registers)
        return
    await addressing.serial_field_at(bus, address)  # raises if it has only gone to sleep
    try:
        await read_words(bus, address, registers)
    except DeviceError as error:
        raise _other_map(address) from error


def _other_map(address: int) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"Canadian Solar or other Modbus device at address {address}, with another register map"
    )
