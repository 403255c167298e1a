"""The production watch, from the line to the entities."""

import pytest

from simulator import comlynx, csi
from simulator.console import Console
from tests.harness.blueprints import titles
from tests.harness.devices import SOLAR, TYPICAL

HOUR = 3600


@pytest.mark.parametrize("protocol", SOLAR)
async def test_a_blown_fuse_is_told_once_until_it_is_accepted(home, sky, protocol):
    await home.add(protocol, TYPICAL[protocol](sky), scan_interval=300)
    assert (home.state("production_watch"), home.entity("relative_yield")) == ("learning", None)
    Console(sky, [home.line]).run("blow 1 2")
    await home.wait(2 * HOUR)
    told = home.state("fault"), home.attributes("fault")
    assert (told[1]["fault"], told[1]["code"]) == ("input_dead", 2)
    assert told[1]["description"].startswith("Input 2 has given nothing since 2026-06-17 12:")
    await home.restart(minutes=5)
    await home.wait(700)
    assert (home.state("fault"), home.state("problem")) == (told[0], "on")
    await home.use("accept_production", "press")
    assert (home.state("problem"), home.attributes("fault")["event_type"]) == ("off", "cleared")


async def test_inverters_on_two_buses_are_peers(home, sky):
    first = (await home.add("csi", csi.Inverter(sky))).entry
    await home.add("comlynx", comlynx.Inverter(sky), url="/dev/other")
    assert home.state("relative_yield") == "unknown"
    home.entry = first
    assert home.state("relative_yield") == home.state("pv1_relative_yield") == "unknown"


async def test_an_inverter_that_dies_with_its_gateway_is_missed(home, sky):
    await home.add("csi", csi.Inverter(sky), scan_interval=120)
    home.socket.unplug()
    await home.wait(1.2 * HOUR)
    assert home.attributes("problem")["faults"] == ["silent_in_daylight"]


async def test_the_blueprint_tells_of_one_that_answers_but_never_starts(
    home, sky, automate, notifications
):
    sky.hold(0)
    dlx = comlynx.Inverter(sky, "DLX", 0xC631, "123002100417", rated_w=2900, inputs=1)
    await home.add("comlynx", dlx, scan_interval=300)
    sensors = [home.entity_id("fault_silent_in_daylight")]
    await automate("inverter_did_not_wake", silent_sensors=sensors)
    await home.wait(2 * HOUR)
    assert home.attributes("problem")["faults"] == ["not_producing"]
    sky.hold(0.5)
    await home.wait(900)
    name = home.device().name
    assert titles(notifications) == [f"{name} makes nothing", f"{name} produces again"]
