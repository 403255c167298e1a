from datetime import date
from pathlib import Path

import pytest

from custom_components.solar_rs485.protocols.logger_files import read_days

from .test_tables import JUNE_13, JUNE_14, ROOF, SHED, questions, read, refusal

SAMPLE = Path(__file__).parents[4] / "shared" / "data" / "loggers" / "days_hist.js"
FIRST = 'da[dx++]="14.06.19|8250;900|2000;300"\n'


@pytest.mark.skipif(not SAMPLE.exists(), reason="the public measurements are not beside this clone")
def test_a_real_year():
    records = [line.split('"')[1].split("|") for line in SAMPLE.read_text().splitlines()]
    found = read_days(SAMPLE.read_bytes())
    assert list(found) == ["1", "2"]
    for place, days in enumerate(found.values(), 1):
        assert list(days.values()) == [int(record[place].split(";")[0]) for record in records]
        assert (len(days), min(days), max(days)) == (365, date(2007, 1, 1), date(2007, 12, 31))


def test_a_plant_that_grew():
    found = read(f'// days\nvar dx=0\n{FIRST}\nda[dx++] = "13.06.19|12500;950";\r\n')
    assert found == {"1": ROOF, "2": {JUNE_14: 2000}}
    assert list(found["1"]) == [JUNE_14, JUNE_13]


@pytest.mark.parametrize(
    ("line", "cause", "value"),
    [
        ('da[dx++]="13.06.19|125', "file_bad_line", 'da[dx++]="13.06.19|125'),
        ('da[dx++]="13.06.19"', "file_bad_line", "13.06.19"),
        ("alert(1)", "file_bad_line", "alert(1)"),
        ('da[dx++]="31.06.19|1;1"', "file_bad_date", "31.06.19"),
        ('da[dx++]="today|1;1"', "file_bad_date", "today"),
        ('da[dx++]="13.06.19|-1;1"', "file_bad_number", "-1"),
        ('da[dx++]="14.06.19|1;1"', "file_day_twice", "14.06.19"),
        ('mo[mx++]="01.06.19|800000"', "file_not_days", "01.06.19"),
    ],
)
def test_a_bad_record(line, cause, value):
    assert refusal(FIRST + line) == (cause, "2", value)


@pytest.mark.parametrize(("first", "second"), [("13/6/19", "14/6/19"), ("13.06.19", "14.06.19")])
def test_the_day_csv(first, second):
    rows = f"{first};0;12500;9\n{first};1;3100;8\n{second};0;8250;7\n{second};1;2000;6\n"
    assert read(f"#Date;INV;Psum;Pmax\n{rows}") == {"0": ROOF, "1": SHED}


def test_the_day_csv_of_one_inverter_early_in_a_month():
    table = "#Date;INV;Psum;Pmax\n1/7/25;0;36378;0\n"
    assert questions(table).questions == {"date_order": ["dmy", "mdy"]}
    assert read(table, date_order="dmy") == {"0": {date(2025, 7, 1): 36378}}
