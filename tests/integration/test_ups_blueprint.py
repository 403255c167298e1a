"""The blueprint that acts when a UPS's battery runs low."""

import pytest

from simulator import hp9335c
from tests.harness.blueprints import show_in, starting, titles

MINUTE = 60


async def reload(home):
    """`home.restart` would wait for the automation's run, which lasts until the mains return."""
    assert await home.hass.config_entries.async_reload(home.entry.entry_id)


@pytest.fixture
async def ups(home, sky):
    ups = hp9335c.Ups(sky)
    await home.add("hp9335c", ups)
    return ups


@pytest.fixture
def guard_ups(home, automate):
    def tell(title):
        return [{"action": "persistent_notification.create", "data": {"title": title}}]

    return lambda **inputs: automate(
        "ups_battery_low",
        status=home.entity_id("status"),
        runtime=home.entity_id("battery_runtime"),
        alarm=home.entity_id("fault_battery_low"),
        when_low=tell("low"),
        when_mains_return=tell("mains"),
        **inputs,
    )


@pytest.mark.parametrize("unit", ["min", "h"])
async def test_each_power_cut_acts_once_when_the_runtime_is_short(
    home, ups, guard_ups, notifications, warnings, unit
):
    show_in(home, "battery_runtime", unit)
    await guard_ups()
    ups.remaining_minutes = 15
    ups.set_mains(False)
    await home.wait(4 * MINUTE)
    assert not notifications
    await home.wait(3 * MINUTE)
    assert titles(notifications) == ["low"]

    await reload(home)
    await home.wait(MINUTE)
    ups.set_mains(True)
    await home.wait(MINUTE)
    assert titles(notifications) == ["low", "mains"]

    ups.set_mains(False)
    await home.wait(MINUTE)
    assert titles(notifications) == ["low", "mains", "low"]
    assert not warnings()


async def test_a_short_power_cut_or_a_flat_battery_on_mains_does_nothing(
    home, ups, guard_ups, notifications
):
    await guard_ups()
    ups.set_mains(False)
    await home.wait(MINUTE)
    await reload(home)
    await home.wait(3 * MINUTE)
    ups.set_mains(True)
    ups.remaining_minutes = 2
    await home.wait(3 * MINUTE)
    assert not notifications


async def test_the_alarm_of_the_ups_acts_whatever_the_runtime(home, ups, guard_ups, notifications):
    await guard_ups(least_minutes=1)
    ups.remaining_minutes = hp9335c.LOW_MINUTES
    ups.set_mains(False)
    await home.wait(MINUTE)
    assert titles(notifications) == ["low"]


@pytest.mark.parametrize(("mains", "told"), [(False, ["low"]), (True, [])])
async def test_a_lost_link_acts_only_on_battery(home, ups, guard_ups, notifications, mains, told):
    await guard_ups()
    ups.set_mains(mains)
    await home.wait(MINUTE)
    ups.connected = False
    await home.wait(3 * MINUTE)
    assert titles(notifications) == told


async def test_a_battery_that_is_low_at_the_start_acts(home, ups, guard_ups, notifications):
    ups.remaining_minutes = 9
    ups.set_mains(False)
    async with starting(home):
        await home.wait(MINUTE)
        await guard_ups()
    assert titles(notifications) == ["low"]


async def test_a_battery_that_runs_empty_is_no_return_of_the_mains(
    home, ups, guard_ups, notifications
):
    await guard_ups()
    ups.remaining_minutes = 2
    ups.set_mains(False)
    await home.wait(5 * MINUTE)
    assert home.state("status") == "no_output"
    assert titles(notifications) == ["low"]
