"""What the Modbus families have in common: the state of an address search, and set-up's errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ..model.errors import NoReplyError, SetupStep, UnfinishedError, UnsupportedModelError
from ..wire.bus import Bus
from ..wire.request import Request
from .family import Findings, Search


class OtherMapError(UnsupportedModelError):
    """The device speaks Modbus, but does not have the family's register map."""


def other_map(address: int, what: str = "Modbus device") -> OtherMapError:
    return OtherMapError(f"{what} at address {address}, with another register map")


def unfinished(
    address: int, reason: str, step: SetupStep = SetupStep.IDENTIFICATION
) -> UnfinishedError:
    """Return the error for a device that answered, but has not said what it is."""
    return UnfinishedError(f"Modbus device at address {address}", step, reason)


async def reply_or_none(bus: Bus, request: Request, tries: int) -> bytes | None:
    """Return the reply, which may be an exception response, or None for silence."""
    with suppress(NoReplyError):
        return await bus.exchange(request, tries)
    return None


def accepting_late_replies(requests: Sequence[Request]) -> Request:
    """Return the last request, changed to accept a reply to any of the earlier ones as well."""
    return replace(requests[-1], accepts=lambda raw: any(r.accepts(raw) for r in requests))


class AddressSearch(ABC):
    """One search of a Modbus line. Which addresses it asks, and when it ends, is up to the family."""

    def __init__(self, bus: Bus, search: Search) -> None:
        self._bus, self._search = bus, search
        self._findings = Findings()
        self._occupied = {identity.address for identity in search.known}
        self._asked = set(self._occupied)
        self._answers_anywhere = False
        """A gateway or server on the line answers alike for every address."""

    async def run(self) -> Findings:
        await self._scan()
        self._search.progress(1)
        return self._findings

    @abstractmethod
    async def _scan(self) -> None:
        """Ask the addresses, and add what answers to the findings."""
