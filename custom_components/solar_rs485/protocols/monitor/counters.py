"""All the guarded counters of one device."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Final, NamedTuple

from ..model import Parameter, Quantity, Value
from ..model.stored import checked
from .counter import Counter, CounterState
from .site import Site

UNKNOWN_RATING_W: Final = 250_000.0  # above any device of these families


class CounterChange(NamedTuple):
    """An energy counter went on from another value, and nothing explains it."""

    key: str
    before: float
    after: float


class Counters(dict[str, Counter]):
    """By key. Only its own methods change it."""

    def __init__(self, site: Site) -> None:
        self.changes: list[CounterChange] = []
        self._site = site
        self._energies: set[str] = set()

    def guard(self, rows: Iterable[Parameter], rated_power_w: float | None) -> None:
        rated_kw = (rated_power_w or UNKNOWN_RATING_W) / 1000
        for row in rows:
            if row.counter is None:
                continue
            earlier = self.get(row.key)
            self[row.key] = Counter(row.counter, row.scale, row.counter.per_hour or rated_kw)
            if earlier and earlier.state:
                self[row.key].load(earlier.state)
            if row.quantity is Quantity.ENERGY:
                self._energies.add(row.key)

    def take(self, values: Mapping[str, Value]) -> None:
        for key, value in values.items():
            if key in self and isinstance(value, int | float):
                change = self[key].offer(value, self._site.now())
                if change and key in self._energies:
                    self.changes.append(CounterChange(key, *change))

    def take_changes(self) -> list[CounterChange]:
        changes, self.changes = self.changes, []
        return changes

    def turn_periods(self, now: datetime) -> None:
        for counter in self.values():
            counter.turn_period(now)

    def dump(self) -> dict[str, Any]:
        return {key: state for key, counter in self.items() if (state := counter.dump())}

    def restore(self, stored: Any) -> None:
        """Of two copies of a counter, the later one counts."""
        for key, state in checked(dict[str, CounterState], stored).items():
            counter = self.get(key)
            if counter and (counter.state is None or state.read_at > counter.state.read_at):
                counter.load(state)
        self.turn_periods(self._site.now())
