"""Finds Danfoss inverters by the network scan."""

import asyncio
from collections.abc import Sequence
from typing import Final

from ...model import Identity, Kind
from ...model.errors import SetupStep, UnfinishedError
from ...wire.bus import Bus
from ..family import Findings, Search
from . import codec
from .identification import LONGEST_STALL_S, THERMOMETERS, identify
from .tables import Model

_NOBODY: Final = 0x0EFE  # on the masters' network, so whatever follows a ping to it is noise
_LATE_PINGS: Final = 4  # how many pings of a sweep a gateway's latency can span


def _example(model: Model, *features: str) -> Identity:
    traits = {"series": model.value, "features": list(features)}
    return Identity(
        protocol="comlynx",
        address=0x1203,
        kind=Kind.SOLAR,
        manufacturer="Danfoss",
        model=model.value,
        traits=traits,
    )


EXAMPLES: Final = (
    _example(Model.ULX, "smoothed", "pv1", "pv2", "pv3"),
    _example(Model.TLX, "pv3", "hardware_type", *THERMOMETERS),
    _example(Model.FLX, "pv3", *THERMOMETERS),
    _example(Model.DLX, "smoothed", "hardware_type"),
)


async def discover(bus: Bus, search: Search) -> Findings:
    pinged = await _Scan(bus, search).run() if search.known or not search.addresses else set()
    addresses = {*search.addresses, *pinged} - {identity.address for identity in search.known}
    findings = Findings()
    silent = [a for a in sorted(addresses) if not await findings.add(identify(bus, a, None))]
    expected = [a for a in silent if a in pinged or (search.thorough and not search.known)]
    if expected:
        await asyncio.sleep(LONGEST_STALL_S)
    for address in expected:
        if not await findings.add(identify(bus, address, None)) and address in pinged:
            who, reason = f"Danfoss @ {codec.format_address(address)}", "no node information"
            findings.unfinished.append(UnfinishedError(who, SetupStep.IDENTIFICATION, reason))
    findings.devices.sort(key=lambda device: device.address)
    search.progress(1)
    return findings


class _Scan:
    """Pings networks, then subnets, then addresses. Any bytes mean that someone is there."""

    def __init__(self, bus: Bus, search: Search) -> None:
        self._bus = bus
        self._progress = search.progress
        # During a rescan polls come between the pings, and would swallow a late reply.
        self._hurry = not search.known
        self._stop_at_first = search.stop_at_first
        self._found: set[int] = set()
        self._line_is_noisy = False

    async def run(self) -> set[int]:
        if not await self._occupied([codec.EVERYONE]):
            return set()
        if self._has_enough:
            return self._found
        subnets = [
            subnet
            for network in await self._occupied([n << 12 | 0xFFF for n in codec.NETWORKS])
            for subnet in await self._occupied([network & 0xF0FF | s << 8 for s in codec.SUBNETS])
        ]
        await self._sweep([subnet & 0xFF00 | node for subnet in subnets for node in codec.NODES])
        return self._found

    @property
    def _has_enough(self) -> bool:
        return self._stop_at_first and bool(self._found)

    async def _occupied(self, groups: Sequence[int]) -> list[int]:
        """Return the groups that answer. Someone is expected, so all silent is asked again."""
        for _ in range(2):
            occupied = [group for group in groups if await self._is_occupied(group)]
            # Noise makes every group seem occupied, and sweeping them all would take an hour.
            if 2 * len(occupied) > len(groups) and await self._finds_noise():
                return occupied if groups == [codec.EVERYONE] else await self._occupied(groups)
            if occupied:
                return occupied
        return []

    async def _finds_noise(self) -> bool:
        if self._found or self._line_is_noisy:
            return False
        controls = [await self._bus.collect(codec.ping(_NOBODY)) for _ in range(2)]
        self._line_is_noisy = all(heard.junk for heard in controls)
        return self._line_is_noisy

    async def _is_occupied(self, group: int) -> bool:
        for _ in range(2):  # a collision repeats itself, a stray byte does not
            if self._has_enough:
                return False
            heard = await self._bus.collect(codec.ping(group))
            self._note(heard.replies)
            if heard.replies or not heard.junk or self._line_is_noisy:
                return bool(heard.replies)
        return True

    async def _sweep(self, addresses: Sequence[int]) -> None:
        unclear: set[int] = set()
        for index, address in enumerate(addresses):
            if self._has_enough:
                return
            hurry = self._hurry and address != addresses[-1]
            heard = await self._bus.collect(codec.ping(address), hurry=hurry)
            self._note(heard.replies)
            if heard.junk and not self._line_is_noisy:
                unclear.update(addresses[max(0, index - _LATE_PINGS) : index + 1])
            self._progress((index + 1) / len(addresses))
        for address in sorted(unclear - self._found):
            self._note((await self._bus.collect(codec.ping(address))).replies)

    def _note(self, replies: list[bytes]) -> None:
        self._found.update(codec.decode(reply).source for reply in replies)
        self._found &= codec.INVERTER_ADDRESSES
