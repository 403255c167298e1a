"""The ledger as an owner meets it: sensors, repairs and power cuts."""

import pytest
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import restore_state

from simulator import comlynx, goodwe, hp9335c
from tests.harness.home import add_entry
from tests.harness.recorder import dashboard_sum, numbers

MINUTE, HOUR = 60, 3600
IDLE = 1e-9


def kwh(inverter):
    return inverter.array.total_wh / 1000


def move_register(inverter, by_kwh):
    inverter.array._total_wh = inverter.array.total_wh + by_kwh * 1000


@pytest.mark.parametrize(("answer", "booked"), [("count", 65), ("leave_out", 0)])
async def test_the_owner_decides_on_a_jump(hass_storage, home, sky, answer, booked):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter, scan_interval=60)
    move_register(inverter, 65)
    await home.wait(13 * MINUTE)
    await home.restart(minutes=1)
    menu, done = await home.repair(answer)
    figures = {
        name: float(menu["description_placeholders"][name])
        for name in ("before", "after", "amount")
    }
    assert figures["after"] - figures["before"] == pytest.approx(65, abs=0.3)
    assert (figures["amount"], done["type"]) == (pytest.approx(65, abs=0.2), "create_entry")
    await home.crash(hass_storage, minutes=1)
    await home.wait(12 * MINUTE)
    assert home.number("energy_total") == pytest.approx(kwh(inverter) - 65 + booked, abs=0.35)
    assert home.repairs() == []


async def test_a_used_board_is_only_reported(home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter, scan_interval=60)
    move_register(inverter, -50_000)
    await home.wait(13 * MINUTE)
    notice, _ = await home.repair({})
    await home.wait(2 * MINUTE)
    assert (notice["step_id"], home.repairs()) == ("confirm", [])
    assert home.number("energy_total") == pytest.approx(kwh(inverter) + 50_000, abs=0.35)


async def test_an_answer_to_figures_that_have_changed_is_not_taken(hass, home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter, scan_interval=60)
    move_register(inverter, 65)
    await home.wait(13 * MINUTE)
    (menu,) = await home.repair()
    move_register(inverter, -65)
    await home.wait(2 * MINUTE)
    result = await repairs_flow_manager(hass).async_configure(
        menu["flow_id"], {"next_step_id": "count"}
    )
    assert (result["reason"], home.repairs()) == ("outdated", [])
    assert home.number("energy_total") == pytest.approx(kwh(inverter), abs=0.35)


async def test_small_jumps_are_asked_about_only_once_they_add_up(home, sky):
    inverter = goodwe.Inverter(sky, "GW3000D-NS", "53000DSN18500123", phases=1, rated_w=3000)
    await home.add("goodwe", inverter, scan_interval=60)
    for repairs in (0, 1):
        move_register(inverter, 0.8)
        await home.wait(20 * MINUTE)
        assert len(home.repairs()) == repairs


async def test_a_power_cut_makes_nothing_fall_or_count_twice(recorder, hass_storage, home, sky):
    inverter = comlynx.Inverter(sky)
    sky.hold(IDLE)
    await home.add("comlynx", inverter, scan_interval=60)
    await home.wait(10 * MINUTE)
    start, states = kwh(inverter), home.record()
    sky.hold(0.8)
    await home.wait(11 * MINUTE)
    shown, inverter.connected = home.state("energy_total"), False
    await home.crash(hass_storage, minutes=2)
    assert home.state("energy_total") == shown  # from the recorder, as the device is silent
    inverter.connected = True
    await home.wait(5 * MINUTE)
    sky.hold(IDLE)
    await home.wait(12 * MINUTE)
    for key in ("energy_total", "energy_today"):
        assert numbers(states(key)) == sorted(numbers(states(key)))
        assert await dashboard_sum(home, home.entity_id(key)) == pytest.approx(
            kwh(inverter) - start, abs=0.01
        )


