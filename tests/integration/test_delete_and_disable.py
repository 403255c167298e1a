"""Deleting and disabling leave no limit behind that nobody would end."""

import pytest
from homeassistant.components.energy.data import EnergyManager
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from custom_components.solar_rs485 import async_remove_config_entry_device
from simulator import csi, goodwe, toshiba
from simulator.line import Flaws
from tests.harness.devices import TYPICAL
from tests.harness.home import settle


def repairs(home):
    return [issue.translation_key for issue in home.repairs()]


def disable_device(home, device_id, by=dr.DeviceEntryDisabler.USER):
    dr.async_get(home.hass).async_update_device(device_id, disabled_by=by)


async def leave(home, how):
    entries, entry_id = home.hass.config_entries, home.entry.entry_id
    if how == "delete":
        await entries.async_remove(entry_id)
    elif how == "disable":
        await entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
    else:
        disable_device(home, home.device().id)
        await home.wait(5)


each_way = pytest.mark.parametrize("how", ["delete", "disable", "disable the device"])


@each_way
@pytest.mark.parametrize("protocol", ["csi", "goodwe", "goodwe_modbus"])
async def test_timed_and_named_limits_end(home, sky, how, protocol):
    await home.add(protocol, inverter := TYPICAL[protocol](sky), scan_interval=60)
    await home.act("set_power_limit", percent=40, duration=3600)
    await home.act("set_power_limit", percent=0, source="price")
    await leave(home, how)
    assert (inverter.array.power_w, repairs(home)) == (0.8 * inverter.array.rated_w, [])
    assert (home.socket.transport is None) == (how != "disable the device")


@each_way
@pytest.mark.parametrize("protocol", ["csi", "goodwe"])
async def test_a_plain_limit_stays_and_is_told(home, sky, how, protocol):
    await home.add(protocol, inverter := TYPICAL[protocol](sky))
    serial = home.device().serial_number
    dr.async_get(home.hass).async_update_device(home.device().id, name_by_user=f"Barn {serial}")
    await home.act("set_power_limit", percent=70)
    await home.act("set_power_limit", percent=10, duration=3600)
    await leave(home, how)
    (issue,) = home.repairs()
    assert (issue.translation_key, issue.is_persistent) == ("plain_limit_stays", True)
    assert issue.translation_placeholders["device"].startswith("Barn")
    assert serial not in str(issue.to_json())  # which is part of the diagnostics
    assert inverter.array.power_w == pytest.approx(0.7 * inverter.array.rated_w)


@each_way
async def test_a_limit_that_cannot_be_ended_is_told_until_it_is(hass, home, sky, how):
    await home.add("csi", inverter := csi.Inverter(sky))
    await home.act("set_power_limit", percent=0, source="price")
    inverter.connected = False
    await home.wait(60)
    await leave(home, how)
    assert repairs(home) == ["limit_left"]
    inverter.connected = True
    if how == "disable":
        await hass.config_entries.async_set_disabled_by(home.entry.entry_id, None)
    await home.wait(60)
    is_gone = how == "delete"
    assert (inverter.array.power_w, repairs(home)) == (
        (0, ["limit_left"]) if is_gone else (20000, [])
    )


async def test_deleting_a_silent_inverter_tells_of_its_limit(hass, home, sky):
    await home.add("csi", inverter := csi.Inverter(sky))
    await home.act("set_power_limit", percent=0, duration=3600)
    inverter.connected = False
    await home.wait(60)
    assert await async_remove_config_entry_device(hass, home.entry, home.device())
    assert repairs(home) == ["limit_left"]


async def test_a_disabled_device_takes_no_action(home, sky):
    await home.add("csi", inverter := csi.Inverter(sky))
    disable_device(home, home.device().id)
    with pytest.raises(ServiceValidationError, match="is disabled"):
        await home.act("set_power_limit", percent=0)
    assert inverter.writes == []


async def test_disabling_a_drive_that_we_command_tells_of_it(home, sky):
    await home.add("toshiba", toshiba.Drive(sky, running=False), write_access="installer")
    await home.use("run", "press")
    disable_device(home, home.device().id)
    await home.wait(15)
    assert repairs(home) == ["left_under_command"]
    disable_device(home, home.device().id, None)
    assert repairs(home) == []


