"""The code under test in an energy life: the ledger, or release 0.1.0's counter check."""

import sys
from collections.abc import Mapping
from datetime import datetime
from typing import Any, Protocol

from custom_components.solar_rs485.protocols.compat.counter import Counter, CounterState
from custom_components.solar_rs485.protocols.model import (
    CounterSpec,
    Identity,
    Kind,
    Parameter,
    Period,
    Quantity,
)
from custom_components.solar_rs485.protocols.monitor.energy.counter_record import as_json
from custom_components.solar_rs485.protocols.monitor.energy.ledger import Ledger
from custom_components.solar_rs485.protocols.monitor.site import Site

from .expected_offers import Offer
from .scenario import Scenario


class Totalizer(Protocol):
    """Turns counter readings into totals, from one boot of the host to its next stop."""

    needs_saving: bool
    asks: bool

    def __init__(self, scenario: Scenario, site: Site, stored: Any) -> None: ...
    def poll(self, values: Mapping[str, float] | None, *, asleep: bool) -> None: ...
    def keep_time(self) -> None: ...
    def total(self, key: str) -> float | None: ...
    def resume_from_recorder(self, key: str, last_shown: float, at: datetime) -> None: ...
    def offer(self) -> Offer | None: ...
    def answer(self, *, count: bool) -> None: ...
    def save(self) -> Any: ...
    def skip_saving(self) -> None: ...


def open_ledger(
    site: Site,
    rated_w: float | None,
    *logs: Parameter,
    count_kwh: float = 0.1,
    day_count_kwh: float = 0.1,
    wraps_at: float | None = None,
) -> Ledger:
    """Return the ledger of a solar inverter with a power, a total and a daily counter."""
    identity = Identity(
        protocol="", address=1, kind=Kind.SOLAR, manufacturer="", model="", rated_power_w=rated_w
    )
    rows = [
        Parameter("ac_power", Quantity.POWER),
        _energy("energy_total", count_kwh, CounterSpec(wraps_at=wraps_at)),
        _energy("energy_today", day_count_kwh, CounterSpec(Period.DAY)),
        *logs,
    ]
    ledger = Ledger(site)
    ledger.track_counters(identity, {row.key: row for row in rows})
    return ledger


def _energy(key: str, count_kwh: float, counter: CounterSpec) -> Parameter:
    return Parameter(key, Quantity.ENERGY, scale=count_kwh, counter=counter)


class LedgerTotalizer:
    """Calls the ledger as the integration does when it polls and saves."""

    def __init__(self, scenario: Scenario, site: Site, stored: Any) -> None:
        logs = []
        if scenario.has_hours:
            logs.append(
                Parameter("operating_hours", Quantity.HOURS, counter=CounterSpec(per_hour=1))
            )
        if scenario.has_log:
            logs.append(_energy("energy_this_year", 0.1, CounterSpec(Period.YEAR)))
        rated_w = scenario.rated_kw * 1000 if scenario.knows_rating else None
        self.ledger = open_ledger(
            site, rated_w, *logs, count_kwh=scenario.count_kwh, wraps_at=scenario.wraps_at
        )
        self.ledger.restore(stored or {})
        self.needs_saving = self.asks = False

    def poll(self, values: Mapping[str, float] | None, *, asleep: bool) -> None:
        if values is None:
            self.ledger.lose_contact(asleep=asleep)
        else:
            self.ledger.take(values)
        self.keep_time()

    def keep_time(self) -> None:
        self.ledger.keep_time()
        self.needs_saving, self.asks = self.ledger.needs_saving, bool(self.ledger.discrepancies)

    def total(self, key: str) -> float | None:
        return self.ledger[key].value

    def resume_from_recorder(self, key: str, last_shown: float, at: datetime) -> None:
        self.ledger.resume_from_recorder(key, last_shown, at)

    def offer(self) -> Offer | None:
        return next((Offer(q.left_out, q.is_stall) for q in self.ledger.discrepancies), None)

    def answer(self, *, count: bool) -> None:
        self.ledger.answer("energy_total", count=count)
        self.asks = bool(self.ledger.discrepancies)

    def save(self) -> Any:
        self.ledger.mark_saved(dumped := self.ledger.dump())
        return dumped

    def skip_saving(self) -> None:
        if self.needs_saving:
            for total in self.ledger.values():
                total.mark_saved(as_json(total.tracker.record) | {"may_show": sys.float_info.max})


class ReleasedTotalizer:
    """Release 0.1.0's counter check. Its notice of a changed counter counts as a repair."""

    needs_saving = False
    asks: bool

    def __init__(self, scenario: Scenario, site: Site, stored: Any) -> None:
        self._now = site.now
        rated_kw = scenario.rated_kw if scenario.knows_rating else 250
        self._counter = Counter(
            CounterSpec(wraps_at=scenario.wraps_at), scenario.count_kwh, rated_kw
        )
        state, self.asks = stored or (None, False)
        if state:
            self._counter.load(CounterState(**state))

    def poll(self, values: Mapping[str, float] | None, *, asleep: bool) -> None:
        if values is not None:
            self.asks |= bool(self._counter.offer(values["energy_total"], self._now()))

    def keep_time(self) -> None:
        """Its lifetime total knows no calendar."""

    def total(self, key: str) -> float | None:
        return self._counter.value if key == "energy_total" else None

    def resume_from_recorder(self, key: str, last_shown: float, at: datetime) -> None:
        """It did not ask the recorder."""

    def offer(self) -> Offer | None:
        """Its notice names no amount."""
        return None

    def answer(self, *, count: bool) -> None:
        self.asks = False

    def save(self) -> Any:
        return self._counter.dump(), self.asks

    def skip_saving(self) -> None:
        """It shows its total whether that is saved or not."""
