"""The blueprint that keeps an inverter's clock right."""

from datetime import timedelta

import pytest

from simulator import csi
from tests.harness.blueprints import LIMITED_INVERTERS, show_in, starting

MINUTE, HOUR = 60, 3600


@pytest.mark.parametrize("protocol", LIMITED_INVERTERS)
@pytest.mark.parametrize(("offset_s", "left_s"), [(-3600, 0), (90, 0), (45, 45)])
async def test_a_clock_is_set_only_beyond_the_tolerance(
    home, sky, automate, warnings, protocol, offset_s, left_s
):
    inverter = LIMITED_INVERTERS[protocol](sky)
    await home.add(protocol, inverter)
    await automate("keep_clock_right", drift=home.entity_id("clock_drift"))
    inverter.clock_offset = timedelta(seconds=offset_s)
    await home.wait(11 * MINUTE)
    assert inverter.clock_offset.total_seconds() == pytest.approx(left_s, abs=2)
    assert not warnings()


@pytest.mark.parametrize("unit", ["s", "min"])
async def test_a_clock_that_is_wrong_at_the_start_is_set(home, sky, automate, unit):
    inverter = csi.Inverter(sky)
    inverter.clock_offset = timedelta(minutes=5)
    async with starting(home):
        await home.add("csi", inverter)
        show_in(home, "clock_drift", unit)
        await home.wait(1)
        await automate("keep_clock_right", drift=home.entity_id("clock_drift"))
    assert home.attributes("clock_drift")["unit_of_measurement"] == unit
    assert inverter.clock_offset.total_seconds() == pytest.approx(0, abs=2)


async def test_a_clock_is_set_again_once_the_hosts_is(host_clock, home, sky, automate):
    inverter = csi.Inverter(sky)
    host_clock.error = timedelta(hours=-2)
    async with starting(home):
        await home.add("csi", inverter, scan_interval=60)
        await automate("keep_clock_right", drift=home.entity_id("clock_drift"))
    await home.wait(MINUTE)
    assert inverter.clock_offset.total_seconds() == pytest.approx(-2 * HOUR, abs=2)
    host_clock.error = timedelta()
    await home.wait(12 * MINUTE)
    assert inverter.clock_offset.total_seconds() == pytest.approx(0, abs=2)

    for _ in range(3):  # but one that keeps jumping is left for six hours
        inverter.clock_offset = timedelta(hours=1)
        await home.wait(12 * MINUTE)
    assert len(inverter.writes) == 3


async def test_a_clock_that_never_holds_a_date_is_set_once_in_six_hours(home, sky, automate):
    inverter = csi.Inverter(sky)
    inverter.overrides[0x0B25] = 0  # the month
    await home.add("csi", inverter, scan_interval=120)
    await automate("keep_clock_right", drift=home.entity_id("clock_drift"))
    assert home.state("clock_drift") == "unknown"
    await home.wait(6 * HOUR)
    assert len(inverter.writes) == 1
    await home.wait(3 * HOUR)
    assert len(inverter.writes) == 2
