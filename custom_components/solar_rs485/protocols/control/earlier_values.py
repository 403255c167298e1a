"""What a device held before we wrote to it, so that there is always a way back."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date, time
from typing import Any

from ..model import Setting, Value
from ..model.errors import RejectedError
from ..model.stored import checked
from ..model.value_parsing import parse_value


@dataclass(slots=True)
class EarlierValues:
    """By setting."""

    day: str = ""
    before_today: dict[str, bool | float | str] = field(default_factory=dict)
    """From before that day's first write."""
    out_of_range: dict[str, float] = field(default_factory=dict)
    """The last value that we replaced, and that our range would not let back in."""

    def note(self, setting: Setting, held: Value, today: date) -> None:
        if self.day != today.isoformat():
            self.day, self.before_today = today.isoformat(), {}
        if (plain := _plain(held)) is not None:
            self.before_today.setdefault(setting.key, plain)
        if isinstance(held, int | float) and _is_out_of_range(setting, held):
            self.out_of_range[setting.key] = held

    def parse(self, setting: Setting, given: object, held: Value) -> Value:
        """Take a value within the range, or one outside it that the device holds or has held."""
        for known in (self.out_of_range.get(setting.key), held):
            if isinstance(known, int | float) and _is_out_of_range(setting, known):
                with suppress(RejectedError):
                    return parse_value(replace(setting, minimum=known, maximum=known), given)
        return parse_value(setting, given)

    def has_noted(self, key: str, today: date) -> bool:
        return self.day == today.isoformat() and key in self.before_today

    def was_before_today(self, key: str, value: Value, today: date) -> bool:
        return self.has_noted(key, today) and self.before_today[key] == _plain(value)

    def dump(self) -> dict[str, Any]:
        return asdict(self)

    def restore(self, stored: Any) -> None:
        known: EarlierValues = checked(EarlierValues, stored)
        self.day, self.before_today = known.day, known.before_today
        self.out_of_range = known.out_of_range


def _is_out_of_range(setting: Setting, number: float) -> bool:
    return setting.minimum < setting.maximum and not setting.minimum <= number <= setting.maximum


def _plain(value: Value) -> bool | float | str | None:
    """A clock's earlier reading is no way back."""
    if isinstance(value, time):
        return value.isoformat()
    return value if isinstance(value, int | float | str) else None
