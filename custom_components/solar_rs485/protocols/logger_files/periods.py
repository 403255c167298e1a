"""Tells the dates of weeks, months and years from those of days, which may be scattered."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from itertools import groupby, pairwise
from typing import Final

_SHORTEST_STEP: Final = timedelta(6)
_STEPS_AMONG_DAYS: Final = 5  # in a row, as where a file has months for its early years


def _joins_ends_of_months(earlier: date, later: date) -> bool:
    return earlier.day == later.day == 1 or all(
        (day + timedelta(1)).day == 1 for day in (earlier, later)
    )


def _is_months(earlier: date, later: date) -> bool:
    return earlier.day == later.day or _joins_ends_of_months(earlier, later)


def _is_weeks(earlier: date, later: date) -> bool:
    return (later - earlier).days in (7, 14)


def _is_about_a_period(earlier: date, later: date) -> bool:
    days = (later - earlier).days
    return 6 <= days <= 8 or 26 <= days <= 35


# The likelier a step is by chance, the more of them it takes.
_LEAST_STEPS: Final[dict[Callable[[date, date], bool], int]] = {
    _joins_ends_of_months: 1,
    _is_months: 2,
    _is_weeks: 3,
    _is_about_a_period: 5,
}


def first_of_longer_periods(days: Iterable[date], *, headed_so: bool) -> date | None:
    """Return a date whose amount is not a day's. `headed_so` is by a heading such as Month."""
    ordered = sorted(days)
    steps = list(pairwise(ordered))
    long_steps = [(a, b) for a, b in steps if b - a >= _SHORTEST_STEP]
    # A month's report may have that heading over its days.
    if headed_so and len(long_steps) * 2 >= len(steps):
        return ordered[0]
    for fits, least in _LEAST_STEPS.items():
        fitting = {step for step in long_steps if fits(*step)}
        if len(fitting) >= least and len(fitting) * 2 > len(steps):
            return ordered[0]
        for is_fitting, group in groupby(steps if fitting else (), fitting.__contains__):
            if is_fitting and len(run := list(group)) >= max(2 * least, _STEPS_AMONG_DAYS):
                return run[0][0]
    return None
