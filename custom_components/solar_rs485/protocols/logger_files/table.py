"""Goes through a table's rows, and passes over none that may hold a day's yield."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import Final

from . import words
from .amounts import is_unread, parse_amount
from .columns import Column, OtherDates, choose_columns
from .conventions import EnergyUnit
from .dates import Stamp, parse_period, parse_stamp
from .entries import Entries, Series, Subtotal
from .errors import BadFileError
from .header import Header, find_header
from .headings import Role, is_date_heading, names_a_unit, title_units
from .limits import MOST_OTHER_CELLS
from .names import name_key
from .rows import SPACES, Row, find_separator, read_rows
from .split_dates import find_date_parts, join_date_parts
from .text import Text
from .words import consists_of, plain

_SAMPLE_ROWS: Final = 1000
_SAMPLE_CELLS: Final = 20_000
# Ten days of weather come in rising order once in 3.6 million times.
_COUNTER_AFTER_DAYS: Final = {Role.YIELD: 10, Role.SUM: 3}
_STARTS_AS_DATE: Final = re.compile(r"\d{1,4}[-./]\d")
_DATE_RANGE: Final = re.compile(r"[-./\d]{6,10} \S{1,4} [-./\d]{6,10}")


def read_table(text: Text) -> Entries:
    separator = find_separator(text)
    rows = read_rows(text, separator)
    sample = _sample(rows)
    if places := find_date_parts(sample):
        sample, rows = list(join_date_parts(sample, places)), join_date_parts(rows, places)
    header = find_header(sample)
    table = _Table(header, separator)
    for row in chain(header.body, rows):
        table.add(row)
    if table.ends_early(row) and not deque(text, maxlen=1)[0].endswith("\n"):
        raise table.bad_line(row)
    return table.finish()


def _sample(rows: Iterator[Row]) -> list[Row]:
    sample, cells = [], 0
    for row in rows:
        sample.append(row)
        cells += len(row.cells)
        if len(sample) == _SAMPLE_ROWS or cells > _SAMPLE_CELLS:
            break
    return sample


class _Table:
    def __init__(self, header: Header, separator: str) -> None:
        self._header, self._separator = header, separator
        self._columns = choose_columns(header)
        self._width = len(header.headings)
        self._above = {_spelling(row) for row in (*header.titles, *header.rows)}
        self._other_cells = 0
        self._last_sum_line = 0
        self._short_rows: dict[int, int] = {}  # the first line of each width
        self._by_name: dict[str, Series] = {}
        self._entries = entries = Entries(header.told, bare_dates=header.bare_dates)
        entries.comma_separated = separator == ","
        entries.in_utc = header.names_utc(self._columns.time)
        entries.headed_as_periods = header.names_periods
        entries.marks_elsewhere = {
            amount.shown_mark
            for column in self._columns.others
            for amount in map(parse_amount, column.filled)
            if amount and amount.shown_mark
        }
        is_long = self._columns.inverter is not None
        self._wide = [
            (column, self._new_series(column.heading.name, column))
            for column in (() if is_long else self._columns.yields)
        ]
        # Where a cell is missing or split in two, those after it are in the wrong column.
        may_be_split = separator == SPACES or (separator == "," and not header.rows)
        self._may_be_short = not is_long and not may_be_split

    def _new_series(self, name: str, column: Column) -> Series:
        heading = column.heading
        is_solar_log = heading.text == "psum"
        unit = EnergyUnit.WH if is_solar_log else heading.unit or self._header.told.unit
        days = None if heading.daily else _COUNTER_AFTER_DAYS[heading.role]
        return self._entries.new_series(name, unit, days)

    def add(self, row: Row) -> None:
        columns, entries = self._columns, self._entries
        stamp = entries.stamp(row.cell(self._header.date_column), row.line)
        if not stamp:
            self._add_row_without_day(row)
            return
        if len(row.cells) != self._width:
            self._check_width(row)
        for other in columns.other_dates:
            self._check_other_date(row, stamp, other)
        if columns.time is not None:
            stamp = self._with_time(stamp, row, row.cell(columns.time))
        if columns.inverter is None:
            for column, series in self._wide:
                cell = row.cell(column.place)
                if cell and (column.has_numbers or series.cells or self._is_due(column, cell)):
                    entries.add(series, row.line, stamp, self._with_unit(cell, row))
            return
        name, cell = row.cell(columns.inverter), row.cell(columns.yields[0].place)
        if name:
            entries.add(self._series_named(name), row.line, stamp, self._with_unit(cell, row))
        elif not is_unread(cell):
            raise self.bad_line(row)

    def _check_other_date(self, row: Row, stamp: Stamp, column: OtherDates) -> None:
        cell = row.cell(column.place)
        if cell == stamp.cell:
            return
        other = parse_stamp(cell, bare_numbers=self._header.bare_dates)
        if not other or not other.days:
            # A block beside the first has its own sums, or its months.
            if any(parse_amount(row.cell(place)) for place in column.block):
                raise self.bad_line(row)
            return
        gaps = {(other.days[o] - day).days for o, day in stamp.days.items() if o in other.days}
        if 0 in gaps or (1 in gaps and column.may_be_next_day):
            return
        if column.ends_period:
            raise BadFileError("file_not_days", line=row.line, value=f"{stamp.cell} - {cell}")
        raise self.bad_line(row)

    def _series_named(self, name: str) -> Series:
        if (key := name_key(name)) not in self._by_name:
            self._by_name[key] = self._new_series(name, self._columns.yields[0])
        return self._by_name[key]

    @staticmethod
    def _is_due(column: Column, cell: str) -> bool:
        """A column that was empty at first may turn out to hold remarks."""
        return bool(column.is_energy or column.filled or parse_amount(cell))

    def _with_time(self, stamp: Stamp, row: Row, time: str) -> Stamp:
        return self._entries.stamp(f"{stamp.cell} {time}", row.line) or stamp

    def _with_unit(self, cell: str, row: Row) -> str:
        if self._columns.unit is None or is_unread(cell):
            return cell
        return f"{cell} {row.cell(self._columns.unit).strip('[]()')}".rstrip()

    def _check_width(self, row: Row) -> None:
        if len(row.cells) < self._width:
            self._short_rows.setdefault(len(row.cells), row.line)
        extra = row.cells[self._width :]
        if any(extra if self._separator in (",", SPACES) else map(parse_amount, extra)):
            raise self.bad_line(row)
        lacks_yield = len(row.cells) <= self._columns.yields[-1].place
        if self._separator == SPACES:  # a name of two words shifts the headings after it
            lacking = self._header.headings[len(row.cells) :]
            lacks_yield |= any(heading.role is not Role.OTHER for heading in lacking)
        if lacks_yield and not self._may_be_short and len(row.cells) > 1:
            raise self.bad_line(row)

    def _add_row_without_day(self, row: Row) -> None:
        self._other_cells += max(len(row.cells), self._width)
        if self._other_cells > MOST_OTHER_CELLS:
            raise BadFileError("file_too_large")
        if _spelling(row) in self._above:
            return
        label = row.cell(self._header.date_column)
        cells = [row.cell(column.place) for column in self._columns.yields]
        since_line = self._last_sum_line
        if any(map(parse_amount, cells)):
            self._last_sum_line = row.line
        if not _STARTS_AS_DATE.match(label) and any(map(_is_sum_label, row.cells[:8])):
            return
        if self._is_another_header(row, label, cells):
            raise self.bad_line(row)
        if label and not parse_period(label):
            if _is_sum_label(label) or label.startswith("#"):
                return
            looks_dated = _STARTS_AS_DATE.match(label) and not _DATE_RANGE.fullmatch(label)
            if looks_dated or any(map(parse_amount, cells)):
                raise BadFileError("file_bad_date", line=row.line, value=label)
            return
        groups = [[series] for _, series in self._wide] or [self._entries.series]
        self._entries.subtotals += [
            Subtotal(row.line, label, cell, group, since_line)
            for cell, group in zip(cells, groups, strict=True)
            if parse_amount(cell)
        ]

    def _is_another_header(self, row: Row, label: str, cells: list[str]) -> bool:
        """The rows under it may have other columns or another unit."""
        if is_date_heading(label) and any(cells):
            return not any(map(_STARTS_AS_DATE.match, cells))
        if any(names_a_unit(cell) and not parse_amount(cell) for cell in cells):
            return True
        told = self._header.told.unit
        return bool(told and title_units(row.cells) - {told})

    def ends_early(self, last: Row) -> bool:
        """Whether the last row has fewer cells than every day before it."""
        earlier = (width for width, line in self._short_rows.items() if line < last.line)
        is_day = last.cell(self._header.date_column)[:1].isdecimal()
        return is_day and len(last.cells) < min(earlier, default=self._width)

    def bad_line(self, row: Row) -> BadFileError:
        return BadFileError("file_bad_line", line=row.line, value=self._separator.join(row.cells))

    def finish(self) -> Entries:
        # In the long form, the plant's sum has rows of its own.
        sums = [series for name, series in self._by_name.items() if _is_sum_name(plain(name))]
        if len(sums) < len(self._entries.series):
            self._entries.series[:] = [s for s in self._entries.series if s not in sums]
        return self._entries


def _spelling(row: Row) -> str:
    return "|".join(row.cells).casefold().rstrip("|")


def _is_sum_label(cell: str) -> bool:
    text = plain(cell)
    return bool(words.SUM.search(text) or words.STATISTIC.search(text))


def _is_sum_name(text: str) -> bool:
    return bool(words.SUM.search(text)) and consists_of(
        text, words.SUM, words.PLANT, words.DAILY, words.ENERGY
    )
