"""Tables as loggers, portals and people save them."""

from datetime import date, timedelta

import pytest

from custom_components.solar_rs485.protocols.logger_files import (
    LARGEST_FILE_BYTES,
    MOST_INVERTERS,
    BadFileError,
    QuestionError,
    entries,
    read_days,
    text,
)

JUNE_13, JUNE_14 = date(2019, 6, 13), date(2019, 6, 14)
ROOF, SHED = {JUNE_13: 12500, JUNE_14: 8250}, {JUNE_13: 3100, JUNE_14: 2000}


def read(table, **answers):
    return read_days(table.encode(), **answers)


def refusal(content, **answers):
    with pytest.raises(BadFileError) as caught:
        read_days(content.encode() if isinstance(content, str) else content, **answers)
    return caught.value.cause, *caught.value.details.values()


def days_from(first, count):
    return [first + timedelta(n) for n in range(count)]


TWO_INVERTERS = {
    "wide": "Date,Roof (kWh),Shed (kWh)\n2019-06-13,12.5,3.1\n2019-06-14,8.25,2",
    "long": "Datum;Wechselrichter;Ertrag [Wh];Pmax\n13.06.19;Roof;12500;9\n13.06.19;Shed;3100;8\n"
    "14.06.19;Roof;8250;7\n14.06.19;Shed;2000;6\n",
    "long by inverter, with sums": "Omvormer;Datum;Opbrengst kWh\nRoof;13-06-2019;12,5\n"
    "Roof;14-06-2019;8,25\nTotaal;;20,75\nShed;13-06-2019;3,1\nShed;14-06-2019;2\n",
    "long with the plant's rows": "date;name;kWh\n2019-06-13;Roof;12.5\n2019-06-13;Shed;3.1\n"
    "2019-06-13;Total;15.6\n2019-06-14;Roof;8.25\n2019-06-14;Shed;2\n;;25.85\n",
    "long without a header": "2019-06-13 Roof 12.5 kWh\n2019-06-13 Shed 3100Wh\n"
    "2019-06-14 Roof 8.25 kWh\n2019-06-14 Shed 0.002 MWh\n",
    "long under unknown words": "Giorno;Tetto;kWh\n13/06/2019;Roof;12,5\n13/06/2019;Shed;3,1\n"
    "14/06/2019;Roof;8,25\n14/06/2019;Shed;2\n",
    "long with a plant and a unit column": "Plant,Device,Date,Value,Unit\n"
    "Home,Roof,2019-06-13,12.5,kWh\nHome,Shed,2019-06-13,3100,Wh\n"
    "Home,Roof,2019-06-14,8.25,kWh\nHome,Shed,2019-06-14,2000,Wh\n",
    "long with names typed anew": "Date;Inverter;kWh\n2019-06-13;Roof;12.5\n2019-06-13;Shed;3.1\n"
    "2019-06-14;ROOF;8.25\n2019-06-14;shed.;2\n",
    "the plant's name in each row": "Date;Plant;Roof kWh;Shed kWh\n2019-06-13;Home;12.5;3.1\n"
    "2019-06-14;Home;8.25;2\n",
    "a column for each part of the date": "Jahr;Monat;Tag;Roof kWh;Shed kWh\n2019;6;13;12,5;3,1\n"
    "19;Juni;14;8,25;2\n2019;6;;20,75;5,1\nSumme;;;20,75;5,1\n",
    "remarks on some days": "Date;Roof kWh;Shed kWh;Note\n2019-06-13;12.5;3.1\n2019-06-14;8.25;2",
    "unit row": "Dato;Roof;Shed;I alt\n;kWh;Wh;kWh\n13.06.2019;12,5;3.100;15,6\n"
    "14.06.2019;8,25;2.000;10,25\n",
    "unit in the title": "Produção em kWh\nPreço: 0,2 €/MWh\n\nData;Roof;Shed;Observações\n"
    "13/06/2019;12,5;3,1;sol\n14/06/2019;8,25;2;\nMédia;10,4;2,5\n",
    "titles with dates and numbers": "Plant;Home\nFrom;01.06.2019\n01.06.2019 - 30.06.2019\n"
    "Size;6,2 kWp\nDatum;Roof kWh;Shed kWh\n13.06.2019;12,5;3,1\n14.06.2019;8,25;2\nPage 1 of 1\n",
    "merged headings": ";Roof;;Shed;\nDatum;Ertrag (kWh);Spitze;Ertrag (kWh);Spitze\n"
    "13.06.2019;12,5;4;3,1;1\n14.06.2019;8,25;4;2;1\n",
    "names above units": "Inverter;Roof;Shed\nDate;kWh;kWh\n2019-06-13;12.5;3.1\n2019-06-14;8.25;2",
    "repeated header and subtotals": "Date;Roof kWh;Shed kWh\nJune 2019\n2019-06-13;12.5;3.1\n"
    "June;12.5;3.1\n\nDate;Roof kWh;Shed kWh\n2019-06-14;8.25;2\n;8.25;2\n2019-06;20.75;5.1\n"
    "2019;20.75;5.1\nGesamtsumme;20.75;5.1\n;20.75;5.1\n;;\n",
    "aligned": "Date         Roof (kWh)   Shed (kWh)\n13 Jun 2019  12.5         3.1\n"
    "14 Jun 2019  8.25         2\n",
    "bars": "| Date | Roof kWh | Shed kWh |\n|---|---|---|\n| 2019-06-13 | 12.5 | 3.1 |\n"
    "| 2019-06-14 | 8.25 | 2 |\n",
    "comments": 'Date,Roof kWh,Shed kWh,Note\n2019-06-13,12.5,3.1,"washed,\nall clear"\n'
    "2019-06-14,8.25,2,12\n2019-06-14,8.250,2.0,again\n",
    "index and weekday": ",Weekday,Date,Roof kWh,Shed kWh\n0,Thu,2019-06-13,12.5,3.1\n"
    "1,Fri,2019-06-14,8.25,2\n",
    "Sunny Explorer": "sep=;\nVersion CSV1|Tool SE|Decimalpoint comma|Precision 3\n\n"
    ";Roof;Roof;Shed;Shed\n;Gesamtertrag;Tagesertrag;Gesamtertrag;Tagesertrag\n"
    ";Counter;Analog;Counter;Analog\ndd.MM.yyyy;kWh;kWh;kWh;kWh\n"
    "13.06.2019;112,500;12,500;53,100;3,100\n14.06.2019;120,750;8,250;55,100;2,000\n",
    "Solar.web": "Datum und Uhrzeit,Energie pro Wechselrichter | Roof,"
    "Energie pro Wechselrichter | Shed,Energie pro Wechselrichter pro kWp | Roof,Gesamtanlage\n"
    "[dd.MM.yyyy],[kWh],[kWh],[kWh/kWp],[kWh]\n13.06.2019,12.5,3.1,2.5,15.6\n"
    "14.06.2019,8.25,2,1.65,10.25\n",
}


