"""Identifies one UPS, and learns which values, alarms and modules it has."""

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
from ..family import Read
from . import codec, layouts
from .driver import GROWING_TRAITS, MODULE_LAYOUTS, UpsDriver
from .layouts import Layout

PROMPT_S: Final = 0.35  # enough for most, and so for a second try after a lost reply
# Other makers' UPSes have the run state too, with other meanings. E2H is this maker's own.
_ESSENTIAL: Final = (layouts.STATUS, layouts.OUTPUT)
_INSTEAD_OF_OUTPUT: Final = (layouts.INPUT, layouts.SYSTEM, layouts.BATTERY)  # and so are these
_ESSENTIAL_TRIES: Final = 5  # silence here makes the device unsupported
_OPTIONAL: Final = (layouts.ALARMS, layouts.MAIN, layouts.INPUT, layouts.SYSTEM, layouts.BATTERY)

UNNAMED: Final = Identity(
    protocol="hp9335c", address=1, kind=Kind.UPS, manufacturer="Sorotec", model="HP9335C"
)


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    """Identify the UPS at an address. Raises NoReplyError only if nothing has answered."""
    header = await _read_header(bus, address)
    identity = known or UNNAMED
    traits = {name: identity.traits.get(name, []) for name in GROWING_TRAITS}
    identity = replace(identity, address=address, traits={"version": header.version, **traits})
    driver = UpsDriver(identity)
    identity = replace(identity, traits=await _read_traits(bus, driver, header, is_new=not known))

    with suppress(DeviceError):  # the document lists this command but does not describe it
        request = codec.read(header.version, address, layouts.MAKER)
        maker = codec.decode_maker(await bus.exchange(request, 1 if known else TRIES))
        return replace(identity, **{name: text for name, text in maker._asdict().items() if text})
    return identity


async def _read_header(bus: Bus, address: int) -> codec.Frame:
    request = codec.get_version(address)
    header = codec.decode(await bus.exchange(request))
    if header.code != codec.SUCCESS:
        with suppress(NoReplyError):
            header = codec.decode(await bus.exchange(request))
    if header.device_type != codec.UPS or header.code in codec.NOT_UNDERSTOOD:
        raise UnsupportedModelError(describe(header))
    if header.code != codec.SUCCESS:
        reason = f"{codec.GET_VERSION:02X}H: return code {header.code:02X}H"
        raise unfinished(address, SetupStep.IDENTIFICATION, reason)
    return header


async def _read_traits(
    bus: Bus, driver: UpsDriver, header: codec.Frame, *, is_new: bool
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
            traits.update(await _require(bus, driver, header, layout))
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
    bus: Bus, driver: UpsDriver, header: codec.Frame, layout: Layout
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
    if is_lasting and await probe(bus, driver.probe):  # one that has gone is not unsupported
        raise UnsupportedModelError(f"{describe(header)} ({reason})")
    raise unfinished(header.address, SetupStep.LIVE_DATA, reason)


async def probe(bus: Bus, request: Request) -> codec.Frame | None:
    first = await ping(bus, request, request.reply_time_s)
    return first or await ping(bus, request, PROMPT_S)


async def ping(bus: Bus, request: Request, reply_time_s: float) -> codec.Frame | None:
    """Send a request once, and return any reply: even a late one shows that its sender is there."""
    with suppress(NoReplyError):
        request = replace(request, reply_time_s=reply_time_s, anonymous=False)
        return codec.decode(await bus.exchange(request, tries=1))
    return None


def describe(frame: codec.Frame) -> str:
    version = f"{frame.version >> 4}.{frame.version & 0xF}"
    return f"YD/T 1363 device of type {frame.device_type:02X}H, version {version}"


def unfinished(address: int, step: SetupStep, reason: str) -> UnfinishedError:
    return UnfinishedError(f"YD/T 1363 device at address {address}", step, reason)
