import asyncio

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import issue_registry as ir

from custom_components.solar_rs485 import async_remove_config_entry_device
from simulator.toshiba import Drive
from tests.harness.home import search


def notices(hass):
    return [issue.translation_key for issue in ir.async_get(hass).issues.values()]


@pytest.fixture
async def drive(home, sky):
    drive = Drive(sky, running=False)
    await home.add("toshiba", drive, write_access="installer")
    return drive


@pytest.mark.parametrize("access", ["read_only", "standard"])
async def test_lowering_access_leaves_a_notice_and_a_way_back(hass, home, drive, access):
    await home.use("run", "press")
    assert notices(hass) == []
    await home.set_options(write_access=access)
    await home.wait(15)
    assert (notices(hass), drive.pump.hertz) == (["under_command"], 42)
    await home.use("stop", "press")
    await home.use("release_control", "press")
    await home.wait(15)
    assert (notices(hass), drive.pump.hertz, drive.ram[0xFA00]) == ([], 0, 0)
    if access == "read_only":
        with pytest.raises(ServiceValidationError):
            await home.act("run_command", command="stop")


@pytest.mark.parametrize("commanded", [False, True])
async def test_removing_the_entry_tells_of_a_motor_that_we_command(hass, home, drive, commanded):
    if commanded:
        await home.use("run", "press")
    await hass.config_entries.async_remove(home.entry.entry_id)
    assert notices(hass) == ["left_under_command"] * commanded
    assert len(drive.writes) == commanded


async def test_disabling_the_entry_tells_of_it_until_it_is_back(hass, home, drive):
    await home.use("run", "press")
    await hass.config_entries.async_set_disabled_by(home.entry.entry_id, ConfigEntryDisabler.USER)
    assert notices(hass) == ["left_under_command"]
    await hass.config_entries.async_set_disabled_by(home.entry.entry_id, None)
    assert notices(hass) == []


async def test_deleting_a_silent_drive_tells_of_it(hass, home, drive):
    await home.use("run", "press")
    drive.connected = False
    await home.wait(60)
    assert await async_remove_config_entry_device(hass, home.entry, home.device())
    assert notices(hass) == ["left_under_command"]


@pytest.mark.parametrize("cut", ["link", "unload"])
async def test_a_run_that_was_cut_short_is_taken_back_after_a_restart(home, drive, cut):
    drive.wire(run=0, via_hz=0)
    run = asyncio.create_task(home.use("run", "press"))
    await home.wait(1)
    if cut == "link":
        drive.connected = False
        await home.wait(5)
    await home.stop()
    with pytest.raises(HomeAssistantError):
        await run
    assert drive.ram[0xFA00] == 0x8400
    drive.connected = True
    await home.start()
    await home.wait(5)
    drive.wire(run=1, via_hz=42)
    assert (drive.ram[0xFA00], drive.pump.starts) == (0x8000, [])


async def test_a_watchdog_is_fed_between_polls_and_the_owner_is_warned(hass, home, sky):
    drive = Drive(sky)
    drive.key_in({0x0803: 30, 0x0804: 1, 0x0808: 0})
    await home.add("toshiba", drive)
    await home.wait(60)
    assert (drive.pump.hertz, drive.writes, notices(hass)) == (42, [], ["watchdog"])
    drive.key_in({0x0803: 0})
    await home.restart()
    await home.wait(15)
    assert notices(hass) == []


async def test_a_watchdog_that_our_command_arms_is_fed(hass, home, sky):
    drive = Drive(sky, running=False)
    drive.key_in({0x0803: 30, 0x0804: 1})
    await home.add("toshiba", drive, write_access="installer")
    assert notices(hass) == []
    await home.use("run", "press")
    await home.wait(60)
    assert (drive.pump.hertz, notices(hass)) == (42, ["watchdog"])


@pytest.mark.parametrize("end", ["confirm", "cancel", "forget"])
async def test_set_up_warns_of_a_watchdog_and_feeds_it(hass, ports, sky, end):
    drive, flows = Drive(sky), hass.config_entries.flow
    drive.key_in({0x0803: 100, 0x0804: 1, 0x0808: 0})
    socket = ports.add(drive)
    result = await search(hass, protocol="toshiba")
    assert (result["step_id"], result["errors"]) == ("confirm", {"base": "watchdog"})
    await asyncio.sleep(60)
    assert drive.pump.hertz == 42
    if end == "confirm":
        await flows.async_configure(result["flow_id"], {})
    elif end == "cancel":
        flows.async_abort(result["flow_id"])
    await asyncio.sleep(600 if end == "forget" else 30)
    assert (bool(socket.transport), bool(drive.pump.hertz)) == (end == "confirm",) * 2
    assert not drive.writes


async def test_a_stop_drops_a_run_that_waits_for_the_first_poll(hass, home, drive):
    await home.stop()
    home.line.flaws.latency_s = 0.03
    await hass.config_entries.async_setup(home.entry.entry_id)
    run = asyncio.create_task(home.use("run", "press"))
    await home.wait(0.001)
    await home.use("stop", "press")
    with pytest.raises(ServiceValidationError, match="A stop for Toshiba VF-S15 came"):
        await run
    assert drive.pump.starts == []


@pytest.mark.parametrize("delay", [2, 30, 200])
async def test_a_run_at_the_start_does_not_start_two_drives(hass, home, sky, drive, delay):
    await home.stop()
    home.line.devices.append(twin := Drive(sky, running=False))
    twin.key_in({0x0805: delay})
    await hass.config_entries.async_setup(home.entry.entry_id)
    with pytest.raises(ServiceValidationError, match="seems to answer at number 0"):
        await home.act("run_command", command="run")
    assert drive.writes == twin.writes == []


async def test_a_run_that_waits_for_the_first_poll_is_dropped_by_a_stop(home, drive):
    await home.stop()
    await home.hass.config_entries.async_setup(home.entry.entry_id)
    calls = (home.act("run_command", command=command) for command in ("run", "stop"))
    run, stop = await asyncio.gather(*calls, return_exceptions=True)
    await home.wait(30)
    assert (run.translation_key, stop, drive.pump.hertz) == ("dropped_by_stop", None, 0)
