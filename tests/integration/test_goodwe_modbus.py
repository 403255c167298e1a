"""What goes by keys works for GoodWe's Modbus inverters, and their writes reach the owner."""

from contextlib import suppress

import pytest
from homeassistant.exceptions import HomeAssistantError

from simulator.goodwe_modbus import BOOT, Hybrid, Inverter, Meter
from tests.harness.home import search
from tests.harness.recorder import numbers

from .test_energy_dashboard import SOLAR, assert_valid, keys


@pytest.mark.parametrize("block", [30100, 768, 544])
async def test_the_ledger_books_only_what_the_power_bears_out(home, sky, block):
    inverter = Inverter(sky, blocks=[block])
    await home.add("goodwe_modbus", inverter, scan_interval=60)
    inverter.switched_on = False
    await home.wait(1800)
    before = home.number("energy_total")
    inverter.array._total_wh += 3000  # well within its rating, but it has made nothing
    await home.wait(600)
    assert home.number("energy_total") == before
    inverter.array._total_wh -= 3000
    inverter.switched_on = True
    await home.wait(1800)
    assert home.number("energy_total") == pytest.approx(before + 6.8, abs=0.5)


async def test_the_energy_dashboard_takes_it(energy, hass, home, sky):
    await home.add("goodwe_modbus", Inverter(sky))
    assert keys(hass, energy) == [SOLAR]
    await assert_valid(home, energy)


async def test_its_controls_are_unconfirmed_and_a_refusal_is_told(home, sky):
    await home.add("goodwe_modbus", inverter := Inverter(sky))
    settings = (await home.act("get_settings"))["settings"]
    assert [row["unconfirmed"] for row in settings.values()] == [True] * 3
    assert [home.entity(key).disabled for key in ("power_limit", "switched_on")] == [False, True]
    await home.enable("switched_on")
    await home.use("switched_on", "turn_off")
    await home.act("set_power_limit", percent=40)
    assert (inverter.switched_on, home.state("switched_on"), home.number("power_limit")) == (
        False,
        "off",
        40,
    )
    inverter.writable.clear()
    with pytest.raises(HomeAssistantError, match="does not offer switching on"):
        await home.use("switched_on", "turn_on")


async def test_the_form_sends_a_hybrid_to_the_other_integration(hass, ports, sky):
    ports.add(Hybrid(sky))
    result = await search(hass)
    assert result["errors"] == {"base": "unsupported_model"}
    assert "Home Assistant's own GoodWe integration" in result["description_placeholders"]["detail"]


@pytest.mark.parametrize("how", [{"duration": 60}, {"source": "price"}], ids=str)
async def test_a_limit_that_one_phase_lacks_leaves_nothing_behind(home, sky, how):
    inverter = Inverter(sky, "GW5000D-NS", "55000DSN21700008", phases=1, rated_w=5000)
    inverter.writable.remove(256)
    await home.add("goodwe_modbus", inverter, scan_interval=60)
    with pytest.raises(HomeAssistantError, match="does not offer the power limit"):
        await home.act("set_power_limit", percent=40, **how)
    await home.wait(600)
    assert (inverter.written, home.number("writes_today")) == ([256], 0)
    assert home.attributes("power_limit")["sources"] == {}


async def test_the_zeros_of_a_start_are_no_limit_to_return_to(home, sky):
    await home.add("goodwe_modbus", inverter := Inverter(sky))
    inverter.boots_until = sky.now() + BOOT / 4
    with suppress(HomeAssistantError):
        await home.act("set_power_limit", percent=40, duration=60)
    await home.wait(120)
    assert (inverter.limit_percent, home.number("power_limit")) == (100, 100)


async def test_nor_are_they_shown_as_a_limit(home, sky):
    await home.add("goodwe_modbus", inverter := Inverter(sky), scan_interval=60)
    states, inverter.boots_until = home.record(), sky.now() + 400 * BOOT
    await home.wait(1200)
    assert (0 in numbers(states("power_limit")), home.number("power_limit")) == (False, 100)


