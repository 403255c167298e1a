"""Finds GoodWe inverters on Modbus: which addresses are asked, and when a search ends."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Final, override

from ...model import Identity, Kind
from ...model.errors import (
    DeviceError,
    UnfinishedError,
    UnsupportedModelError,
)
from ...wire import modbus
from ...wire.bus import Bus
from ..family import Findings, Search
from ..modbus_common import (
    AddressSearch,
    OtherMapError,
    accepting_late_replies,
    other_map,
    unfinished,
)
from . import codec, models, tables
from .codec import FACTORY_ADDRESS
from .driver import GoodWeModbusDriver
from .identification import identify
from .stored_traits import Traits

# An inverter may ignore what it does not serve, so no single read finds them all.
_GRID_TIED_PROBES: Final = (
    models.NEW_PLATE.serial_at,
    models.OLD_PLATE.serial_at,
    tables.SHORT.registers[:7],
)
_PROBES: Final = (
    *_GRID_TIED_PROBES,
    tables.NEW.registers[:7],
    tables.OLD.registers[:7],
    models.HYBRID_PLATE.serial_at,
)
_LIKELIEST: Final = codec.read(FACTORY_ADDRESS, _PROBES[0]).wire  # worth its whole reply time
_FIRST_ADDRESSES: Final = range(1, 11)
_MODULE_ADDRESS: Final = 127  # where GoodWe's WiFi and LAN modules are answered
_UNLIKELY_ADDRESS: Final = 199
_SHARED: Final = "several inverters answer there. Give each its own address in its menu"


def _example(model: str, name: str) -> Identity:
    keys = {*tables.BLOCKS[name].rows, *(row.key for row in tables.INSULATION if name == "768")}
    traits = Traits(block=name, keys=[*keys], reads_limit=True, reads_clock=True)
    return Identity(
        protocol="goodwe_modbus",
        address=FACTORY_ADDRESS,
        kind=Kind.SOLAR,
        manufacturer="GoodWe",
        model=model,
        traits=replace(traits, has_meter=name == "30100").as_dict(),
    )


EXAMPLES: Final = tuple(_example(f"Block {name}", name) for name in ("30100", "768", "544"))


async def discover(bus: Bus, search: Search) -> Findings:
    findings = await _GoodWeSearch(bus, search).run()
    findings.devices.sort(key=lambda device: device.address)
    return findings


class _GoodWeSearch(AddressSearch):
    """Asks down from the factory's address and up from 1, as owners number their inverters."""

    def __init__(self, bus: Bus, search: Search) -> None:
        super().__init__(bus, search)
        self._serials: dict[int, set[str]] = defaultdict(set)
        self._garbled: set[int] = set()
        self._other_maps: set[int] = set()

    @override
    async def _scan(self) -> None:
        search = self._search
        for known in search.known:
            await self._recheck(known)
        if search.addresses:
            await self._scan_addresses(search.addresses, _PROBES)
            if not search.known and (self._occupied >= {*search.addresses} or not search.thorough):
                return
        await self._scan_addresses(
            [FACTORY_ADDRESS], _GRID_TIED_PROBES if search.stop_at_first else _PROBES
        )
        if search.stop_at_first:
            return
        search.progress(1 / 3)
        if self._is_only_other_maps:  # naming it ends the detection, so nothing may be missed
            self._search = search = replace(search, thorough=True)
        has_no_lead = search.thorough and not self._occupied
        await self._scan_addresses(
            [*self._neighbours(), *_FIRST_ADDRESSES[: None if has_no_lead else 1]]
        )
        search.progress(2 / 3)
        await self._scan_neighbours()
        if not self._answers_anywhere and (search.thorough or not self._occupied):
            await self._scan_addresses([_MODULE_ADDRESS])
            await self._scan_neighbours()
        if self._garbled == {FACTORY_ADDRESS}:  # noise would have come at the others too
            self._note_shared(FACTORY_ADDRESS)
        # While the protocol is a guess, a device at another address is another family's to name.
        if search.thorough and self._is_only_other_maps:
            self._findings.unsupported += [
                str(other_map(address, "GoodWe HT or other Modbus device"))
                for address in sorted(self._other_maps)
            ]

    @property
    def _is_only_other_maps(self) -> bool:
        return bool(self._other_maps) and not (self._occupied or self._answers_anywhere)

    async def _scan_neighbours(self) -> None:
        while not self._answers_anywhere and (addresses := self._neighbours()):
            await self._scan_addresses(addresses)

    async def _recheck(self, known: Identity) -> None:
        """Identify a known inverter again if its power can no longer be read.

        New firmware may have another map, which polls alone are slow to show or never do.
        """
        power = GoodWeModbusDriver(known).reads[0]
        with suppress(DeviceError):
            power.decode(await self._bus.exchange(power.request, tries=1))
            return
        heard, _ = await self._probe([known.address], _GRID_TIED_PROBES, hurry=False)
        if heard:
            await self._findings.add(identify(self._bus, known.address, known))

    def _neighbours(self) -> list[int]:
        """Return unasked addresses beside the occupied ones. A thorough search steps over a gap."""
        reach = 2 if self._search.thorough else 1
        origins = self._occupied | ({0, FACTORY_ADDRESS} if self._search.thorough else set())
        near = {origin + step for origin in origins for step in range(-reach, reach + 1)}
        return sorted(near.intersection(modbus.ADDRESSES) - self._asked)

    async def _scan_addresses(
        self, wanted: Iterable[int], probes: Sequence[range] = _GRID_TIED_PROBES
    ) -> None:
        addresses = sorted({*wanted} - self._asked)
        self._asked.update(addresses)
        # During a rescan polls come between the probes, and would swallow a late reply.
        can_hurry = not (self._search.known or self._search.addresses or self._bus.modbus_tcp)
        statistics = self._bus.traffic.statistics
        late_before = statistics.late_replies
        heard, junk = await self._probe(addresses, probes, hurry=can_hurry)
        # We may have talked over a reply, or it fell between two probes.
        in_doubt = junk or statistics.late_replies > late_before
        for address in addresses:
            if in_doubt and address not in heard:
                again, still_junk = await self._probe([address], probes, hurry=False)
                heard |= again
                if still_junk and not again:
                    self._garbled.add(address)
            if address in heard and not self._answers_anywhere:
                await self._identify(address)

    async def _probe(
        self, addresses: Sequence[int], probes: Sequence[range], *, hurry: bool
    ) -> tuple[set[int], bool]:
        """Return who answers, and whether junk came. In a hurry only the last read waits long."""
        requests = [codec.read(address, registers) for address in addresses for registers in probes]
        heard, junk, unanswered = set[int](), False, 0
        for count, request in enumerate(requests, 1):
            is_last = count == len(requests)
            # After a hurried read that went unanswered, the last one waits for what is still to come.
            is_owed = hurry and is_last and unanswered > 0
            if request.wire[0] in heard and not is_owed:
                continue
            reply_s = codec.REPLY_S
            if hurry and (self._search.stop_at_first or request.wire != _LIKELIEST):
                reply_s = codec.REPLY_S - codec.PAUSE_S if is_last else codec.PAUSE_S
            probe = replace(accepting_late_replies(requests[:count]), reply_time_s=reply_s)
            result = await self._bus.collect(probe, hurry=hurry and not is_last)
            junk |= result.junk
            unanswered += 1 - len(result.replies)
            for reply in result.replies:
                heard.add(reply[0])
                self._serials[reply[0]].update(filter(None, [models.serial_in(reply[3:-2])]))
        return heard, junk

    async def _identify(self, address: int) -> None:
        findings = self._findings
        if len(self._serials[address]) > 1:
            self._note_shared(address)
            return
        try:
            identity = await identify(self._bus, address, None)
        except OtherMapError as error:
            if address not in self._search.addresses:
                self._other_maps.add(address)
            elif self._search.thorough:  # else it may be another family's
                findings.unsupported.append(str(error))
            await self._check_unlikely_address()
            return
        except UnsupportedModelError as error:
            if await self._is_own_address(address, str(error) in findings.unsupported):
                findings.unsupported.append(str(error))
        except UnfinishedError as error:
            if await self._is_own_address(address, bool(findings.unfinished)):
                findings.unfinished.append(error)
        except DeviceError:
            findings.unfinished.append(unfinished(address, "no reply"))
        else:
            others = [*findings.devices, *self._search.known]
            is_repeat = any(other.serial == identity.serial for other in others)
            if is_repeat and address == _MODULE_ADDRESS and address not in self._search.addresses:
                return  # an inverter may answer there besides its own address
            if await self._is_own_address(address, is_repeat):
                findings.devices.append(identity)

    async def _is_own_address(self, address: int, is_repeat: bool) -> bool:
        """Mark an address as occupied, unless every address answers, and say which it was.

        Some gateways hand the requests for every address to their only device.
        """
        if is_repeat:
            await self._check_unlikely_address()
        if not self._answers_anywhere:
            self._occupied.add(address)
        return not self._answers_anywhere

    async def _check_unlikely_address(self) -> None:
        if _UNLIKELY_ADDRESS not in self._asked:
            self._asked.add(_UNLIKELY_ADDRESS)
            heard, _ = await self._probe(
                [_UNLIKELY_ADDRESS], _GRID_TIED_PROBES, hurry=not self._bus.modbus_tcp
            )
            self._answers_anywhere = bool(heard)

    def _note_shared(self, address: int) -> None:
        self._findings.unfinished.append(unfinished(address, _SHARED))
