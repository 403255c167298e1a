"""The battery, the pause and the cap, and where export control is offered."""

# ruff: noqa: F811

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.helpers import entity_registry as er

from custom_components.solar_rs485.const import DEFAULT_OPTIONS
from custom_components.solar_rs485.diagnostics import async_get_config_entry_diagnostics
from simulator import goodwe
from tests.harness.devices import TYPICAL

from .test_control import share
from .test_export_control import METER, control, house, told  # noqa: F401

BATTERY, PAUSE = "battery_power_entity", "export_pause_entity"


async def suggested(home, option):
    form = await home.hass.config_entries.options.async_init(home.entry.entry_id)
    (field,) = (key for key in form["data_schema"].schema if key == option)
    return (field.description or {}).get("suggested_value")


async def test_it_pauses_while_the_entity_is_on(hass, home, house, sky):
    inverter = goodwe.Inverter(sky)
    await control(home, house, "goodwe", inverter, export_pause_entity="switch.car")
    for state, percent, status in (("on", 80, "paused"), ("unavailable", 20, "limiting")):
        hass.states.async_set("switch.car", state)
        await home.wait(60)
        assert (share(inverter), told(home)) == (percent, (status, []))


async def test_a_discharge_counts_as_load_and_a_lost_sensor_is_told(hass, home, house, sky):
    inverter = goodwe.Inverter(sky)
    hass.states.async_set("sensor.battery", 1, {"unit_of_measurement": "kW"})
    await control(home, house, "goodwe", inverter, battery_power_entity="sensor.battery")
    await home.wait(40)
    assert share(inverter) == pytest.approx(30, abs=1)
    hass.states.async_set("sensor.battery", "unavailable")
    await home.wait(310)
    assert (share(inverter), told(home)) == (80, ("no_meter", ["no_battery_power"]))


async def test_a_cap_outlasts_the_meter_and_zero_export(home, house, sky):
    inverter = goodwe.Inverter(sky)
    await control(home, house, "goodwe", inverter, keep_cap_without_meter=True)
    await home.use("allowed_export", "set_value", value=3000)
    for service, percent in (("turn_on", 20), ("turn_off", 50)):
        await home.use("zero_export", service)
        await home.wait(60)
        assert share(inverter) == percent
    house.factor = None
    await home.wait(310)
    assert (share(inverter), told(home)) == (30, ("no_meter", ["no_meter"]))


async def test_turning_export_control_off_ends_zero_export(home, sky):
    await home.add("goodwe", goodwe.Inverter(sky), grid_power_entity=METER)
    await home.use("zero_export", "turn_on")
    await home.use("export_control", "turn_off")
    assert (home.state("export_control"), home.state("zero_export")) == ("off", "off")


@pytest.mark.parametrize("protocol", ["comlynx", "toshiba"])
async def test_it_is_not_offered_where_nothing_can_be_limited(home, sky, protocol):
    await home.add(protocol, TYPICAL[protocol](sky), grid_power_entity=METER)
    assert (home.entity("export_control"), home.entity("export_control_status")) == (None, None)


async def test_it_is_offered_once_an_inverter_joins_a_hybrid(home, sky):
    inverter = goodwe.Inverter(sky)
    inverter.connected = False
    await home.add("goodwe", goodwe.Hybrid(sky), inverter, grid_power_entity=METER)
    assert home.entity("export_control") is None
    inverter.connected = True
    rescan = {"config_entry_id": home.entry.entry_id}
    await home.hass.services.async_call("solar_rs485", "rescan", rescan, blocking=True)
    await home.wait(90)
    assert home.state("export_control") == "off"


@pytest.mark.parametrize("option", [BATTERY, PAUSE])
async def test_an_entity_is_followed_redacted_and_removed(hass, home, sky, option):
    registry = er.async_get(hass)
    old_id = registry.async_get_or_create("sensor", "test", "1").entity_id
    await home.add("goodwe", goodwe.Inverter(sky), grid_power_entity=METER, **{option: old_id})
    registry.async_update_entity(old_id, new_entity_id="sensor.cellar")
    await home.wait(1)
    assert home.entry.options[option] == "sensor.cellar"
    assert "cellar" not in str(await async_get_config_entry_diagnostics(hass, home.entry))
    await home.set_options(**DEFAULT_OPTIONS, grid_power_entity=METER)
    assert option not in home.entry.options


async def test_a_battery_is_suggested_until_the_owner_has_answered(hass, home, sky):
    await home.add("goodwe", goodwe.Hybrid(sky), grid_power_entity=METER)
    assert await suggested(home, BATTERY) == home.entity_id("battery_power")
    hass.config.components.add("energy")
    sources = [{"type": "battery", "stat_rate": "sensor.battery"}]
    (await async_get_manager(hass)).data = {"energy_sources": sources, "device_consumption": []}
    assert await suggested(home, BATTERY) == "sensor.battery"
    await home.set_options(**DEFAULT_OPTIONS, grid_power_entity=METER)
    assert await suggested(home, BATTERY) is None


async def test_the_form_wants_a_power_and_an_on_or_off(hass, home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    hass.states.async_set("sensor.charge", 80, {"unit_of_measurement": "%"})
    form = await hass.config_entries.options.async_init(home.entry.entry_id)
    given = dict.fromkeys((BATTERY, PAUSE), "sensor.charge")
    form = await hass.config_entries.options.async_configure(form["flow_id"], given)
    assert form["errors"] == {BATTERY: "not_power", PAUSE: "not_on_off"}


async def test_a_kept_cap_holds_from_the_start_and_gets_the_last_write(home, house, sky):
    inverter, house.factor = goodwe.Inverter(sky), None
    home.hass.states.async_set(METER, "unavailable")
    await control(home, house, "goodwe", inverter, keep_cap_without_meter=True, write_budget=6)
    await home.use("allowed_export", "set_value", value=3000)
    await home.wait(30)
    assert share(inverter) == 30
    house.factor = 1
    for house.watts in (2000, 100, 4000, 100, 4000, 100):
        await home.wait(1800)
        assert house.import_w > -3100
    assert (share(inverter), told(home)) == (30, ("budget_spent", ["budget_spent"]))


async def test_a_battery_sensor_that_is_stuck_at_a_discharge_is_told(hass, home, house, sky):
    hass.states.async_set("sensor.battery", 2000, {"unit_of_measurement": "W"})
    await control(
        home, house, "goodwe", goodwe.Inverter(sky), battery_power_entity="sensor.battery"
    )
    await home.wait(2400)
    assert told(home) == ("no_meter", ["no_battery_power"])


async def test_the_lift_button_leaves_export_control_alone(home, house, sky):
    await control(home, house, "goodwe", inverter := goodwe.Inverter(sky))
    await home.wait(120)
    writes = len(inverter.writes)
    for _ in range(4):
        await home.use("lift_power_limits", "press")
        await home.wait(60)
    assert (len(inverter.writes), told(home)) == (writes, ("limiting", []))