@pytest.mark.parametrize("phases", [1, 3])
async def test_a_limit_that_was_lost_between_two_polls_is_sent_again(home, sky, phases):
    await home.add("goodwe_modbus", inverter := Inverter(sky, phases=phases))
    await home.act("set_power_limit", percent=40, source="price")
    inverter.limit_percent = 100
    await home.wait(180)
    assert inverter.limit_percent == 40


async def test_off_is_no_fault_and_is_not_shown_once_it_runs_again(home, sky):
    await home.add("goodwe_modbus", inverter := Inverter(sky), scan_interval=300)
    await home.enable("switched_on")
    await home.use("switched_on", "turn_off")
    await home.wait(2.5 * 3600)
    assert (home.state("problem"), home.state("switched_on")) == ("off", "off")
    inverter.switched_on = True
    for inverter.connected in (False, True):
        await home.wait(900)
    assert home.state("switched_on") == "on"


async def test_a_limit_of_zero_does_not_excuse_silence(home, sky):
    await home.add("goodwe_modbus", inverter := Inverter(sky), scan_interval=300)
    await home.wait(600)
    await home.act("set_power_limit", percent=0, duration=1800)
    await home.wait(600)
    inverter.connected = False
    await home.wait(26 * 3600)
    assert home.attributes("problem")["faults"] == ["silent_in_daylight"]


async def test_three_phases_that_refuse_the_limit_get_no_control_for_it(home, sky):
    inverter = Inverter(sky)
    inverter.writable.remove(256)
    await home.add("goodwe_modbus", inverter)
    await home.wait(1200)
    assert (home.entity("power_limit"), home.entity("export_control")) == (None, None)
    with pytest.raises(HomeAssistantError):
        await home.act("set_power_limit", percent=40)
    assert inverter.writes == []


async def test_its_meter_books_what_the_house_drew_while_the_inverter_slept(home, sky):
    inverter = Inverter(sky)
    meter = inverter.meter = Meter(inverter.array)
    await home.add("goodwe_modbus", inverter, scan_interval=60)
    totals = ("grid_energy_imported", "grid_energy_exported")
    assert all(home.entity(key).disabled for key in ("grid_power", *totals))
    await home.enable(*totals)
    for light, hours in ((0.5, 1), (0.01, 0.5), (0, 12), (0.01, 0.5), (0.5, 1)):
        meter.catch_up()
        sky.hold(light)
        await home.wait(hours * 3600)
    expected = [meter.imported_wh / 1000, meter.exported_wh / 1000]
    assert [home.number(key) for key in totals] == pytest.approx(expected, abs=0.2)
    assert home.repairs() == []


async def test_a_slow_inverter_gets_its_meter_after_the_search(home, sky):
    inverter = Inverter(sky)
    inverter.meter, inverter.reply_s = Meter(inverter.array), 0.95
    await home.add("goodwe_modbus", inverter)
    await home.wait(60)
    assert home.entity("grid_power")


async def test_its_meter_serves_export_control(hass, home, sky):
    inverter = Inverter(sky)
    inverter.meter = Meter(inverter.array, load_w=3400)
    await home.add("goodwe_modbus", inverter)
    await home.enable("grid_power")
    options = {**home.entry.options, "grid_power_entity": home.entity_id("grid_power")}
    hass.config_entries.async_update_entry(home.entry, options=options)
    await hass.config_entries.async_reload(home.entry.entry_id)
    await home.wait(60)
    await home.use("export_control", "turn_on")
    for light, hours in ((0.8, 0.2), (0.01, 0.2), (0, 1), (0.01, 0.2), (0.8, 0.2)):
        sky.hold(light)
        await home.wait(hours * 3600)
        assert home.repairs() == []
    assert (inverter.limit_percent, home.number("grid_power")) == (20, 0)
