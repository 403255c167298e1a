"""What a running entry says and does about its port."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import CoreState
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockModule,
    mock_integration,
)

from simulator import toshiba

PROXY = "esphome-hass://esphome/01J?port_name=Bus"


async def test_a_proxy_that_loads_after_us_is_no_error(hass, home, sky, caplog):
    await home.add("toshiba", toshiba.Drive(sky), url=PROXY)
    await home.stop()
    home.socket.unplug(RuntimeError("ESPHome has not loaded yet"))
    hass.set_state(CoreState.starting)
    await home.start()
    hass.set_state(CoreState.running)
    await home.wait(15)
    home.socket.plug_in()
    await home.wait(15)
    assert home.state("connection") == "online"
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


async def test_a_port_that_another_integration_has_taken_is_left_alone(hass, home, sky):
    await home.add("toshiba", toshiba.Drive(sky), url=PROXY)
    await home.stop()
    mock_integration(hass, MockModule("meter", dependencies=["usb"]))
    other = MockConfigEntry(domain="meter", data={"device": PROXY})
    other.add_to_hass(hass)
    other.mock_state(hass, ConfigEntryState.LOADED)
    home.socket.sent.clear()
    await home.start()
    await home.wait(30)
    assert (home.state("connection"), home.socket.sent) == ("port_down", [])
    other.mock_state(hass, ConfigEntryState.NOT_LOADED)
    await home.wait(30)
    assert home.state("connection") == "online"


async def test_a_repair_shows_no_key(hass, home, sky):
    await home.add("toshiba", toshiba.Drive(sky), url="esphome://shed/?key=s3cret")
    home.socket.unplug()
    await home.wait(330)
    (issue,) = ir.async_get(hass).issues.values()
    assert "shed" in issue.translation_placeholders["port"]
    assert "s3cret" not in str(issue.translation_placeholders)


async def test_late_replies_are_not_blamed_on_the_cable(hass, home, sky):
    await home.add("toshiba", toshiba.Drive(sky), scan_interval=60)
    home.line.on_request = lambda _: len(home.socket.sent) % 8 or home.line.stall(0.4)
    await home.wait(1900)
    statistics = home.entry.runtime_data.poller.bus.traffic.statistics
    assert statistics.retries > statistics.replies / 10
    assert not ir.async_get(hass).issues
