"""Finds GoodWe inverters, and registers those that wake."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from ...model import Identity, Kind
from ...model.errors import NoReplyError, SetupStep, UnfinishedError, UnsupportedModelError
from ...wire.bus import TRIES, Bus
from ..family import Findings, Search
from . import codec, events, models, tables
from .codec import ADDRESSES, UNREGISTERED, Code
from .identification import identify, identify_with_serial
from .models import Layout
from .registration import PROBE_CODES, Registrar

_OUR_FIRST: Final = range(1, 5)
_LIKELY: Final = (*_OUR_FIRST, 0x0B, 0x0D, 0x11)  # the last three are what other masters give
_BEFORE_SWEEP: Final = 0.2  # of the progress of a search that ends in a sweep


def _example(model: str, layout: Layout, *features: str, data_list: Sequence[int] = ()) -> Identity:
    return Identity(
        protocol="goodwe",
        address=1,
        kind=Kind.HYBRID if layout.is_hybrid else Kind.SOLAR,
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
    _example(
        "Hybrid without storage info", Layout.HYBRID_RUNNING, "id", "pv1", "pv2", "tail_clock"
    ),
)


async def register_devices(bus: Bus, known: Sequence[Identity]) -> list[Identity]:
    registrar, findings = Registrar(bus, known), Findings()
    await registrar.register_waiting()
    await _identify_registered(bus, registrar, known, findings)
    return findings.devices


async def discover(bus: Bus, search: Search) -> Findings:
    registrar, findings = Registrar(bus, search.known, search.addresses), Findings()
    given = [address for address in search.addresses if address != UNREGISTERED]
    await registrar.probe(given, PROBE_CODES * 2 if search.thorough else PROBE_CODES)
    if UNREGISTERED in search.addresses and not search.known:
        await findings.add(identify(bus, UNREGISTERED, None))
    has_answer = given or findings or findings.unfinished
    is_done = registrar.taken.issuperset(given) and has_answer and not search.known
    if not is_done and not (
        search.stop_at_first and await _search_first(bus, registrar, search, findings)
    ):
        await _search_line(bus, registrar, search, findings)
    await _identify_registered(bus, registrar, search.known, findings)
    findings.unfinished += [
        UnfinishedError(
            f"GoodWe {models.tag_of(serial)}".strip(), SetupStep.ADDRESSING, "it took no address"
        )
        for serial in sorted(registrar.unaddressed - {d.serial for d in findings.devices})
    ]
    findings.devices = [device for device in findings.devices if device not in search.known]
    findings.devices.sort(key=lambda device: device.address)
    search.progress(1)
    return findings


async def _search_first(bus: Bus, registrar: Registrar, search: Search, findings: Findings) -> bool:
    """Look for a first inverter at the least cost, and say whether the search may end.

    One that has asked in vain backs off, and must be pursued now.
    """
    await registrar.register_waiting()
    await registrar.probe(_OUR_FIRST[:1], PROBE_CODES[:1])
    await _identify_registered(bus, registrar, search.read_by_successor, findings)
    is_settled = bool(findings.devices) or not (registrar.heard_anyone or registrar.unaddressed)
    findings.devices = [
        d for d in findings.devices if not any(map(d.is_same_device, search.read_by_successor))
    ]
    return is_settled


async def _search_line(bus: Bus, registrar: Registrar, search: Search, findings: Findings) -> None:
    """Search the likely addresses, then the slow ways. Only a thorough search takes every step."""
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
    await _identify_registered(bus, registrar, search.known, findings)
    search.progress(_BEFORE_SWEEP)
    if findings.devices or findings.unsupported or search.known:
        return

    await _try_unregistered(
        bus, registrar, findings, PROBE_CODES * 2 if search.thorough else [Code.ID]
    )
    has_answer = findings or findings.unfinished or registrar.unaddressed or registrar.heard_anyone
    if search.thorough and not has_answer:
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
                [source for source in sources if source in ADDRESSES], PROBE_CODES * TRIES
            )
            if len(sources) == 1 and not registrar.arrivals:
                await _identify_lone(bus, registrar, findings)
            return


async def _identify_lone(bus: Bus, registrar: Registrar, findings: Findings) -> None:
    """Read the one inverter at 0x7F. Whatever failed before, failed with this one."""
    findings.unfinished.clear()
    serial = registrar.unaddressed.pop() if len(registrar.unaddressed) == 1 else None
    if not await findings.add(identify_with_serial(bus, UNREGISTERED, serial, None)):
        findings.unfinished.append(_fell_silent(UNREGISTERED))
    elif findings.devices and findings.devices[0].serial is None:
        await registrar.wait_for_request()
        if registrar.arrivals:
            findings.devices.clear()
        elif registrar.unaddressed:
            findings.devices[0] = replace(findings.devices[0], serial=registrar.unaddressed.pop())


def _fell_silent(address: int) -> UnfinishedError:
    return UnfinishedError(f"GoodWe @ {address}", SetupStep.IDENTIFICATION, "it stopped answering")


async def _identify_registered(
    bus: Bus, registrar: Registrar, known: Sequence[Identity], findings: Findings
) -> None:
    by_serial = {identity.serial: identity for identity in known if identity.serial}
    asked_again: set[int] = set()
    while registrar.arrivals:
        address, serial = registrar.arrivals.popitem()
        try:
            identity = by_serial.get(serial or "") or await identify_with_serial(
                bus, address, serial, None
            )
        except UnsupportedModelError as error:
            findings.unsupported.append(str(error))
            continue
        except (UnfinishedError, NoReplyError) as error:
            findings.unfinished.append(
                error if isinstance(error, UnfinishedError) else _fell_silent(address)
            )
            if serial:  # or it would keep the address, unread, for ten minutes
                await registrar.release(address)
            continue
        if identity.serial is None and address not in asked_again:
            asked_again.add(address)
            await registrar.learn_serial(address)
            if not registrar.arrivals and not registrar.unaddressed:
                findings.unfinished.append(_fell_silent(address))
        else:
            identity = by_serial.get(identity.serial or "", identity)
            # One that was found at 0x7F may since have been given an address.
            findings.devices = [d for d in findings.devices if not d.is_same_device(identity)]
            findings.devices.append(replace(identity, address=address))
