"""Reads a cell's date under each order of day, month and year."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Final

from .conventions import DateOrder
from .limits import LONGEST_CELL
from .words import MONTHS, WEEKDAY, plain

_YEARS: Final = range(1980, 2070)  # a logger whose clock was never set starts in 1970
_SPREADSHEET_EPOCH: Final = date(1899, 12, 30)

TIME: Final = re.compile(
    r"(?:[01]?\d|2[0-4]):\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?| uhr)?"
    r"(?: ?(?:z|utc|gmt|[cmw]es?[tz]))?(?: ?[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_TIME_AT_END: Final = re.compile(rf"(?:(?<=\d)t|,? +)({TIME.pattern}|\d\d\.\d\d\.\d\d)$")
_CLOCK: Final = re.compile(
    r"(\d+)[:.](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?(?: ?([ap])\.?m\.?| uhr)? ?(.*)"
)
_UTC: Final = re.compile(r"(?:z|utc|gmt)? ?(?:[-+]00:?(?:00)?)?")
_NUMERIC: Final = re.compile(r"(\d{1,4}) ?([-./]) ?(\d{1,2}) ?\2 ?(\d{1,4})", re.ASCII)
_WORDS_BETWEEN: Final = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of|den)\b")
_MONTH_AND_YEAR: Final = re.compile(r"(\d\d?)[-./](\d{4})|(\d{4})(?:[-./](\d\d?))?", re.ASCII)


@dataclass(frozen=True, eq=False, slots=True)
class Stamp:
    """A cell in the shape of a date, and its day under each order that gives one."""

    cell: str
    days: dict[DateOrder, date]
    time: str = ""
    dotted: bool = False


def parse_stamp(cell: str, *, bare_numbers: bool = False) -> Stamp | None:
    """With `bare_numbers`, 190605 and a spreadsheet's 43621 are dates too."""
    if not 5 <= len(cell) <= LONGEST_CELL:
        return None
    text, time = cell.lower() if cell.isascii() else plain(cell), ""
    if match := _TIME_AT_END.search(text):
        text, time = text[: match.start()], match[1]
    if (parsed := _parse_day(text, bare_numbers)) is None:
        return None
    days, dotted = parsed
    return Stamp(cell, days, time, dotted)


def may_be_another_day(time: str, *, in_utc: bool) -> bool:
    """Whether a time in UTC is somewhere the start of the next day, or the end of the day before.

    `in_utc` says how to take a time that names no zone.
    """
    if not (match := _CLOCK.fullmatch(time)):
        return False
    hours, minutes, seconds, half, zone = match.groups("")
    if not (_UTC.fullmatch(zone) if zone else in_utc):
        return False
    hour = int(hours) % 12 + (12 if half == "p" else 0) if half else int(hours)
    if hour < 10:  # no place is more than 14 hours ahead
        return minutes == "59"
    return int(minutes) % 15 == 0 and not int(seconds or 0)


@lru_cache(maxsize=256)  # the rows of one day may each have their own time
def _parse_day(text: str, bare_numbers: bool) -> tuple[dict[DateOrder, date], bool] | None:
    text = WEEKDAY.sub("", _WORDS_BETWEEN.sub(" ", text)).strip(" ,.()")
    if match := _NUMERIC.fullmatch(text):
        first, mark, second, third = match.groups()
        return _numeric(first, second, third), mark == "." and len(first) <= 2
    if text.isascii() and text.isdecimal():
        days = _compact(text, bare_numbers)
        return (days, False) if days else None
    month, numbers = _month_name(text)
    if not month or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _in_any_order(_day(year, str(month), day)), False


def _numeric(first: str, second: str, third: str) -> dict[DateOrder, date]:
    if len(first) == 4:
        return _in_any_order(_day(first, second, third))
    days = {
        DateOrder.DMY: _day(third, second, first),
        DateOrder.MDY: _day(third, first, second),
        DateOrder.YMD: _day(first, second, third) if len(second) == len(third) == 2 else None,
    }
    return {order: day for order, day in days.items() if day}


def _compact(digits: str, bare_numbers: bool) -> dict[DateOrder, date]:
    if len(digits) == 8:
        year_first = _numeric(digits[:4], digits[4:6], digits[6:])
        return year_first or _numeric(digits[:2], digits[2:4], digits[4:])
    if bare_numbers and len(digits) == 6:
        return _numeric(digits[:2], digits[2:4], digits[4:])
    if bare_numbers and len(digits) == 5:
        day = _SPREADSHEET_EPOCH + timedelta(int(digits))
        return _in_any_order(day if day.year in _YEARS else None)
    return {}


def _month_name(text: str) -> tuple[int | None, list[str]]:
    """Return the month, if the text's only word names one, and the numbers beside it."""
    words = re.findall(r"[^\W\d]+", text)
    if len(words) != 1 or ";" in text:
        return None, []
    months = (number for number, names in enumerate(MONTHS, 1) if names.fullmatch(words[0]))
    return next(months, None), re.findall(r"[0-9]+", text)


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) != 2 else year + (2000 if year < 70 else 1900)


def _day(year: str, month: str, day: str) -> date | None:
    if _full_year(year) not in _YEARS or len(day) > 2:
        return None
    try:
        return date(_full_year(year), int(month), int(day))
    except ValueError:
        return None


def _in_any_order(day: date | None) -> dict[DateOrder, date]:
    return dict.fromkeys(DateOrder, day) if day else {}


def parse_period(cell: str) -> tuple[int | None, int | None] | None:
    """Return the year and month of `June 2019`, `2019-06`, `June` or `2019`."""
    text = _WORDS_BETWEEN.sub(" ", plain(cell))
    if match := _MONTH_AND_YEAR.fullmatch(text):
        year, month = int(match[2] or match[3]), match[1] or match[4]
        return (year, int(month) if month else None) if year in _YEARS else None
    named, numbers = _month_name(text)
    lacks_year = text[:1].isdecimal() and len(numbers[0] if numbers else "") < 4  # 13 June
    if not named or len(numbers) > 1 or lacks_year:
        return None
    return _full_year(numbers[0]) if numbers else None, named


def possible_orders(stamps: Sequence[Stamp], told: DateOrder | None) -> list[DateOrder]:
    """Return the orders that fit the most dates. `told` is by a heading such as dd/mm/yyyy."""
    if told and all(told in stamp.days for stamp in stamps):
        return [told]
    days = {order: [s.days[order] for s in stamps if order in s.days] for order in DateOrder}
    if any(stamp.dotted for stamp in stamps):
        # Dots go with the day first, unless that makes 19.06.01 and 19.06.02 a year apart.
        usual, other = days[DateOrder.DMY], days[DateOrder.YMD]
        is_open = len(other) >= len(usual) and _distance(other) < _distance(usual)
        return [DateOrder.DMY, DateOrder.YMD] if is_open else [DateOrder.DMY]
    most = max(map(len, days.values()))
    orders = [order for order in DateOrder if len(days[order]) == most]
    # 13/07/25 and 14/07/25 could be days of 2013 and 2014, but no log steps by years.
    steps = {order: _steps_of_a_day(days[order]) for order in orders}
    if steps.get(DateOrder.YMD, most) < max(steps.values()):
        orders.remove(DateOrder.YMD)
    return orders


def _steps_of_a_day(days: Iterable[date]) -> int:
    return sum(abs((later - earlier).days) == 1 for earlier, later in pairwise(days))


def _distance(days: Iterable[date]) -> int:
    return sum(abs((later - earlier).days) for earlier, later in pairwise(days))
