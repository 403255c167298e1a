"""An owner can see which source holds a power limit, and can lift it."""

import asyncio

import pytest
from homeassistant.components import persistent_notification

from simulator import csi
from tests.harness.devices import TYPICAL

each_family = pytest.mark.parametrize("protocol", ["csi", "goodwe", "goodwe_modbus"])


def holder(home):
    return home.state("power_limit_source"), home.attributes("power_limit_source")["percent"]


def told(home):
    notifications = persistent_notification._async_get_or_create_notifications(home.hass)
    return [n["message"] for key, n in notifications.items() if key.endswith("limit_overruled")]


def output_percent(inverter):
    return round(100 * inverter.array.power_w / inverter.array.rated_w)


@each_family
async def test_the_lowest_source_is_shown(home, sky, protocol):
    await home.add(protocol, TYPICAL[protocol](sky))
    await home.wait(30)
    assert holder(home) == ("none", None)
    await home.act("set_power_limit", percent=50)
    assert holder(home) == ("default", 50)
    await home.act("set_power_limit", percent=20, source="Hot roof", duration=60)
    assert holder(home) == ("Hot roof", 20)
    await home.wait(90)
    assert holder(home) == ("default", 50)


@each_family
async def test_the_button_lifts_plain_named_and_timed_limits(home, sky, protocol):
    await home.add(protocol, inverter := TYPICAL[protocol](sky))
    await home.act("set_power_limit", percent=50)
    await home.act("set_power_limit", percent=30, duration=600)
    await home.act("set_power_limit", percent=0, source="price")
    await home.use("lift_power_limits", "press")
    assert (output_percent(inverter), holder(home)) == (80, ("none", None))
    await home.wait(900)
    assert (output_percent(inverter), holder(home)) == (80, ("none", None))


@each_family
async def test_a_press_while_the_adapter_is_out_acts_when_it_is_back(home, sky, protocol):
    await home.add(protocol, inverter := TYPICAL[protocol](sky))
    await home.act("set_power_limit", percent=0)
    home.socket.unplug()
    await home.wait(120)
    assert holder(home) == ("default", 0)
    await home.use("lift_power_limits", "press")
    home.socket.plug_in()
    await home.wait(300)
    assert (output_percent(inverter), holder(home)) == (80, ("none", None))


async def test_without_write_access_the_source_is_shown_and_there_is_no_button(home, sky):
    await home.add("csi", inverter := csi.Inverter(sky))
    await home.act("set_power_limit", percent=40)
    await home.set_options(write_access="read_only")
    await home.wait(60)
    assert holder(home) == ("default", 40)
    assert (home.entity("lift_power_limits"), output_percent(inverter)) == (None, 40)


@pytest.mark.parametrize("how", [{}, {"source": "mistyped"}])
async def test_a_call_for_more_than_another_allows_is_told_until_it_is_allowed(home, sky, how):
    await home.add("csi", csi.Inverter(sky))
    await home.act("set_power_limit", percent=5, source="roof")
    await home.act("set_power_limit", percent=10, source="price")
    await home.act("set_power_limit", percent=100, source="roof")
    assert told(home) == []
    await home.act("set_power_limit", percent=100, **how)
    (message,) = told(home)
    assert all(part in message for part in ("100 %", "price", "10 %"))
    await home.act("set_power_limit", percent=40, source="price")
    assert ["40 %" in message for message in told(home)] == [True]
    await home.act("set_power_limit", percent=100, source="price")
    assert told(home) == []


@each_family
async def test_calls_count_in_their_order_while_the_bus_is_busy(home, sky, protocol):
    await home.add(protocol, inverter := TYPICAL[protocol](sky))
    await asyncio.gather(
        home.act("set_power_limit", percent=30, source="Price"),
        home.act("set_power_limit", percent=0, source="price"),
        home.act("set_power_limit", percent=100, source="PRICE"),
    )
    await home.wait(60)
    assert (output_percent(inverter), holder(home)) == (80, ("none", None))


@each_family
@pytest.mark.parametrize("gap_s", [0, 0.02, 0.15])
async def test_a_lift_during_a_plain_write_stands(home, sky, protocol, gap_s):
    await home.add(protocol, inverter := TYPICAL[protocol](sky))
    call = asyncio.create_task(home.act("set_power_limit", percent=0))
    await home.wait(gap_s + 0.001)
    await home.use("lift_power_limits", "press")
    await call
    await home.wait(60)
    assert (output_percent(inverter), holder(home)) == (80, ("none", None))


async def test_a_source_cannot_pass_for_no_limit(home, sky):
    await home.add("csi", csi.Inverter(sky))
    await home.act("set_power_limit", percent=0, source="none")
    assert holder(home) == ('"none"', 0)
