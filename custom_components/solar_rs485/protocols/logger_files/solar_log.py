"""Reads Solar-Log's `days_hist.js` and `days.js` as data: `da[dx++]="31.12.07|Wh;W|Wh;W"`."""

import re
from itertools import islice
from typing import Final

from .conventions import Conventions, DateOrder, DecimalMark, EnergyUnit
from .entries import Entries
from .errors import BadFileError
from .text import Text

_ANY_RECORD: Final = re.compile(r'\s*"?(?:da|mo|ye|m) ?\[ ?(?:dx|mx|yx|mi) ?\+\+')
_RECORD: Final = re.compile(r"""\s*(\w+) ?\[ ?\w+ ?\+\+ ?\]\s*=\s*(["'])([^"'\[]*)\2[\s;]*""")
_NO_DATA: Final = re.compile(r"\s*(?:$|//|#|var\s|/\*.*\*/\s*$)")
_LINES_BEFORE_FIRST_RECORD: Final = 50


def is_solar_log(text: Text) -> bool:
    return any(map(_ANY_RECORD.match, islice(text, _LINES_BEFORE_FIRST_RECORD)))


def read_solar_log(text: Text) -> Entries:
    entries = Entries(Conventions(EnergyUnit.WH, DateOrder.DMY, DecimalMark.POINT))
    for number, line in enumerate(text, 1):
        position = 0
        while record := _RECORD.match(line, position):
            position = record.end()
            _add_record(entries, number, record[1], record[3])
        if not _NO_DATA.match(line, position):
            raise BadFileError("file_bad_line", line=number, value=line[position:])
    return entries


def _add_record(entries: Entries, line: int, array: str, record: str) -> None:
    day, *inverters = (part.strip() for part in record.split("|"))
    if array != "da":  # months.js, years.js and the files of minutes
        raise BadFileError("file_not_days", line=line, value=day)
    if not (stamp := entries.stamp(day, line)):
        raise BadFileError("file_bad_date", line=line, value=day)
    if not inverters:
        raise BadFileError("file_bad_line", line=line, value=record)
    for place, values in enumerate(inverters):
        if place == len(entries.series):
            entries.new_series(str(place + 1), EnergyUnit.WH)
        entries.add(entries.series[place], line, stamp, values.partition(";")[0].strip())
