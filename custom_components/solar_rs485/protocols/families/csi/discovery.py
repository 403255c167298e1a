"""Finds Canadian Solar inverters: which addresses are asked, and when a search ends."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Final, override

from ...model import Identity, Kind
from ...model.errors import DeviceError, SetupStep, UnfinishedError
from ...wire import modbus
from ...wire.bus import Bus
from ..family import Findings, Search
from ..modbus_common import AddressSearch, accepting_late_replies, unfinished
from . import addressing, blocks, codec, identification, tables
from .identification import identify

_USUAL_ADDRESSES: Final = (1, codec.FACTORY_ADDRESS)
_LAST_LOW_ADDRESS: Final = 32  # a plain RS-485 line carries no more, and each costs a second
_LONGEST_GAP: Final = 3  # of empty addresses between inverters

EXAMPLES: Final = (
    Identity(
        protocol="csi",
        address=codec.FACTORY_ADDRESS,
        kind=Kind.SOLAR,
        manufacturer=identification.MANUFACTURER,
        model=identification.SERIES,
        serial="EXAMPLE",
        traits={row.needs: True for row in tables.ROWS if row.needs} | {tables.SYSTEM_HZ: 50},
    ),
)


async def discover(bus: Bus, search: Search) -> Findings:
    return await _CsiSearch(bus, search).run()


class _CsiSearch(AddressSearch):
    """Asks the given addresses, then by the vendor's broadcast, then from address 1 up."""

    @override
    async def _scan(self) -> None:
        # New inverters share the factory's address, and only the broadcast can show that.
        given = sorted(set(self._search.addresses) - {codec.FACTORY_ADDRESS})
        for done, address in enumerate(given, 1):
            await self._identify(address)
            self._search.progress(done / len(given) / 4)
        if self._has_what_was_given():
            return
        heard = await self._broadcast()
        for address in sorted({*self._search.addresses, *heard}):
            await self._identify(address, has_answered=address in heard)
        if self._has_what_was_given():
            return

        for address in _USUAL_ADDRESSES:
            if self._has_enough():
                break
            if self._search.thorough or address + 1 in self._occupied:  # they count from 1 up
                await self._identify(address)
            elif address not in self._asked and await self._probe(address):
                await self._identify(address, has_answered=True)
        if not self._has_enough():
            await self._scan_upwards()
        if self._answers_anywhere and not self._occupied:
            reason = "it answers alike for every address"
            error = UnfinishedError("Modbus server", SetupStep.IDENTIFICATION, reason)
            self._findings.unfinished.append(error)

    def _has_what_was_given(self) -> bool:
        """Say whether a first search has found every given address. A rescan always goes on."""
        given, found = set(self._search.addresses), {d.address for d in self._findings.devices}
        return bool(given) and given <= found and not self._search.known

    def _has_enough(self) -> bool:
        """Say whether a search that stops at the first device may end.

        The owner decides about crowded inverters, and needs the whole list for that.
        """
        return (
            self._search.stop_at_first
            and bool(self._findings.devices)
            and not self._findings.crowded
        )

    async def _broadcast(self) -> set[int]:
        """Return the addresses that answer the vendor's search, and note the crowded ones."""
        heard = await addressing.search(
            self._bus,
            lambda part: self._search.progress(1 / 4 + part / 4),
            stop_at_first=self._search.stop_at_first,
        )
        crowded = {address for address, count in Counter(heard.values()).items() if count > 1}
        serials = {codec.serial_text(field) for field, at in heard.items() if at in crowded}
        serials -= {identity.serial for identity in self._search.known}
        self._findings.crowded = sorted(filter(None, serials))
        self._findings.devices = [d for d in self._findings.devices if d.address not in crowded]
        self._occupied |= crowded
        self._asked |= crowded
        return set(heard.values())

    async def _scan_upwards(self) -> None:
        """Ask from address 1 up, as an inverter with an assigned address ignores the broadcast."""
        last = _LAST_LOW_ADDRESS if self._search.thorough and not self._occupied else 1
        for address in modbus.ADDRESSES:
            if address > last:
                break
            if address not in {*self._asked, *_USUAL_ADDRESSES}:
                # Where inverters are known to be, a lost reply is likelier than an empty address.
                tries = 2 if self._occupied else 1
                if await identification.try_read(self._bus, address, codec.SERIAL_BLOCK, tries):
                    await self._identify(address, has_answered=True)
            if address in self._occupied:
                last = max(last, address + _LONGEST_GAP + 1)
            self._search.progress(1 / 2 + min(address / _LAST_LOW_ADDRESS, 1) / 2)

    async def _probe(self, address: int) -> bool:
        """Say within two seconds whether an inverter of any map is there."""
        first, second = (codec.read(address, span) for span in (codec.SERIAL_BLOCK, blocks.OUTPUT))
        # There is no time to allow for latency, so the second also catches the first's reply.
        either = accepting_late_replies([first, second])
        for request in (first,) if self._search.stop_at_first else (first, either):
            heard = await self._bus.collect(request, hurry=True)
            if heard.replies:
                return True
        return False

    async def _identify(self, address: int, *, has_answered: bool = False) -> None:
        if address in self._asked:
            return
        self._asked.add(address)
        outcome, findings = Findings(), self._findings
        if not await outcome.add(
            identification.identify_among(self._bus, address, self._search.known)
        ):
            if not has_answered:
                return
            outcome.unfinished.append(unfinished(address, "no reply"))
        # Some servers answer for any address, with a refusal or with their only device.
        if any(new.is_same_device(old) for new in outcome.devices for old in findings.devices):
            return
        if not outcome.devices and await self._answers_alike_elsewhere(address):
            self._answers_anywhere = True
            return
        self._occupied.add(address)
        findings.devices += outcome.devices
        findings.unsupported += outcome.unsupported
        findings.unfinished += outcome.unfinished

    async def _answers_alike_elsewhere(self, address: int) -> bool:
        """Say whether an address that nobody is likely to have gives the very same answer."""
        unlikely = max(set(modbus.ADDRESSES) - self._asked, default=None)
        if unlikely is None:
            return False
        other = await identification.try_read(self._bus, unlikely, codec.SERIAL_BLOCK, 1)
        own = other and await identification.try_read(self._bus, address, codec.SERIAL_BLOCK)
        return bool(own and other and own[1:-2] == other[1:-2])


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
