"""Finds UPSes: which addresses are asked, and when a search ends."""

from dataclasses import replace
from typing import Final

from ...model import Identity
from ...model.errors import (
    SetupStep,
)
from ...wire.bus import Bus
from ..family import Findings, Search
from . import codec, events, layouts, tables
from .identification import PROMPT_S, UNNAMED, describe, identify, ping, probe, unfinished

_LOW_ADDRESSES: Final = range(1, 9)  # all 254 would take seven minutes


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
    return replace(UNNAMED, traits=traits)


EXAMPLES: Final = (_example(),)


async def discover(bus: Bus, search: Search) -> Findings:
    findings = Findings()
    known, given = {identity.address for identity in search.known}, set(search.addresses)
    heard = await _ping_first(bus) if search.stop_at_first else set()
    if not search.stop_at_first and (known or not given):
        heard = await _sweep(bus, search, known | given)
    is_empty = not (known or given or heard or search.stop_at_first)
    if is_empty and (lone := await probe(bus, codec.get_address())):
        if lone.address in codec.ADDRESSES:
            heard.add(lone.address)
        else:
            findings.unsupported.append(f"{describe(lone)} at reserved address {lone.address}")
        if lone.address in _LOW_ADDRESSES and not search.thorough:  # it may only be the quickest
            heard |= await _sweep(bus, search, heard)
    for address in sorted((given | heard) - known):
        if not await findings.add(identify(bus, address, None)) and address in heard:
            findings.unfinished.append(unfinished(address, SetupStep.IDENTIFICATION, "no reply"))
    search.progress(1)
    return findings


async def _ping_first(bus: Bus) -> set[int]:
    """Ask the first address, then any address, and return the one that answers."""
    for request in (codec.get_version(_LOW_ADDRESSES[0]), codec.get_address()):
        if frame := await ping(bus, request, PROMPT_S):
            return {frame.address} if frame.address in codec.ADDRESSES else set()
    return set()


async def _sweep(bus: Bus, search: Search, taken: set[int]) -> set[int]:
    """Ask the low addresses. Unless thorough, stop at the first empty one beyond the taken ones."""
    found: set[int] = set()
    for address in _LOW_ADDRESSES:
        if address in taken:
            continue
        # On a line that may be empty, a slow reply is caught by the call to anyone that follows.
        is_patient = search.thorough or found or taken
        request = codec.get_version(address, codec.REPLY_S if is_patient else PROMPT_S)
        if await probe(bus, request):
            found.add(address)
        elif not search.thorough and address > max(taken, default=0):
            break
        search.progress(address / _LOW_ADDRESSES.stop)
    return found
