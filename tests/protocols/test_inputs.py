from datetime import datetime, time

import pytest

from custom_components.solar_rs485.protocols.errors import RejectedError
from custom_components.solar_rs485.protocols.inputs import parse_addresses, parse_port, parse_value
from custom_components.solar_rs485.protocols.model import Quantity, Setting

WATTS = Setting("limit", Quantity.POWER, scale=0.5, minimum=-10, maximum=5000)
FLAG = Setting("scan", Quantity.FLAG)
CHOICE = Setting("mode", Quantity.STATE, options=("off", "off_grid"))
TIME = Setting("start", Quantity.TIME_OF_DAY)
CLOCK = Setting("clock", Quantity.CLOCK)


@pytest.mark.parametrize(
    ("typed", "port"),
    [
        ("  /dev/ttyUSB0\n", "/dev/ttyUSB0"),
        ('"/dev/ttyUSB0"', "/dev/ttyUSB0"),
        ("COM3", "COM3"),
        ("/dev/serial/by-path/pci-0:14.0-usb-0:1", "/dev/serial/by-path/pci-0:14.0-usb-0:1"),
        ("Gateway.local : 4196", "socket://gateway.local:4196"),
        ("[::1]:4196", "socket://[::1]:4196"),
        ("TCP://192.0.2.7:23/", "socket://192.0.2.7:23"),
        ("RFC2217://Host:7000", "rfc2217://host:7000"),
        ("esphome-hass://esphome/01AB?port_name=Bus", "esphome-hass://esphome/01AB?port_name=Bus"),
    ],
)
def test_ports(typed, port):
    assert parse_port(typed) == port


@pytest.mark.parametrize("typed", ["", "  ", "socket://host", "host:99999", "socket://:23", "://x"])
def test_bad_ports(typed):
    with pytest.raises(RejectedError, match="invalid_port"):
        parse_port(typed)


@pytest.mark.parametrize(
    ("typed", "addresses"),
    [
        ("", []),
        ("1, 5;100  7,", [1, 5, 100, 7]),
        ("0X64 007 100", [100, 7]),
        ("3 - 5, 9..8, 11 to 12, 1\u20132", [3, 4, 5, 8, 9, 11, 12, 1, 2]),
        ("12.6.177; 1-2-3", [0xC6B1, 0x1203]),
    ],
)
def test_addresses(typed, addresses):
    assert parse_addresses(typed) == addresses


@pytest.mark.parametrize("word", ["one", "1.5", "10.20.100", "1.2.300", "1-9999", "-1", "9" * 5000])
def test_a_bad_address_is_named(word):
    with pytest.raises(RejectedError) as caught:
        parse_addresses(f"1, {word}")
    assert (caught.value.cause, caught.value.details) == ("invalid_addresses", {"detail": word})


@pytest.mark.parametrize(
    ("setting", "typed", "value"),
    [
        (WATTS, " 3 000 w", 3000),
        (WATTS, "2,5", 2.5),
        (WATTS, "\u22122", -2),
        (WATTS, 2.6, 2.5),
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
        (WATTS, "3 kW", "not_a_number", "-10 … 5000 W"),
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
