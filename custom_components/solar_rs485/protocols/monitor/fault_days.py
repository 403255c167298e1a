"""The days on which each fault was active, for reports. The recorder forgets events within days."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, Final

from ..model import Fault, Severity
from ..model.stored import checked
from .yields.day_runs import days_in, text_of

MOST_FAULTS: Final = 40
MOST_DAYS: Final = 731  # of each, so that the last whole year is there until the next has ended


@dataclass(frozen=True)
class _StoredFault:
    key: str
    code: int
    description: str
    severity: Severity
    days: str


@dataclass(frozen=True)
class _Stored:
    since: str | None
    faults: list[_StoredFault]


class FaultDays:
    """The fault that has not been seen for longest makes room for a new one."""

    def __init__(self) -> None:
        self.since: date | None = None
        self._days: dict[Fault, tuple[date, ...]] = {}
        self._texts: dict[Fault, str] = {}

    def note(self, active: Iterable[Fault], today: date) -> None:
        self.since = self.since or today
        for fault in active:
            same = Fault(fault.key, fault.code, fault.description, fault.severity)
            if today not in (days := self._days.get(same, ()))[-1:]:
                self._set(same, (*days[1 - MOST_DAYS :], today))

    def between(self, first: date, last: date) -> Iterator[tuple[Fault, list[date]]]:
        for fault, days in self._days.items():
            if inside := sorted({day for day in days if first <= day <= last}):
                yield fault, inside

    def dump(self) -> dict[str, Any]:
        faults = [
            {"key": f.key, "code": f.code, "description": f.description, "severity": f.severity}
            | {"days": days}
            for f, days in self._texts.items()
        ]
        return {"since": self.since and self.since.isoformat(), "faults": faults}

    def restore(self, stored: Any) -> None:
        """It adds to what is there, as a new inverter takes on the days of the one it replaces."""
        log: _Stored = checked(_Stored, stored)
        days = {
            Fault(f.key, f.code, f.description, f.severity): days_in(f.days) for f in log.faults
        }
        self.since = days_in(log.since)[0] if log.since else None
        for fault, its_days in days.items():
            self._set(fault, tuple(sorted({*its_days, *self._days.get(fault, ())})))

    def _set(self, fault: Fault, days: tuple[date, ...]) -> None:
        self._days[fault], self._texts[fault] = days, text_of({*days})
        if len(self._days) > MOST_FAULTS:
            stalest = min(self._days, key=lambda each: self._days[each][-1])
            del self._days[stalest], self._texts[stalest]
