"""Days as a short text, such as `2026-06-01/2026-06-14 2026-06-29`."""

from collections.abc import Iterable
from datetime import date

from ...model.stored import DamagedError
from .daylight import DAY, days_between

_LONGEST_RUN = 40_000 * DAY


def runs_of(days: Iterable[date]) -> list[list[date]]:
    """Group the days that follow each other."""
    runs: list[list[date]] = []
    for day in sorted(days):
        if not runs or day - runs[-1][-1] != DAY:
            runs.append([])
        runs[-1].append(day)
    return runs


def text_of(days: Iterable[date]) -> str:
    return " ".join(f"{run[0]}/{run[-1]}" if run[1:] else f"{run[0]}" for run in runs_of(days))


def days_in(text: str) -> tuple[date, ...]:
    try:
        runs = [[*map(date.fromisoformat, run.split("/"))] for run in text.split()]
    except ValueError as error:
        raise DamagedError(str(error)) from error
    if not runs or not all(run[0] <= run[-1] and run[-1] - run[0] < _LONGEST_RUN for run in runs):
        raise DamagedError(f"{text!r:.80} is no list of days")
    return tuple(day for run in runs for day in days_between(run[0], run[-1]))