@pytest.mark.parametrize("what", ["bus", "inverter", "switch"])
async def test_export_control_lets_go_of_what_is_disabled(hass, home, sky, what):
    inverter = goodwe.Inverter(sky)

    async def meter(seconds):
        for _ in range(seconds // 5):
            hass.states.async_set(
                "sensor.grid", 2000 - inverter.array.power_w, {"unit_of_measurement": "W"}
            )
            await home.wait(5)

    await home.add("goodwe", inverter, grid_power_entity="sensor.grid")
    await home.use("export_control", "turn_on")
    await meter(120)
    assert inverter.array.power_w < 2200
    if what == "switch":
        by = er.RegistryEntryDisabler.USER
        er.async_get(hass).async_update_entity(home.entity_id("export_control"), disabled_by=by)
    else:
        disable_device(home, home.device().via_device_id if what == "bus" else home.device().id)
    await meter(15)
    writes = len(inverter.writes)
    await meter(120)
    await home.restart()
    await meter(120)
    assert (inverter.array.power_w, len(inverter.writes)) == (8000, writes)


async def test_energy_settings_that_cannot_be_changed_are_told(hass, home, sky, monkeypatch):
    await home.add("goodwe", inverter := goodwe.Inverter(sky))
    added = {"energy_added": [f"{inverter.serial}-energy_total"]}
    hass.config_entries.async_update_entry(home.entry, data=home.entry.data | added)

    async def fail(_):
        raise HomeAssistantError

    monkeypatch.setattr(EnergyManager, "async_initialize", fail)
    await leave(home, "delete")
    assert repairs(home) == ["energy_left"]


async def test_an_old_entry_is_not_enabled_on_a_port_that_a_newer_one_has(hass, home, sky):
    old = (await home.add("csi", csi.Inverter(sky))).entry
    await leave(home, "disable")
    await home.add("goodwe", goodwe.Inverter(sky))
    await hass.config_entries.async_set_disabled_by(old.entry_id, None)
    await settle(hass)
    assert old.state is ConfigEntryState.SETUP_ERROR
    assert f"used by {home.entry.title}" in old.reason
    assert home.state("connection") == "online"
    with pytest.raises(ServiceValidationError, match="is not running"):
        await async_remove_config_entry_device(hass, old, home.device())


async def test_a_gateway_that_is_slow_to_free_its_connection_is_waited_for(home, sky):
    await home.add("csi", inverter := csi.Inverter(sky), url="socket://127.0.0.1:8899")
    await home.act("set_power_limit", percent=0, duration=600)
    home.line.flaws = Flaws(slot_freed_s=8)
    await leave(home, "delete")
    assert (inverter.array.power_w, repairs(home)) == (20000, [])


async def test_an_ignored_notice_of_a_limit_stays_ignored(hass, home, sky):
    await home.add("csi", inverter := csi.Inverter(sky))
    await home.act("set_power_limit", percent=0, source="price")
    inverter.connected = False
    await leave(home, "disable the device")
    await home.wait(60)
    ir.async_ignore_issue(hass, "solar_rs485", home.repairs()[0].issue_id, True)
    await home.restart()
    await home.wait(60)
    assert [issue.dismissed_version is not None for issue in home.repairs()] == [True]


@pytest.mark.parametrize("source", ["export_control", "price"])
async def test_a_limit_that_nobody_asks_for_does_not_move_with_its_inverter(
    hass, home, sky, source
):
    await home.add("csi", inverter := csi.Inverter(sky), grid_power_entity="sensor.grid")
    if source == "price":
        await home.act("set_power_limit", percent=0, source=source)
    else:
        await home.use("export_control", "turn_on")
        for _ in range(12):
            hass.states.async_set(
                "sensor.grid", 2000 - inverter.array.power_w, {"unit_of_measurement": "W"}
            )
            await home.wait(5)
    assert inverter.array.power_w < 3000
    home.line.devices.remove(inverter)
    await home.wait(60)
    if source == "price":
        await leave(home, "disable")
    await home.add("csi", inverter, url="/dev/other")
    await home.wait(60)
    assert (inverter.array.power_w, repairs(home)) == (20000, [])
