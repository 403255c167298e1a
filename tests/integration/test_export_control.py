import asyncio

import pytest
from homeassistant.components.energy.data import async_get_manager

from simulator import csi, goodwe, goodwe_modbus
from simulator.house import House
from tests.harness.devices import TYPICAL
from tests.harness.home import Home

from .test_control import share

METER = "sensor.grid"


@pytest.fixture
async def house(hass, sky, clock):
    """Takes 2 kW. Its meter reports `factor` times the import, or nothing for None."""
    house = House(sky, [], lambda _: house.watts)
    house.watts, house.factor, house.unit = 2000, 1, "W"

    async def report():
        while True:
            if house.factor is not None:
                reading = house.read_meter() * house.factor
                hass.states.async_set(METER, reading, {"unit_of_measurement": house.unit})
            await asyncio.sleep(5)

    task = asyncio.create_task(report())
    yield house
    task.cancel()


async def control(home, house, protocol, *inverters, **options):
    house.arrays += [inverter.array for inverter in inverters]
    await home.add(protocol, *inverters, grid_power_entity=METER, **options)
    assert (home.state("export_control"), home.state("export_control_status")) == ("off", "off")
    await home.use("export_control", "turn_on")


def told(home):
    return home.state("export_control_status"), [i.translation_key for i in home.repairs()]


@pytest.mark.parametrize("protocol", ["goodwe", "goodwe_modbus", "csi"])
async def test_the_switch_brings_the_export_to_what_is_allowed(
    home, house, sky, protocol, warnings
):
    inverter = TYPICAL[protocol](sky)
    house.factor, house.unit = -0.001, "kW"
    await control(home, house, protocol, inverter, grid_power_inverted=True, scan_interval=30)
    await home.wait(40)
    assert (house.import_w, told(home)) == (pytest.approx(0, abs=100), ("limiting", []))
    await home.use("allowed_export", "set_value", value=3000)
    await home.wait(60)
    assert house.import_w == pytest.approx(-3000, abs=100)
    await home.use("export_control", "turn_off")
    assert (share(inverter), told(home), warnings()) == (80, ("off", []), [])


async def test_two_buses_share_by_rating_and_leave_a_hybrid_alone(hass, home, house, sky):
    small, large, hybrid = goodwe.Inverter(sky), csi.Inverter(sky), goodwe.Hybrid(sky)
    other, house.watts = Home(hass, home.ports, home.clock), 7000
    house.arrays.append(small.array)
    await home.add("goodwe", small, hybrid, grid_power_entity=METER)
    await home.use("export_control", "turn_on")
    await control(other, house, "csi", large, url="/dev/ttyUSB7")
    await home.wait(120)
    writes = len(small.writes), len(large.writes)
    await home.wait(120)
    assert (share(small), share(large), hybrid.writes) == (20, 20, [])
    assert (len(small.writes), len(large.writes)) == writes


async def test_without_a_meter_the_limit_is_withdrawn_until_it_is_back(home, house, sky):
    inverter = goodwe.Inverter(sky)
    await control(home, house, "goodwe", inverter)
    await home.wait(40)
    house.factor = None
    await home.wait(280)
    assert share(inverter) == 20
    await home.wait(30)
    assert (share(inverter), told(home)) == (80, ("no_meter", ["no_meter"]))
    house.factor = 1
    await home.wait(70)
    assert (share(inverter), told(home)) == (20, ("limiting", []))


async def test_a_meter_of_the_wrong_sign_is_found_out(home, house, sky):
    inverter = goodwe.Inverter(sky)
    house.factor, house.watts = -1, 17_000
    await control(home, house, "goodwe", inverter)
    await home.wait(240)
    assert (share(inverter), told(home)) == (80, ("no_meter", ["meter_sign"]))
    await home.use("export_control", "turn_off")
    assert told(home) == ("off", [])


