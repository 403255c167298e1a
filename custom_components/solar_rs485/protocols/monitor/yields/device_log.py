"""Turns a device's overlapping logs into amounts in which nothing is counted twice."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ...model import LogEntry, Period
from .daylight import days_between


class Amount(NamedTuple):
    """The energy of one or more days, which need not follow each other."""

    days: tuple[date, ...]
    watt_hours: int
    is_measured: bool = False
    """Whether it is known to be the figure of its one day."""


def amounts_in_log(entries: Iterable[LogEntry], *, leave_out_kwh: float = 0.0) -> list[Amount]:
    """Return them oldest first.

    Each period adds only what the finer periods within it have not, on the days that they leave
    open. `leave_out_kwh` has been counted elsewhere, and comes off the end.
    """
    amounts: list[Amount] = []
    for entry in sorted(entries, key=lambda entry: list(Period).index(entry.period)):
        days = set(days_between(entry.start, entry.end))
        inside = [amount for amount in amounts if days.issuperset(amount.days)]
        open_days = days.difference(*(amount.days for amount in inside))
        # Such a week cannot be shared out between its months, whose own entries cover it.
        straddles = entry.period is Period.WEEK and len({day.month for day in open_days}) > 1
        if open_days and not straddles:
            rest = round(entry.value * 1000) - sum(amount.watt_hours for amount in inside)
            amounts.append(Amount(tuple(sorted(open_days)), max(rest, 0), len(open_days) == 1))

    kept, to_leave_out = [], round(leave_out_kwh * 1000)
    for amount in sorted(amounts, reverse=True):
        left_out = min(amount.watt_hours, to_leave_out)
        to_leave_out -= left_out
        if amount.watt_hours > left_out:
            kept.append(amount._replace(watt_hours=amount.watt_hours - left_out))
    return kept[::-1]
