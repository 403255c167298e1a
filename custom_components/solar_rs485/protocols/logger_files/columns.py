"""Decides which columns hold the yield, and which one names the inverter."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from . import words
from .amounts import is_unread, parse_amount
from .dates import TIME, parse_period, parse_stamp
from .errors import BadFileError
from .header import Header
from .headings import Heading, Role, is_date_heading, is_unit
from .words import consists_of, plain


@dataclass(frozen=True)
class Column:
    """A heading, and the cells under it in the first days."""

    place: int
    heading: Heading
    cells: Sequence[str]
    filled: frozenset[str]
    has_numbers: bool
    has_unit: bool

    @property
    def is_energy(self) -> bool:
        """Whether the file says so. Otherwise the heading may be an inverter's name."""
        return self.has_unit or self.heading.generic

    def holds_only(self, test: Callable[[str], object]) -> bool:
        return bool(self.filled) and all(map(test, self.filled))


@dataclass(frozen=True)
class OtherDates:
    """A second column of dates, which may say that an amount is not of its row's day."""

    place: int
    ends_period: bool  # stands between the row's date and the amounts
    may_be_next_day: bool  # a period ends where the next one starts
    block: Sequence[int]  # the yields after it, if others stand before it


@dataclass(frozen=True)
class Columns:
    """The columns that are read. Without `inverter`, each of `yields` is one inverter's."""

    yields: Sequence[Column]
    inverter: int | None
    time: int | None
    unit: int | None
    others: Sequence[Column]
    other_dates: Sequence[OtherDates]


def choose_columns(header: Header) -> Columns:
    dated = [
        row
        for row in header.body
        if parse_stamp(row.cell(header.date_column), bare_numbers=header.bare_dates)
    ]
    columns = [
        _column(place, heading, [row.cell(place) for row in dated])
        for place, heading in enumerate(header.headings)
        if place != header.date_column
    ]
    time = next((c for c in columns if c.holds_only(TIME.fullmatch) and _is_time(c)), None)
    unit = next((c for c in columns if c.holds_only(is_unit)), None)
    columns = [c for c in columns if c is not time and c is not unit]
    dates = [row.cell(header.date_column) for row in dated]
    inverter = _inverter_column(columns, dates)
    columns = [c for c in columns if c is not inverter]
    dating = [c for c in columns if _holds_dates(c, header) and not _is_fixed(c, dates, inverter)]
    if header.rows and any(c.heading.text for c in columns):
        columns = [c for c in columns if c.heading.text]
    yields = _yield_columns(columns, one_only=inverter is not None)
    # One name in every row, beside several inverters, is the plant's.
    if inverter and len(inverter.filled) == 1 and len(yields) > 1 and not inverter.has_numbers:
        inverter = inverter if all(c.heading.generic for c in yields) else None
    if not yields or (inverter and len(yields) > 1):
        row = (header.rows or dated or header.body)[0]
        raise BadFileError("file_no_yield", line=row.line, value="; ".join(row.cells))
    return Columns(
        yields,
        inverter.place if inverter else None,
        time.place if time else None,
        unit.place if unit else None,
        [c for c in columns if c.heading.role is not Role.YIELD and c.holds_only(parse_amount)],
        [_other_dates(c, header.date_column, dates, yields) for c in dating],
    )


def _holds_dates(column: Column, header: Header) -> bool:
    headed = is_date_heading(column.heading.text)
    if not column.filled:
        return headed
    dates = sum(
        bool(stamp.days)
        if (stamp := parse_stamp(cell, bare_numbers=headed and header.bare_dates))
        else not parse_amount(cell) and bool(parse_period(cell))
        for cell in column.filled
    )
    is_remark = not headed and words.NO_YIELD.search(column.heading.text)
    return dates * 2 >= len(column.filled) and not is_remark


def _is_fixed(column: Column, dates: Sequence[str], inverter: Column | None) -> bool:
    """The day of the installation or of the export stays the same while the days go by."""
    names = inverter.cells if inverter else [""] * len(dates)
    same = len(set(zip(names, column.cells, strict=True))) == len(set(names))
    return same and bool(column.filled) and len(set(dates)) > 1


def _other_dates(
    column: Column, date_column: int, dates: Sequence[str], yields: Sequence[Column]
) -> OtherDates:
    ends_period = date_column < column.place < yields[0].place
    block = [c.place for c in yields if c.place > column.place > yields[0].place]
    joins = ends_period and not column.filled.isdisjoint(dates)
    return OtherDates(column.place, ends_period, joins, block)


