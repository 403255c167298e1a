"""Finds UPSes, and learns which values, alarms and modules each one has."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Final

from ...model import Identity, Kind
from ...model.errors import (
    DeviceError,
    NoReplyError,
    RefusedError,
    SetupStep,
    UnfinishedError,
    UnsupportedModelError,
)
from ...wire.bus import TRIES, Bus
from ...wire.request import Request
from ..family import Findings, Read, Search
from . import codec, events, layouts, tables
from .driver import GROWING_TRAITS, MODULE_LAYOUTS, UpsDriver
from .layouts import Layout

_LOW_ADDRESSES: Final = range(1, 9)  # all 254 would take seven minutes
_PROMPT_S: Final = 0.35  # enough for most, and so for a second try after a lost reply
# Other makers' UPSes have the run state too, with other meanings. E2H is this maker's own.
_ESSENTIAL: Final = (layouts.STATUS, layouts.OUTPUT)
_INSTEAD_OF_OUTPUT: Final = (layouts.INPUT, layouts.SYSTEM, layouts.BATTERY)  # and so are these
_ESSENTIAL_TRIES: Final = 5  # silence here condemns the device
_OPTIONAL: Final = (layouts.ALARMS, layouts.MAIN, layouts.INPUT, layouts.SYSTEM, layouts.BATTERY)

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
    known, given = {identity.address for identity in search.known}, set(search.addresses)
    heard = await _glance(bus) if search.hasty else set()
    if not search.hasty and (known or not given):
        heard = await _sweep(bus, search, known | given)
    is_empty = not (known or given or heard or search.hasty)
    if is_empty and (lone := await _probe(bus, codec.get_address())):
        if lone.address in codec.ADDRESSES:
            heard.add(lone.address)
        else:
            findings.unsupported.append(f"{_describe(lone)} at reserved address {lone.address}")
        if lone.address in _LOW_ADDRESSES and not search.thorough:  # it may only be the quickest
            heard |= await _sweep(bus, search, heard)
    for address in sorted((given | heard) - known):
        if not await findings.add(identify(bus, address, None)) and address in heard:
            findings.unfinished.append(_unfinished(address, SetupStep.IDENTIFICATION, "no reply"))
    search.progress(1)
    return findings


async def _glance(bus: Bus) -> set[int]:
    """Greet the first address, then anyone."""
    for request in (codec.get_version(_LOW_ADDRESSES[0]), codec.get_address()):
        if frame := await _greeting(bus, request, _PROMPT_S):
            return {frame.address} if frame.address in codec.ADDRESSES else set()
    return set()


async def _sweep(bus: Bus, search: Search, taken: set[int]) -> set[int]:
    """Unless the search is thorough, the first empty address beyond the taken ones ends it."""
    found: set[int] = set()
    for address in _LOW_ADDRESSES:
        if address in taken:
            continue
        # On a line that may be empty, a slow reply is caught by the call to anyone that follows.
        is_patient = search.thorough or found or taken
        request = codec.get_version(address, codec.REPLY_S if is_patient else _PROMPT_S)
        if await _probe(bus, request):
            found.add(address)
        elif not search.thorough and address > max(taken, default=0):
            break
        search.progress(address / _LOW_ADDRESSES.stop)
    return found


async def _probe(bus: Bus, request: Request) -> codec.Frame | None:
    first = await _greeting(bus, request, request.reply_time_s)
    return first or await _greeting(bus, request, _PROMPT_S)


async def _greeting(bus: Bus, request: Request, reply_time_s: float) -> codec.Frame | None:
    """A reply shows that its sender is there, whichever greeting it answers."""
    with suppress(NoReplyError):
        greeting = replace(request, reply_time_s=reply_time_s, anonymous=False)
        return codec.decode(await bus.exchange(greeting, tries=1))
    return None


def _describe(frame: codec.Frame) -> str:
    version = f"{frame.version >> 4}.{frame.version & 0xF}"
    return f"YD/T 1363 device of type {frame.device_type:02X}H, version {version}"


def _unfinished(address: int, step: SetupStep, reason: str) -> UnfinishedError:
    return UnfinishedError(f"YD/T 1363 device at address {address}", step, reason)


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    """Raises NoReplyError only where nothing at all has answered."""
    greeting = await _greet(bus, address)
    identity = known or _UNNAMED
    traits = {name: identity.traits.get(name, []) for name in GROWING_TRAITS}
    identity = replace(identity, address=address, traits={"version": greeting.version, **traits})
    driver = UpsDriver(identity)
    identity = replace(identity, traits=await _survey(bus, driver, greeting, is_new=not known))

    with suppress(DeviceError):  # the document lists this command but does not describe it
        request = codec.read(greeting.version, address, layouts.MAKER)
        maker = codec.decode_maker(await bus.exchange(request, 1 if known else TRIES))
        return replace(identity, **{name: text for name, text in maker._asdict().items() if text})
    return identity


async def _greet(bus: Bus, address: int) -> codec.Frame:
    request = codec.get_version(address)
    greeting = codec.decode(await bus.exchange(request))
    if greeting.code != codec.SUCCESS:
        with suppress(NoReplyError):
            greeting = codec.decode(await bus.exchange(request))
    if greeting.device_type != codec.UPS or greeting.code in codec.NOT_UNDERSTOOD:
        raise UnsupportedModelError(_describe(greeting))
    if greeting.code != codec.SUCCESS:
        reason = f"{codec.GET_VERSION:02X}H: return code {greeting.code:02X}H"
        raise _unfinished(address, SetupStep.IDENTIFICATION, reason)
    return greeting


async def _survey(
    bus: Bus, driver: UpsDriver, greeting: codec.Frame, *, is_new: bool
) -> dict[str, Any]:
    """Read everything once, of the UPS and of one module, and return the traits that result."""
    traits = dict(driver.identity.traits)

    async def learn(read: Read) -> bool:
        # A known UPS is asked again later, and its polls wait meanwhile.
        with suppress(DeviceError):
            reply = await bus.exchange(read.request, TRIES if is_new else 1)
            traits.update(read.decode(reply).traits)
            return True
        return False

    for layout in _ESSENTIAL:
        if not is_new:
            await learn(driver.read_of(layout))
            continue
        try:
            traits.update(await _require(bus, driver, greeting, layout))
        except UnsupportedModelError:
            others = _INSTEAD_OF_OUTPUT if layout is layouts.OUTPUT else ()
            if not any([await learn(driver.read_of(other)) for other in others]):
                raise
    for layout in _OPTIONAL:
        await learn(driver.read_of(layout))
    for module in driver.online_modules[:1]:
        for layout in MODULE_LAYOUTS:
            await learn(driver.read_of(layout, module))
    return traits


async def _require(
    bus: Bus, driver: UpsDriver, greeting: codec.Frame, layout: Layout
) -> Mapping[str, Any]:
    """Return the traits that the reply shows. Without one it is another model, or not ready."""
    read, code = driver.read_of(layout), None
    for _ in range(_ESSENTIAL_TRIES):
        try:
            reply = await bus.exchange(read.request, tries=1)
            code = codec.decode(reply).code
            return read.decode(reply).traits
        except (RefusedError, NoReplyError) as error:
            reason = f"{layout.command:02X}H: {error}"
    is_lasting = code is None or code in codec.NOT_UNDERSTOOD
    if is_lasting and await _probe(bus, driver.probe):  # one that has gone is not unsupported
        raise UnsupportedModelError(f"{_describe(greeting)} ({reason})")
    raise _unfinished(greeting.address, SetupStep.LIVE_DATA, reason)
