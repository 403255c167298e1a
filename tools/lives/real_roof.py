"""A real roof's raw powers and daily counters, put through the ledger."""

from collections.abc import Iterable
from datetime import datetime
from itertools import groupby
from typing import Final, NamedTuple

from custom_components.solar_rs485.protocols.monitor.site import Site
from tools import roof_dataset

from .energy_adapters import open_ledger

FIRST_KWH: Final = 1000.0
_ROW_S: Final = 300
_WAKING_KWH: Final = 1.0  # more than that in a day's first figure is yesterday's


class Outcome(NamedTuple):
    """The true yield and what the ledger shows, in kWh."""

    made: float
    total: float
    worst_day: float
    """The largest difference between `energy_today` and the day's yield."""
    asked: bool


def add_up(inverter: str, rows: Iterable[tuple[datetime, dict[str, int]]]) -> Outcome:
    """Run the rows through the ledger, with the sum of the daily counters as the total."""
    days = [list(day) for _, day in groupby(rows, key=lambda row: row[0].date())]
    now, made, yesterdays, worst_day, asked = days[0][0][0], 0.0, 0.0, 0.0, False
    site = Site(lambda: now, lambda: 0.0, lambda: roof_dataset.PLACE, lambda: now.timestamp())
    ledger = open_ledger(site, roof_dataset.PEAK_W[inverter], count_kwh=0.001, day_count_kwh=0.001)
    for day in days:
        figures = [row[f"{inverter}_day_wh"] / 1000 for _, row in day]
        # These inverters know no 29 February, and do not start again on the day after it.
        carried = yesterdays if _WAKING_KWH < yesterdays <= next(filter(None, figures), 0) else 0
        for (moment, row), today in zip(day, figures, strict=True):
            if moment.timestamp() - now.timestamp() > _ROW_S:
                ledger.lose_contact(asleep=moment.date() != now.date())
            now, total = moment, round(FIRST_KWH + made + today - carried, 3)
            ledger.keep_time()
            ledger.take(
                {"ac_power": row[f"{inverter}_ac_w"], "energy_total": total, "energy_today": today}
            )
            asked |= bool(ledger.discrepancies)
        made, yesterdays = made + figures[-1] - carried, figures[-1]
        worst_day = max(worst_day, abs((ledger["energy_today"].value or 0) - yesterdays + carried))
    return Outcome(made, (ledger["energy_total"].value or 0) - FIRST_KWH, worst_day, asked)
