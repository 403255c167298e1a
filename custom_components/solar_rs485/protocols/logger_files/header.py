"""Tells a table's titles and header from its days, and finds the column of the dates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .amounts import is_unread, parse_amount
from .conventions import Conventions
from .dates import parse_period, parse_stamp
from .errors import BadFileError
from .headings import Heading, is_date_heading, is_unit, read_heading, read_titles
from .rows import DATE_WITHIN_COLUMNS, Row
from .words import DATE_PARTS, PERIOD, STATISTIC, SUM, UTC, plain


@dataclass(frozen=True)
class Header:
    """What stands above the days. A table without a header has no `rows`."""

    date_column: int
    bare_dates: bool  # whether a mere number in that column is a date
    rows: Sequence[Row]
    titles: Sequence[Row]
    body: Sequence[Row]
    headings: Sequence[Heading]
    told: Conventions

    @property
    def names_periods(self) -> bool:
        """Whether the dates are headed as weeks, months or years."""
        text = self.headings[self.date_column].text
        return bool(PERIOD.search(text)) and not DATE_PARTS[2].search(text)

    def names_utc(self, time_column: int | None) -> bool:
        place = self.date_column if time_column is None else time_column
        texts = [self.headings[self.date_column].text, self.headings[place].text]
        texts += [plain(" ".join(row.cells)) for row in self.titles]
        return any(map(UTC.search, texts))


def find_header(sample: Sequence[Row]) -> Header:
    date_column, bare_dates = _date_column(sample)
    first = _first_day(sample, date_column, bare_dates)
    start, end = _header_span(sample[:first], date_column, bare_dates)
    rows, titles = sample[start:end], sample[:start]
    width = max(len(row.cells) for row in rows or sample[first:])
    levels = [*(_spread(row, date_column, width) for row in rows[:-1]), *rows[-1:]]
    width = max(width, date_column + 1)
    headings = [read_heading([row.cell(column) for row in levels]) for column in range(width)]
    notes = [row for row in sample[end:first] if not any(row.cells[1:])]
    told = read_titles([row.cells for row in (*titles, *notes)], headings[date_column])
    return Header(date_column, bare_dates, rows, titles, sample[end:], headings, told)


def _date_column(sample: Sequence[Row]) -> tuple[int, bool]:
    dated: Counter[int] = Counter()
    headed: dict[int, None] = {}
    for row in sample:
        cells = list(enumerate(row.cells[:DATE_WITHIN_COLUMNS]))
        if found := [column for column, cell in cells if parse_stamp(cell)]:
            # A lone date is a title, and a row of many is a table on its side.
            is_entry = len(row.cells) > 1 and (len(found) < 3 or _has_number(row, found[0]))
            dated.update(found if is_entry else ())
        else:
            headed |= dict.fromkeys(column for column, cell in cells if is_date_heading(cell))
    if dated:
        # A serial number may look like a date, and a column may hold the day of installation.
        variety = {column: len({row.cell(column) for row in sample}) for column in dated}
        likely = [column for column in dated if dated[column] * 2 > max(dated.values())]
        return max(likely, key=lambda c: (c in headed, variety[c] > 2, -c)), False
    for column in headed:
        if any(parse_stamp(row.cell(column), bare_numbers=True) for row in sample):
            return column, True
    for row in sample:
        if _has_number(row, 0) and parse_period(row.cell(0)):
            raise BadFileError("file_not_days", line=row.line, value=row.cell(0))
    for column in headed:
        for row in sample:
            if _has_number(row, column) and any(map(str.isdecimal, row.cell(column))):
                raise BadFileError("file_bad_date", line=row.line, value=row.cell(column))
    raise BadFileError("file_no_days")


def _has_number(row: Row, date_column: int) -> bool:
    return any(parse_amount(cell) for column, cell in enumerate(row.cells) if column != date_column)


def _first_day(sample: Sequence[Row], date_column: int, bare_dates: bool) -> int:
    dated = [
        place
        for place, row in enumerate(sample)
        if parse_stamp(row.cell(date_column), bare_numbers=bare_dates)
    ]
    return next((place for place in dated if _has_number(sample[place], date_column)), dated[-1])


def _header_span(above: Sequence[Row], date_column: int, bare_dates: bool) -> tuple[int, int]:
    """Return where the header's rows start and end among the rows above the first day."""

    def beside_date(row: Row) -> list[str]:
        return [c for i, c in enumerate(row.cells) if i != date_column and not is_unread(c)]

    def is_entry(row: Row) -> bool:
        label = row.cell(date_column)
        if parse_stamp(label, bare_numbers=bare_dates):
            return True
        has_number = _has_number(row, date_column)
        if SUM.search(plain(label)) or STATISTIC.search(plain(label)):
            return has_number
        return has_number and any(map(str.isdecimal, label))

    def is_heading(row: Row) -> bool:
        return (bool(beside_date(row)) or is_unit(row.cells[-1])) and not is_entry(row)

    def only_units(row: Row) -> bool:
        return any(map(is_unit, row.cells)) and len(set(map(plain, beside_date(row)))) <= 2

    candidates = [place for place, row in enumerate(above) if is_heading(row)]
    named = [place for place in candidates if is_date_heading(above[place].cell(date_column))]
    worded = [
        place
        for place in candidates
        if not (above[place].cell(date_column) and _has_number(above[place], date_column))
    ]
    if not (named or worded):
        first = next((place for place, row in enumerate(above) if is_entry(row)), len(above))
        return first, first
    start = (named or worded)[-1]
    end = start + 1
    while end in worded and (
        not above[end].cell(date_column) or any(map(is_unit, above[end].cells))
    ):
        if _has_number(above[end], date_column):
            break
        end += 1
    while start - 1 in candidates and above[start - 1].line + 1 >= above[start].line:
        row, upper = above[start], above[start - 1]
        cells = beside_date(row)
        # Headings that are alike, or mere units, need the row above to tell them apart.
        unnamed = len(set(cells)) < len(cells) or (only_units(row) and start not in named)
        if upper.cell(date_column) and start - 1 not in named and not unnamed:
            break
        start -= 1
    return start, end


def _spread(row: Row, date_column: int, width: int) -> Row:
    """A cell that was merged across columns is saved in the first of them."""
    cells, last = [], ""
    for column in range(width):
        cells.append(row.cell(column) or last)
        last = "" if column == date_column else cells[-1]
    return Row(row.line, cells)
