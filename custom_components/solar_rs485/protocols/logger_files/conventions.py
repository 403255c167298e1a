"""The ways of writing that a file may leave open."""

from dataclasses import dataclass
from enum import StrEnum


class EnergyUnit(StrEnum):
    """The unit of a file's amounts."""

    WH = "wh"
    KWH = "kwh"
    MWH = "mwh"


class DateOrder(StrEnum):
    """The order of day, month and year."""

    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class DecimalMark(StrEnum):
    """What stands before the decimals. The other mark then groups thousands."""

    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class Conventions:
    """What the owner has answered, or what a file's headings say."""

    unit: EnergyUnit | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
