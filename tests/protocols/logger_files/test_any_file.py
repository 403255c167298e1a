"""What holds for every way of saving a table, and for every file."""

import csv
import io
from datetime import date, timedelta
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.solar_rs485.protocols.history_command import FILE_ADVICE
from custom_components.solar_rs485.protocols.logger_files import (
    BadFileError,
    QuestionError,
    read_days,
)

from .test_tables import BAD_TABLES, ONE_INVERTER, TWO_INVERTERS

DATES = {
    "%Y-%m-%d": "ymd",
    "%Y%m%d": "ymd",
    "%y/%m/%d": "ymd",
    "%d.%m.%y": "dmy",
    "%d/%m/%y": "dmy",
    "%d-%m-%Y %H:%M": "dmy",
    "%a, %d %b %Y": "dmy",
    "%m/%d/%Y": "mdy",
    "%B %d, %Y": "mdy",
}
WORDS = [
    ("Date", "Inverter", "Energy", "Total"),
    ("Datum", "Wechselrichter", "Ertrag", "Summe"),
    ("Datum", "Omvormer", "Opbrengst", "Totaal"),
    ("Dato", "Inverter", "Produktion", "I alt"),
    ("Data", "Inversor", "Produção", "Soma"),
]
NAMES = ["Süd", "WR 2", "Garage", "TLX 12.5k", "Øst; 1"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@st.composite
def saved_tables(draw):
    def one_of(choices):
        return draw(st.sampled_from(list(choices)))

    first = draw(st.dates(date(1995, 1, 1), date(2035, 1, 1)))
    days = [first + timedelta(n) for n in range(draw(st.integers(2, 8)))][:: one_of([1, -1])]
    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    plant = {name: {day: draw(st.integers(0, 2_000_000)) for day in days} for name in names}
    unit, decimals = one_of([("Wh", 0), ("kWh", 3), ("MWh", 6)])
    mark, group = one_of([".,", ".'", (".", ""), ",.", ", ", ",\xa0", (",", "")])
    pattern, (when, who, what, total) = one_of(DATES), one_of(WORDS)
    unit_at = one_of(["heading", "row", "title", "cell", "nowhere"])

    def number(wh):
        digits = f"{Decimal(wh).scaleb(-decimals):,f}".translate({44: group, 46: mark})
        return f"{digits} {unit}" if unit_at == "cell" else digits

    def heading(text):
        return f"{text} ({unit})" if unit_at == "heading" else text

    if draw(st.booleans()):
        rows = [[when, who, heading(what)], ["", "", unit]]
        rows += [[f"{d:{pattern}}", n, number(plant[n][d])] for d in days for n in names]
        sums = [total, "", number(sum(sum(each.values()) for each in plant.values()))]
    else:
        rows = [[when, *map(heading, names)], ["", *[unit] * len(names)]]
        rows += [[f"{d:{pattern}}", *(number(plant[n][d]) for n in names)] for d in days]
        sums = [total, *(number(sum(each.values())) for each in plant.values())]
    if unit_at != "row":
        del rows[1]
    if unit_at == "title":
        rows[:0] = [[f"{what} in {unit}"], []]
    rows += one_of([[], [sums], [[], sums]])

    out = io.StringIO()
    ending, quoting = one_of(["\n", "\r\n", "\r"]), one_of([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(out, delimiter=one_of(";,\t|"), lineterminator=ending, quoting=quoting).writerows(
        rows
    )
    answers = {
        "unit": unit.lower(),
        "date_order": DATES[pattern],
        "decimal_mark": "point" if mark == "." else "comma",
    }
    return out.getvalue().encode(one_of(ENCODINGS)), answers, plant


@settings(max_examples=400, deadline=None)
@given(saved_tables())
def test_a_saved_table_is_read_exactly_with_only_the_answers_asked_for(saved):
    content, answers, plant = saved
    try:
        found = read_days(content)
    except QuestionError as error:
        offered = [name for name, possible in error.questions.items() if answers[name] in possible]
        found = read_days(content, **{name: answers[name] for name in offered})
    assert [(name, list(days.items())) for name, days in found.items()] == [
        (name, list(days.items())) for name, days in plant.items()
    ]


TABLES = [*TWO_INVERTERS.values(), *ONE_INVERTER.values(), *(bad[0] for bad in BAD_TABLES)]
PIECES = [*';,\t| "\n\r.-/:=#0²٣', "kWh", "Total", "Date", "2019", "Jun", "sep=", 'da[dx++]="']


@st.composite
def damaged_tables(draw):
    table = draw(st.sampled_from(TABLES))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(table)))
        piece = draw(st.sampled_from(PIECES) | st.text(max_size=3))
        table = table[:start] + piece + table[start + draw(st.integers(0, 12)) :]
    return table.encode()


@settings(max_examples=1000, deadline=None)
@given(st.binary() | damaged_tables())
def test_any_bytes_give_days_or_an_explanation(content):
    try:
        found = read_days(content, unit="kwh", date_order="dmy", decimal_mark="point")
    except BadFileError as error:
        explained = FILE_ADVICE[error.cause].format_map(error.details).isprintable()
    except QuestionError as error:
        explained = error.questions.keys() == error.examples.keys()
    else:
        explained = found and all(
            n.isprintable() and min(d.values()) >= 0 for n, d in found.items()
        )
    assert explained