async def test_an_inverter_that_does_not_obey_is_given_up(home, house, sky):
    inverter = csi.Inverter(sky)
    inverter.array.operate = lambda **_: None
    await control(home, house, "csi", inverter)
    await home.wait(340)
    assert (told(home), home.attributes("power_limit")["sources"]) == (
        ("idle", ["limit_ignored"]),
        {},
    )
    assert home.attributes("export_control_status")["leaves_out_inverters"] is True


async def test_an_inverter_that_has_no_limit_is_asked_once(home, house, sky):
    inverter = goodwe_modbus.Inverter(sky, phases=1)  # of which only a write can tell
    inverter.writable.remove(256)
    await control(home, house, "goodwe_modbus", inverter)
    await home.wait(120)
    assert (told(home), inverter.written) == (("idle", ["limit_ignored"]), [256])


async def test_an_inverter_without_a_rating_is_named(home, house, sky):
    inverter = goodwe_modbus.Inverter(sky, "", "00000DTS00000001")
    await control(home, house, "goodwe_modbus", inverter)
    await home.wait(40)
    assert (told(home), inverter.writes) == (("idle", ["no_rating"]), [])
    await home.use("export_control", "turn_off")
    assert told(home) == ("off", [])


@pytest.mark.parametrize(("protocol", "writes"), [("csi", 0), ("goodwe", 1)])
async def test_a_dropout_does_not_lift_the_limit(home, house, sky, protocol, writes):
    inverter = TYPICAL[protocol](sky)
    await control(home, house, protocol, inverter)
    await home.wait(40)
    before = len(inverter.writes)
    for inverter.connected in (False, True):
        await home.wait(45)
    assert (len(inverter.writes) - before, house.import_w) == (writes, pytest.approx(0, abs=100))
    inverter.connected = False
    await home.wait(360)
    assert told(home)[0] == "idle"


async def test_the_last_write_lifts_the_limit(home, house, sky):
    inverter = goodwe.Inverter(sky)
    await control(home, house, "goodwe", inverter, write_budget=3)
    await home.act("set_power_limit", percent=90)
    await home.wait(240)
    assert (share(inverter), told(home)) == (20, ("budget_spent", ["budget_spent"]))
    house.watts = 6000
    await home.wait(240)
    assert (share(inverter), len(inverter.writes)) == (80, 3)


async def test_it_goes_on_after_a_crash_and_leaves_no_limit_behind(hass_storage, home, house, sky):
    inverter = csi.Inverter(sky)
    await control(home, house, "csi", inverter)
    await home.use("allowed_export", "set_value", value=500)
    await home.wait(40)
    await home.crash(hass_storage, minutes=1)
    await home.wait(60)
    assert (house.import_w, home.state("export_control")) == (pytest.approx(-500, abs=30), "on")
    await home.stop()
    assert share(inverter) == 80


@pytest.mark.parametrize(
    "options",
    [
        {"write_access": "read_only"},
        {"scan_interval": 10, "write_access": "standard", "write_budget": 50},
    ],
    ids=["read only", "meter emptied"],
)
async def test_options_that_end_it_take_its_limit_and_entities(home, house, sky, options):
    inverter = goodwe.Inverter(sky)
    await control(home, house, "goodwe", inverter)
    await home.wait(40)
    await home.set_options(**options)
    assert (share(inverter), home.entity("export_control")) == (80, None)


async def test_the_form_suggests_the_energy_settings_meter_and_wants_a_power(hass, home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    hass.config.components.add("energy")
    (await async_get_manager(hass)).data = {
        "energy_sources": [
            {"type": "solar", "stat_rate": "x"},
            {"type": "grid", "stat_rate": METER},
        ]
    }
    form = await hass.config_entries.options.async_init(home.entry.entry_id)
    (field,) = (key for key in form["data_schema"].schema if key == "grid_power_entity")
    assert field.description == {"suggested_value": METER}
    hass.states.async_set(METER, 5, {"unit_of_measurement": "kWh"})
    form = await hass.config_entries.options.async_configure(form["flow_id"], {str(field): METER})
    assert form["errors"] == {"grid_power_entity": "not_power"}
