import pytest

from simulator import comlynx, goodwe
from tests.harness.devices import POWER_KEYS, SOLAR, TYPICAL


async def dusk(home, sky, interval_s=10):
    sky.hold(0.02)
    await home.wait(max(70, 2 * interval_s))
    sky.hold(0)
    await home.wait(60 + interval_s)


@pytest.mark.parametrize("protocol", SOLAR)
async def test_a_night_with_a_restart(home, sky, clock, warnings, protocol):
    clock.jump(hours=5, minutes=50)
    await home.add(protocol, TYPICAL[protocol](sky), scan_interval=120)
    await dusk(home, sky, 120)
    total, today = home.state("energy_total"), home.state("energy_today")
    keys = ("connection", "ac_power", "grid_voltage_l1", "energy_total", "energy_today", "problem")
    assert float(today) > 0
    assert [home.state(key) for key in keys] == ["asleep", "0", "unavailable", total, today, "off"]

    await home.restart(hours=5)
    assert [home.state(key) for key in keys] == ["asleep", "0", "unavailable", total, today, "off"]
    await home.wait(8 * 3600 - 1800)
    assert [home.state(key) for key in keys] == ["asleep", "0", "unavailable", total, "0.0", "off"]

    sky.hold(0.1)
    await home.wait(60)
    assert home.state("connection") == "online"
    assert home.number("ac_power") > 0
    assert warnings() == []


async def test_several_goodwe_inverters_register_again_within_a_minute(home, sky):
    inverters = [goodwe.Inverter(sky, serial=f"1010KDTU1650012{n}") for n in range(3)]
    await home.add("goodwe", *inverters)
    await dusk(home, sky)
    await home.wait(60)
    assert {home.state("connection", inverter.serial) for inverter in inverters} == {"asleep"}
    sky.hold(0.1)
    await home.wait(60)
    assert {home.state("connection", inverter.serial) for inverter in inverters} == {"online"}


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_silence_from_full_power_is_not_sleep(home, sky, protocol):
    device = TYPICAL[protocol](sky)
    await home.add(protocol, device)
    device.connected = False
    await home.wait(60)
    for _ in range(2):
        assert (home.state("connection"), home.state(POWER_KEYS[protocol])) == (
            "no_response",
            "unavailable",
        )
        await home.restart(hours=10)
        await home.wait(5)


async def test_an_inverter_last_seen_at_noon_is_asleep_after_a_restart_at_night(home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    await home.stop()
    sky.hold(0)
    home.clock.jump(hours=10)
    await home.start()
    assert (home.state("connection"), home.state("ac_power")) == ("asleep", "0")


async def test_an_inverter_that_answers_at_night_goes_on_being_read(home, sky, clock):
    clock.jump(hours=11)
    inverter = comlynx.Inverter(sky)
    inverter.silent_at_night = False
    await home.add("comlynx", inverter)
    await dusk(home, sky)
    assert [home.state(key) for key in ("connection", "status", "ac_power")] == [
        "online",
        "off_grid",
        "0",
    ]


async def test_an_inverter_that_does_not_wake_raises_a_fault(home, sky, clock, warnings):
    clock.jump(hours=18)
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter)
    await dusk(home, sky)
    inverter.connected = False
    sky.hold(0.5)
    await home.wait(80 * 60)
    assert home.state("problem") == "off"
    await home.wait(30 * 60)
    keys = ("problem", "fault_silent_in_daylight", "connection", "ac_power")
    assert [home.state(key) for key in keys] == ["on", "on", "no_response", "unavailable"]
    assert home.attributes("fault")["fault"] == "silent_in_daylight"
    assert len(warnings()) == 1

    inverter.connected = True
    await home.wait(60)
    assert (home.state("problem"), home.attributes("fault")["event_type"]) == ("off", "cleared")


@pytest.mark.parametrize("protocol", ["csi", "goodwe"])
@pytest.mark.parametrize(("hours", "connection"), [(0, "no_response"), (5.8, "asleep")])
async def test_a_low_limit_is_not_taken_for_dusk(home, sky, clock, protocol, hours, connection):
    clock.jump(hours=hours)
    await home.add(protocol, inverter := TYPICAL[protocol](sky))
    await home.act("set_power_limit", percent=5)
    await home.wait(30)
    inverter.connected = False
    await home.wait(90)
    assert home.state("connection") == connection


@pytest.mark.parametrize("saw_dusk", [True, False])
async def test_a_sleep_that_began_while_we_were_off_is_marked(home, sky, saw_dusk):
    await home.add("goodwe", goodwe.Inverter(sky))
    await (dusk(home, sky) if saw_dusk else home.wait(60))
    await home.stop()
    sky.hold(0)
    home.clock.jump(hours=8)
    await home.start()
    await home.wait(60)
    assert home.state("connection") == "asleep"
    assert ("fell_asleep_unseen" in home.attributes("connection")) is not saw_dusk
