"""Counts the writes that may wear a device's memory."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any

from ..model.stored import checked


@dataclass(slots=True)
class Wear:
    """One day's writes, by setting or command."""

    day: str = ""
    writes: dict[str, int] = field(default_factory=dict)

    def on(self, today: date) -> dict[str, int]:
        if today.isoformat() != self.day:
            self.day, self.writes = today.isoformat(), {}
        return self.writes

    def count(self, keys: Iterable[str], today: date) -> None:
        for key in keys:
            writes = self.on(today)
            writes[key] = writes.get(key, 0) + 1

    def dump(self) -> dict[str, Any]:
        return asdict(self)

    def restore(self, stored: Any) -> None:
        wear = checked(Wear, stored)
        self.day, self.writes = wear.day, wear.writes
