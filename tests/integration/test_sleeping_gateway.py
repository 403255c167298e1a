"""A gateway that is fed by its inverter's own 5 V goes off with it."""

import pytest

from simulator import goodwe_modbus
from tests.harness.devices import SOLAR, TYPICAL
from tests.harness.ports import PORT

GATEWAY = "socket://gateway:4196"
ASLEEP, TOLD = ("asleep", []), ("port_down", ["port_down"])


def seen(home):
    return home.state("connection"), [issue.translation_key for issue in home.repairs()]


async def evening(home, sky, clock, protocol="goodwe_modbus", light=0.02, url=GATEWAY):
    clock.jump(hours=9)
    sky.hold(light)
    await home.add(protocol, TYPICAL[protocol](sky), url=url, scan_interval=60)


def power_off(home, sky):
    sky.hold(0)
    home.socket.unplug(TimeoutError())


@pytest.mark.parametrize("protocol", SOLAR)
@pytest.mark.parametrize("inverter_first", [False, True])
async def test_a_night_with_a_restart(home, sky, clock, warnings, protocol, inverter_first):
    await evening(home, sky, clock, protocol)
    states = home.record()
    if inverter_first:
        sky.hold(0)
        await home.wait(200)
    power_off(home, sky)
    await home.wait(900)
    assert [state.state for state in states("connection")] == ["asleep"]
    assert (seen(home), home.state("ac_power")) == (ASLEEP, "0")
    await home.restart(hours=8)
    await home.wait(900)
    assert seen(home) == ASLEEP
    sky.hold(0.05)
    home.socket.plug_in()
    await home.wait(120)
    assert (seen(home), warnings()) == (("online", []), [])


async def test_one_that_does_not_come_back_is_told_after_an_hour_of_full_day(home, sky, clock):
    await evening(home, sky, clock)
    power_off(home, sky)
    await home.wait(200)
    clock.jump(hours=10)
    await home.wait(3000)
    assert seen(home) == ASLEEP
    await home.wait(1200)
    assert seen(home) == TOLD


@pytest.mark.parametrize("light", [0.8, 0.02])
async def test_one_that_dies_by_day_is_told_and_stays_so_at_night(home, sky, clock, light):
    sky.hold(light)
    await home.add("goodwe_modbus", goodwe_modbus.Inverter(sky), url=GATEWAY, scan_interval=60)
    home.socket.unplug(TimeoutError())
    await home.wait(450)
    assert seen(home) == TOLD
    clock.jump(hours=11)
    await home.wait(450)
    assert seen(home) == TOLD


@pytest.mark.parametrize(
    ("case", "error"),
    [
        ({"url": PORT}, None),
        ({"protocol": "toshiba"}, TimeoutError()),
        ({"light": 0.5}, TimeoutError()),
        ({}, ConnectionRefusedError()),
    ],
    ids=["adapter", "drive", "good_power", "host_is_up"],
)
async def test_what_the_night_does_not_explain(home, sky, clock, case, error):
    await evening(home, sky, clock, **case)
    home.socket.unplug(error)
    await home.wait(450)
    assert seen(home) == TOLD
