"""Gathers the numbers of the drives on a line, and keeps their watchdogs from running out."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from typing import Final, override

from ...model.errors import PortError, RefusedError
from ...wire.bus import Bus, Heard
from ..family import Search
from . import codec, tables

_PATIENT_S: Final = codec.LONGEST_DELAY_S
_SWEEP_DELAY_S: Final = 0.03  # lets a whole reply pass before the next request, at 9600 baud too
_NOISY_PROBES: Final = 5  # junk after so many numbers in a row comes from no drive
_FEEDS: Final = 3  # in one period of a watchdog
_LEAST_FEED_PERIOD_S: Final = 0.1


class AddressScan:
    """Finds the drive numbers in use, and feeds the watchdogs of the drives that it finds.

    A drive's first good exchange starts its watchdog, so that exchange asks for the period.
    """

    def __init__(self, bus: Bus, search: Search) -> None:
        self._bus = bus
        self._time = asyncio.get_running_loop().time
        self._progress = search.progress
        self._known = {identity.address for identity in search.known}
        self._watchdogs_s: dict[int, float] = {
            identity.address: period_s
            for identity in search.known
            if (period_s := identity.traits.get("watchdog_s"))
        }
        self._fed_at = self._time()
        self._noisy = 0
        self.present: set[int] = set()

    async def find_all(self) -> None:
        """Find every drive on the line.

        A lone drive answers a request without a number, and several answer all at once.
        """
        heard = await self._probe_line()
        if heard.replies or heard.junk:
            are_several = heard.junk or len(heard.replies) > 1
            await self.sweep(codec.DRIVE_NUMBERS, rounds=2 if are_several else 1)
            if self.present or self._noisy >= _NOISY_PROBES:
                return
        if await self._ask_for_number():
            await self.sweep(codec.DRIVE_NUMBERS, rounds=1 if self.present else 2)

    async def sweep(
        self, numbers: Sequence[int], rounds: int, *, wait_for_each: bool = False
    ) -> None:
        self._noisy = 0
        for index, number in enumerate(probes := [*numbers] * rounds):
            await self.feed()
            if self._is_missing(number):
                # The series is the only word that a drive must give.
                word = tables.SERIES if index >= len(numbers) else tables.WATCHDOG_PERIOD
                junk = await self._probe_number(number, _SWEEP_DELAY_S, word)
                self._noisy = self._noisy + 1 if junk else 0
            if self._noisy >= _NOISY_PROBES:
                return
            self._progress(index / len(probes))
        # One long wait gathers the delayed replies to all the probes before it.
        missing = [number for number in numbers if self._is_missing(number)]
        for number in missing if wait_for_each else missing[-1:]:
            await self._wait_for(number)

    async def feed(self) -> None:
        if self._watchdogs_s and self._time() - self._fed_at >= self._feed_period_s:
            for number in list(self._watchdogs_s):
                await self._probe_number(number, _SWEEP_DELAY_S)
            self._fed_at = self._time()

    @asynccontextmanager
    async def feeding(self) -> AsyncIterator[None]:
        """Feed the watchdogs in the background, as one slow identification can outlast their period."""

        async def keep_feeding() -> None:
            with suppress(PortError):  # which the other exchanges meet as well
                while self._watchdogs_s:
                    await self.feed()
                    await asyncio.sleep(self._feed_period_s)

        feeder = asyncio.create_task(keep_feeding())
        try:
            yield
        finally:
            feeder.cancel()
            await asyncio.wait([feeder])

    @property
    def _feed_period_s(self) -> float:
        shortest_s = min(self._watchdogs_s.values(), default=_PATIENT_S * _FEEDS)
        return max(shortest_s / _FEEDS, _LEAST_FEED_PERIOD_S)

    async def _probe_line(self) -> Heard:
        """Find out whether any drive is on the line.

        A read with a wrong checksum earns a complaint, and starts no watchdog.
        """
        request = codec.read(None, tables.DRIVE_NUMBER)
        wire = request.wire[:-1] + bytes([request.wire[-1] ^ 1])
        request = replace(request, wire=wire)
        heard = await self._bus.collect(request)
        return heard if heard.replies or heard.junk else await self._bus.collect(request)

    async def _ask_for_number(self) -> bool:
        """Ask whichever drive is there for its number, and say whether anything came.

        This also reaches a drive that answers late, or whose number no frame can carry.
        """
        heard = await self._bus.collect(codec.read(None, tables.DRIVE_NUMBER, _PATIENT_S))
        for reply in heard.replies:
            with suppress(RefusedError):
                self.present.add(codec.word_of(reply))
        for number in self.present & {*codec.DRIVE_NUMBERS}:
            await self._probe_number(number, _SWEEP_DELAY_S)
        return bool(heard.replies or heard.junk)

    async def _wait_for(self, number: int) -> None:
        left_s = _PATIENT_S
        while left_s > 0:
            await self.feed()
            await self._probe_number(number, wait_s := min(left_s, self._feed_period_s))
            left_s -= wait_s

    def _is_missing(self, number: int) -> bool:
        return number not in self._known and number not in self.present

    async def _probe_number(
        self, number: int, delay_s: float, word: int = tables.WATCHDOG_PERIOD
    ) -> bool:
        """Ask one drive number, note who answers, and return whether only junk came."""
        # During a rescan polls come between the probes, and would swallow a late reply.
        hurry = not self._known and delay_s == _SWEEP_DELAY_S
        request = codec.scan_read(number, word, delay_s, (tables.WATCHDOG_PERIOD, tables.SERIES))
        heard = await self._bus.collect(request, hurry=hurry)
        for frame in map(codec.decode, heard.replies):
            if isinstance(frame.address, int) and frame.address not in self._known:
                is_new = frame.address not in self.present
                self.present.add(frame.address)
                if frame.number == tables.WATCHDOG_PERIOD and frame.word:
                    self._watchdogs_s[frame.address] = frame.word / 10
                elif is_new and frame.number == tables.SERIES:
                    await self._probe_number(frame.address, _SWEEP_DELAY_S)
        return heard.junk and not heard.replies


class FirstDriveScan(AddressScan):
    """A scan that ends at a lone drive. Several are all listed, so the owner hears of each watchdog."""

    @override
    async def find_all(self) -> None:
        heard = await self._probe_line()
        if len(heard.replies) == 1 and not heard.junk:
            await self._sweep_to_the_first()
        if (heard.replies or heard.junk) and not self.present:
            await super().find_all()

    async def _sweep_to_the_first(self) -> None:
        for count, number in enumerate(codec.DRIVE_NUMBERS, 1):
            await self._probe_number(number, _SWEEP_DELAY_S)
            if self.present:
                # One that was asked before may answer late, with its watchdog running.
                await self.sweep(codec.DRIVE_NUMBERS[:count], rounds=0)
                return
