"""Finds drives: which numbers are asked, and when a search ends."""

from contextlib import suppress
from typing import Final

from ...model import Identity
from ...model.errors import (
    DeviceError,
)
from ...wire.bus import Bus
from ..family import Findings, Search
from . import codec, tables
from .address_scan import AddressScan, FirstDriveScan
from .identification import UNKNOWN_TRAITS, identify, make_identity, unfinished
from .link import Link

_EXAMPLE_TRAITS: Final = {
    **UNKNOWN_TRAITS,
    "capacity": 41,
    "rated_current": 9.5,
    "rated_voltage": 400.0,
    "reply_delay_s": 0.0,
    "energy_unit_kwh": 1.0,
    "ramp_unit_s": 0.1,
}
EXAMPLES: Final = (make_identity(0, None, _EXAMPLE_TRAITS),)


async def discover(bus: Bus, search: Search) -> Findings:
    findings, scan = (
        Findings(),
        (FirstDriveScan if search.stop_at_first else AddressScan)(bus, search),
    )
    if search.addresses:
        await scan.sweep(search.addresses, rounds=2, wait_for_each=search.thorough)
    if search.known:
        await scan.sweep(codec.DRIVE_NUMBERS, rounds=2)
    elif not search.addresses:
        await scan.find_all()

    async with scan.feeding():
        for number in sorted(scan.present):
            if number not in codec.DRIVE_NUMBERS:
                advice = "set F802 to 99 or less"
                findings.unsupported.append(f"Toshiba drive number {number}: {advice}")
            elif not await findings.add(identify(bus, number, None)):
                findings.unfinished.append(unfinished(number, "no reply"))
    for known in search.known:
        if await _has_another_delay(bus, known):
            await findings.add(identify(bus, known.address, known))
    search.progress(1)
    return findings


async def _has_another_delay(bus: Bus, known: Identity) -> bool:
    """Say whether a known drive's reply delay has been changed.

    A drive whose F805 was raised answers too late for every poll, so only a search can tell.
    """
    with suppress(DeviceError):
        word = await Link(bus, known.address, codec.LONGEST_DELAY_S).read(
            tables.REPLY_DELAY, tries=1
        )
        return bool(word / 100 != known.traits["reply_delay_s"])
    return False
