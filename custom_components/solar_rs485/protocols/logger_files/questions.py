"""Settles the unit, the order of a date and the decimal mark: by the file, or else by asking."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final

from .conventions import Conventions, DateOrder, DecimalMark, EnergyUnit
from .dates import possible_orders
from .entries import Entries, Series
from .errors import BadFileError, QuestionError

_SIGNS: Final = {DecimalMark.POINT: ".", DecimalMark.COMMA: ","}


@dataclass(frozen=True)
class Settled:
    """How to read the entries. What makes no difference to them may be missing."""

    unit: EnergyUnit | None
    date_order: DateOrder
    marks: Mapping[Series, DecimalMark]


def settle(entries: Entries, answers: Conventions) -> Settled:
    questions: dict[str, Sequence[str]] = {}
    examples: dict[str, str] = {}

    if (cell := _cell_without_unit(entries)) and not answers.unit:
        questions["unit"], examples["unit"] = list(EnergyUnit), cell

    orders = _date_orders(entries, answers.date_order)
    for stamp in entries.stamps.values():
        if len({stamp.days.get(order) for order in orders}) > 1:
            questions["date_order"], examples["date_order"] = orders, stamp.cell
            break

    marks: dict[Series, DecimalMark] = {}
    unclear = {cell for cell, a in entries.amounts.items() if a.with_point != a.with_comma}
    in_file = {a.shown_mark for a in entries.amounts.values() if a.shown_mark}
    for series in entries.series if unclear else ():
        if not (cells := [cell for cell in series.cells if cell in unclear]):
            continue
        if mark := _mark(entries, series, cells, in_file or entries.marks_elsewhere, answers):
            marks[series] = mark
        elif "decimal_mark" not in questions:
            questions["decimal_mark"], examples["decimal_mark"] = list(DecimalMark), cells[0]

    if questions:
        raise QuestionError("file_unclear", questions, examples)
    return Settled(answers.unit, orders[0], marks)


def _cell_without_unit(entries: Entries) -> str | None:
    """Zero is the same in every unit."""
    cells = (cell for series in entries.series if not series.unit for cell in series.cells)
    return next(
        (c for c in cells if not entries.amounts[c].unit and entries.amounts[c].with_point), None
    )


def _date_orders(entries: Entries, answer: DateOrder | None) -> list[DateOrder]:
    orders = possible_orders(list(entries.stamps.values()), entries.told.date_order)
    if answer in orders:
        orders = [answer]
    # Where some dates fit no order with the rest, the fault is in the file and not in an answer.
    misfits = {stamp for stamp in entries.stamps.values() if orders[0] not in stamp.days}
    found = [
        (line, stamp.cell)
        for series in (entries.series if misfits else ())
        for line, stamp in zip(series.lines, series.stamps, strict=True)
        if stamp in misfits
    ]
    if found:
        line, cell = min(found)
        raise BadFileError("file_bad_date", line=line, value=cell)
    return orders


def _mark(
    entries: Entries,
    series: Series,
    unclear: Sequence[str],
    elsewhere: set[DecimalMark],
    answers: Conventions,
) -> DecimalMark | None:
    """Columns may come from different sources, so only a series' own numbers prove its mark."""
    if own := {entries.amounts[cell].shown_mark for cell in series.cells} - {None}:
        return own.pop() if len(own) == 1 else answers.decimal_mark
    if entries.told.decimal_mark:
        return entries.told.decimal_mark
    units = {cell: entries.amounts[cell].unit or series.unit or answers.unit for cell in unclear}
    if None in units.values():
        return answers.decimal_mark

    def is_usual(mark: DecimalMark) -> bool:
        """Hardly a logger counts thousandths of a Wh, or a day's kWh in whole thousands."""
        return all((_SIGNS[mark] in c) != (unit is EnergyUnit.WH) for c, unit in units.items())

    if elsewhere:
        mark = next(iter(elsewhere))
        return mark if len(elsewhere) == 1 and is_usual(mark) else answers.decimal_mark
    custom = None if EnergyUnit.WH in units.values() else _customary_mark(entries)
    return answers.decimal_mark or (custom if custom and is_usual(custom) else None)


def _customary_mark(entries: Entries) -> DecimalMark | None:
    if any(stamp.dotted for stamp in entries.stamps.values()):
        return DecimalMark.COMMA  # no country that writes 05.06.2019 groups thousands with a comma
    return DecimalMark.POINT if entries.comma_separated else None
