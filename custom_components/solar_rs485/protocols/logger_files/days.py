"""Turns entries into Wh by day, and refuses those that are not the yields of days."""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import date
from itertools import accumulate, pairwise
from typing import Final

from .amounts import parse_amount
from .conventions import DecimalMark, EnergyUnit
from .dates import parse_period
from .entries import Entries, Series, Subtotal
from .errors import BadFileError
from .limits import LARGEST_DAY_WH
from .names import distinct_names
from .periods import first_of_longer_periods
from .questions import Settled

_RISES_FOR_A_FALL: Final = 4


def collect_days(entries: Entries, settled: Settled) -> dict[str, dict[date, int]]:
    inverters = {
        name: _days(entries, series, settled)
        for name, series in zip(
            distinct_names(series.name for series in entries.series), entries.series, strict=True
        )
        if series.cells
    }
    all_days: set[date] = set()
    for days in inverters.values():
        all_days.update(days)
    _check_months(entries.subtotals, all_days)
    _check_unlabelled_sums(entries, settled)
    return inverters


def _amounts_wh(entries: Entries, series: Series, settled: Settled) -> Iterable[int]:
    unit, mark = _unit(series, settled), settled.marks.get(series)
    return (entries.amounts[cell].wh(unit, mark) for cell in series.cells)


def _unit(series: Series, settled: Settled) -> EnergyUnit:
    """Where nothing gives one, each cell has its own or is zero."""
    return series.unit or settled.unit or EnergyUnit.WH


def _days(entries: Entries, series: Series, settled: Settled) -> dict[date, int]:
    order = settled.date_order
    days: dict[date, int] = {}
    amounts = _amounts_wh(entries, series, settled)
    for line, stamp, cell, wh in zip(
        series.lines, series.stamps, series.cells, amounts, strict=True
    ):
        if wh > LARGEST_DAY_WH:
            raise BadFileError("file_bad_number", line=line, value=cell)
        day = stamp.days[order]
        if days.setdefault(day, wh) != wh:
            if any(s.time != stamp.time and s.days[order] == day for s in series.stamps):
                raise BadFileError("file_not_days", line=line, value=stamp.cell)
            raise BadFileError("file_day_twice", line=line, value=stamp.cell)
    if first := first_of_longer_periods(days, headed_so=entries.headed_as_periods):
        place = [stamp.days[order] for stamp in series.stamps].index(first)
        cell = series.stamps[place].cell
        raise BadFileError("file_not_days", line=series.lines[place], value=cell)
    if series.counter_after_days and _is_counter(days, series.counter_after_days):
        raise BadFileError("file_counter", line=series.lines[0], value=series.cells[0])
    return days


def _is_counter(days: dict[date, int], least_days: int) -> bool:
    """Yields fall about as often as they rise, and a counter only at a restart or a slip."""
    first, *rest = (days[day] for day in sorted(days))
    readings = [first, *filter(None, rest)]  # a logger writes 0 where it got no answer
    steps = [later - earlier for earlier, later in pairwise(readings)]
    rises, falls = [step for step in steps if step > 0], sum(step < 0 for step in steps)
    is_uneven = len(set(rises)) + 1 >= least_days  # as the weather makes a counter's steps
    return is_uneven and len(rises) + 1 >= least_days + _RISES_FOR_A_FALL * falls


def _check_months(subtotals: Iterable[Subtotal], days: set[date]) -> None:
    """A month's row sums up its days. Without those days, it is history that would be lost."""
    periods = {
        period
        for day in days
        for period in ((day.year, day.month), (day.year, None), (None, day.month))
    }
    for subtotal in subtotals:
        if subtotal.label and parse_period(subtotal.label) not in periods:
            raise BadFileError("file_not_days", line=subtotal.line, value=subtotal.label)


def _check_unlabelled_sums(entries: Entries, settled: Settled) -> None:
    """A row without a label sums up the rows above it, or it is a day that lost its date."""
    running: dict[Series, list[int]] = {}

    def sum_above(series: Series, line: int) -> int:
        if series not in running:
            running[series] = list(accumulate(_amounts_wh(entries, series, settled), initial=0))
        return running[series][bisect_left(series.lines, line)]

    for subtotal in entries.subtotals:
        if subtotal.label or not (amount := parse_amount(subtotal.cell)) or not subtotal.of:
            continue
        # A sum may be the only number with thousands, and either reading that adds up will do.
        readings = {amount.wh(_unit(subtotal.of[0], settled), mark) for mark in DecimalMark}
        total = sum(sum_above(series, subtotal.line) for series in subtotal.of)
        earlier = sum(sum_above(series, subtotal.since_line) for series in subtotal.of)
        # A spreadsheet adds up the digits that it does not show.
        if all(abs(wh - due) * 200 > due for wh in readings for due in (total, total - earlier)):
            raise BadFileError("file_bad_line", line=subtotal.line, value=subtotal.cell)
