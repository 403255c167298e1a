"""One power limit, several sources."""

from datetime import timedelta

import pytest
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from simulator import csi, goodwe
from tests.harness.devices import TYPICAL

from .test_control import LIMITED, refusal, share


async def night(home, sky):
    for light in (0.02, 0, 0.8):
        sky.hold(light)
        await home.wait(70)


@LIMITED
async def test_the_lowest_source_acts_and_each_lifts_only_its_own(home, sky, protocol):
    inverter = TYPICAL[protocol](sky)
    await home.add(protocol, inverter)
    await home.use("power_limit", "set_value", value=70)
    await home.act("set_power_limit", percent=20, source=" Hot  roof", duration=30)
    await home.act("set_power_limit", percent=40, source="price")
    assert share(inverter) == 20
    assert home.attributes("power_limit")["sources"] == {"default": 70, "Hot roof": 20, "price": 40}
    await home.restart(seconds=5)
    await home.wait(30)
    assert share(inverter) == 40
    await home.act("set_power_limit", percent=100, source="PRICE")
    assert (share(inverter), home.attributes("power_limit")["sources"]) == (70, {"default": 70})


@pytest.mark.parametrize("source", ["Export_control", "x" * 65])
async def test_a_name_that_cannot_be_a_source_is_refused(home, sky, source):
    await home.add("goodwe", goodwe.Inverter(sky))
    error = await refusal(home, home.act("set_power_limit", percent=5, source=source))
    assert error.translation_key == "invalid_source"


@pytest.mark.parametrize(
    ("how", "state", "percent"),
    [({}, "unknown", 80), ({"source": "roof"}, "40", 40), ({"duration": "72:00:00"}, "40", 40)],
)
async def test_only_a_named_or_timed_limit_outlasts_the_night(home, sky, how, state, percent):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    await home.act("set_power_limit", percent=40, **how)
    await night(home, sky)
    assert (home.state("power_limit"), share(inverter)) == (state, percent)


async def test_a_timed_limit_does_not_end_in_one_from_before_a_night_that_we_missed(home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    await home.act("set_power_limit", percent=0)
    inverter.limit_percent = 100
    await home.restart(days=1)
    await home.wait(60)
    await home.act("set_power_limit", percent=60, duration=10)
    await home.wait(15)
    assert share(inverter) == 80


async def test_an_output_over_the_limit_has_it_sent_again(home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    await home.act("set_power_limit", percent=40, source="roof")
    inverter.limit_percent = 100
    await home.wait(150)
    assert share(inverter) == 40


@pytest.mark.parametrize(("ours", "behind_our_back"), [(40, 100), (40, 10), (100, 10)])
async def test_an_assumed_limit_is_not_taken_on_trust(home, sky, ours, behind_our_back):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    await home.act("set_power_limit", percent=ours)
    inverter.limit_percent = behind_our_back
    await home.act("set_power_limit", percent=ours)
    assert inverter.limit_percent == ours


async def test_repeating_a_limit_leaves_half_the_budget(home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter, write_budget=10)
    for _ in range(12):
        await home.act("set_power_limit", percent=100)
    assert len(inverter.writes) == 4


async def test_a_limit_from_the_panel_is_the_plain_source(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    await home.act("set_power_limit", percent=40, source="price")
    inverter.settings[0x050E] = 100
    await home.act("set_power_limit", percent=100, source="price")
    assert share(inverter) == 10


async def test_switching_the_limit_off_ends_a_timed_one(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    await home.act("set_power_limit", percent=40, duration=600)
    await home.use("power_limit_enabled", "turn_off")
    await home.wait(30)
    assert (share(inverter), home.attributes("power_limit")["sources"]) == (80, {})


@LIMITED
async def test_a_spent_budget_strands_nothing_and_is_told_until_midnight(home, sky, protocol):
    inverter = TYPICAL[protocol](sky)
    await home.add(protocol, inverter, write_budget=4)
    for percent in (4, 6, 5):
        await home.act("set_power_limit", percent=percent)
    for percent, then in ((4, 5), (60, 80), (5, 80)):
        with pytest.raises(ServiceValidationError, match="writes for today"):
            await home.act("set_power_limit", percent=percent)
        await home.wait(3)
        assert share(inverter) == then
    assert home.state("writes_today") == "4"
    assert [issue.translation_key for issue in home.repairs()] == ["budget_spent"]
    await home.restart(hours=12)
    await home.wait(15)
    assert not home.repairs()


async def test_a_spent_budget_lifts_a_limit_that_we_have_lost_track_of(home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter, write_budget=1)
    await home.act("set_power_limit", percent=5)
    for inverter.connected in (False, True):
        await home.wait(45)
    assert (home.state("power_limit"), share(inverter)) == ("unknown", 5)
    with pytest.raises(ServiceValidationError, match="writes for today"):
        await home.act("set_power_limit", percent=60)
    await home.wait(3)
    assert share(inverter) == 80


async def test_read_only_access_withdraws_the_named_sources(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    await home.act("set_power_limit", percent=0, source="price")
    await home.set_options(write_access="read_only")
    await home.wait(15)
    assert share(inverter) == 80


@pytest.mark.parametrize("hours", [-2, 9000])
async def test_a_step_of_the_clock_moves_no_end_and_grants_no_write(host_clock, home, sky, hours):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    await home.act("set_power_limit", percent=20, duration=60)
    host_clock.error = timedelta(hours=hours)
    await home.wait(55)
    assert share(inverter) == 20
    await home.wait(7)
    assert (share(inverter), home.state("writes_today")) == (80, "2")


async def test_a_write_whose_acknowledgements_are_lost_is_judged_by_its_read_back(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    home.line.tamper = lambda request, reply: b"" if request[1] == 6 else reply
    await home.act("set_power_limit", percent=40)
    assert share(inverter) == 40
    with pytest.raises(HomeAssistantError, match="did not answer"):  # no read can prove this one
        await home.act("set_setting", setting="switched_on", value=True)


@pytest.mark.parametrize("how", ["restarted", "never sent"])
async def test_the_panel_is_heard_also_where_our_last_write_is_not_known(home, sky, how):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    if how == "never sent":
        await home.act("set_power_limit", percent=30)
    await home.act("set_power_limit", percent=40, source="price")
    if how == "restarted":
        await home.restart(seconds=5)
        await home.wait(30)
    inverter.settings[0x050E] = 100
    await home.act("get_settings")
    await home.wait(30)
    assert share(inverter) == 10


async def test_switching_on_a_timed_limit_does_not_end_it(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    await home.act("set_power_limit", percent=40, duration=60)
    await home.use("power_limit_enabled", "turn_on")
    await home.wait(30)
    assert share(inverter) == 40
    await home.wait(35)
    assert share(inverter) == 80


async def test_the_limits_switch_does_not_cost_the_write_that_lifts_it(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter, write_budget=3)
    for percent in (10, 5):
        await home.act("set_power_limit", percent=percent, source="price")
    await home.use("power_limit_enabled", "turn_on")
    await home.act("set_power_limit", percent=100, source="price")
    assert share(inverter) == 80


async def test_a_pasted_name_is_the_source_that_it_looks_like(home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    await home.act("set_power_limit", percent=5, source="Su\u0308d\u200b")
    await home.act("set_power_limit", percent=100, source="s\u00fcd")
    assert share(inverter) == 80