def _column(place: int, heading: Heading, cells: Sequence[str]) -> Column:
    filled = frozenset(cell for cell in set(cells) if not is_unread(cell))
    amounts = [amount for amount in map(parse_amount, filled) if amount]
    has_unit = bool(heading.unit) or any(amount.unit for amount in amounts)
    return Column(place, heading, cells, filled, bool(amounts), has_unit)


def _is_time(column: Column) -> bool:
    """The time of the peak is not the row's."""
    return consists_of(column.heading.text, words.DATE, words.CALENDAR, words.UTC)


def _inverter_column(columns: Sequence[Column], dates: Sequence[str]) -> Column | None:
    """Prefer a column that tells a day's rows apart, and then the one with the plainest heading."""
    numeric = [c.place for c in columns if c.has_numbers]
    ranked = []
    for column in columns:
        beside = [place for place in numeric if place != column.place]
        if column.is_energy or not column.filled or not beside:
            continue
        splits = _splits_days(column, dates)
        if (rank := _rank_as_names(column, splits, leads=column.place < beside[0])) is not None:
            ranked.append(((splits, rank), column))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _rank_as_names(column: Column, splits: bool, *, leads: bool) -> int | None:
    """`leads` says that the column stands before all amounts."""
    text = column.heading.text
    named = bool(text) and consists_of(text, words.INVERTER, words.NAME, words.PLANT)
    numbered, numeric = column.holds_only(str.isdecimal), column.holds_only(parse_amount)
    if named and _is_inverter(column):
        # Amounts under "Inverter" differ from day to day, and numbers of inverters hardly do.
        recurs = len(column.filled) <= (len(column.cells) + 1) // 2
        return 2 if splits or not numeric or (numbered and (recurs or _is_small(column))) else None
    if numeric:
        return 0 if numbered and splits and (leads or named) else None
    if named:
        return 1
    if column.holds_only(_is_calendar):
        return None
    return 0 if splits or (leads and _may_be_names(column)) else None


def _is_small(column: Column) -> bool:
    return column.holds_only(lambda cell: len(cell) <= 2)


def _is_calendar(cell: str) -> bool:
    is_date = (stamp := parse_stamp(cell)) and stamp.days
    return bool(is_date or parse_period(cell) or words.WEEKDAY.fullmatch(plain(cell).strip(".")))


def _may_be_names(column: Column) -> bool:
    if column.heading.role is Role.OTHER or column.has_numbers or not all(column.cells):
        return False
    return len(column.filled) == 1 or not column.heading.text


def _splits_days(column: Column, dates: Sequence[str]) -> bool:
    """Whether a day has several rows, which this column tells apart as names would."""
    per_day = Counter(day for day, _ in set(zip(dates, column.cells, strict=True)))
    is_remark = bool(words.NO_YIELD.search(column.heading.text))
    most = max(per_day.values())
    # Under no heading, one day's differing numbers may as well be the same day twice.
    lone_day = len(per_day) == 1 and not column.heading.text
    if column.has_numbers and lone_day and not column.filled & {"0", "1"}:
        return False
    return most > 1 and not is_remark and (not column.has_numbers or len(column.filled) <= most)


def _yield_columns(columns: Sequence[Column], *, one_only: bool) -> list[Column]:
    # An empty column may belong to an inverter that was added later.
    usable = [c for c in columns if c.has_numbers or c.is_energy or not c.filled or _is_inverter(c)]
    if not any(c.has_numbers for c in columns):
        usable = list(columns)
    single = [c for c in usable if c.heading.role is Role.YIELD]
    sums = [c for c in usable if c.heading.role is Role.SUM]
    said = [c for c in single if c.is_energy]
    if any(c.heading.generic for c in said) or len(said) > 1 or (said and one_only):
        single = [c for c in single if c.is_energy or _is_inverter(c)]
    filled = [c for c in single if c.filled]
    lone_unknown = len(filled) == 1 and not (filled[0].is_energy or _is_inverter(filled[0]))
    if sums and (not filled or (lone_unknown and sums[0].is_energy and sums[0].heading.daily)):
        single = sums
    if one_only:
        single = [c for c in single if c.filled] or single
        single = [c for c in single if c.heading.generic] or single
        single = [c for c in single if c.heading.daily] or single
    return single


def _is_inverter(column: Column) -> bool:
    return bool(words.INVERTER.search(column.heading.text))
