"""What set-up and the bus's button do to the Energy settings."""

from datetime import date

import pytest
from homeassistant.components.energy import data, validate
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er

from custom_components.solar_rs485.protocols.families.comlynx import codec, tables
from custom_components.solar_rs485.protocols.families.comlynx.driver import log_slots
from simulator import comlynx, csi, goodwe, hp9335c, toshiba
from tests.harness.home import add_entry, search
from tests.harness.recorder import dashboard_sum, recorded


def keys(hass, energy):
    """Each source's type and our keys in it. What is not ours keeps its id."""
    entities = er.async_get(hass).entities

    def key(name):
        return entities[name].unique_id.rpartition("-")[2] if name in entities else name

    settings = energy.data or energy.default_preferences()
    return [
        " ".join(
            [s.get("type", "device"), *(key(s[f]) for f in sorted(s) if f[:5] == "stat_" and s[f])]
        )
        for s in [*settings["energy_sources"], *settings["device_consumption"]]
    ]


async def assert_valid(home, energy):
    await recorded(home)
    data.ENERGY_SOURCE_SCHEMA(energy.data["energy_sources"])
    for consumer in energy.data["device_consumption"]:
        data.DEVICE_CONSUMPTION_SCHEMA(consumer)
    with home.clock.held():
        issues = (await validate.async_validate(home.hass)).as_dict()
    assert [issue for part in issues.values() for source in part for issue in source] == []


SOLAR = "solar energy_total ac_power"
HYBRID = [
    "solar pv_energy_total pv_power",
    "grid grid_energy_imported grid_energy_exported grid_power",
    "battery battery_energy_discharged battery_energy_charged battery_power battery_soc",
]


async def test_each_kind_gets_its_sources_and_they_are_valid_at_once(energy, hass, home, sky):
    await home.add("goodwe", goodwe.Hybrid(sky), url="/dev/a")
    await home.add("csi", csi.Inverter(sky), url="/dev/b")
    await home.add("toshiba", toshiba.Drive(sky), url="/dev/c")
    await home.add("hp9335c", hp9335c.Ups(sky), url="/dev/d")
    await home.wait(60)
    consumers = ["device energy_consumed input_power", "device output_energy output_power"]
    assert keys(hass, energy) == [*HYBRID, SOLAR, *consumers]
    await assert_valid(home, energy)


async def test_the_button_merges_and_what_the_owner_removes_stays_out(
    energy, hass, home, ports, sky
):
    ports.add(goodwe.Hybrid(sky))
    flow_id = (await search(hass, protocol="goodwe"))["flow_id"]
    result = await hass.config_entries.flow.async_configure(flow_id, {"add_to_energy": False})
    home.entry = result["result"]
    await home.wait(25)
    assert energy.data is None

    theirs = data.ENERGY_SOURCE_SCHEMA(
        [
            {"type": "grid", "stat_energy_from": "sensor.meter", "cost_adjustment_day": 1},
            {"type": "solar", "stat_energy_from": home.entity_id("energy_today")},
        ]
    )
    await energy.async_update({"energy_sources": theirs})
    er.async_get(hass).async_update_entity(
        home.entity_id("battery_power"), disabled_by=er.RegistryEntryDisabler.USER
    )
    for _ in range(2):
        await home.use("add_to_energy", "press")
        assert energy.data["energy_sources"][:2] == theirs
        assert keys(hass, energy)[2:] == [HYBRID[2].replace(" battery_power", "")]

    await energy.async_update({"energy_sources": theirs})
    await home.restart()
    await home.wait(25)
    assert energy.data["energy_sources"] == theirs