@pytest.mark.parametrize("table", TWO_INVERTERS.values(), ids=TWO_INVERTERS)
def test_two_inverters(table):
    assert list(read(table).items()) == [("Roof", ROOF), ("Shed", SHED)]


ONE_INVERTER = {
    "PVOutput": "Date,Generated,Efficiency,Exported,Peak Power,Peak Time,Conditions\n"
    "20190613,12.500kWh,2.5kWh/kW,3.000kWh,4.1kW,12:05,Fine\n"
    "20190614,8.250kWh,1.6kWh/kW,1.000kWh,3.9kW,13:10,Showers\n",
    "SEMS": "Monthly Report\nDate,Plant,Classification,Capacity(kW),Generation(kWh),Income(EUR)\n"
    "06/13/2019,Home,Residential,5,12.5,2.1\n06/14/2019,Home,Residential,5,8.25,1.4\n",
    "Sunny Portal": " ;Gesamtverbrauch / Zähleränderung [kWh];PV-Erzeugung / Zähleränderung [kWh];"
    'Netzeinspeisung / Zähleränderung [kWh]\n="13.06.19";9,00;12,50;4,00\n="14.06.19";7,0;8,25;3,0',
    "a total alone": "Date;Total (kWh)\n2019-06-13;12.5\n2019-06-14;8.25\n",
    "a counter beside": "Date;Total yield (kWh);Day yield (kWh)\n2019-06-13;912.5;12.5\n"
    "2019-06-14;920.75;8.25\n",
    "an unknown quantity": "Date;Yield (kWh);Clouds\n2019-06-13;12.5;3\n2019-06-14;8.25;7\n",
    "power for energy": "Datum;Tagesleistung in kWh\n13.6.2019;12,5\n14.6.2019;8,25\n",
    "a spaced unit": "Date;Roof (K Wh)\n2019-06-13;12.5\n2019-06-14;8.25\n",
    "a unit in words": "Date;kilowatt hours\n2019-06-13;12.5\n2019-06-14;8.25\n",
    "a time column": "Date;Time;kWh\n2019-06-13;21:10;12.5\n2019-06-14;21:15;8.25\n",
    "a title over no header": "Yield in kWh\n2019-06-13;12.5\n2019-06-14;8.25\n",
    "spaces": "Day Yield (kWh)\nThu 13 June 2019 23:59 12,5\nFri 14 June 2019 23:59 8,25\n",
    "spaces in a heading": "Date Energy kWh\n2019-06-13 12.5\n2019-06-14 8.25\n",
    "a unit under the header": "Date;Roof\nAll in kWh\n2019-06-13;12.5\n2019-06-14;8.25\n",
    "a year after the unit": "Yield (kWh) 2019\nDate;Roof\n2019-06-13;12.5\n2019-06-14;8.25\n",
    "a spreadsheet's day numbers": "Date;kWh\n43629;12.5\n43630;8.25\n",
    "six digits": "Date (yy-mm-dd);kWh\n190613;12.5\n190614;8.25\n",
}


