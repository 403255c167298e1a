from datetime import datetime, time

import pytest

from custom_components.solar_rs485.protocols.model import Quantity, Setting
from custom_components.solar_rs485.protocols.model.errors import RejectedError
from custom_components.solar_rs485.protocols.model.value_parsing import parse_value

WATTS = Setting("limit", Quantity.POWER, scale=0.5, minimum=-10, maximum=5000)
HERTZ = Setting("highest", Quantity.FREQUENCY, scale=0.01, maximum=500)
FLAG = Setting("scan", Quantity.FLAG)
CHOICE = Setting("mode", Quantity.STATE, options=("off", "off_grid"))
TIME = Setting("start", Quantity.TIME_OF_DAY)
CLOCK = Setting("clock", Quantity.CLOCK)


@pytest.mark.parametrize(
    ("setting", "typed", "value"),
    [
        (WATTS, " 3 000 w", 3000),
        (WATTS, "2,5", 2.5),
        (WATTS, "\u22122", -2),
        (WATTS, 2.6, 2.5),
        (WATTS, "5 kW", 5000),
        (WATTS, "1,5\u00a0kW", 1500),
        (WATTS, "3\u202f000", 3000),
        (WATTS, "3'000 W", 3000),
        (WATTS, "1.234,5", 1234.5),
        (WATTS, "1,234.5", 1234.5),
        (WATTS, 1.499, 1.5),
        (HERTZ, "49.950", 49.95),
        (TIME, "7:05\u202fPM", time(19, 5)),
        (CLOCK, "20.12.2026 12:00", datetime(2026, 12, 20, 12)),
        (CLOCK, "3.4.2027, 7:05:09", datetime(2027, 4, 3, 7, 5, 9)),
        (CLOCK, "12/20/2026 1:00 pm", datetime(2026, 12, 20, 13)),
        (CLOCK, "20-12-2026 12:00", datetime(2026, 12, 20, 12)),
        (CLOCK, "2026/12/20 12:00", datetime(2026, 12, 20, 12)),
        (FLAG, " ON ", True),
        (FLAG, 0.0, False),
        (CHOICE, "Off-Grid", "off_grid"),
        (CHOICE, False, "off"),
        (TIME, "2.30", time(2, 30)),
        (TIME, "12:15:00 AM", time(0, 15)),
        (TIME, "7:05pm", time(19, 5)),
        (CLOCK, " 2027-03-01 12:00 ", datetime(2027, 3, 1, 12)),
    ],
)
def test_values(setting, typed, value):
    assert parse_value(setting, typed) == value


@pytest.mark.parametrize(
    ("setting", "typed", "cause", "allowed"),
    [
        (WATTS, 5001, "out_of_range", "-10 … 5000 W"),
        (WATTS, "nan", "not_a_number", "-10 … 5000 W"),
        (WATTS, "3,000", "not_a_number", "-10 … 5000 W"),
        (WATTS, "5.000", "not_a_number", "-10 … 5000 W"),
        (WATTS, "3 kWh", "not_a_number", "-10 … 5000 W"),
        (WATTS, "6 kW", "out_of_range", "-10 … 5000 W"),
        (CLOCK, "03/04/2027 12:00", "invalid_value", "2011-01-01 00:00 … 2099-12-31 23:59"),
        (CLOCK, "31.02.2027 12:00", "invalid_value", "2011-01-01 00:00 … 2099-12-31 23:59"),
        (WATTS, True, "not_a_number", "-10 … 5000 W"),
        (FLAG, "maybe", "invalid_value", "on, off"),
        (CHOICE, "eco", "invalid_value", "off, off_grid"),
        (TIME, "24:00", "invalid_value", "00:00 … 23:59"),
        (CLOCK, "1999-01-01", "invalid_value", "2011-01-01 00:00 … 2099-12-31 23:59"),
        (CLOCK, "soon", "invalid_value", "2011-01-01 00:00 … 2099-12-31 23:59"),
    ],
)
def test_a_bad_value_names_what_is_allowed(setting, typed, cause, allowed):
    with pytest.raises(RejectedError) as caught:
        parse_value(setting, typed)
    assert (caught.value.cause, caught.value.details["allowed"]) == (cause, allowed)
