import pytest

from custom_components.solar_rs485.protocols.inputs import parse_addresses, parse_port
from custom_components.solar_rs485.protocols.model.errors import RejectedError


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


@pytest.mark.parametrize("word", ["one", "1.5", "10.20.100", "1.2.300", "1-9999", "-1", "9" * 900])
def test_a_bad_address_is_named(word):
    with pytest.raises(RejectedError) as caught:
        parse_addresses(f"1, {word}")
    assert (caught.value.cause, caught.value.details) == ("invalid_addresses", {"detail": word})


@pytest.mark.parametrize("text", ["9" * 5000, "1.1." + "9" * 5000, "1," * 5000])
def test_endless_addresses_are_refused_and_quoted_in_part(text):
    with pytest.raises(RejectedError) as caught:
        parse_addresses(text)
    assert caught.value.details == {"detail": f"{text[:20]}…"}


@pytest.mark.parametrize(
    "typed", ["10.0.0.5 8899", "10.0.0.5 :8899", "10.0.0.5, 8899", "TCP://10.0.0.5: 8899"]
)
def test_a_gateway_is_taken_with_any_separator(typed):
    assert parse_port(typed) == "socket://10.0.0.5:8899"


@pytest.mark.parametrize(
    "typed",
    ["127.0.0.1", "127.0.0.1:", "gateway.local", "localhost", "[::1]", "/dev/\ud83c", "/" * 5000],
)
def test_a_host_without_its_port_and_what_is_no_text_are_no_ports(typed):
    with pytest.raises(RejectedError, match="invalid_port"):
        parse_port(typed)
