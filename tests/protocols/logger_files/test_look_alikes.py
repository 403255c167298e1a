"""Tables that look like days and their yields, and real ones that look like something else."""

from datetime import date, timedelta
from itertools import accumulate

import pytest

from .test_tables import JUNE_13, ROOF, SHED, days_from, questions, read, refusal

JUNE_1 = date(2019, 6, 1)
WEATHER = [10 + n * 7 % 11 for n in range(30)]
COUNTER = list(accumulate(WEATHER, initial=2000))


def table_of(heading, dates, amounts=WEATHER * 3):
    return f"{heading}\n" + "".join(f"{d};{a}\n" for d, a in zip(dates, amounts, strict=False))


def after(*offsets):
    return [JUNE_1 + timedelta(n) for n in offsets]


@pytest.mark.parametrize(
    ("table", "line"),
    [
        ("Datum;kWh;Datum;kWh\n13.06.2019;1;13.06.2020;2\n14.06.2019;3;14.06.2020;4\n", 2),
        ("Datum;kWh;;Datum;kWh\n13.06.2019;1;;14.06.2019;2\n14.06.2019;3;;15.06.2019;4\n", 2),
        ("kWh;Datum;kWh;Datum\n1;13.06.2019;2;13.07.2019\n3;14.06.2019;4;14.07.2019\n", 2),
        ("Datum;kWh;Datum;kWh\n13.06.2019;1;13.06.2020;2\n14.06.2019;3;;\n", 2),
        ("Datum;kWh;Datum;kWh\n13.06.2019;1;13.06.2019;2\n14.06.2019;3;15.06.2019;4\n", 3),
        ("Datum;kWh;Datum;kWh\n13.06.2019;1;13.06.2019;2\n14.06.2019;3;Summe;2\n", 3),
        ("Datum;kWh;Monat;kWh\n13.06.2019;1;Mai 2019;200\n14.06.2019;3;Juni 2019;4\n", 2),
        ("Date;kWh;Date;kWh\n43629;1;43729;2\n43630;3;43730;4\n", 2),
        ("2019-06-13;1;2020-06-13;2\n2019-06-14;3;2020-06-14;4\n", 1),
    ],
)
def test_blocks_side_by_side_with_other_dates(table, line):
    assert refusal(table)[:2] == ("file_bad_line", str(line))


@pytest.mark.parametrize(
    "table",
    [
        "Date;Roof kWh;Date;Shed kWh\n2019-06-13;12.5;13.6.19;3.1\n2019-06-14;8.25;14.6.19;2\n",
        "From;To;Roof kWh;Shed kWh\n13.6.19;14.6.19;12,5;3,1\n14.6.19;15.6.19;8,25;2\n",
        "Date;Month;Roof kWh;Shed kWh\n13.6.19;June;12,5;3,1\n14.6.19;June;8,25;2\n",
        "Date;Roof kWh;Shed kWh;Note\n13.6.19;12,5;3,1;1.7.19\n14.6.19;8,25;2;\n",
        "Date;Inverter;Installed;kWh\n13.6.19;Roof;1.2.10;12,5\n13.6.19;Shed;3.4.12;3,1\n"
        "14.6.19;Roof;1.2.10;8,25\n14.6.19;Shed;3.4.12;2\n",
    ],
)
def test_a_second_date_that_changes_nothing(table):
    assert read(table) == {"Roof": ROOF, "Shed": SHED}


@pytest.mark.parametrize(
    "table",
    [
        table_of("Monat;kWh", ["14.03.2019", "01.04.2019"]),
        table_of("Week starting;kWh", after(0)),
        table_of("Date;kWh", after(0, 30)),
        table_of("Date;kWh", [date(2019, month, 15) for month in (1, 2, 4)]),
        table_of("Date;kWh", [date(year, 6, 19) for year in (2017, 2018, 2019)]),
        table_of("Date;kWh", after(-12, 0, 30, 61, 92, 100)),
        table_of("Date;kWh", after(2, 9, 16, 30, 37)),
        table_of("Date;kWh", after(1, 30, 63, 91, 124, 152)),
        table_of("Date;kWh", [date(2018, m, 1) for m in range(1, 13)] + days_from(JUNE_1, 60)),
        "From;To;kWh\n01.06.2019;09.06.2019;100\n10.06.2019;14.06.2019;60\n",
        "From;To;kWh\n01.06.2019;02.06.2019;40\n03.06.2019;04.06.2019;30\n",
        "From;To;kWh\n01.06.2019;30.06.2019;400\n",
    ],
)
def test_longer_periods(table):
    assert refusal(table)[:2] == ("file_not_days", "2")