@pytest.mark.parametrize("table", ONE_INVERTER.values(), ids=ONE_INVERTER)
def test_one_inverter(table):
    assert list(read(table).values()) == [ROOF]


@pytest.mark.parametrize(
    "heading",
    [
        *("Pmax", "Peak power", "Roof (W)", "roof_w", "kW", "kWh/kWp", "CO₂ (kg)", "Vergütung"),
        *("€", "Consumption (kWh)", "Eigenverbrauch kWh", "Teruglevering (kWh)", "Forbrug kWh"),
        *("Consumo (kWh)", "Feed-in (kWh)", "Zählerstand (kWh)", "Lifetime kWh", "Soll kWh"),
        *("Week", "Temp. °C", "Monatsertrag kWh"),
    ],
)
def test_a_column_that_is_no_yield(heading):
    table = f"Date;Roof;{heading}\n2019-06-13;12.5;7\n2019-06-14;8.25;5\n"
    assert read(table, unit="kwh") == {"Roof": ROOF}
    alone = f"Date;{heading}\n2019-06-13;7\n"
    assert refusal(alone) == ("file_no_yield", "1", f"Date; {heading}")


@pytest.mark.parametrize(
    "name",
    ["SolarMax 6000S", "Roof 5 kW", "Dach W", "WR 2", "2100070361", "Power-One", "Anlage 2", "E"],
)
def test_a_name_that_looks_like_something_else(name):
    table = f"Date;Roof;{name}\n2019-06-13;12.5;3.1\n2019-06-14;8.25;2\n"
    assert read(table, unit="kwh") == {"Roof": ROOF, name: SHED}


@pytest.mark.parametrize(
    "cell",
    [
        *("2019-06-13", "2019/6/13", "2019.06.13", "13.6.19", "13. 6. 2019", "13/06/2019"),
        *("6/13/19", "20190613", "13062019", "2019-06-13T23:59:59+02:00", "2019-06-13T00:00:00Z"),
        *("6/13/2019 12:00:00 AM", "13.06.2019 00.00.00", "Do, 13.06.2019", "13-Jun-19"),
        *("Thursday, June 13th, 2019", "13. Juni 2019", "donderdag 13 juni 2019", "'13.06.2019"),
        *("torsdag den 13. juni 2019", "quinta-feira, 13 de junho de 2019"),
    ],
)
def test_dates(cell):
    assert read(f"Date;kWh\n{cell};12.5\n") == {"1": {JUNE_13: 12500}}


@pytest.mark.parametrize(
    ("cell", "wh"),
    [
        *(("1.234,5", 1234500), ("1,234.5", 1234500), ("1 234,5", 1234500), ("1'234.5", 1234500)),
        *(("1\u202f234", 1234000), ("0,123", 123), ("1234.567", 1234567), (".5", 500)),
        *(("1.2345e1", 12345), ("1,005E+01", 10050), ("1.0005", 1001), ("4.3499999999999", 4350)),
        *(("0", 0), ("-0.0", 0), ("+7", 7000), ("1.234.567 Wh", 1234567), ("0.0125 MWh", 12500)),
    ],
)
def test_numbers(cell, wh):
    assert read(f"Date;kWh\n2019-06-13;{cell}\n") == {"1": {JUNE_13: wh}}


