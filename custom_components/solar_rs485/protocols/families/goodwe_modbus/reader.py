"""Reads registers during identification, and remembers what was answered, refused or ignored."""

import asyncio
from collections import Counter
from collections.abc import Iterable

from ...wire import modbus
from ...wire.bus import Bus
from ...wire.modbus import Words
from ..modbus_common import reply_or_none
from . import codec


class RegisterReader:
    """Reads one address, and keeps each outcome.

    Silence is also how some refuse, and costs a second. So each call tries only once.
    """

    def __init__(self, bus: Bus, address: int) -> None:
        self._bus, self._address = bus, address
        self._answers: dict[range, Words] = {}
        self._silences: Counter[range] = Counter()
        self.refused: set[range] = set()
        self.was_answered = False
        self._started_at = asyncio.get_running_loop().time()

    @property
    def elapsed_s(self) -> float:
        return asyncio.get_running_loop().time() - self._started_at

    @property
    def ignores_several(self) -> bool:
        return sum(not self.is_settled(registers) for registers in self._silences) > 1

    async def read(self, registers: range) -> Words:
        """Return the words, or none. What has been answered or refused is not asked again."""
        if not self.is_settled(registers):
            await self._exchange(registers)
        return self.words(registers)

    def words(self, registers: range) -> Words:
        return self._answers.get(registers, {})

    def is_settled(self, registers: range) -> bool:
        return registers in self._answers or registers in self.refused

    async def read_with_retries(self, wanted: Iterable[range], tries: int) -> None:
        for registers in wanted:
            while not self.is_settled(registers) and self._silences[registers] < tries:
                await self._exchange(registers)

    async def is_still_there(self) -> bool:
        """Repeat a read that was answered, to tell a refusal from a dead line."""
        for registers in [*self._answers, *self.refused][:1] * 2:
            if await self._exchange(registers):
                return True
        return False

    async def _exchange(self, registers: range) -> bool:
        reply = await reply_or_none(self._bus, codec.read(self._address, registers), tries=1)
        if reply is None:
            self._silences[registers] += 1
            return False
        self.was_answered = True
        if (code := modbus.exception_code(reply)) is None:
            self._answers[registers] = modbus.decode_words(reply, registers)
        elif code in modbus.NOT_IN_THE_MAP:
            self.refused.add(registers)
        else:
            self._silences[registers] += 1
        return True
