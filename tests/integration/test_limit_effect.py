"""A limit counts when the output follows, and one that is forgotten is told."""

import pytest

from simulator import csi
from tests.harness.devices import TYPICAL

MINUTE, HOUR = 60, 3600
each_family = pytest.mark.parametrize("protocol", ["csi", "goodwe", "goodwe_modbus"])


def told(home):
    return [issue.translation_key for issue in home.repairs()]


def deafened(inverter):
    inverter.array.operate = lambda **_: None
    return inverter


@each_family
@pytest.mark.parametrize("interval_s", [10, 3600])
@pytest.mark.parametrize("how", [{}, {"source": "price"}, {"duration": HOUR}])
async def test_a_limit_that_does_not_act_is_told_within_15_minutes(
    home, sky, protocol, interval_s, how
):
    await home.add(protocol, deafened(TYPICAL[protocol](sky)), scan_interval=interval_s)
    await home.act("set_power_limit", percent=20, **how)
    await home.wait(15 * MINUTE)
    (repair,) = home.repairs()
    assert (repair.translation_key, repair.translation_placeholders["percent"]) == (
        "limit_not_acting",
        "20",
    )
    assert (home.state("power_limit"), home.state("power_limit_source")) == (
        "unknown",
        "not_acting",
    )
    assert home.number("curtailed_energy_total") == 0


async def test_it_stays_told_after_the_limit_until_the_owner_has_seen_it(home, sky):
    await home.add("csi", deafened(csi.Inverter(sky)), scan_interval=60)
    await home.act("set_power_limit", percent=0, duration=20 * MINUTE)
    await home.wait(30 * MINUTE)
    assert (home.number("power_limit"), told(home)) == (100, ["limit_not_acting"])
    await home.repair({})
    await home.wait(30 * MINUTE)
    assert told(home) == []


async def test_limits_that_keep_changing_and_clouds_do_not_put_it_off(home, sky):
    await home.add("csi", deafened(csi.Inverter(sky)))
    for minute in range(15):
        sky.hold(0.1 if minute == 7 else 0.8 - minute / 50)
        await home.act("set_power_limit", percent=20 + minute % 2)
        await home.wait(MINUTE)
    assert told(home) == ["limit_not_acting"]


@pytest.mark.parametrize("protocol", ["csi", "goodwe_modbus"])
async def test_an_off_that_does_not_act_is_not_shown_as_off(home, sky, protocol):
    await home.add(protocol, deafened(TYPICAL[protocol](sky)), scan_interval=30)
    await home.enable("switched_on")
    await home.use("switched_on", "turn_off")
    await home.wait(15 * MINUTE)
    assert (home.state("switched_on"), told(home)) == ("unknown", ["limit_not_acting"])
    assert home.state("power_limit_source") == "none"


async def test_an_inverter_that_takes_ten_minutes_to_come_down_is_not_blamed(home, sky):
    await home.add("csi", deafened(csi.Inverter(sky)))
    await home.act("set_power_limit", percent=10)
    for minute in range(10):
        await home.wait(MINUTE)
        sky.hold(0.73 - 0.07 * minute)
    await home.wait(HOUR)
    assert (home.number("power_limit"), told(home)) == (10, [])


async def test_a_limit_that_acts_after_all_is_shown_again(home, sky):
    inverter = csi.Inverter(sky)
    operate = inverter.array.operate
    await home.add("csi", deafened(inverter))
    await home.act("set_power_limit", percent=20)
    await home.wait(15 * MINUTE)
    operate(limit=0.2)
    await home.wait(15 * MINUTE)
    assert (home.number("power_limit"), home.state("power_limit_source")) == (20, "default")


@each_family
@pytest.mark.parametrize("how", [{}, {"source": "price"}])
async def test_a_forgotten_limit_gets_a_repair_that_lifts_it(home, sky, protocol, how):
    await home.add(protocol, inverter := TYPICAL[protocol](sky), scan_interval=300)
    await home.act("set_power_limit", percent=0, **how)
    await home.wait(12 * HOUR)
    await home.restart()
    await home.wait(6 * HOUR)
    assert told(home) == []
    await home.wait(6 * HOUR)
    assert told(home) == ["limit_forgotten"]
    await home.repair({})
    assert (inverter.array.power_w, told(home)) == (0.8 * inverter.array.rated_w, [])


async def test_a_limit_that_nobody_set_here_gets_it_too(home, sky):
    await home.add("csi", csi.Inverter(sky), scan_interval=300)
    await home.act("set_power_limit", percent=5)
    await home.set_options(write_access="read_only")
    await home.wait(25 * HOUR)
    *_, last = await home.repair({})
    assert (last["reason"], told(home)) == ("no_access", ["limit_forgotten"])


@pytest.mark.parametrize(("percent", "every_h"), [(0, 6), (10, 48)])
async def test_a_source_that_speaks_or_leaves_a_tenth_gets_none(home, sky, percent, every_h):
    await home.add("csi", csi.Inverter(sky), scan_interval=600)
    for _ in range(48 // every_h):
        await home.act("set_power_limit", percent=percent, source="price")
        await home.wait(every_h * HOUR)
        assert told(home) == []


async def test_a_source_that_speaks_does_not_hide_one_that_is_gone(home, sky):
    await home.add("csi", csi.Inverter(sky), scan_interval=600)
    await home.act("set_power_limit", percent=0, source="old")
    for _ in range(4):
        await home.act("set_power_limit", percent=0, source="price", duration=HOUR)
        await home.wait(6.5 * HOUR)
    assert told(home) == ["limit_forgotten"]
    home.socket.unplug()
    await home.wait(HOUR)
    await home.act("set_power_limit", percent=100, source="old")
    assert "limit_forgotten" not in told(home)


@pytest.mark.parametrize(("keeps_it", "light"), [(True, 0.8), (False, 0.1), (False, 0.03)])
async def test_a_limit_that_cannot_be_read_counts_if_the_output_stands_at_it(
    home, sky, keeps_it, light
):
    await home.add("goodwe", inverter := TYPICAL["goodwe"](sky), scan_interval=300)
    await home.act("set_power_limit", percent=9)
    if keeps_it:
        deafened(inverter)
    sky.hold(None)
    await home.wait(20 * HOUR)
    assert told(home) == []
    sky.hold(light)
    await home.wait(5 * HOUR)
    assert told(home) == ["limit_forgotten"] * keeps_it
