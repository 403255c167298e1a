"""Joins a year, a month and a day that have a column each."""

from collections.abc import Iterable, Iterator, Sequence

from .dates import parse_period
from .headings import is_date_heading
from .rows import Row
from .words import DATE_PARTS, plain

type Places = tuple[int, int, int]


def find_date_parts(sample: Sequence[Row]) -> Places | None:
    """Return the columns of year, month and day, unless another one has the whole date."""
    for row in sample:
        if sum(cell.isalpha() for cell in row.cells) < len(DATE_PARTS):
            continue
        texts = [plain(cell) for cell in row.cells]
        places = [
            next((place for place, text in enumerate(texts) if part.fullmatch(text)), -1)
            for part in DATE_PARTS
        ]
        if min(places) >= 0 and sum(map(is_date_heading, row.cells)) == 1:
            return places[0], places[1], places[2]
    return None


def join_date_parts(rows: Iterable[Row], places: Places) -> Iterator[Row]:
    """The date takes the day's column, which has a date's heading already."""
    for row in rows:
        year, month, day = map(row.cell, places)
        if day.isdecimal():
            named = None if month.isdecimal() else parse_period(month)
            century = "20" if len(year) == 2 else ""
            row.cells[places[2]] = f"{century}{year}-{named[1] if named else month}-{day}"
        elif not day and (year or month) and places[2] < len(row.cells):
            row.cells[places[2]] = f"{year}-{month}" if month.isdecimal() else month or year
        yield row
