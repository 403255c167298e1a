"""Small changes of secondary values may wait a minute. Nothing else does."""

import random

import pytest
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from custom_components.solar_rs485.entity.deadband import DEADBANDS, deadband_of
from custom_components.solar_rs485.protocols.model import Quantity
from simulator import comlynx
from tools.entity_catalogue import FAMILIES, example_units

VOLTS, AC_POWER = (8, 2, 0x3C), (8, 2, 0x46)
KEY = "grid_voltage_l1"


@pytest.fixture
async def inverter(home, sky):
    """Has just shown a step to 240 V."""
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter)
    set_volts(inverter, 240)
    await home.wait(10)
    assert home.number(KEY) == 240
    return inverter


def set_volts(inverter, volts):
    inverter.overrides[VOLTS] = comlynx.U16, round(volts * 10)


async def update(hass, home, key):
    assert await async_setup_component(hass, "homeassistant", {})
    target = {"entity_id": home.entity_id(key)}
    await hass.services.async_call("homeassistant", "update_entity", target, blocking=True)


async def test_noise_is_written_once_a_minute_and_each_ac_power(home, inverter):
    states, chance = home.record(), random.Random(1)
    for poll in range(30):
        set_volts(inverter, chance.uniform(238, 242))
        inverter.overrides[AC_POWER] = comlynx.U32, 9000 + poll
        await home.wait(10)
    assert len(states(KEY)) in (4, 5)
    assert [float(state.state) for state in states("ac_power")] == list(range(9000, 9030))


@pytest.mark.parametrize(("volts", "shown"), [(244, 240), (245, 245), (235, 235), (0, 0)])
async def test_a_step_does_not_wait(home, inverter, volts, shown):
    set_volts(inverter, volts)
    await home.wait(10)
    assert home.number(KEY) == shown


async def test_a_drift_is_measured_from_what_is_shown(home, inverter):
    for volts in (242, 244, 246):
        set_volts(inverter, volts)
        await home.wait(10)
    assert home.number(KEY) == 246


async def test_a_new_status_brings_the_small_change_with_it(home, inverter):
    states = home.record()
    set_volts(inverter, 241)
    await home.wait(10)
    inverter.set_fault(246)
    await home.wait(10)
    assert home.number(KEY) == 241
    assert (
        abs(states(KEY)[0].last_changed - states("status")[0].last_changed).total_seconds() < 0.01
    )


async def test_going_away_does_not_wait(home, inverter):
    set_volts(inverter, 241)
    await home.wait(10)
    home.line.devices.clear()
    while home.state("connection") == "online":
        await home.wait(1)
    assert home.state(KEY) == "unavailable"


async def test_a_value_that_waited_is_written_without_another_poll(hass, home, inverter):
    hass.config_entries.async_update_entry(home.entry, pref_disable_polling=True)
    await home.restart()
    for volts in (250, 251):
        set_volts(inverter, volts)
        await update(hass, home, "ac_power")
        await home.wait(15)
    assert home.number(KEY) == 250
    await home.wait(32)
    assert home.number(KEY) == 251


async def test_update_entity_gives_the_present_value(hass, home, inverter):
    set_volts(inverter, 241)
    await update(hass, home, KEY)
    assert home.number(KEY) == 241
    set_volts(inverter, 240)
    await home.wait(11)
    assert home.number(KEY) == 240


async def test_a_rename_during_a_wait_leaves_no_wrong_value_behind(hass, home, inverter):
    set_volts(inverter, 241)
    await home.wait(10)
    er.async_get(hass).async_update_entity(home.entity_id(KEY), name="Mains")
    set_volts(inverter, 240)
    await home.wait(60)
    assert home.number(KEY) == 240


def test_main_powers_totals_states_and_settings_never_wait():
    for unit in (unit for family in FAMILIES.values() for unit in example_units(family)):
        waiting = {key for key in (*unit.parameters, *unit.settings) if deadband_of(unit, key)}
        assert waiting
        assert not waiting & {"ac_power", "grid_power", "battery_power", "battery_soc", "status"}
        assert not waiting & {*unit.counters, *unit.settings}


@pytest.mark.parametrize(("shown", "value"), [(0, 1), (1, 0), (None, 1), (1, None)])
def test_starting_and_stopping_are_steps(shown, value):
    assert DEADBANDS[Quantity.POWER].holds(1, 2)
    assert not DEADBANDS[Quantity.POWER].holds(shown, value)


@pytest.mark.parametrize(
    ("quantity", "shown", "value"),
    [(Quantity.FREQUENCY, 50.0, 50.05), (Quantity.TEMPERATURE, 31.3, 32.3)],
)
def test_a_change_of_just_the_band_is_a_step(quantity, shown, value):
    assert not DEADBANDS[quantity].holds(shown, value)
