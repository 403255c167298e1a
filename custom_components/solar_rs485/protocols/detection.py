"""Finds out what is on a port: the family, its line settings and its devices."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .families.family import Family, Findings, Search
from .families.registry import FAMILIES
from .model.errors import Cause, LinkError
from .wire.bus import Bus
from .wire.port import LineSettings, has_fixed_line
from .wire.traffic import Statistics


class Detection(NamedTuple):
    """What answered, and how to talk to it."""

    family: Family
    line: LineSettings
    findings: Findings


class _Attempt(NamedTuple):
    family: Family
    line: LineSettings
    thorough: bool = False


async def detect(
    url: str,
    *,
    protocol: str | None = None,
    baudrate: int | None = None,
    parity: str | None = None,
    addresses: Sequence[int] = (),
    progress: Callable[[float], None] = lambda _: None,
) -> Detection:
    """Try each family until one answers. Raises LinkError, with the cause, where none does."""
    families = [FAMILIES[protocol]] if protocol else list(FAMILIES.values())
    families = [f for f in families if all(address in f.addresses for address in addresses)]
    attempts = _attempts(families, baudrate, parity, fixed_line=has_fixed_line(url))
    if protocol:
        attempts += [attempt._replace(thorough=True) for attempt in attempts[:1]]

    meter, heard = _Meter(len(attempts), progress), []
    for family, line, thorough in attempts:
        async with family.bus(url, line) as bus:
            search = Search(addresses=addresses, thorough=thorough, progress=meter.next(bus))
            findings = await family.discover(bus, search)
        if findings.devices or findings.crowded:
            return Detection(family, line, findings)
        if findings.unsupported:
            raise LinkError(Cause.UNSUPPORTED_MODEL, ", ".join(findings.unsupported))
        heard.append(bus.traffic.statistics)
    raise LinkError(_cause_of_nothing(heard))


def _attempts(
    families: Sequence[Family], baudrate: int | None, parity: str | None, *, fixed_line: bool
) -> list[_Attempt]:
    """Every family's factory settings come before anyone's others."""
    first, later = [], []
    for family in families:
        lines = dict.fromkeys(
            LineSettings(baudrate or line.baudrate, parity or line.parity) for line in family.lines
        )
        factory, *others = (_Attempt(family, line) for line in lines)
        first.append(factory)
        later += [] if fixed_line else others
    return first + later


def _cause_of_nothing(heard: Sequence[Statistics]) -> Cause:
    if any(statistics.damaged or statistics.foreign_frames for statistics in heard):
        return Cause.GARBAGE
    return Cause.ECHO_ONLY if any(statistics.echoes for statistics in heard) else Cause.SILENCE


class _Meter:
    """Joins the progress of all attempts into one figure that only rises."""

    def __init__(self, attempts: int, report: Callable[[float], None]) -> None:
        self._attempts = attempts
        self._report = report
        self._started = 0
        self._shown = 0.0

    def next(self, bus: Bus) -> Callable[[float], None]:
        start = self._started / self._attempts
        self._started += 1

        def advance(share: float) -> None:
            # Once something answers, this attempt is probably the last.
            end = 1 if bus.traffic.statistics.replies else self._started / self._attempts
            self._shown = max(self._shown, start + share * (end - start))
            self._report(self._shown)

        advance(0)
        return advance