async def test_each_fault_change_is_told_once_across_power_cuts(hass_storage, home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    states = home.record()
    for code in (inverter.typical_fault, None):
        inverter.set_fault(code)
        await home.wait(11)
        await home.crash(hass_storage, minutes=1)
        await home.wait(11)
    told = {
        s.state: s.attributes["event_type"]
        for s in states("fault")
        if s.attributes.get("event_type")
    }
    assert list(told.values()) == ["raised", "cleared"]


async def test_an_entry_that_is_added_again_goes_on_from_the_statistic(recorder, hass, home, sky):
    inverter = comlynx.Inverter(sky)
    sky.hold(IDLE)
    await home.add("comlynx", inverter, scan_interval=60)
    entity_id = home.entity_id("energy_total")
    await home.wait(12 * MINUTE)
    await hass.config_entries.async_remove(home.entry.entry_id)
    restore_state.async_get(hass).last_states.clear()
    move_register(inverter, 40_000)
    home.entry, start = (
        await add_entry(hass, protocol="comlynx", addresses="12.6.177"),
        kwh(inverter),
    )
    await home.set_options(scan_interval=60)
    sky.hold(0.8)
    await home.wait(6 * MINUTE)
    sky.hold(IDLE)
    await home.wait(12 * MINUTE)
    assert await dashboard_sum(home, entity_id) == pytest.approx(kwh(inverter) - start, abs=0.1)


async def test_a_hybrid_has_all_that_the_energy_dashboard_asks_for(hass_storage, home, sky):
    hybrid = goodwe.Hybrid(sky)
    await home.add("goodwe", hybrid, scan_interval=30)
    powers = {
        "pv_energy_total": ("pv_power", 1),
        "grid_energy_imported": ("grid_power", 1),
        "grid_energy_exported": ("grid_power", -1),
        "battery_energy_charged": ("battery_power", -1),
        "battery_energy_discharged": ("battery_power", 1),
    }
    expected, states = {key: home.number(key) for key in powers}, home.record()
    for light, stored_wh in ((0.9, 0.5), (0.9, 1), (0, 1), (0, 0)):
        sky.hold(light)
        hybrid.stored_wh = hybrid.capacity_wh * stored_wh
        for _ in range(40):
            await home.wait(30)
            for key, (power, sign) in powers.items():
                expected[key] += max(sign * home.number(power), 0) / 120_000
        await home.crash(hass_storage, seconds=1)
    for key in powers:
        seen = numbers(states(key))
        assert seen == sorted(seen)
        assert seen[0] < seen[-1] == pytest.approx(expected[key], abs=0.6), (
            key
        )  # 7.5 minutes of sun


@pytest.mark.parametrize("register", [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\0\0\1\0"])
async def test_battery_power_stands_in_for_a_counter_that_does_not_count(home, sky, register):
    hybrid = goodwe.Hybrid(sky)
    hybrid.stored_wh, hybrid.storage_overrides[125] = 0, register
    await home.add("goodwe", hybrid, scan_interval=60)
    before = home.number("battery_energy_charged")
    await home.wait(HOUR)
    charged = -home.number("battery_power") / 1000
    assert charged > 1.5
    assert home.number("battery_energy_charged") - before == pytest.approx(charged, abs=0.7)
    assert home.repairs() == []


async def test_power_does_not_stand_in_for_a_counter_that_is_merely_read_rarely(home, sky):
    hybrid = goodwe.Hybrid(sky)
    hybrid.stored_wh = 0
    await home.add("goodwe", hybrid, scan_interval=1200)
    before, true_before = home.number("battery_energy_charged"), hybrid.counted_wh["charged"]
    await home.wait(HOUR)
    charged = (hybrid.counted_wh["charged"] - true_before) / 1000
    assert home.number("battery_energy_charged") - before == pytest.approx(charged, abs=0.15)
    assert charged > 1


async def test_battery_counters_that_the_release_disabled_are_enabled(hass, home, sky):
    await home.add("goodwe", goodwe.Hybrid(sky), scan_interval=600)
    by = er.RegistryEntryDisabler
    keys = {"battery_energy_charged": by.INTEGRATION, "battery_energy_discharged": by.USER}
    for key, disabler in keys.items():
        er.async_get(hass).async_update_entity(home.entity_id(key), disabled_by=disabler)
    await home.restart(seconds=1)
    await home.wait(MINUTE)
    assert [home.entity(key).disabled_by for key in keys] == [None, by.USER]


async def test_a_ups_counts_its_output_across_a_restart(home, sky):
    await home.add("hp9335c", hp9335c.Ups(sky), scan_interval=60)
    before = home.number("output_energy")
    await home.wait(15 * MINUTE)
    shown = home.state("output_energy")
    await home.restart(hours=1)
    assert home.state("output_energy") == shown
    await home.wait(15 * MINUTE + 30)
    half_an_hour = home.number("output_power") / 2000
    assert home.number("output_energy") - before == pytest.approx(half_an_hour, rel=0.08)


async def test_a_long_interval_still_sees_dusk_and_the_days_last_energy(home, sky, clock):
    clock.jump(hours=4, minutes=25)
    sky.hold(None)
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter, scan_interval=1800)
    states = home.record()
    await home.wait(70 * MINUTE)
    assert [state.state for state in states("connection")] == ["asleep"]
    assert home.number("energy_total") == pytest.approx(kwh(inverter), abs=0.02)


async def test_a_goodwe_wakes_although_polling_is_disabled(hass, home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    hass.config_entries.async_update_entry(home.entry, pref_disable_polling=True)
    await home.restart(seconds=1)
    seen = []
    for light in (0.02, 0, 0, 0, 0.5, 0.5):
        sky.hold(light)
        await home.wait(MINUTE)
        await home.entry.runtime_data.async_request_refresh()
        seen.append(home.state("connection"))
    assert seen[-3::2] == ["asleep", "online"]
    home.socket.sent.clear()
    await home.entry.runtime_data.async_refresh()
    assert {goodwe.decode(request).code >> 8 for request in home.socket.sent} == {1}  # only reads
