"""Finds a table's separator, and splits its lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice
from typing import Final, NamedTuple

from .dates import TIME, parse_period, parse_stamp
from .errors import BadFileError
from .headings import is_date_heading, is_unit
from .limits import MOST_COLUMNS
from .text import Text
from .words import ENERGY, plain

SPACES: Final = " "
# A comma or a space may also stand inside a number or a date, so they are tried last.
_SEPARATORS: Final = ("\t", ";", "|", ",", SPACES)
_SAMPLE_LINES: Final = 200
_SAMPLE_CHARACTERS: Final = 200_000
DATE_WITHIN_COLUMNS: Final = 80
_LONGEST_DATE_WORDS: Final = 7
_CACHED_DATES: Final = 50_000
_END: Final = "\0"  # no text holds it
_WORD: Final = re.compile(r'"([^"]*)"|([^ \t\n]+)')
_GAP: Final = re.compile(r"[ \t]{2,}|\t")
_TWO_NUMBERS: Final = re.compile(r"[-\d.,]+ [-\d., ]+")
_HOLDS_A_DATE: Final = re.compile(r"\n[^\n]{0,80}\d[-./]\d\d?[-./]\d[^\n]{0,80}[\t;|,]")


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def find_separator(text: Text) -> str:
    """Return the separator that sets a date apart in the most lines."""
    lines, size = [], 0
    for line in islice(filter(str.strip, text), _SAMPLE_LINES):
        lines.append(line)
        if (size := size + len(line)) > _SAMPLE_CHARACTERS:
            break
    if declared := re.fullmatch(r'"?sep=([^"\w\n])"?\W*', lines[0], re.IGNORECASE):
        return declared[1]

    def dated_lines(separator: str) -> int:
        try:
            rows = [row for line in lines for row in read_rows([line.replace('"', "")], separator)]
        except BadFileError:
            return 0
        return sum(
            len(cells) > 1 and any(map(_starts_a_row, cells[:DATE_WITHIN_COLUMNS]))
            for _, cells in rows
        )

    counts = {separator: dated_lines(separator) for separator in _SEPARATORS}
    if not (most := max(counts.values())):
        return max(_SEPARATORS[:-1], key="".join(lines).count)
    # Spaces also split a title or a comment, which must not outvote a real separator.
    return next(s for s in _SEPARATORS if counts[s] * 2 > most or counts[s] == most)


def _starts_a_row(cell: str) -> bool:
    return bool(parse_stamp(cell) or is_date_heading(cell) or _is_month(cell))


def _is_month(cell: str) -> bool:
    return bool((period := parse_period(cell)) and all(period))


def read_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Yield the rows that hold anything."""
    rows = _split_at_spaces(lines) if separator == SPACES else _split_at(lines, separator)
    for row in rows:
        if len(row.cells) > MOST_COLUMNS:
            if any(row.cells[MOST_COLUMNS:]):
                raise BadFileError("file_too_large")
            del row.cells[MOST_COLUMNS:]
        if any(row.cells):
            yield row


def _split_at(lines: Iterable[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            whole = separator.join(cells)
            if whole == _END:
                return
            # A quote that is never closed swallows the days after it.
            if reader.line_num > line and (_END in whole or _HOLDS_A_DATE.search(whole)):
                raise BadFileError("file_bad_line", line=line, value=whole.partition("\n")[0])
            if "=" in whole or "'" in whole:
                cells = [_without_text_marks(cell.strip()) for cell in cells]
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        raise BadFileError("file_bad_line", line=line, value='"') from None


def _without_text_marks(cell: str) -> str:
    """Portals write ="01.06.19" or '01.06.19, so that a spreadsheet leaves a cell as it is."""
    return cell[1:].strip('"') if cell.startswith("=") else cell.strip("'")


def _split_at_spaces(lines: Iterable[str]) -> Iterator[Row]:
    is_date = lru_cache(maxsize=_CACHED_DATES)(lambda text: bool(parse_stamp(text)))
    for number, line in enumerate(lines, 1):
        cells: list[str] = []
        for quoted, word in _WORD.findall(line):
            if cells and _continues(cells[-1], word):
                cells[-1] += f" {word}"
            else:
                cells.append(quoted or word)
        for count in range(1, min(len(cells), _LONGEST_DATE_WORDS) + 1):
            if is_date(start := " ".join(cells[:count])):
                cells[:count] = [start]
                break
        # Where columns are set apart by wider gaps, a single space is part of a name.
        wide = _GAP.split(line.strip())
        if len(wide) > 1 and _fits(wide, cells[0] if is_date(cells[0]) else None):
            cells = [cell.strip('"') for cell in wide]
        yield Row(number, cells)


def _fits(cells: list[str], day: str | None) -> bool:
    """A long number may have left only one space between two columns."""
    return day in (None, cells[0]) and not any(map(_TWO_NUMBERS.fullmatch, cells[1:]))


def _continues(cell: str, word: str) -> bool:
    """Whether a word is the time of the date before it, or the unit of a number or heading."""
    if not word or word[0].isdecimal():
        return ":" in word and bool(TIME.fullmatch(word))
    if word[0] in "([" or word in ("AM", "PM"):
        return True
    if word[-1] not in "hH" or not is_unit(word):
        return False
    return cell[-1:].isdecimal() or bool(ENERGY.fullmatch(plain(cell)))
