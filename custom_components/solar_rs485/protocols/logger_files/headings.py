"""What a column's heading, or a title above the table, says."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Final

from . import words
from .amounts import parse_amount
from .conventions import Conventions, DateOrder, DecimalMark, EnergyUnit
from .limits import LONGEST_HEADING
from .words import consists_of, plain

_UNIT: Final = re.compile(
    r"(?<![A-Za-z])(?i:(?:(k|m|kilo|mega)[- ]?)?"
    r"(?:w[ ·]?h|watt?[- ]?(?:hours?|stunden?|uur|timer?|horas?)))"
    r"(?![A-Za-z])|(?<=[a-z])([kKM]|(?<!k))Wh(?![a-z])"
)
_UNIT_BY_PREFIX: Final = {"": EnergyUnit.WH, "k": EnergyUnit.KWH, "m": EnergyUnit.MWH}
_LEFT_BY_UNIT: Final = re.compile(r"(?:\b(?:in|em|i) )?(?:[(\[\uff08] ?(?:in )?\0 ?[)\]\uff09]|\0)")
_RATIO: Final = re.compile(
    r"(?:/|\bper|\bpro|\bpr\.?|\bpor) ?(?:k?wp?|m2)\b|(?:[€$£]|\bct|\beur) ?/|[(\[] ?[\d.,]+ ?k?wh"
)
# A number before kW is part of a name, as in "Roof 5 kW".
_OTHER_UNIT: Final = re.compile(
    r"[%€$£°]|[(\[] ?(?:[km]?wp?|[vh]|k?va|hz|kg|t|min)\.? ?[)\]]|(?<![\d ]) ?\b(?:kwp?|kg)\b"
    r"|(?:^|\| |\bin )(?:[km]?wp?|v|h|hz)$"
)
_DATE_PATTERN: Final = re.compile(
    r"\b(dd?|tt|mm?|yy+|jj+|aa+)[-./](?:dd?|tt|mm?)[-./](?:dd?|tt|yy+|jj+|aa+)\b"
)
_ORDER_BY_LETTER: Final = {"d": DateOrder.DMY, "t": DateOrder.DMY, "m": DateOrder.MDY}
_MARK_BY_TITLE: Final = {
    "decimalpoint comma": DecimalMark.COMMA,
    "decimalpoint dot": DecimalMark.POINT,
}


class Role(Enum):
    """What a column holds, if it holds numbers."""

    YIELD = auto()
    SUM = auto()  # of the inverters, or of all days so far
    OTHER = auto()


@dataclass(frozen=True)
class Heading:
    """All that stands above one column."""

    text: str
    name: str
    role: Role
    unit: EnergyUnit | None
    generic: bool  # says "energy", and not whose
    daily: bool


def read_heading(cells: Sequence[str]) -> Heading:
    """Read a column's cells in the rows of the header, top first."""
    cells = [cell[:LONGEST_HEADING] for cell in cells if cell]
    whole = " | ".join(cells)
    parts = [part for cell in cells for part in re.split(r" [|/] ", _without_unit(cell)) if part]
    own = [part for part in parts if not _is_generic(plain(part))]
    name = ""
    for part in own or parts[:1]:
        name = name if part in name else f"{name} {part}".strip()
    text = plain(_without_unit(whole))
    units = {_unit(match) for match in _UNIT.finditer(whole)}
    unit = units.pop() if len(units) == 1 else None
    daily = bool(words.DAILY.search(text))
    generic = bool(cells) and not own and bool(unit or words.ENERGY.search(text) or daily)
    return Heading(plain(whole), name, _role(whole, text, unit, daily), unit, generic, daily)


def _is_generic(text: str) -> bool:
    if words.INVERTER.search(text) and not words.ENERGY.search(text):
        return False
    return consists_of(text, words.DAILY, words.ENERGY, words.INVERTER)


def _role(whole: str, text: str, unit: EnergyUnit | None, daily: bool) -> Role:
    if words.NO_YIELD.search(text) or _RATIO.search(plain(whole)):
        return Role.OTHER
    if words.COUNTER.search(text) and not daily:
        return Role.OTHER
    if not unit and (
        words.POWER.search(text)
        or _OTHER_UNIT.search(text)
        or whole.endswith(("_w", "_W"))
        or (text and consists_of(text, words.DATE, words.CALENDAR) and text not in ("e", "i"))
    ):
        return Role.OTHER
    whole_plant = words.PLANT.search(text) and consists_of(
        text, words.PLANT, words.DAILY, words.ENERGY
    )
    return Role.SUM if whole_plant or words.SUM.search(text) else Role.YIELD


def _unit(match: re.Match[str]) -> EnergyUnit:
    return _UNIT_BY_PREFIX[(match[1] or match[2] or "")[:1].lower().replace("\u212a", "k")]


def _without_unit(cell: str) -> str:
    rest, count = _UNIT.subn("\0", cell)
    return _LEFT_BY_UNIT.sub("", rest).strip(" _-,/") if count else cell


def names_a_unit(cell: str) -> bool:
    return bool(_UNIT.search(cell[:LONGEST_HEADING]))


def is_unit(cell: str) -> bool:
    return names_a_unit(cell) and not _without_unit(cell[:LONGEST_HEADING])


def is_date_heading(cell: str) -> bool:
    text = plain(cell)
    if _DATE_PATTERN.search(text):
        return True
    text = text.partition("(")[0]
    return bool(words.DATE.search(text)) and consists_of(text, words.DATE)


def read_titles(titles: Sequence[Sequence[str]], date_heading: Heading) -> Conventions:
    """Return what the titles, and the heading of the dates, say of all columns."""
    units = {unit for cells in (*titles, [date_heading.text]) for unit in title_units(cells)}
    text = " ".join(plain(" ".join(cells)) for cells in titles)
    pattern = _DATE_PATTERN.search(date_heading.text) or _DATE_PATTERN.search(text)
    return Conventions(
        units.pop() if len(units) == 1 else None,
        _ORDER_BY_LETTER.get(pattern[1][0], DateOrder.YMD) if pattern else None,
        next((mark for title, mark in _MARK_BY_TITLE.items() if title in text), None),
    )


def title_units(cells: Sequence[str]) -> set[EnergyUnit]:
    """The unit of a price or of a grand total need not be the table's, so it does not count."""
    title = " ".join(cells)[:LONGEST_HEADING]
    return {
        _unit(match)
        for match in _UNIT.finditer(title)
        if not re.search(r"(?:[\d/]|\bper|\bpro|\bpr\.?|\bpor) *$", title[: match.start()])
        and not re.match(r" ?/|[)\] ]*[:=] *\d", title[match.end() :])
        and not any(map(parse_amount, cells))
    }