@pytest.mark.parametrize("cell", ["", "-", "--", "\u2013", "n/a", "#N/A", "NaN", "k.A."])
def test_an_unread_day_is_missing(cell):
    table = f"Date;A kWh;B kWh\n2019-06-13;{cell};1\n2019-06-14;0;{cell}\n"
    assert read(table) == {"A": {JUNE_14: 0}, "B": {JUNE_13: 1000}}


def test_an_inverter_that_was_added_years_later():
    days = days_from(date(2010, 1, 1), 1500)
    rows = "".join(f"{day};5\n" for day in days)
    found = read(f"Date;Old;New;Spare;Misc\n{rows}2019-06-13;5;7;;washed\n", unit="wh")
    assert found == {"Old": dict.fromkeys([*days, JUNE_13], 5), "New": {JUNE_13: 7}}


def test_numbered_inverters_without_a_header():
    table = "13/6/19;0;12500\n13/6/19;1;3100\n14/6/19;0;8250\n14/6/19;1;2000\n"
    assert read(table, unit="wh") == {"0": ROOF, "1": SHED}


@pytest.mark.parametrize("names", [("1.1.1", "12.6.177"), ("1.1", "1.2"), ("20100101", "20100102")])
def test_names_that_look_like_dates_or_amounts(names):
    table = "Date;Inverter;Wh\n" + "".join(f"2019-06-13;{name};5\n" for name in names)
    assert read(table) == {name: {JUNE_13: 5} for name in names}


def test_names_are_short_printable_and_distinct():
    long = "x" * 100
    table = f"Date;A\x1b[2J\u202e;B;B;{long}1;{long}2\n2019-06-13;1;2;3;4;5\n"
    cut = "x" * 63 + "…"
    assert list(read(table, unit="wh")) == ["A[2J", "B", "B (2)", cut, f"{cut} (2)"]


def questions(table, **answers):
    with pytest.raises(QuestionError) as caught:
        read(table, **answers)
    return caught.value


def test_all_open_questions_come_at_once():
    table = "Date;Roof\n01/02/2019;1.234\n02/02/2019;987\n"
    error = questions(table)
    assert error.questions == {
        "unit": ["wh", "kwh", "mwh"],
        "date_order": ["dmy", "mdy"],
        "decimal_mark": ["point", "comma"],
    }
    assert error.examples == {"unit": "1.234", "date_order": "01/02/2019", "decimal_mark": "1.234"}
    assert list(questions(table, unit="wh", decimal_mark="comma").questions) == ["date_order"]
    found = read(table, unit="wh", date_order="mdy", decimal_mark="comma")
    assert found == {"Roof": {date(2019, 1, 2): 1234, date(2019, 2, 2): 987}}


@pytest.mark.parametrize(
    ("table", "question"),
    [
        ("Total: 5 MWh\nDate;Roof\n2019-06-13;12500\n", "unit"),
        ("Date;Roof;Total kWh\n2019-06-13;12500;12.5\n", "unit"),
        ("Date;Roof kWh;Shed\n2019-06-13;12.5;3\n", "unit"),
        ("Date;Roof\n2019-06-13;12.5 kWh\n2019-06-14;800\n", "unit"),
        ("Date;kWh\n19/06/13;1\n19/06/14;2\n", "date_order"),
        ("Date;kWh\n01-02-2019;1\n", "date_order"),
        ("Date;kWh\n2019-06-13;1,234\n", "decimal_mark"),
        ("Date;Wh\n13.06.2019;1.234\n", "decimal_mark"),
        ("Date;Wh\n13.06.2019;1,234\n", "decimal_mark"),
        ("Date,Wh\n2019-06-13,1.234\n", "decimal_mark"),
        ('Date,kWh\n2019-06-13,"1,234"\n', "decimal_mark"),
        ("Date;kWh\n2019-06-13;1,5\n2019-06-14;1.5\n2019-06-15;1.234\n", "decimal_mark"),
    ],
)
def test_what_does_not_tell(table, question):
    assert list(questions(table).questions) == [question]


