"""Reads and writes the words of one drive."""

from dataclasses import dataclass

from ...model.errors import BadReplyError, RefusedError, RejectedError
from ...wire.bus import TRIES, Bus
from . import codec, tables


@dataclass(frozen=True, slots=True)
class Link:
    """One drive on a bus, and how long it holds its replies back."""

    bus: Bus
    address: int
    delay_s: float

    async def read(self, number: int, tries: int = TRIES) -> int:
        request = codec.read(self.address, number, self.delay_s)
        return codec.word_of(await self.bus.exchange(request, tries))

    async def read_unless_refused(self, number: int) -> int | None:
        try:
            return await self.read(number)
        except RefusedError:
            return None

    def give_way_to_stop(self) -> None:
        """Drop an action that has written nothing yet, if a stop has come during its reads."""
        if self.bus.has_stop_for(self.address):
            raise RejectedError("dropped_by_stop")

    async def write(
        self, number: int, word: int, *, store: bool = False, tries: int = TRIES
    ) -> None:
        request = codec.write(self.address, number, word, self.delay_s, store=store)
        codec.word_of(await self.bus.exchange(request, tries))


def bits_of(word: int) -> int:
    if word == tables.ALL_ONES:
        raise BadReplyError("every bit is set")
    return word
