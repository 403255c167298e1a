from collections import Counter

import pytest
from homeassistant.components.sensor import DEVICE_CLASS_STATE_CLASSES, DEVICE_CLASS_UNITS
from homeassistant.setup import async_setup_component

from simulator import comlynx, csi, goodwe, hp9335c, toshiba
from simulator.families import EXAMPLES

MODELS = {
    "tlx": ("comlynx", 0),
    "ulx": ("comlynx", 1),
    "flx": ("comlynx", 2),
    "dlx": ("comlynx", 3),
    "goodwe_three_phase": ("goodwe", 0),
    "goodwe_single_phase": ("goodwe", 1),
    "goodwe_hybrid": ("goodwe", 2),
    "goodwe_modbus_30100": ("goodwe_modbus", 0),
    "goodwe_modbus_768": ("goodwe_modbus", 1),
    "goodwe_modbus_single_phase": ("goodwe_modbus", 2),
    "csi": ("csi", 0),
    "vf_s15": ("toshiba", 0),
    "hp9335c": ("hp9335c", 0),
}


def describe(entry):
    facts = (
        entry.original_device_class,
        entry.unit_of_measurement,
        (entry.capabilities or {}).get("state_class"),
        entry.entity_category,
        entry.disabled_by and "disabled",
    )
    return f"{entry.domain} {entry.unique_id.rpartition('-')[2]}: {' '.join(filter(None, facts))}".strip()


def entities_of_the_device(home):
    return [entry for entry in home.entities() if entry.device_id == home.device().id]


@pytest.mark.parametrize("model", MODELS)
async def test_entity_set(home, sky, snapshot, warnings, model):
    protocol, index = MODELS[model]
    await home.add(protocol, EXAMPLES[protocol](sky)[index], write_access="installer")
    entries, device = entities_of_the_device(home), home.device()
    assert sorted(map(describe, entries)) == snapshot
    assert (
        device.name,
        device.manufacturer,
        device.model,
        device.serial_number,
        device.sw_version,
    ) == snapshot(name="device")

    shown = [entry for entry in entries if not entry.disabled]
    assert 10 <= len(shown) <= 45
    assert [
        e.entity_id for e in shown if home.hass.states.get(e.entity_id).state == "unavailable"
    ] == []
    names = Counter(entry.original_name for entry in entries)
    assert [name for name, count in names.items() if count > 1 or not name] == []
    for entry in entries:
        if entry.domain == "sensor" and (kind := entry.original_device_class) in DEVICE_CLASS_UNITS:
            assert entry.unit_of_measurement in DEVICE_CLASS_UNITS[kind]
            assert entry.capabilities["state_class"] in DEVICE_CLASS_STATE_CLASSES[kind]
    assert warnings() == []


@pytest.mark.parametrize("model", MODELS)
async def test_every_entity_works_when_enabled(home, sky, warnings, model):
    protocol, index = MODELS[model]
    await home.add(protocol, EXAMPLES[protocol](sky)[index], write_access="installer")
    await home.enable(*(e.unique_id.rpartition("-")[2] for e in home.entities() if e.disabled))
    await home.wait(30)
    states = [home.hass.states.get(entry.entity_id) for entry in home.entities()]
    assert [state.entity_id for state in states if state.state == "unavailable"] == []
    assert warnings() == []


async def test_the_largest_inverter_still_has_a_short_page(home, sky):
    await home.add("csi", csi.Inverter(sky, strings=18, meter=True))
    shown = [entry.translation_key for entry in entities_of_the_device(home) if not entry.disabled]
    of_limits = {"power_limit_source", "lift_power_limits", "curtailed_energy_total"}
    of_grid = {"grid_voltage_peak_today", "grid_trips_today"}
    assert len([key for key in shown if key not in of_limits | of_grid]) <= 36


async def test_unique_ids_come_from_the_serial_number_or_from_entry_and_address(home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    assert home.entity("ac_power").unique_id == "123456N312-ac_power"
    await home.add("toshiba", toshiba.Drive(sky, 3), url="/dev/other")
    assert home.entity("status").unique_id == f"{home.entry.entry_id}_3-status"


async def test_devices_of_one_model_are_told_apart_by_name(home, sky):
    await home.add("goodwe", goodwe.Inverter(sky), goodwe.Inverter(sky, serial="1010KDTU16500124"))
    assert home.device("1010KDTU16500124").name == "GoodWe GW10K-DT 1010KDTU16500124"


async def test_a_module_that_comes_online_gets_its_entities(home, sky):
    ups = hp9335c.Ups(sky)
    await home.add("hp9335c", ups)
    assert home.entity("module3_output_power") is None
    ups.online.add(3)
    await home.wait(15)
    assert home.entity("module3_output_power").original_name == "Module 3 output power"


async def test_a_value_that_has_not_changed_is_not_written_again(hass, home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    reported = hass.states.get(home.entity_id("ac_power")).last_reported
    await home.wait(60)
    assert hass.states.get(home.entity_id("ac_power")).last_reported == reported


async def test_with_polling_disabled_a_value_is_read_on_request(hass, home, sky):
    await async_setup_component(hass, "homeassistant", {})
    await home.add("comlynx", comlynx.Inverter(sky))
    hass.config_entries.async_update_entry(home.entry, pref_disable_polling=True)
    await home.restart()
    sky.hold(0.4)
    await home.wait(120)
    assert home.state("ac_power") == "10000"
    await hass.services.async_call(
        "homeassistant", "update_entity", {"entity_id": home.entity_id("ac_power")}, blocking=True
    )
    assert home.state("ac_power") == "5000"


async def test_link_statistics_start_disabled_and_count(home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    assert home.entity("link_timeouts").disabled
    await home.enable("link_timeouts")
    assert home.state("link_timeouts") == "0"
    lost = [b""]
    home.line.tamper = lambda _, reply: lost.pop() if lost else reply
    await home.wait(15)
    assert home.state("link_timeouts") == "1"
