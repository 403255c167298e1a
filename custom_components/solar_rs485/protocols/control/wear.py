"""Counts the writes that may wear a device's memory."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta
from typing import Any, Final

from ..model.stored import checked

LONGEST_SETBACK: Final = timedelta(days=2)  # beyond it, the stored day was the wrong one


@dataclass(slots=True)
class Wear:
    """One day's writes, by setting or command."""

    day: str = ""
    writes: dict[str, int] = field(default_factory=dict)

    def on(self, today: date) -> dict[str, int]:
        """A clock that has gone back grants no new writes."""
        if today.isoformat() > self.day:
            self.day, self.writes = today.isoformat(), {}
        elif (today + LONGEST_SETBACK).isoformat() < self.day:
            self.day = today.isoformat()
        return self.writes

    def count(self, keys: Iterable[str], today: date) -> None:
        for key in keys:
            writes = self.on(today)
            writes[key] = writes.get(key, 0) + 1

    def take_back(self, keys: Iterable[str]) -> None:
        for key in keys:
            if (writes := self.writes.pop(key, 0)) > 1:
                self.writes[key] = writes - 1

    def dump(self) -> dict[str, Any]:
        return asdict(self)

    def restore(self, stored: Any) -> None:
        wear = checked(Wear, stored)
        self.day, self.writes = wear.day, wear.writes
