"""Finds GoodWe inverters, admits those that wake, and learns what each one has."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Final

from ...model import Identity, Kind
from ...model.errors import (
    BadReplyError,
    DeviceError,
    NoReplyError,
    RefusedError,
    UnsupportedModelError,
)
from ...wire.bus import TRIES, Bus
from ..family import Findings, Search
from . import codec, events, models, settings, tables
from .codec import ADDRESSES, UNREGISTERED, Code, Nameplate
from .live import LiveData
from .models import Layout
from .registration import PROBE_CODES, Registrar

_OUR_FIRST: Final = range(1, 5)
_LIKELY: Final = (*_OUR_FIRST, 0x0B, 0x0D, 0x11)  # the last three are what other masters give
_BOOT_PAUSE_S: Final = 2.0
_BEFORE_SWEEP: Final = 0.2  # of the progress of a search that ends in a sweep


def _example(model: str, layout: Layout, *features: str, data_list: Sequence[int] = ()) -> Identity:
    return Identity(
        protocol="goodwe",
        address=1,
        kind=Kind.HYBRID if layout is Layout.HYBRID else Kind.SOLAR,
        manufacturer="GoodWe",
        model=model,
        traits={"layout": layout.value, "data_list": [*data_list], "features": sorted(features)},
    )


EXAMPLES: Final = (
    _example("NS, XS, SS", Layout.SINGLE_PHASE, "id", "pv1", "pv2", "grid_limits", "tail_clock"),
    _example("DT", Layout.THREE_PHASE, "id", "pv1", "pv2", "grid_limits", "clock_query"),
    _example(
        "ES, EM, SBP",
        Layout.HYBRID,
        *("id", "pv1", "pv2", "tail_clock", "battery_counters", "wave_level"),
    ),
    _example(
        "With a data list",
        Layout.THREE_PHASE,
        *{"id", "tail_clock", *tables.SIGNS_OF_USE, *(part.feature for part in events.PARTS)},
        data_list=range(0x77),
    ),
)


async def register_devices(bus: Bus, known: Sequence[Identity]) -> list[Identity]:
    registrar, findings = Registrar(bus, known), Findings()
    await registrar.register_waiting()
    await _identify_arrivals(bus, registrar, known, findings)
    return findings.devices


async def discover(bus: Bus, search: Search) -> Findings:
    registrar, findings = Registrar(bus, search.known, search.addresses), Findings()
    given = [address for address in search.addresses if address != UNREGISTERED]
    await registrar.probe(given, PROBE_CODES * 2 if search.thorough else PROBE_CODES)
    if UNREGISTERED in search.addresses and not search.known:
        await findings.add(identify(bus, UNREGISTERED, None))
    if search.known or not (registrar.taken.issuperset(given) and (given or findings)):
        await _search_line(bus, registrar, search, findings)
    await _identify_arrivals(bus, registrar, search.known, findings)
    findings.devices = [device for device in findings.devices if device not in search.known]
    findings.devices.sort(key=lambda device: device.address)
    search.progress(1)
    return findings


async def _search_line(bus: Bus, registrar: Registrar, search: Search, findings: Findings) -> None:
    """Go from the cheap and likely to the slow. Only the first steps fit a quick search."""
    first, second = PROBE_CODES
    spent = 0 if search.thorough else len(PROBE_CODES) * len(search.addresses)
    await registrar.probe(_LIKELY[: max(0, len(_LIKELY) - spent)], [first])
    search.progress(_BEFORE_SWEEP / 4)
    await registrar.register_waiting(patient=search.thorough)
    search.progress(_BEFORE_SWEEP / 2)
    if search.thorough or registrar.heard_anyone:
        await registrar.probe(_LIKELY, [second])
    last = _OUR_FIRST[-1]
    while last in registrar.taken and last + 1 in ADDRESSES:  # we give addresses in a row
        last += 1
        await registrar.probe([last], PROBE_CODES)
    await _identify_arrivals(bus, registrar, search.known, findings)
    search.progress(_BEFORE_SWEEP)
    if findings or search.known:
        return

    await _try_unregistered(
        bus, registrar, findings, PROBE_CODES * 2 if search.thorough else [Code.ID]
    )
    if search.thorough and not findings and not registrar.heard_anyone:
        for address in ADDRESSES:
            await registrar.probe([address], [first])
            search.progress(_BEFORE_SWEEP + (1 - _BEFORE_SWEEP) * address / UNREGISTERED)


async def _try_unregistered(
    bus: Bus, registrar: Registrar, findings: Findings, codes: Sequence[Code]
) -> None:
    """Look for a lone inverter that answers at 0x7F, perhaps from an address of its own."""
    for code in codes:
        heard = await bus.collect(codec.request(UNREGISTERED, code, reply_time_s=codec.PROMPT_S))
        if heard.replies:
            sources = {codec.decode(reply).source for reply in heard.replies}
            await registrar.probe(
                [source for source in sources if source in ADDRESSES], PROBE_CODES
            )
            if len(sources) == 1 and not registrar.arrivals:
                await findings.add(identify(bus, UNREGISTERED, None))
            return


async def _identify_arrivals(
    bus: Bus, registrar: Registrar, known: Sequence[Identity], findings: Findings
) -> None:
    by_serial = {identity.serial: identity for identity in known if identity.serial}
    asked_again: set[int] = set()
    while registrar.arrivals:
        address, serial = registrar.arrivals.popitem()
        try:
            identity = by_serial.get(serial or "") or await _interview(bus, address, serial, None)
        except UnsupportedModelError as error:
            findings.unsupported.append(str(error))
            continue
        except DeviceError:
            if serial:  # or it would keep the address, unread, for ten minutes
                await registrar.release(address)
            continue
        if identity.serial is None and address not in asked_again:
            asked_again.add(address)
            await registrar.learn_serial(address)
        else:
            identity = by_serial.get(identity.serial or "", identity)
            # One that was found at 0x7F may since have been given an address.
            findings.devices = [d for d in findings.devices if not d.is_same_device(identity)]
            findings.devices.append(replace(identity, address=address))


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    return await _interview(bus, address, known.serial if known else None, known)


async def _interview(
    bus: Bus, address: int, serial: str | None, known: Identity | None
) -> Identity:
    """`serial` stands in where the ID query goes unanswered."""
    features = set()
    try:
        plate = codec.decode_nameplate(await _ask(bus, address, Code.ID))
        features.add("id")
    except (NoReplyError, RefusedError):
        if known and "id" in known.traits["features"]:
            raise
        plate = Nameplate("", "", "")
    serial = plate.serial or serial
    if known and known.serial != serial:
        known = None
    tag = models.tag_of(serial)
    unsupported = UnsupportedModelError(f"GoodWe {plate.model or tag}")
    if models.speaks_modbus(tag, plate.model):
        raise unsupported

    layout = Layout(known.traits["layout"]) if known else models.expected_layout(tag, plate.model)
    code = Code.STORAGE_INFO if layout is Layout.HYBRID else Code.RUNNING_INFO
    try:
        reply = await _ask(bus, address, code)
    except (NoReplyError, RefusedError) as error:
        if known or "id" not in features:
            raise
        raise unsupported from error
    traits = await _shape(bus, address, reply, layout, known)
    layout = Layout(traits["layout"])
    features |= await _features(bus, address, layout, tag)
    features |= set(known.traits["features"] if known else ())
    traits["features"] = sorted(features)
    traits |= LiveData(layout, traits["data_list"], features).decode(reply).traits
    has_clock = {"tail_clock", "clock_query"}.intersection(traits["features"])
    if not has_clock and await _optional(bus, address, Code.CLOCK, len(settings.CLOCK)):
        traits["features"] = sorted([*traits["features"], "clock_query"])

    return Identity(
        protocol="goodwe",
        address=address,
        kind=Kind.HYBRID if layout is Layout.HYBRID else Kind.SOLAR,
        manufacturer="GoodWe",
        model=plate.model or f"{layout.replace('_', '-').capitalize()} inverter",
        serial=serial or None,
        firmware=plate.firmware or None,
        rated_power_w=models.rated_power_w(plate.model),
        traits=traits,
    )


async def _shape(
    bus: Bus, address: int, reply: bytes, expected: Layout | None, known: Identity | None
) -> dict[str, Any]:
    """Return the traits that say where each value lies in the live reply."""
    if expected is Layout.HYBRID:
        return {"layout": expected.value, "data_list": []}
    data = codec.decode(reply).data
    data_list = await _optional(bus, address, Code.DATA_LIST, 1)
    data_list = data_list or bytes(known.traits["data_list"] if known else ())
    if models.is_consistent(data_list, data):
        layout = Layout.THREE_PHASE if 0x05 in data_list else Layout.SINGLE_PHASE
        return {"layout": layout.value, "data_list": list(data_list)}
    without_tail = len(data) == models.SIZES[Layout.THREE_PHASE]
    expected = expected or (Layout.THREE_PHASE if without_tail else None)
    found = models.evident_layout(data) or expected
    if found is None:
        raise BadReplyError("the layout of this model shows only while the grid is up")
    return {"layout": found.value, "data_list": []}


async def _features(bus: Bus, address: int, layout: Layout, tag: str) -> set[str]:
    features = set() if tag == models.TAG_WITHOUT_PV else {"pv1"}
    if features and layout is not Layout.SINGLE_PHASE:
        features.add("pv2")
    if await _optional(bus, address, Code.GRID_LIMITS, tables.GRID_LIMITS_SIZE):
        features.add("grid_limits")
    if layout is Layout.HYBRID and await _optional(
        bus, address, Code.STORAGE_SETTINGS, settings.STORAGE_SIZE_WITH_WAVE_LEVEL
    ):
        features.add("wave_level")
    return features


async def _ask(bus: Bus, address: int, code: Code) -> bytes:
    """Return a reply that holds data, waiting a little for an inverter that is starting."""
    for _ in range(TRIES):
        reply = await bus.exchange(codec.request(address, code))
        with suppress(BadReplyError):
            codec.payload(reply, 1)
            return reply
        await asyncio.sleep(_BOOT_PAUSE_S)
    raise BadReplyError("the inverter is still starting")


async def _optional(bus: Bus, address: int, code: Code, least: int) -> bytes:
    """Return the data of a query that many models ignore, or nothing."""
    request = codec.request(address, code, reply_time_s=codec.PROMPT_S)
    with suppress(DeviceError):
        return codec.payload(await bus.exchange(request, tries=2), least)
    return b""
