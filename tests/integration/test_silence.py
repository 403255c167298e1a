"""A UPS, or a drive that was running, that stays silent is a fault."""

from datetime import timedelta

import pytest
from homeassistant.helpers import device_registry as dr
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.solar_rs485.event import EVENT_FAULT
from custom_components.solar_rs485.protocols.model.advice import Advice
from simulator.hp9335c import Ups
from simulator.toshiba import Drive
from tests.harness.devices import TYPICAL

MINUTE, HOUR = 60, 3600
WATCHED = ("hp9335c", "toshiba")


@pytest.fixture
def told(hass):
    """Call it for the changes of this fault so far."""
    events = async_capture_events(hass, EVENT_FAULT)
    return lambda: [e.data["event_type"] for e in events if e.data["fault"] == "not_answering"]


@pytest.fixture
async def ups(home, sky):
    ups = Ups(sky)
    await home.add("hp9335c", ups)
    return ups


@pytest.mark.parametrize("protocol", WATCHED)
async def test_five_minutes_of_silence_are_a_fault_until_it_answers(home, sky, told, protocol):
    device = TYPICAL[protocol](sky)
    await home.add(protocol, device)
    await home.enable("fault_not_answering")
    assert home.state("fault_not_answering") == "off"
    device.connected = False
    await home.wait(5 * MINUTE - 5)
    assert (told(), home.state("problem")) == ([], "off")
    await home.wait(45)
    assert (told(), home.state("status")) == (["raised"], "unavailable")
    assert (home.state("problem"), home.state("fault_not_answering")) == ("on", "on")
    assert home.attributes("problem")["details"][0]["advice"] == Advice.SILENCE.value
    device.connected = True
    await home.wait(MINUTE)
    assert (told(), home.state("problem")) == (["raised", "cleared"], "off")


@pytest.mark.parametrize("protocol", WATCHED)
async def test_a_lost_port_is_a_silence_too(home, sky, told, protocol):
    await home.add(protocol, TYPICAL[protocol](sky))
    home.socket.unplug()
    await home.wait(6 * MINUTE)
    assert (told(), home.state("connection"), home.state("problem")) == (
        ["raised"],
        "port_down",
        "on",
    )
    home.socket.plug_in()
    await home.wait(2 * MINUTE)
    assert told() == ["raised", "cleared"]


async def test_short_silences_do_not_add_up(home, ups, told):
    for connected in (False, True) * 3:
        ups.connected = connected
        await home.wait(MINUTE if connected else 4 * MINUTE)
    assert told() == []


@pytest.mark.parametrize("protocol", WATCHED)
async def test_restarts_neither_lose_nor_repeat_it(hass_storage, home, sky, told, protocol):
    device = TYPICAL[protocol](sky)
    await home.add(protocol, device)
    device.connected = False
    for _ in range(3):
        await home.wait(2 * MINUTE)
        await home.restart(minutes=1)
    assert told() == ["raised"]
    await home.crash(hass_storage, minutes=1)
    await home.wait(10 * MINUTE)
    assert (told(), home.state("problem")) == (["raised"], "on")
    await home.stop()
    device.connected = True
    await home.start()
    await home.wait(MINUTE)
    assert told() == ["raised", "cleared"]


async def test_a_ups_that_never_answers_after_an_upgrade(hass_storage, home, ups, told):
    await home.stop()
    for parts in hass_storage[f"solar_rs485.{home.entry.entry_id}"]["data"]["devices"].values():
        del parts["silence"]
    ups.connected = False
    home.clock.jump(days=1)
    await home.start()
    await home.wait(4 * MINUTE)
    assert told() == []
    await home.wait(2 * MINUTE)
    assert told() == ["raised"]


async def test_a_port_that_comes_up_late_after_a_restart_is_no_fault(home, ups, told):
    home.socket.unplug()
    await home.wait(5 * MINUTE - 10)
    await home.restart(hours=8)
    await home.wait(30)
    home.socket.plug_in()
    await home.wait(10 * MINUTE)
    assert told() == []


@pytest.mark.parametrize("was_running", [False, True])
async def test_a_power_cut_that_takes_drive_and_host(hass_storage, home, sky, told, was_running):
    drive = Drive(sky, running=not was_running)
    await home.add("toshiba", drive)
    await home.wait(10 * MINUTE)
    drive.wire(run=int(was_running))
    await home.wait(40)
    drive.interlock(undervoltage=True)
    await home.wait(15)
    assert home.state("status") == "undervoltage"
    drive.connected = False
    await home.crash(hass_storage, minutes=5)
    await home.wait(HOUR)
    assert told() == ["raised"] * was_running


async def test_a_drive_that_rests_at_its_lower_limit_is_missed(home, sky, told):
    await home.add("toshiba", drive := Drive(sky))
    drive.key_in({0x0256: 10, 0x0013: 4500})
    await home.wait(200)
    assert home.attributes("problem")["faults"] == ["sleeping_at_lower_limit"]
    drive.connected = False
    await home.wait(10 * MINUTE)
    assert "not_answering" in home.attributes("problem")["faults"]


async def test_a_drive_that_was_stopped_and_switched_off_is_no_fault(home, sky, told):
    drive = Drive(sky)
    await home.add("toshiba", drive)
    drive.wire(run=0)
    await home.wait(MINUTE)
    drive.connected = False
    await home.wait(HOUR)
    assert (told(), home.state("connection"), home.state("problem")) == ([], "no_response", "off")


async def test_a_disabled_device_tells_nothing(hass, home, ups, told):
    dr.async_get(hass).async_update_device(
        home.device().id, disabled_by=dr.DeviceEntryDisabler.USER
    )
    ups.connected = False
    await home.wait(HOUR)
    assert told() == []


async def test_with_a_long_interval_it_counts_from_the_first_missed_poll(home, sky, told):
    ups = Ups(sky)
    await home.add("hp9335c", ups, scan_interval=HOUR)
    ups.connected = False
    await home.wait(HOUR + 4 * MINUTE)
    assert (told(), home.state("connection")) == ([], "no_response")
    await home.wait(2 * MINUTE)
    assert told() == ["raised"]


async def test_without_polling_only_asking_shows_a_silence(hass, home, ups, told):
    hass.config_entries.async_update_entry(home.entry, pref_disable_polling=True)
    ups.connected = False
    await home.restart()
    await home.wait(25 * HOUR)
    assert told() == []
    await home.entry.runtime_data.async_refresh()
    assert told() == ["raised"]


@pytest.mark.parametrize("hours", [-3, 3])
async def test_a_step_of_the_clock_changes_nothing(home, ups, told, host_clock, hours):
    ups.connected = False
    await home.wait(MINUTE)
    host_clock.error = timedelta(hours=hours)
    await home.wait(3 * MINUTE)
    assert told() == []
    await home.wait(2 * MINUTE)
    assert told() == ["raised"]
