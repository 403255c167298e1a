"""A hybrid's minimum level, and holding its battery."""

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from simulator import csi, goodwe

HOUR = 3600
LEVEL = "battery_reserve"


@pytest.fixture
async def hybrid(home, sky):
    sky.hold(0)
    await home.add("goodwe", hybrid := goodwe.Hybrid(sky), scan_interval=60)
    return hybrid


def level(hybrid):
    return hybrid.settings[32]


async def test_the_minimum_level_is_a_number_beside_the_sensor(home, hybrid):
    await home.enable("battery_minimum_level")
    await home.use(LEVEL, "set_value", value=45)
    assert (level(hybrid), home.number(LEVEL), home.number("battery_minimum_level")) == (45,) * 3
    assert [write[4:-2].hex() for write in hybrid.writes] == ["023905056001002d"]


async def test_a_held_battery_does_not_discharge_until_its_time_is_up(home, hybrid):
    await home.act("hold_battery", duration="01:00:00")
    stored_wh = hybrid.stored_wh
    await home.wait(HOUR - 10)
    assert (hybrid.flows()[1], hybrid.stored_wh) == (0, stored_wh)
    assert home.attributes(LEVEL)["held_until"] is not None
    await home.wait(20)
    assert (level(hybrid), hybrid.flows()[1], home.attributes(LEVEL)["held_until"]) == (
        20,
        600,
        None,
    )
    assert len(hybrid.writes) == 2


@pytest.mark.parametrize("hours", [0, 3])
async def test_the_level_from_before_two_holds_returns_after_a_crash(
    home, hybrid, hass_storage, hours
):
    await home.act("hold_battery", duration=600)
    await home.act("hold_battery", duration=HOUR)
    await home.crash(hass_storage, hours=hours)
    await home.wait(1200)
    assert level(hybrid) == (20 if hours else 100)
    await home.wait(HOUR)
    assert level(hybrid) == 20


@pytest.mark.parametrize("by", ["owner", "app"])
async def test_a_level_that_is_set_meanwhile_stays(home, hybrid, by):
    await home.act("hold_battery", duration=600)
    if by == "owner":
        await home.use(LEVEL, "set_value", value=50)
    else:
        hybrid.settings[32] = 50
    await home.wait(1200)
    assert level(hybrid) == 50


async def test_it_ends_on_a_spent_budget_and_after_an_outage(home, hybrid):
    await home.set_options(write_budget=1)
    await home.act("hold_battery", duration=600)
    hybrid.connected = False
    await home.wait(1200)
    hybrid.connected = True
    await home.wait(180)
    assert level(hybrid) == 20
    with pytest.raises(ServiceValidationError) as refusal:
        await home.act("hold_battery", duration=600)
    assert refusal.value.translation_key == "budget_spent"


async def test_a_hold_whose_write_was_not_confirmed_is_taken_back(home, hybrid):
    def fall_silent(_, reply):
        hybrid.connected = level(hybrid) != 100
        return reply if hybrid.connected else b""

    home.line.tamper = fall_silent
    with pytest.raises(HomeAssistantError):
        await home.act("hold_battery", duration=10 * HOUR)
    home.line.tamper, hybrid.connected = None, True
    await home.wait(300)
    assert level(hybrid) == 20


@pytest.mark.parametrize("is_there", [True, False])
async def test_disabling_the_entry_ends_it_or_says_so(hass, home, hybrid, is_there):
    await home.act("hold_battery", duration=10 * HOUR)
    hybrid.connected = is_there
    await hass.config_entries.async_set_disabled_by(home.entry.entry_id, ConfigEntryDisabler.USER)
    told = [issue.translation_key for issue in home.repairs()]
    assert (level(hybrid), told) == ((20, []) if is_there else (100, ["battery_left"]))


async def test_it_is_refused_where_it_would_do_nothing(home, hybrid, sky):
    hybrid.settings[56] = 1
    with pytest.raises(ServiceValidationError) as refusal:
        await home.act("hold_battery", duration=600)
    assert (refusal.value.translation_key, hybrid.writes) == ("level_protection_off", [])
    sky.hold(0.5)
    await home.add("csi", csi.Inverter(sky), url="/dev/other")
    with pytest.raises(ServiceValidationError) as refusal:
        await home.act("hold_battery", duration=600)
    assert refusal.value.translation_key == "action_not_offered"


async def test_an_end_that_is_refused_gets_a_repair_until_it_is_taken(home, hybrid):
    await home.act("hold_battery", duration=600)
    hybrid.refused.add(0x0239)
    await home.wait(1800)
    assert [issue.translation_key for issue in home.repairs()] == ["battery_still_held"]
    hybrid.refused.clear()
    await home.wait(1900)
    assert (level(hybrid), home.repairs()) == (20, [])


async def test_the_earlier_level_ends_a_hold_on_a_spent_budget(home, hybrid):
    await home.set_options(write_budget=2)
    await home.wait(120)
    await home.use(LEVEL, "set_value", value=30)
    await home.act("hold_battery", duration=HOUR)
    for percent in (30, 20):
        await home.use(LEVEL, "set_value", value=percent)
        assert level(hybrid) == percent


async def test_a_level_that_is_set_after_a_crash_stays(home, hybrid, hass_storage):
    await home.act("hold_battery", duration=600)
    await home.crash(hass_storage)
    hybrid.settings[32] = 50
    await home.wait(1200)
    assert level(hybrid) == 50
