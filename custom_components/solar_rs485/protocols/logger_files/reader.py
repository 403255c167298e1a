"""From a file's bytes to each inverter's Wh by day."""

from datetime import date

from .conventions import Conventions, DateOrder, DecimalMark, EnergyUnit
from .days import collect_days
from .errors import BadFileError
from .questions import settle
from .solar_log import is_solar_log, read_solar_log
from .table import read_table
from .text import Text


def read_days(
    content: bytes,
    *,
    unit: EnergyUnit | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
) -> dict[str, dict[date, int]]:
    """Return the Wh by inverter and day, both in the file's order.

    The keywords answer a `QuestionError`, and count only where the file itself does not tell.
    A large file takes seconds, so keep this off the event loop.
    """
    text = Text(content)
    if not any(map(str.strip, text)):
        raise BadFileError("file_empty")
    entries = read_solar_log(text) if is_solar_log(text) else read_table(text)
    if not any(series.cells for series in entries.series):
        raise BadFileError("file_no_days")
    # A form hands its answers over as plain text.
    answers = Conventions(
        EnergyUnit(unit) if unit else None,
        DateOrder(date_order) if date_order else None,
        DecimalMark(decimal_mark) if decimal_mark else None,
    )
    return collect_days(entries, settle(entries, answers))
