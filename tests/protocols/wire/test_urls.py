import traceback

import pytest

from custom_components.solar_rs485.protocols.model.errors import PortError
from custom_components.solar_rs485.protocols.wire.port import LineSettings, Port
from custom_components.solar_rs485.protocols.wire.urls import shown_port


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("esphome://esp:6053/?key=a/B+c=&port_name=Bus", "esphome://esp:6053/?port_name=Bus"),
        ("esphome://esp/0?noise_psk=abc&password=x&future=y", "esphome://esp/0"),
        ("esphome://esp/key=abc", "esphome://esp"),
        ("esphome://esp&key=abc", "esphome://esp"),
        ("esp:6053?key=abc", "esp:6053"),
        ("socket://me:word@gateway:1", "socket://gateway:1"),
        ("/dev/serial/by-id/usb-A&B@1#2", "/dev/serial/by-id/usb-A&B@1#2"),
    ],
)
def test_a_port_is_shown_without_its_secrets(url, shown):
    assert shown_port(url) == shown


@pytest.mark.parametrize("quoted", ["{url!r}", "psk s3cr+t/=", "psk s3cr%2Bt/="])
async def test_a_key_that_serialx_quotes_is_in_neither_message_nor_traceback(ports, quoted):
    url = "esphome://?key=s3cr%2Bt/="
    ports.add(url=url).unplug(ValueError(f"bad {quoted.format(url=url)} given"))
    with pytest.raises(PortError, match=r"bad .* given") as caught:
        await Port(print, print).open(url, LineSettings(9600))
    assert "s3cr" not in "".join(traceback.format_exception(caught.value))
