"""Reads a cell's number under both decimal marks, in whole numbers so that nothing drifts."""

import re
import unicodedata
from typing import Final, NamedTuple

from .conventions import DecimalMark, EnergyUnit
from .limits import LONGEST_CELL

_DECIMALS: Final = 9  # a thousandth of a Wh even in MWh
_ONE: Final[int] = 10**_DECIMALS
_UNITS: Final = {unit.value: unit for unit in EnergyUnit}
_WH: Final = {EnergyUnit.WH: 1, EnergyUnit.KWH: 1000, EnergyUnit.MWH: 1_000_000}

_UNREAD: Final = re.compile(
    r"|[-\u2010-\u2015\u2212?.]+(?: ?[km]?wh)?|#?n[/.]?[adv]\.?|#n/b|#i/t|nan|null|none|k\. ?a\."
    r"|n\.?v\.?t\.?|no data",
    re.IGNORECASE,
)
_NUMBER: Final = re.compile(
    r"([-+\u2212]?)([0-9.,][0-9.,'\u2019 ]*?)(?:e([-+]?[0-9]{1,2}))? ?([km]?wh)?"
)
_WITH_POINT: Final = re.compile(r"(\d*|[1-9]\d{0,2}(?:[,'\u2019 ]\d{3})+)(?:\.(\d+))?")
_WITH_COMMA: Final = re.compile(r"(\d*|[1-9]\d{0,2}(?:[.'\u2019 ]\d{3})+)(?:,(\d+))?")
_NO_GROUPS: Final = str.maketrans("", "", ".,'\u2019 ")


class Amount(NamedTuple):
    """A number in billionths, under each decimal mark. Only the likes of 1.234 have two values."""

    with_point: int
    with_comma: int
    shown_mark: DecimalMark | None
    unit: EnergyUnit | None

    def wh(self, unit: EnergyUnit, mark: DecimalMark | None) -> int:
        billionths = self.with_comma if mark is DecimalMark.COMMA else self.with_point
        return (billionths * _WH[self.unit or unit] + _ONE // 2) // _ONE


def is_unread(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return bool(_UNREAD.fullmatch(cell))


def parse_amount(cell: str) -> Amount | None:
    if len(cell) > LONGEST_CELL:
        return None
    if cell.isdecimal():
        whole = int(cell) * _ONE
        return Amount(whole, whole, None, None)
    if not (match := _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).lower())):
        return None
    sign, digits, exponent, symbol = match.groups("")
    factor = -1 if sign not in "+" else 1
    unit = _UNITS.get(symbol)
    with_point = _billionths(_WITH_POINT.fullmatch(digits), exponent)
    with_comma = _billionths(_WITH_COMMA.fullmatch(digits), exponent)
    if with_point is not None and with_comma is not None and not exponent:
        return Amount(factor * with_point, factor * with_comma, None, unit)
    if with_comma is not None and (with_point is None or "," in digits):
        value, mark = factor * with_comma, DecimalMark.COMMA
    elif with_point is not None:
        value, mark = factor * with_point, DecimalMark.POINT
    else:
        return None
    return Amount(value, value, None if digits.isdecimal() else mark, unit)


def _billionths(match: re.Match[str] | None, exponent: str) -> int | None:
    if not match:
        return None
    whole, fraction = match.groups("")
    digits = int(whole.translate(_NO_GROUPS) + fraction)
    shift = _DECIMALS - len(fraction) + int(exponent or 0)
    return int(digits * 10**shift if shift >= 0 else digits // 10**-shift)
