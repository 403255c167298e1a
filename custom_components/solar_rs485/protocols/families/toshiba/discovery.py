"""Finds drives by calling their numbers, and reads what their values are scaled by."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Final

from ...model import Identity, Kind
from ...model.errors import BadReplyError, DeviceError, RefusedError, UnsupportedModelError
from ...wire.bus import TRIES, Bus
from ..family import Findings, Search
from . import codec, tables
from .motor import Link

_PATIENT_S: Final = codec.LONGEST_DELAY_S
_SWEEP_DELAY_S: Final = 0.03  # lets a whole reply pass before the next request, at 9600 baud too
_NOISY_PROBES: Final = 5  # junk after so many numbers in a row comes from no drive
_INTERVIEW_TRIES: Final = 5


def _identity(address: int, firmware: int | None, traits: Mapping[str, Any]) -> Identity:
    return Identity(
        protocol="toshiba",
        address=address,
        kind=Kind.DRIVE,
        manufacturer="Toshiba",
        model="VF-S15",
        model_id=tables.MODEL_BY_CAPACITY.get(traits["capacity"]),
        firmware=None if firmware is None else str(firmware),
        # The drive's apparent power. The motor's kilowatts on its label are less than it takes in.
        rated_power_w=round(math.sqrt(3) * traits["rated_voltage"] * traits["rated_current"]),
        traits=traits,
    )


_EXAMPLE_TRAITS: Final = {
    "capacity": 41,
    "rated_current": 9.5,
    "rated_voltage": 400.0,
    "reply_delay_s": 0.0,
    "energy_unit_kwh": 1.0,
    "ramp_unit_s": 0.1,
}
EXAMPLES: Final = (_identity(0, None, _EXAMPLE_TRAITS),)


async def discover(bus: Bus, search: Search) -> Findings:
    findings, scan = Findings(), _AddressScan(bus, search)
    if search.addresses:
        await scan.sweep(search.addresses, rounds=2, wait_for_each=search.thorough)
    if search.known:
        await scan.sweep(codec.DRIVE_NUMBERS, rounds=2)
    elif not search.addresses and await scan.broadcast():
        await scan.sweep(codec.DRIVE_NUMBERS, rounds=1 if scan.present else 2)

    for number in sorted(scan.present):
        if number in codec.DRIVE_NUMBERS:
            await findings.add(identify(bus, number, None))
        else:
            findings.unsupported.append(f"Toshiba drive number {number}: set F802 to 99 or less")
    for known in search.known:
        if await _has_another_delay(bus, known):
            await findings.add(identify(bus, known.address, known))
    search.progress(1)
    return findings


class _AddressScan:
    """Gathers the numbers of the drives that are not yet known."""

    def __init__(self, bus: Bus, search: Search) -> None:
        self._bus = bus
        self._progress = search.progress
        self._known = {identity.address for identity in search.known}
        self.present: set[int] = set()

    async def broadcast(self) -> bool:
        """Ask without a number, which a lone drive answers and several answer all at once."""
        for delay_s in (0, 0, _PATIENT_S):
            heard = await self._bus.collect(codec.read(None, tables.DRIVE_NUMBER, delay_s))
            for reply in heard.replies:
                with suppress(RefusedError):
                    self.present.add(codec.word_of(reply))
            if heard.replies or heard.junk:
                return True
        return False

    async def sweep(
        self, numbers: Sequence[int], rounds: int, *, wait_for_each: bool = False
    ) -> None:
        noisy = 0
        for index, number in enumerate(probes := [*numbers] * rounds):
            if self._is_missing(number):
                noisy = noisy + 1 if await self._brings_junk(number, _SWEEP_DELAY_S) else 0
            if noisy >= _NOISY_PROBES:
                return
            self._progress(index / len(probes))
        # One long wait gathers the delayed replies to all the probes before it.
        missing = [number for number in numbers if self._is_missing(number)]
        for number in missing if wait_for_each else missing[-1:]:
            await self._brings_junk(number, _PATIENT_S)

    def _is_missing(self, number: int) -> bool:
        return number not in self._known and number not in self.present

    async def _brings_junk(self, number: int, delay_s: float) -> bool:
        # During a rescan polls come between the probes, and would swallow a late reply.
        hurry = not self._known and delay_s < _PATIENT_S
        heard = await self._bus.collect(
            codec.scan_read(number, tables.SERIES, delay_s), hurry=hurry
        )
        senders = {codec.decode(reply).address for reply in heard.replies}
        self.present |= {sender for sender in senders if isinstance(sender, int)} - self._known
        return heard.junk and not heard.replies


async def _has_another_delay(bus: Bus, known: Identity) -> bool:
    """A drive whose F805 was raised answers too late for every poll, so only a search can tell."""
    with suppress(DeviceError):
        word = await Link(bus, known.address, _PATIENT_S).read(tables.REPLY_DELAY, tries=1)
        return bool(word / 100 != known.traits["reply_delay_s"])
    return False


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    """Every trait is read afresh: without a serial number, this may not be the known drive."""
    patient = Link(bus, address, _PATIENT_S)
    try:
        series = await _ask(patient, tables.SERIES, TRIES)
    except RefusedError as error:
        raise UnsupportedModelError(f"Toshiba drive that hides its series ({error})") from error
    if series != tables.VF_S15:
        raise UnsupportedModelError(f"Toshiba drive of series {series}")
    delay_s = await _ask(patient, tables.REPLY_DELAY) / 100
    if delay_s > codec.LONGEST_DELAY_S:
        raise BadReplyError(f"a reply delay of {delay_s} s")

    link = Link(bus, address, delay_s)
    traits = {
        "capacity": await _ask(link, tables.CAPACITY),
        "rated_current": await _rating(link, tables.RATED_CURRENT),
        "rated_voltage": await _rating(link, tables.RATED_VOLTAGE),
        "reply_delay_s": delay_s,
        "energy_unit_kwh": await _unit(link, tables.ENERGY_UNIT, tables.KWH_BY_ENERGY_UNIT),
        "ramp_unit_s": await _unit(link, tables.RAMP_UNIT, tables.SECONDS_BY_RAMP_UNIT),
    }
    return _identity(address, await _optional(link, tables.FIRMWARE), traits)


async def _ask(link: Link, number: int, tries: int = _INTERVIEW_TRIES) -> int:
    with suppress(RefusedError):
        return await link.read(number, tries)
    return await link.read(number, tries)  # an error does not say what it answers


async def _optional(link: Link, number: int) -> int | None:
    with suppress(RefusedError):
        return await _ask(link, number)
    return None


async def _rating(link: Link, number: int) -> float:
    if (word := await _ask(link, number)) in (0, tables.ALL_ONES):
        raise BadReplyError(f"a rating of {word}")
    return word / 10


async def _unit(link: Link, number: int, units: Mapping[int, float]) -> float | None:
    word = await _optional(link, number)
    return None if word is None else units.get(word)