@pytest.mark.parametrize(
    "table",
    [
        "Date;kWh\n05/06/2019;1.234\n13/06/2019;0.5\n",
        "Date;kWh\n05/06/19;1.234\n13/06/19;0.5\n14/06/19;1\n",
        "Date;Wh\n06/05/2019;1,234\n06/13/2019;1,234.5\n",
        "dd/mm/yyyy;kWh;Income\n05/06/2019;1,234;0,37\n",
        "Datum;kWh\n05.06.19;1,234\n",
        "Date,kWh\n2019-06-05,1.234\n",
    ],
)
def test_what_tells(table):
    assert read(table)["1"][date(2019, 6, 5)] == 1234


def test_an_answer_does_not_overrule_the_file():
    table = "Date;kWh\n05/06/2019;1.234\n13/06/2019;0.5\n"
    assert read(table, unit="wh", date_order="mdy", decimal_mark="comma") == read(table)


HEAD = "Date;A kWh;B kWh\n2019-06-13;1;2\n"
BAD_TABLES = [
    (HEAD + "2019-06-31;1;2\n", "file_bad_date", 3, "2019-06-31"),
    (HEAD + "yesterday;1;2\n", "file_bad_date", 3, "yesterday"),
    (HEAD + "2019-06-14,1,2\n", "file_bad_date", 3, "2019-06-14,1,2"),
    (HEAD + "1970-01-01;1;2\n", "file_bad_date", 3, "1970-01-01"),
    (HEAD + "2019-06-13T22:00:00Z;1;2\n", "file_bad_date", 3, "2019-06-13T22:00:00Z"),
    ("Date;kWh\n2019-O6-12;1\n2019-06-13;2\n", "file_bad_date", 2, "2019-O6-12"),
    ("2019-O6-12;1\n2019-06-13;2\n", "file_bad_date", 1, "2019-O6-12"),
    ("Date;kWh\n1560384000;1\n", "file_bad_date", 2, "1560384000"),
    ("Date;kWh\n06/13/2019;1\n14/06/2019;2\n15/06/2019;1\n", "file_bad_date", 2, "06/13/2019"),
    ("Date;kWh\n01.06.2019;1\n02.13.2019;2\n", "file_bad_date", 3, "02.13.2019"),
    (HEAD + "2019-06-14;about 1;2\n", "file_bad_number", 3, "about 1"),
    (HEAD + "2019-06-14;1;-2\n", "file_bad_number", 3, "-2"),
    (HEAD + "2019-06-14;1.2.3;2\n", "file_bad_number", 3, "1.2.3"),
    (HEAD + "2019-06-14;1e30;2\n", "file_bad_number", 3, "1e30"),
    (HEAD + "2019-06-14;3 kW;2\n", "file_bad_number", 3, "3 kW"),
    ("Date;kWh\n2019-06-13;#REF!\n", "file_bad_number", 2, "#REF!"),
    (HEAD + "\n2019-06-13;1;3\n", "file_day_twice", 4, "2019-06-13"),
    ("Date;Wh\n13.6.19 10:00;1\n13.6.19 10:05;2\n", "file_not_days", 3, "13.6.19 10:05"),
    ("Date;Time;Wh\n13.6.19;10:00;1\n13.6.19;10:05;2\n", "file_not_days", 3, "13.6.19 10:05"),
    ("Date;Wh\n3.6.19 9:00;1\n4.6.19 9:00;1\n3.6.19 9:05;2\n", "file_not_days", 4, "3.6.19 9:05"),
    ("Month;kWh\n2019-05;700\n2019-06;800\n", "file_not_days", 2, "2019-05"),
    ("Monat;kWh\nMai 2019;700\n", "file_not_days", 2, "Mai 2019"),
    ("Year;kWh\n2018;7000\n2019;8000\n", "file_not_days", 2, "2018"),
    ("Date;kWh\n1.4.19;9\n1.5.19;7\n1.6.19;8\n", "file_not_days", 2, "1.4.19"),
    ("Date;kWh\n30.4.19;9\n31.5.19;7\n30.6.19;8\n", "file_not_days", 2, "30.4.19"),
    ("Date;kWh\n3.6.19;9\n10.6.19;7\n17.6.19;8\n24.6.19;7\n", "file_not_days", 2, "3.6.19"),
    (HEAD + "May 2019;700;800\n", "file_not_days", 3, "May 2019"),
    ("Date;Total kWh\n3.6.19;900\n4.6.19;912\n5.6.19;920\n", "file_counter", 2, "900"),
    (HEAD + "2019-06-14;1", "file_bad_line", 3, "2019-06-14;1"),
    (HEAD + "2019-06", "file_bad_line", 3, "2019-06"),
    (HEAD + '2019-06-14;1;"2', "file_bad_line", 3, "2019-06-14;1;2"),
    (HEAD + '2019-06-14;1;2;"a\n2019-06-15;1;2;b"\n', "file_bad_line", 3, "2019-06-14;1;2;a"),
    (HEAD + ";5;6\n", "file_bad_line", 3, "5"),
    (HEAD + "Date;B kWh;A kWh\n2019-06-14;1;2\n", "file_bad_line", 3, "Date;B kWh;A kWh"),
    (HEAD + ";Wh;Wh\n2019-06-14;1;2\n", "file_bad_line", 3, ";Wh;Wh"),
    ("Date,kWh\n2019-06-13,12,5\n", "file_bad_line", 2, "2019-06-13,12,5"),
    ("Date A B\n2019-06-13 1 2\n2019-06-14 2\n", "file_bad_line", 3, "2019-06-14 2"),
    ("Date WR 1 WR 2\n2019-06-13 1 2\n", "file_bad_line", 2, "2019-06-13 1 2"),
    ("Date;kWh\n13 Jun;1\n", "file_bad_date", 2, "13 Jun"),
    ("Date;Inverter;kWh\n13.6.19;A;1\n14.6.19;;2\n", "file_bad_line", 3, "14.6.19;;2"),
    ("13/6/19;0;500;9\n13/6/19;1;400;8\n", "file_no_yield", 1, "13/6/19; 0; 500; 9"),
]


