"""What a power limit has cost, against what the simulated array would have made."""

import pytest

from simulator import comlynx, csi
from simulator.sky import Array
from tests.harness.devices import TYPICAL
from tests.harness.home import Home

HOUR = 3600
KEY = "curtailed_energy_total"


def lost_kwh_of(inverter):
    free, first_wh = Array(inverter.array.sky, inverter.array.rated_w), inverter.array.total_wh
    return lambda: (free.total_wh - (inverter.array.total_wh - first_wh)) / 1000


@pytest.mark.parametrize("protocol", ["csi", "goodwe", "goodwe_modbus"])
@pytest.mark.parametrize("percent", [0, 40])
async def test_a_lone_inverter_goes_by_its_output_before_and_after(home, sky, protocol, percent):
    sky.hold(None, clouds=True)
    await home.add(protocol, inverter := TYPICAL[protocol](sky), scan_interval=60)
    lost_kwh = lost_kwh_of(inverter)
    await home.wait(HOUR / 2)
    assert home.number(KEY) == 0
    await home.act("set_power_limit", percent=percent, duration=2 * HOUR)
    await home.wait(2.5 * HOUR)
    assert home.number(KEY) == pytest.approx(lost_kwh(), rel=0.15)


async def test_a_peer_on_another_bus_shows_the_clouds_that_a_limit_hides(home, sky):
    await home.add("csi", inverter := csi.Inverter(sky), scan_interval=60)
    other = Home(home.hass, home.ports, home.clock)
    await other.add("comlynx", comlynx.Inverter(sky), url="/dev/other", scan_interval=60)
    lost_kwh = lost_kwh_of(inverter)
    await home.wait(HOUR)
    await home.act("set_power_limit", percent=0)
    for light in (0.2, 0.1, 0.5):
        sky.hold(light)
        await home.wait(HOUR)
    assert home.number(KEY) == pytest.approx(lost_kwh(), rel=0.08)
    assert other.entity(KEY) is None


async def test_a_limit_that_the_sun_does_not_reach_costs_nothing(home, sky):
    sky.hold(0.5, clouds=True)
    await home.add("csi", csi.Inverter(sky), scan_interval=60)
    await home.act("set_power_limit", percent=60)
    await home.wait(2 * HOUR)
    assert home.number(KEY) == 0


async def test_it_never_falls_when_it_was_too_high_or_the_store_is_old(
    recorder, home, sky, hass_storage
):
    await home.add("csi", csi.Inverter(sky), scan_interval=60)
    states = home.record()
    await home.act("set_power_limit", percent=0, duration=HOUR)
    await home.wait(HOUR / 2 + 200)
    await home.crash(hass_storage)
    sky.hold(0.1)
    await home.wait(HOUR)
    shown = [float(s.state) for s in states(KEY) if s.state not in ("unknown", "unavailable")]
    assert shown == sorted(shown)
    assert home.number(KEY) == shown[-1] > 1


async def test_an_inverter_that_settles_under_its_limit_is_held_all_the_same(home, sky):
    inverter = csi.Inverter(sky)
    operate = inverter.array.operate
    inverter.array.operate = lambda limit=None, **rest: operate(limit=limit and 0.9 * limit, **rest)
    await home.add("csi", inverter, scan_interval=60)
    lost_kwh = lost_kwh_of(inverter)
    await home.wait(HOUR / 2)
    await home.act("set_power_limit", percent=30, duration=HOUR)
    await home.wait(1.5 * HOUR)
    assert home.number(KEY) == pytest.approx(lost_kwh(), rel=0.15)


async def test_an_inverter_that_a_fault_has_stopped_loses_nothing_to_a_limit(home, sky):
    await home.add("csi", inverter := csi.Inverter(sky), scan_interval=60)
    inverter.set_fault(inverter.typical_fault)
    await home.wait(300)
    await home.act("set_power_limit", percent=0)
    await home.wait(HOUR)
    assert home.number(KEY) == 0