async def test_later_inverters_and_their_history_follow(energy, hass, home, ports, sky):
    inverters = [
        comlynx.young_inverter(sky),
        comlynx.young_inverter(sky, series="FLX", address=0xC602, serial="654321N312"),
    ]
    ports.add(*inverters)
    home.entry = await add_entry(hass)
    await home.wait(150)
    imported = [f"solar_rs485:{n}n312_earlier_production" for n in (123456, 654321)]
    assert sorted(keys(hass, energy)) == [SOLAR, SOLAR, *(f"solar {name}" for name in imported)]
    await assert_valid(home, energy)
    logged_kwh = inverters[0].produced_wh(date(2000, 1, 1), sky.now().date()) / 1000
    assert await dashboard_sum(home, imported[0], "month") == pytest.approx(logged_kwh, abs=0.5)


async def test_an_import_that_fails_is_tried_again_later(energy, hass, home, sky):
    inverter = comlynx.young_inverter(sky)
    answer, log = inverter.answer, tables.LOG_INDEXES["production"]
    asks_for_log = codec.read(
        inverter.address, tables.BOARD, log, next(log_slots(sky.now().date()))[1], 0
    )
    inverter.answer = lambda frame: None if frame == asks_for_log.wire else answer(frame)
    await home.add("comlynx", inverter, scan_interval=60)
    assert (keys(hass, energy), home.state("connection")) == ([SOLAR], "online")
    inverter.answer = answer
    await home.wait(1000)
    assert keys(hass, energy) == [SOLAR, "solar solar_rs485:123456n312_earlier_production"]


async def swap(home, sky):
    home.line.devices.clear()
    await home.wait(40)
    home.line.devices.append(csi.Inverter(sky, serial="CSI0000000000000002"))
    await home.wait(60)


async def test_a_replacement_leaves_one_living_source(energy, hass, home, sky):
    await home.add("csi", csi.Inverter(sky, serial="CSI0000000000000001"))
    before = energy.data["energy_sources"]
    await swap(home, sky)
    assert keys(hass, energy) == [SOLAR, SOLAR]
    await home.repair("carry_on", {})
    await home.wait(25)
    assert energy.data["energy_sources"] == before


async def test_a_replacement_s_source_follows_its_entities(energy, hass, home, sky):
    await home.add("csi", csi.Inverter(sky, serial="CSI0000000000000001"))
    before = energy.data["energy_sources"]
    await energy.async_update({"energy_sources": []})
    await swap(home, sky)
    await energy.async_update(
        {"energy_sources": [energy.data["energy_sources"][0] | {"name": "Roof"}]}
    )
    await home.repair("carry_on", {})
    await home.wait(25)
    assert energy.data["energy_sources"] == [before[0] | {"name": "Roof"}]


async def test_the_button_says_what_it_lacks(home, sky, hass_read_only_user):
    await home.add("toshiba", toshiba.Drive(sky))
    with pytest.raises(ServiceValidationError, match="not loaded"):
        await home.use("add_to_energy", "press")
    hass_read_only_user.mock_policy({"entities": True})
    with pytest.raises(ServiceValidationError, match="administrator"):
        await home.use("add_to_energy", "press", context=Context(user_id=hass_read_only_user.id))


def rename(home, *keys):
    """As the dialog that ends set-up does, where the owner names the device."""
    for key in keys:
        er.async_get(home.hass).async_update_entity(
            home.entity_id(key), new_entity_id=f"sensor.roof_{key}"
        )


async def test_sources_follow_a_rename_also_in_an_entry_that_never_added_them(
    energy, hass, home, sky
):
    await home.add("goodwe", goodwe.Hybrid(sky))
    rename(home, "pv_energy_total", "grid_energy_exported", "battery_power")
    await home.use("add_to_energy", "press")
    assert keys(hass, energy) == HYBRID
    await recorded(home)
    await home.wait(1)
    await assert_valid(home, energy)

    as_released = {key: value for key, value in home.entry.data.items() if "energy" not in key}
    hass.config_entries.async_update_entry(home.entry, data=as_released)
    rename(home, "pv_power")
    await home.restart()
    assert keys(hass, energy) == HYBRID
