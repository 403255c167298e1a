"""Names, renames, removed options and disabled entities are followed, and buttons answer."""

import json

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.translation import async_get_translations
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.solar_rs485.diagnostics import async_get_config_entry_diagnostics
from simulator import comlynx, csi, goodwe
from tests.harness.home import notification_messages

from .test_energy import move_register


def rename(home, name):
    dr.async_get(home.hass).async_update_device(home.device().id, name_by_user=name)


def change_entity(home, key, **changes):
    er.async_get(home.hass).async_update_entity(home.entity_id(key), **changes)


async def test_a_repair_has_the_owners_names_and_none_for_a_disabled_total(home, sky):
    await home.add("goodwe", inverter := goodwe.Inverter(sky), scan_interval=60)
    move_register(inverter, 65)
    await home.wait(13 * 60)
    rename(home, "Barn *1*")
    change_entity(home, "energy_total", name="Yield")
    (menu,) = await home.repair()
    shown = menu["description_placeholders"]
    assert (shown["device"], shown["counter"]) == ("Barn &#42;1&#42;", "Yield")
    change_entity(home, "energy_total", disabled_by=er.RegistryEntryDisabler.USER)
    await home.wait(70)
    assert home.repairs() == []


async def test_a_title_is_plain_text(hass, home, sky):
    await home.add("comlynx", old := comlynx.Inverter(sky), scan_interval=60)
    rename(home, "Old barn")
    old.connected = False
    await home.wait(150)
    home.line.devices.append(comlynx.Inverter(sky, serial="777777N312"))
    await home.wait(600)
    texts = await async_get_translations(hass, "en", "issues", ["solar_rs485"])
    title = texts["component.solar_rs485.issues.device_replaced.title"]
    expected = "Has Danfoss TLX 12.5k 777777N312 replaced another inverter?"
    assert title.format(**home.repairs()[0].translation_placeholders) == expected
    _, form = await home.repair("carry_on")
    (field,) = form["data_schema"].schema.values()
    assert field.config["options"][0]["label"].startswith("Old barn: ")


async def test_an_error_has_the_owners_names(home, sky):
    await home.add("goodwe", goodwe.Inverter(sky), write_budget=0)
    rename(home, "Barn")
    change_entity(home, "power_limit", name="Throttle")
    with pytest.raises(ServiceValidationError, match=r"^Throttle on Barn"):
        await home.use("power_limit", "set_value", value=40)


async def test_enabling_the_fault_entity_replays_nothing(hass, home, sky):
    await home.add("goodwe", inverter := goodwe.Inverter(sky))
    change_entity(home, "fault", disabled_by=er.RegistryEntryDisabler.USER)
    events = async_capture_events(hass, "solar_rs485_fault")
    for fault in (inverter.typical_fault, None):
        inverter.set_fault(fault)
        await home.wait(30)
    await home.enable("fault")
    inverter.set_fault(inverter.typical_fault)
    await home.wait(30)
    assert [event.data["event_type"] for event in events] == ["raised"]


async def test_export_control_follows_a_renamed_meter_without_letting_go(hass, home, sky):
    inverter, registry = goodwe.Inverter(sky), er.async_get(hass)
    meter = registry.async_get_or_create("sensor", "p1", "power").entity_id

    async def report(entity_id, seconds):
        for _ in range(seconds // 5):
            hass.states.async_set(
                entity_id, 2000 - inverter.array.power_w, {"unit_of_measurement": "W"}
            )
            await home.wait(5)

    await home.add("goodwe", inverter, grid_power_entity=meter)
    await home.use("export_control", "turn_on")
    await report(meter, 120)
    writes = len(inverter.writes)
    registry.async_update_entity(meter, new_entity_id="sensor.grid")
    hass.states.async_remove(meter)
    await report("sensor.grid", 400)
    assert (home.state("export_control_status"), len(inverter.writes)) == ("limiting", writes)
    assert home.attributes("export_control_status")["meter"] == "sensor.grid"
    assert home.entry.options["grid_power_entity"] == "sensor.grid"


async def test_a_meter_that_was_removed_is_not_suggested_again(hass, home, sky):
    await home.add("goodwe", goodwe.Inverter(sky), grid_power_entity="sensor.grid")
    hass.config.components.add("energy")
    grid = {"type": "grid", "stat_rate": "sensor.grid"}
    (await async_get_manager(hass)).data = {"energy_sources": [grid], "device_consumption": []}
    await home.set_options(scan_interval=10, write_access="standard", write_budget=50)
    form = await hass.config_entries.options.async_init(home.entry.entry_id)
    (field,) = (key for key in form["data_schema"].schema if key == "grid_power_entity")
    assert (field.description, home.entity("export_control")) == (None, None)


async def test_the_diagnostics_hold_no_entity_id(hass, home, sky):
    hybrid = goodwe.Hybrid(sky)
    await home.add("goodwe", hybrid, grid_power_entity=f"sensor.{hybrid.serial.lower()}_grid")
    download = json.dumps(await async_get_config_entry_diagnostics(hass, home.entry), default=str)
    assert hybrid.serial.lower() not in download.lower()


async def test_the_search_button_says_that_it_searches_and_what_it_found(hass, home, sky):
    await home.add("csi", csi.Inverter(sky))
    await home.wait(600)

    async def outcome():
        await home.use("rescan", "press")
        await home.wait(0.01)
        first = notification_messages(hass)
        await home.wait(600)
        return [*first, *notification_messages(hass)]

    running, found = await outcome()
    assert ("Searching" in running, "found no new device" in found) == (True, True)
    home.line.devices.append(csi.Inverter(sky, 3, "CS3"))
    assert "CS3" in (await outcome())[-1]
    home.socket.unplug()
    assert "the port is down" in (await outcome())[-1]


async def test_accepting_the_production_is_confirmed(hass, home, sky):
    await home.add("csi", csi.Inverter(sky))
    rename(home, "Barn")
    await home.use("accept_production", "press")
    (message,) = notification_messages(hass)
    assert "production of Barn now counts as normal" in message
