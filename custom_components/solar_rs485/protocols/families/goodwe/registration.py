"""Gives inverters their addresses. One has none until it registers, and loses it each night."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Final

from ...model import Identity
from ...model.errors import NoReplyError
from ...wire.bus import Bus
from ...wire.framing import printable
from . import codec
from .codec import ADDRESSES, UNREGISTERED, Code

PROBE_CODES: Final = (Code.RUNNING_INFO, Code.ID)  # some models leave one of them unanswered
BACK_OFF_QUERIES: Final = 15  # an inverter that got no address skips up to 14 queries
_PATIENT_ROUNDS: Final = 4
_MOST_QUERIES: Final = 150
_NOISE_QUERIES: Final = 4  # colliding inverters back off, so junk that goes on is only noise


class Registrar:
    """The addresses on one line, during one search or one round of registration."""

    def __init__(self, bus: Bus, known: Sequence[Identity], preferred: Sequence[int] = ()) -> None:
        self._bus = bus
        self._known = known
        self._preferred = [address for address in preferred if address != UNREGISTERED]
        self._given: dict[str, int] = {}
        self._done: set[str] = set()
        """Serial numbers that have confirmed their address, or have twice failed to."""
        self.taken = {identity.address for identity in known}
        self.arrivals: dict[int, str | None] = {}
        """Addresses to be looked into, with the serial number of a fresh registration."""
        self.unaddressed: set[str] = set()
        """Serial numbers that asked for an address, and did not get or confirm one."""
        self.heard_anyone = False

    async def probe(self, addresses: Iterable[int], codes: Sequence[Code]) -> None:
        """Find inverters that still hold an address. No command asks one which it has."""
        unknown = [address for address in addresses if address not in self.taken]
        for code in codes:
            silent = [address for address in unknown if address not in self.taken]
            for address in silent:
                request = codec.request(address, code, reply_time_s=codec.PROMPT_S, sources=silent)
                # During a rescan polls come between the probes, and would swallow a late reply.
                # Where inverters are, hurrying would also talk over a slow one's reply.
                hurry = not (self._known or self.heard_anyone) and address != silent[-1]
                for reply in (await self._bus.collect(request, hurry=hurry)).replies:
                    self._note(codec.decode(reply).source, None)

    async def register_waiting(self, *, patient: bool = False) -> None:
        """Give an address to each inverter that asks for one. Silence costs one query.

        `patient` also waits for those that were backing off before we came.
        """
        owed = BACK_OFF_QUERIES if patient else 1
        noisy = 0
        for turn in range(_MOST_QUERIES):
            reply_time_s = codec.PROMPT_S if turn else codec.REPLY_S
            query = codec.request(UNREGISTERED, Code.OFF_LINE_QUERY, reply_time_s=reply_time_s)
            heard = await self._bus.collect(query)
            owed = BACK_OFF_QUERIES if heard.junk else owed - 1
            noisy = noisy + 1 if heard.junk and not heard.replies else 0
            for serial in dict.fromkeys(codec.decode(reply).data for reply in heard.replies):
                if self._is_to_register(serial):
                    # A clean request may have drowned another, so ask at least once more.
                    owed = max(owed, 1 if await self._register(serial) else BACK_OFF_QUERIES)
            if not owed or noisy == _NOISE_QUERIES:
                return

    async def release(self, address: int) -> None:
        """Take an address back, so that its holder asks again at the next off-line query."""
        with suppress(NoReplyError):
            await self._bus.exchange(codec.request(address, Code.REMOVE), tries=2)

    async def learn_serial(self, address: int) -> None:
        """Have an inverter register anew. Without the ID query, only that tells its serial."""
        await self.release(address)
        self.taken.discard(address)
        self._preferred.insert(0, address)
        await self.register_waiting()
        await self.probe([address], PROBE_CODES)
        await self.wait_for_request()

    async def wait_for_request(self) -> None:
        """Give an inverter that is known to be there several turns, as its requests may be lost."""
        for _ in range(_PATIENT_ROUNDS):
            if not (self.arrivals or self.unaddressed):
                await self.register_waiting(patient=True)

    def _is_to_register(self, field: bytes) -> bool:
        if len(field) != codec.SERIAL_SIZE or not (serial := printable(field)):
            return False
        if serial in self._done:
            return False
        # One that is read at 0x7F stays there for as long as it has the line to itself.
        stays = [(identity.serial, identity.address) for identity in self._known]
        return stays != [(serial, UNREGISTERED)] or bool(self._given)

    async def _register(self, field: bytes) -> bool:
        serial = printable(field)
        self.unaddressed.add(serial)
        if serial in self._given:
            self._done.add(serial)
        # Reserved, or a rescan and the routine registration could both choose the same vacant address.
        async with self._bus.reserved():
            address = self._own_address(serial) or await self._vacant_address()
            if address is None:
                self._done.add(serial)
                return False
            self._given[serial] = address
            try:
                await self._bus.exchange(codec.allocate(field, address), tries=2)
            except NoReplyError:
                # If only the confirmation was lost, the inverter no longer listens at 0x7F.
                self.taken.add(address)
                if not await self._answers(address):
                    return False
        self._done.add(serial)
        self.unaddressed.discard(serial)
        self._note(address, serial)
        return True

    def _own_address(self, serial: str) -> int | None:
        if serial in self._given:
            return self._given[serial]
        own = next((known.address for known in self._known if known.serial == serial), None)
        shared = any(known.address == own and known.serial != serial for known in self._known)
        return None if shared or own == UNREGISTERED else own

    async def _vacant_address(self) -> int | None:
        for address in (*self._preferred, *ADDRESSES):
            await self.probe([address], PROBE_CODES)
            if address not in self.taken:
                return address
        return None

    async def _answers(self, address: int) -> bool:
        for code in PROBE_CODES:
            with suppress(NoReplyError):
                await self._bus.exchange(codec.request(address, code), tries=1)
                return True
        return False

    def _note(self, address: int, serial: str | None) -> None:
        self.taken.add(address)
        self.arrivals[address] = serial
        self.heard_anyone = True