@pytest.mark.parametrize(
    ("heading", "days"),
    [
        *(("Date", after(*n)) for n in [(4, 11), (4, 34), (4, 11, 18), (0, 30, 44)]),
        ("Date", after(2, 9, 13, 40, 47, 101)),
        ("Month", days_from(JUNE_1, 30)),
        ("Day/month/year", after(4, 20)),
    ],
)
def test_scattered_days(heading, days):
    assert list(read(table_of(f"{heading};kWh", days))["1"]) == days


@pytest.mark.parametrize(
    ("heading", "amounts"),
    [
        ("Energy", list(accumulate(WEATHER)) * 3),
        ("Energy", [*COUNTER[:9], 99999, *COUNTER[10:]]),
        ("Energy", [0 if n % 4 == 3 else wh for n, wh in enumerate(COUNTER)]),
        ("Total yield", [*COUNTER[:2], 0, *COUNTER[3:5]]),
        ("Gesamtertrag", [*COUNTER[:4], 1999, *COUNTER[5:8]]),
    ],
)
def test_a_counter_that_falls(heading, amounts):
    days = days_from(JUNE_1, len(amounts))
    assert refusal(table_of(f"Date;{heading} (kWh)", days, amounts))[0] == "file_counter"
    assert list(read(table_of("Date;Daily yield (kWh)", days, amounts))["Daily yield"]) == days


def test_yields_that_mostly_rise():
    amounts = [n * n // 4 + (0 if n % 3 == 2 else 90) for n in range(1, 60)]
    assert len(read(table_of("Date;kWh", days_from(JUNE_1, 59), amounts))["1"]) == 59


@pytest.mark.parametrize(
    ("columns", "cells", "mark", "found"),
    [
        ("Roof (Wh);Temp", "12.345;21.5", "comma", [12345]),
        ("Roof (kWh);Temp", "12,345;21.5", "comma", [12345]),
        ("Roof (Wh);Shed (kWh)", "12.345;21.5", "comma", [12345, 21500]),
    ],
)
def test_another_column_does_not_prove_an_odd_amount(columns, cells, mark, found):
    table = f"Date;{columns}\n13.06.2019;{cells}\n"
    assert list(questions(table).questions) == ["decimal_mark"]
    assert [days[JUNE_13] for days in read(table, decimal_mark=mark).values()] == found


def test_an_answer_spares_the_column_that_shows_its_mark():
    table = "Date;Roof kWh;Shed Wh\n2019-06-13;12.5;3.100\n2019-06-14;8.250;2.000\n"
    assert read(table, decimal_mark="comma") == {"Roof": ROOF, "Shed": SHED}


@pytest.mark.parametrize("days", [days_from(JUNE_1, 15), days_from(JUNE_1, 90), after(8, 2, 20)])
def test_dots_with_the_year_first(days):
    table = table_of("Date;kWh", [f"{day:%y.%m.%d}" for day in days])
    assert questions(table).questions == {"date_order": ["dmy", "ymd"]}
    assert list(read(table, date_order="ymd")["1"]) == days
    assert list(read(table_of("Date;kWh", [f"{day:%d.%m.%y}" for day in days]))["1"]) == days


@pytest.mark.parametrize(
    ("heading", "time"),
    [
        *(("Date", t) for t in ("T21:00:00Z", "T14:00:00.000Z", "T18:30+00:00", " 11:00 GMT")),
        *(("Date", t) for t in (" 9:00 PM UTC", " 22:00:00+00", "T03:59:59Z")),
        ("Date (UTC)", " 21:00"),
        ("Date;Time (UTC)", ";21:00"),
        ("Times in UTC\nDate", " 21:00"),
    ],
)
def test_utc_that_may_be_another_local_day(heading, time):
    assert refusal(f"{heading};kWh\n2019-06-13{time};1\n")[0] == "file_bad_date"


@pytest.mark.parametrize(
    ("heading", "time"),
    [
        *(("Date", t) for t in ("T05:00:00Z", "T21:59:59Z", "T18:07:12Z", "T21:00+03:00")),
        ("Date", " 21:00"),
        ("Date (UTC+1)", " 21:00"),
    ],
)
def test_a_time_that_keeps_its_day(heading, time):
    assert read(f"{heading};kWh\n2019-06-13{time};1\n") == {"1": {JUNE_13: 1000}}
