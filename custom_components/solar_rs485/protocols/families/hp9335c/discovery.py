"""Finds UPSes, and learns which values, alarms and modules each one has."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Final

from ...model import Identity, Kind
from ...model.errors import DeviceError, NoReplyError, RefusedError, UnsupportedModelError
from ...wire.bus import Bus
from ...wire.request import Request
from ..family import Findings, Search
from . import codec, events, layouts, tables
from .driver import GROWING_TRAITS, MODULE_LAYOUTS, UpsDriver

_LOW_ADDRESSES: Final = range(1, 9)  # all 254 would take seven minutes
# Two short tries survive a lost reply, and the second also catches a slow reply to the first.
_PROBE_S: Final = 0.8
_PROBE_TRIES: Final = 2
_ESSENTIAL: Final = (layouts.STATUS, layouts.ALARMS, layouts.MAIN, layouts.OUTPUT)
_ESSENTIAL_TRIES: Final = 5  # silence here condemns the device
_OPTIONAL: Final = (layouts.INPUT, layouts.SYSTEM, layouts.BATTERY)

_UNNAMED: Final = Identity(
    protocol="hp9335c", address=1, kind=Kind.UPS, manufacturer="Sorotec", model="HP9335C"
)


def _example() -> Identity:
    measured = {row.key for rows in tables.ROWS.values() for row in rows}
    measured.add(tables.OUTPUT_POWER.key)
    traits = {
        "version": codec.DOCUMENTED_VERSION,
        "values": sorted(measured | {row.key for row in tables.STATES}),
        "alarms": sorted({position for position, _ in events.ALARMS}),
        "modules": [1],
        "module_values": sorted(measured - {row.key for row in tables.ROWS[layouts.SYSTEM]}),
    }
    return replace(_UNNAMED, traits=traits)


EXAMPLES: Final = (_example(),)


async def discover(bus: Bus, search: Search) -> Findings:
    findings = Findings()
    known = {identity.address for identity in search.known}
    addresses = set(search.addresses)
    if search.known or not addresses:
        addresses |= await _sweep(bus, search, skipped=known | addresses)
    if not addresses and not known and (lone := await _probe(bus, codec.get_address(_PROBE_S))):
        if lone.address in codec.ADDRESSES:
            addresses.add(lone.address)
        else:
            findings.unsupported.append(f"{_describe(lone)} at reserved address {lone.address}")
    for address in sorted(addresses - known):
        await findings.add(identify(bus, address, None))
    search.progress(1)
    return findings


async def _sweep(bus: Bus, search: Search, skipped: set[int]) -> set[int]:
    """Unless the search is thorough, the first empty address ends it."""
    found = set()
    for address in _LOW_ADDRESSES:
        if address in skipped:
            continue
        if await _probe(bus, codec.get_version(address, _PROBE_S)):
            found.add(address)
        elif not search.thorough:
            break
        search.progress(address / _LOW_ADDRESSES.stop)
    return found


async def _probe(bus: Bus, request: Request) -> codec.Frame | None:
    with suppress(NoReplyError):
        return codec.decode(await bus.exchange(request, _PROBE_TRIES))
    return None


def _describe(frame: codec.Frame) -> str:
    version = f"{frame.version >> 4}.{frame.version & 0xF}"
    return f"YD/T 1363 device of type {frame.device_type:02X}H, version {version}"


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    greeting = codec.decode(await bus.exchange(codec.get_version(address)))
    if greeting.device_type != codec.UPS or greeting.code != codec.SUCCESS:
        raise UnsupportedModelError(_describe(greeting))
    identity = known or _UNNAMED
    traits = {name: identity.traits.get(name, []) for name in GROWING_TRAITS}
    identity = replace(identity, address=address, traits={"version": greeting.version, **traits})
    identity = replace(identity, traits=await _survey(bus, UpsDriver(identity), greeting))

    with suppress(DeviceError):  # the document lists this command but does not describe it
        request = codec.read(greeting.version, address, layouts.MAKER)
        maker = codec.decode_maker(await bus.exchange(request))
        return replace(identity, **{name: text for name, text in maker._asdict().items() if text})
    return identity


async def _survey(bus: Bus, driver: UpsDriver, greeting: codec.Frame) -> dict[str, Any]:
    """Read everything once, of the UPS and of one module, and return the traits that result."""
    traits = dict(driver.identity.traits)
    for layout in _ESSENTIAL:
        read = driver.read_of(layout)
        try:
            traits |= read.decode(await bus.exchange(read.request, _ESSENTIAL_TRIES)).traits
        except (RefusedError, NoReplyError) as error:
            await bus.exchange(driver.probe)  # one that has gone altogether is not unsupported
            detail = f"{_describe(greeting)} ({layout.command:02X}H: {error})"
            raise UnsupportedModelError(detail) from error

    reads = [driver.read_of(layout) for layout in _OPTIONAL]
    for module in driver.online_modules[:1]:
        reads += [driver.read_of(layout, module) for layout in MODULE_LAYOUTS]
    for read in reads:
        with suppress(DeviceError):
            traits |= read.decode(await bus.exchange(read.request)).traits
    return traits
