"""The day, month or year that a report is about, from what was typed."""

import calendar
import re
from datetime import date
from typing import Final, NamedTuple, Self

from ...model import Period
from ...model.errors import RejectedError, quoted
from ...model.key_text import parse_key
from ...model.period import period_start
from .daylight import DAY

LENGTHS: Final = (Period.DAY, Period.MONTH, Period.YEAR)
FIRST_YEAR: Final = 1972  # so that the year before lies within the recorder's time
_YEAR_FIRST: Final = re.compile(r"(\d{4})(?:[-./ ]+(\d\d?)(?:[-./ ]+(\d\d?)(?:[T ].*)?)?)?", re.I)
_YEAR_LAST: Final = re.compile(r"(?:(\d\d?)\. ?)?(\d\d?)[-./ ]+(\d{4})")


class ReportPeriod(NamedTuple):
    """With its first and last day."""

    length: Period
    first: date
    last: date

    @classmethod
    def around(cls, length: Period, day: date) -> Self:
        last = day.replace(month=12, day=31) if length is Period.YEAR else day
        if length is Period.MONTH:
            last = day.replace(day=calendar.monthrange(day.year, day.month)[1])
        return cls(length, period_start(length, day), last)

    @classmethod
    def parse(cls, length: str, day: object, today: date) -> Self:
        """Without a day, it is the last whole one."""
        if (key := parse_key(length)) not in LENGTHS:
            allowed = ", ".join(LENGTHS)
            raise RejectedError("invalid_value", setting="period", value=length, allowed=allowed)
        if day is None or (isinstance(day, str) and not day.strip()):
            return cls.around(Period(key), period_start(Period(key), today) - DAY)
        period = cls.around(Period(key), _parse_day(day, Period(key)))
        if period.first > today:
            raise RejectedError("date_in_future", value=day)
        return period

    def a_year_before(self) -> Self:
        first = self.first
        day = min(first.day, calendar.monthrange(first.year - 1, first.month)[1])
        return self.around(self.length, first.replace(year=first.year - 1, day=day))


def _parse_day(given: object, length: Period) -> date:
    """A month or a year may be given without its day. 1/7/2025 is refused, as it may be either."""
    text = quoted(given).strip()
    parts: tuple[str | None, ...] = ()
    if match := _YEAR_FIRST.fullmatch(text):
        parts = match.groups()
    elif match := _YEAR_LAST.fullmatch(text):
        parts = match.groups()[::-1]
    figures = [int(part) for part in parts if part]
    try:
        if len(figures) >= len(LENGTHS) - LENGTHS.index(length) and figures[0] >= FIRST_YEAR:
            return date(*[*figures, 1, 1][:3])
    except ValueError:
        pass
    raise RejectedError("invalid_date", value=given)
