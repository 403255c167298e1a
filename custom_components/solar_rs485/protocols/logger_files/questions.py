"""Settles the unit, the order of a date and the decimal mark: by the file, or else by asking."""

from collections.abc import Sequence
from dataclasses import replace

from .conventions import Conventions, DateOrder, DecimalMark, EnergyUnit
from .dates import possible_orders
from .entries import Entries
from .errors import BadFileError, QuestionError


def settle(entries: Entries, answers: Conventions) -> Conventions:
    """Return how to read the entries. What makes no difference to them may be None."""
    questions: dict[str, Sequence[str]] = {}
    examples: dict[str, str] = {}

    if (cell := _cell_without_unit(entries)) and not answers.unit:
        questions["unit"], examples["unit"] = list(EnergyUnit), cell

    orders = _date_orders(entries, answers.date_order)
    for stamp in entries.stamps.values():
        if len({stamp.days.get(order) for order in orders}) > 1:
            questions["date_order"], examples["date_order"] = orders, stamp.cell
            break

    unclear = [cell for cell, a in entries.amounts.items() if a.with_point != a.with_comma]
    mark = _shown_mark(entries) or answers.decimal_mark
    if unclear and not (mark := mark or _only_mark(entries, unclear, answers.unit)):
        questions["decimal_mark"], examples["decimal_mark"] = list(DecimalMark), unclear[0]

    if questions:
        raise QuestionError("file_unclear", questions, examples)
    return replace(answers, date_order=orders[0], decimal_mark=mark)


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


def _shown_mark(entries: Entries) -> DecimalMark | None:
    marks = {amount.shown_mark for amount in entries.amounts.values()} - {None}
    shown = marks or {entries.told.decimal_mark} - {None} or entries.marks_elsewhere
    return next(iter(shown)) if len(shown) == 1 else None


def _only_mark(entries: Entries, cells: list[str], unit: EnergyUnit | None) -> DecimalMark | None:
    """Return the mark where the rest of the file rules the other one out."""
    if any(amount.shown_mark for amount in entries.amounts.values()):
        return None  # the file has both
    units = {entries.amounts[cell].unit for cell in cells} - {None}
    units = units or {series.unit or unit for series in entries.series}
    # Hardly a logger counts thousandths of a Wh, so there the custom of a country proves nothing.
    if units & {None, EnergyUnit.WH}:
        return None
    if any(stamp.dotted for stamp in entries.stamps.values()):
        # No country that writes 05.06.2019 groups thousands with a comma.
        return DecimalMark.COMMA if all("," in cell for cell in cells) else None
    # Commas between cells go with a decimal point.
    is_point = entries.comma_separated and all("." in cell for cell in cells)
    return DecimalMark.POINT if is_point else None
