"""Evidence of a high grid."""

import pytest

from simulator import goodwe
from simulator.console import Console
from tests.harness.devices import SOLAR, TYPICAL

MINUTE, HOUR = 60, 3600
PEAK, TRIPS = "grid_voltage_peak_today", "grid_trips_today"
OUT_OF_RANGE, GRID_LOST, INSULATION = 17, 9, 18


def faults(home):
    return home.attributes("problem")["faults"]


async def episodes(home):
    return (await home.act("get_grid_report"))["episodes"]


async def trip(home, inverter, fault, minutes=6):
    inverter.set_fault(fault)
    await home.wait(minutes * MINUTE)
    inverter.set_fault(None)
    await home.wait(2 * MINUTE)


@pytest.mark.parametrize("protocol", SOLAR)
async def test_a_high_grid_is_told_once_and_reported(home, sky, protocol):
    await home.add(protocol, TYPICAL[protocol](sky), scan_interval=60)
    assert home.state(PEAK) == "unknown"
    await home.wait(20 * MINUTE)
    assert (home.number(PEAK), faults(home)) == (pytest.approx(233, abs=3), [])
    states, console = home.record(), Console(sky, [home.line])
    for _ in range(2):
        console.run("grid high")
        await home.wait(30 * MINUTE)
        console.run("grid normal")
        await home.wait(HOUR)
    assert (home.number(PEAK), faults(home)) == (pytest.approx(258, abs=3), ["grid_overvoltage"])
    assert (len(states("fault")), home.number(TRIPS)) == (1, 0)
    await home.restart()
    report = await home.act("get_grid_report")
    assert (report["nominal_voltage"], report["voltage_limit"]) == (230, 253)
    assert [(e["voltage"], e["trips"]) for e in report["episodes"]] == [(home.number(PEAK), 0)] * 2
    assert report["episodes"][0]["output_w"] == pytest.approx(home.number("ac_power"), rel=0.01)


async def test_a_short_peak_counts_for_its_share_of_ten_minutes(home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    await home.wait(12 * MINUTE)
    sky.grid_rise_v = 30
    await home.wait(2 * MINUTE)
    sky.grid_rise_v = 0
    await home.wait(20 * MINUTE)
    assert (home.number(PEAK), faults(home)) == (pytest.approx(238.4, abs=0.6), [])


async def test_repeated_trips_are_counted_with_what_they_cost(home, sky):
    await home.add("goodwe", inverter := goodwe.Inverter(sky))
    sky.grid_rise_v = 19
    await home.wait(MINUTE)
    await trip(home, inverter, OUT_OF_RANGE)
    assert (home.number(TRIPS), faults(home)) == (1, [])
    await trip(home, inverter, OUT_OF_RANGE)
    assert (home.number(TRIPS), faults(home)) == (2, ["grid_overvoltage"])
    (episode,) = await episodes(home)
    assert (episode["trips"], episode["output_w"]) == (2, 8000)
    assert episode["energy_lost_kwh"] == pytest.approx(1.6, rel=0.05)


@pytest.mark.parametrize(
    ("rise_v", "fault"), [(-40, OUT_OF_RANGE), (19, GRID_LOST), (19, INSULATION)]
)
async def test_a_stop_for_another_cause_is_no_trip(home, sky, rise_v, fault):
    await home.add("goodwe", inverter := goodwe.Inverter(sky))
    sky.grid_rise_v = rise_v
    await home.wait(MINUTE)
    await trip(home, inverter, fault)
    await home.act("set_power_limit", percent=0)
    await home.wait(5 * MINUTE)
    assert (home.number(TRIPS), await episodes(home)) == (0, [])


async def test_it_clears_after_a_day_of_light_and_is_reported_for_90_days(home, sky):
    await home.add("goodwe", goodwe.Inverter(sky), scan_interval=300)
    sky.hold(None)
    sky.grid_rise_v = 25
    await home.wait(HOUR)
    sky.grid_rise_v = 0
    await home.wait(12 * HOUR)
    assert (home.state(PEAK), faults(home)) == ("unknown", ["grid_overvoltage"])
    await home.wait(24 * HOUR)
    assert (faults(home), len(await episodes(home))) == ([], 1)
    await home.restart(days=89)
    assert await episodes(home) == []


@pytest.mark.parametrize(("rise_v", "told"), [(52, ["grid_overvoltage"]), (-90, [])])
async def test_a_grid_that_is_far_off_keeps_its_nominal_voltage(home, sky, rise_v, told):
    await home.add("goodwe", goodwe.Inverter(sky), scan_interval=60)
    for sky.grid_rise_v in (0, rise_v, 0):
        await home.wait(35 * MINUTE)
    assert ((await home.act("get_grid_report"))["nominal_voltage"], faults(home)) == (230, told)


async def test_the_owners_limit_after_a_trip_is_not_lost_to_the_grid(home, sky):
    await home.add("goodwe", inverter := goodwe.Inverter(sky))
    sky.grid_rise_v = 19
    await home.wait(MINUTE)
    inverter.set_fault(OUT_OF_RANGE)
    await home.wait(3 * MINUTE)
    await home.act("set_power_limit", percent=0)
    await home.wait(HOUR)
    assert (await episodes(home))[0]["energy_lost_kwh"] == pytest.approx(0.4, abs=0.05)
