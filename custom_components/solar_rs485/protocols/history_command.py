"""`solar-rs485 history`: shows the days in a logger's file, as an import would read them."""

import argparse
import json
from datetime import date
from pathlib import Path
from typing import Final

from .logger_files import (
    LARGEST_FILE_BYTES,
    MOST_INVERTERS,
    BadFileError,
    DateOrder,
    DecimalMark,
    EnergyUnit,
    QuestionError,
    read_days,
)
from .logger_files.names import printable

FILE_ADVICE: Final = {
    "file_empty": "The file is empty. Export it again.",
    "file_too_large": f"The file is larger than {LARGEST_FILE_BYTES // 2**20} MB, or has more than "
    f"{MOST_INVERTERS} inverters or millions of values. Split it.",
    "file_not_text": "The file is a spreadsheet, an archive, a PDF or the like. Save it as CSV.",
    "file_no_days": "No day with an amount of energy was found. The table needs a row for each "
    "day, with the whole date in one column.",
    "file_no_yield": 'Line {line}: "{value}" does not show which column is the daily yield. Head '
    'that column "Yield (kWh)". Consumption, feed-in, power and counters are not taken.',
    "file_counter": 'Line {line}: "{value}" and the amounts with it nearly always rise, like a counter. '
    'Give each day\'s yield. If that is what they are, head the column "Daily yield".',
    "file_bad_line": 'Line {line}: "{value}" is cut off, or does not fit the table\'s columns. '
    "Complete the line, or delete it. Put tables that stand side by side into separate files.",
    "file_bad_date": 'Line {line}: "{value}" is no date, or is not written like the others. '
    "Write it like 2019-06-05, as a local date and not in UTC.",
    "file_bad_number": 'Line {line}: "{value}" is no number, or is negative or far too large. '
    "Correct it, or leave the cell empty.",
    "file_day_twice": 'Line {line}: the day "{value}" comes twice, with different amounts. '
    "Delete the wrong one.",
    "file_not_days": 'Line {line}: "{value}" stands for a part of a day, or for a week, month or '
    "year. Export one amount for each day.",
}
QUESTIONS: Final = {
    "unit": 'The file does not tell the unit of "{example}".',
    "date_order": 'The file does not tell the order of day and month in "{example}".',
    "decimal_mark": 'The file does not tell whether "{example}" has decimals or thousands.',
}


class HistoryError(Exception):
    """The message says what is wrong, and what to do."""


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="Solar-Log's days_hist.js, or a table")
    command.add_argument("--json", action="store_true", help="print JSON")
    for flag, kind in (
        ("--unit", EnergyUnit),
        ("--date-order", DateOrder),
        ("--decimal-mark", DecimalMark),
    ):
        choices = [answer.value for answer in kind]
        command.add_argument(
            flag, type=str.lower, choices=choices, help="if the file does not tell"
        )


def history(options: argparse.Namespace) -> str:
    """Return what the command prints."""
    inverters = _read(options)
    if options.json:
        # Up to 15 digits, a float prints as the decimal that it was made from.
        kwh = {
            name: {day.isoformat(): wh / 1000 for day, wh in days.items()}
            for name, days in inverters.items()
        }
        return json.dumps({"inverters": kwh}, indent=2)
    return "\n".join(_summary(name, days) for name, days in inverters.items())


def _read(options: argparse.Namespace) -> dict[str, dict[date, int]]:
    try:
        with Path(options.file).open("rb") as file:
            content = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise HistoryError(
            f'file_unreadable: "{printable(options.file)}" cannot be opened ({error.strerror}). '
            "Give the path of a file that you may read."
        ) from None
    try:
        return read_days(
            content,
            unit=options.unit,
            date_order=options.date_order,
            decimal_mark=options.decimal_mark,
        )
    except BadFileError as error:
        advice = FILE_ADVICE[error.cause].format_map(error.details)
        raise HistoryError(f"{error.cause}: {advice}") from None
    except QuestionError as error:
        lines = (
            f"{error.cause}: {QUESTIONS[name].format(example=error.examples[name])} "
            f"Pass --{name.replace('_', '-')} {' or '.join(answers)}."
            for name, answers in error.questions.items()
        )
        raise HistoryError("\n".join(lines)) from None


def _summary(name: str, days: dict[date, int]) -> str:
    kwh, wh = divmod(sum(days.values()), 1000)
    count = "1 day" if len(days) == 1 else f"{len(days)} days"
    return f"{name}: {min(days)} to {max(days)}, {count}, {kwh}.{wh:03} kWh"
