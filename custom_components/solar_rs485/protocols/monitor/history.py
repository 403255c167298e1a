"""Turns a device's overlapping logs into one timeline in which nothing is counted twice."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

from ..model import LogEntry, Period


class _Piece(NamedTuple):
    days: frozenset[date]
    value: float


def timeline(entries: Iterable[LogEntry], *, leave_out_latest: float = 0.0) -> dict[date, float]:
    """Return amounts by date, oldest first.

    Each period adds only what the finer periods within it have not, on the first day that they
    leave open. `leave_out_latest` is an amount that has been counted elsewhere.
    """
    pieces: list[_Piece] = []
    for entry in sorted(entries, key=lambda entry: list(Period).index(entry.period)):
        length = (entry.end - entry.start).days + 1
        days = frozenset(entry.start + timedelta(days=n) for n in range(length))
        inside = [piece for piece in pieces if piece.days <= days]
        open_days = days.difference(*(piece.days for piece in inside))
        # Such a week cannot be shared out between its months, whose own entries cover it.
        straddles = entry.period is Period.WEEK and len({day.month for day in open_days}) > 1
        if open_days and not straddles:
            rest = entry.value - sum(piece.value for piece in inside)
            pieces.append(_Piece(open_days, max(rest, 0.0)))

    amounts = {}
    for piece in sorted(pieces, key=lambda piece: min(piece.days), reverse=True):
        left_out = min(piece.value, leave_out_latest)
        leave_out_latest -= left_out
        if (amount := round(piece.value - left_out, 3)) > 0:
            amounts[min(piece.days)] = amount
    return dict(sorted(amounts.items()))
