"""A file's dates and amounts as they are written, before their meaning is settled."""

from array import array
from dataclasses import dataclass, field

from .amounts import Amount, is_unread, parse_amount
from .conventions import Conventions, DecimalMark, EnergyUnit
from .dates import Stamp, may_be_another_day, parse_stamp
from .errors import BadFileError
from .limits import MOST_AMOUNTS, MOST_DATES, MOST_INVERTERS


@dataclass(eq=False)
class Series:
    """One inverter's entries. They are kept side by side, which takes the least memory."""

    name: str
    unit: EnergyUnit | None
    counter_after_days: int | None = None  # so many days without a fall show a counter
    lines: "array[int]" = field(default_factory=lambda: array("L"))
    stamps: list[Stamp] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Subtotal:
    """A row without a day, which is harmless only if it sums up others."""

    line: int
    label: str
    cell: str
    of: list[Series]
    since_line: int


class Entries:
    """What was found in a file. Each distinct cell is parsed and kept once."""

    def __init__(self, told: Conventions, *, bare_dates: bool = False) -> None:
        self.told = told
        self.comma_separated = False
        self.in_utc = False
        self.headed_as_periods = False
        self.marks_elsewhere: set[DecimalMark] = set()
        self.series: list[Series] = []
        self.subtotals: list[Subtotal] = []
        self.stamps: dict[str, Stamp] = {}
        self.amounts: dict[str, Amount] = {}
        self._cells: dict[str, str] = {}
        self._bare_dates = bare_dates
        self._count = 0

    def new_series(
        self, name: str, unit: EnergyUnit | None, counter_after_days: int | None = None
    ) -> Series:
        if len(self.series) == MOST_INVERTERS:
            raise BadFileError("file_too_large")
        self.series.append(Series(name, unit, counter_after_days))
        return self.series[-1]

    def stamp(self, cell: str, line: int) -> Stamp | None:
        """Return None for a cell that does not even look like a date."""
        if stamp := self.stamps.get(cell):
            return stamp
        if stamp := parse_stamp(cell, bare_numbers=self._bare_dates):
            # The file names no place, so such a time's local day is unknown.
            if not stamp.days or may_be_another_day(stamp.time, in_utc=self.in_utc):
                raise BadFileError("file_bad_date", line=line, value=cell)
            if len(self.stamps) == MOST_DATES:
                raise BadFileError("file_too_large")
            self.stamps[cell] = stamp
        return stamp

    def add(self, series: Series, line: int, stamp: Stamp, cell: str) -> None:
        if (known := self._cells.get(cell)) is None:
            amount = parse_amount(cell)
            if not amount and is_unread(cell):
                return
            if not amount or amount.with_point < 0:
                raise BadFileError("file_bad_number", line=line, value=cell)
            self.amounts[cell] = amount
            known = self._cells[cell] = cell
        if stamp.time and series.stamps:
            self._refuse_minutes(series, line, stamp, known)
        self._count += 1
        if self._count > MOST_AMOUNTS:
            raise BadFileError("file_too_large")
        series.lines.append(line)
        series.stamps.append(stamp)
        series.cells.append(known)

    def _refuse_minutes(self, series: Series, line: int, stamp: Stamp, cell: str) -> None:
        """A log of minutes has millions of rows, and its first day shows what it is."""
        last = series.stamps[-1]
        same_day = last.days == stamp.days and last.time != stamp.time
        if same_day and self.amounts[cell].with_point != self.amounts[series.cells[-1]].with_point:
            raise BadFileError("file_not_days", line=line, value=stamp.cell)