@pytest.mark.parametrize(("table", "cause", "line", "value"), BAD_TABLES)
def test_a_bad_table_gets_its_line_and_cause(table, cause, line, value):
    assert refusal(table) == (cause, str(line), value)


def test_a_counter_under_a_harmless_heading():
    days = days_from(JUNE_13, 12)
    rows = "".join(f"{day};{900 + n * n}\n" for n, day in enumerate(days))
    assert refusal(f"Date;Energy kWh\n{rows}") == ("file_counter", "2", "900")
    assert list(read(f"Date;Daily yield kWh\n{rows}")["Daily yield"]) == days


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "file_empty"),
        (b"\xef\xbb\xbf \r\n", "file_empty"),
        (b"PK\x03\x04\x14", "file_not_text"),
        (b"%PDF-1.7\n", "file_not_text"),
        (b"<html><table>", "file_not_text"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "file_not_text"),
        (b"Date;kWh\n", "file_no_days"),
        (b"Inverter;1.6.19;2.6.19;3.6.19\nRoof;1;2;3\n", "file_no_days"),
        (b";;\n", "file_no_days"),
        (b"Date;kWh\n2019-06-13;-\n", "file_no_days"),
        (b"Dear owner,\nthe portal closes.\n", "file_no_days"),
    ],
)
def test_a_file_without_days(content, cause):
    assert refusal(content) == (cause,)


def test_limits(monkeypatch):
    assert refusal(bytes(LARGEST_FILE_BYTES + 1)) == ("file_too_large",)
    rows = [f"2019-06-13;WR{n};1\n" for n in range(MOST_INVERTERS + 1)]
    assert len(read("".join(rows[1:]), unit="wh")) == MOST_INVERTERS
    assert refusal("".join(rows)) == ("file_too_large",)
    assert refusal("2019-06-13" + ";1" * 5000) == ("file_too_large",)
    assert refusal("x" * 100_000)[:2] == ("file_bad_line", "1")
    assert refusal("Date" + ";A" * 200 + "\n2019-06-13;1\n" + "x\n" * 3000) == ("file_too_large",)
    monkeypatch.setattr(entries, "MOST_AMOUNTS", 1)
    assert refusal(HEAD) == ("file_too_large",)
    monkeypatch.setattr(entries, "MOST_DATES", 0)
    assert refusal("2019-06-13;1") == ("file_too_large",)
    monkeypatch.setattr(text, "MOST_LINES", 5)
    assert refusal("\n" * 6) == ("file_too_large",)
