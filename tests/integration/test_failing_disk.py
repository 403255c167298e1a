"""A save can fail, and the disk is often an SD card."""

import errno
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers.storage import Store
from homeassistant.util.file import WriteError

from simulator import csi, goodwe, goodwe_modbus, hp9335c
from tests.harness.home import add_entry


@pytest.fixture
def disk(hass_storage):
    """Counts the writes of our stores and of the config entries. Set `full` to make ours fail."""
    state, write = SimpleNamespace(full=False, writes=0, of_entries=0), Store._async_write_data

    async def counted(store, data):
        state.of_entries += store.key == "core.config_entries"
        if store.key.startswith("solar_rs485."):
            if state.full:
                raise WriteError(OSError(errno.ENOSPC, "No space left on device"))
            state.writes += 1
        await write(store, data)

    with patch.object(Store, "_async_write_data", counted):
        yield state


def repairs(home):
    return [issue.translation_key for issue in home.repairs()]


@pytest.mark.parametrize("percent", [0, 40, 70])
async def test_a_timed_limit_that_cannot_be_stored_is_refused(home, sky, disk, percent):
    await home.add("csi", inverter := csi.Inverter(sky))
    await home.act("set_power_limit", percent=40)
    writes, counted, disk.full = len(inverter.writes), home.state("writes_today"), True
    with pytest.raises(ServiceValidationError, match="could not be saved"):
        await home.act("set_power_limit", percent=percent, duration=1800, source="roof")
    await home.wait(100)
    assert (len(inverter.writes), home.state("writes_today")) == (writes, counted)
    assert home.attributes("power_limit")["sources"] == {"default": 40}


async def test_so_it_is_with_the_store_of_a_newer_version(home, sky, hass_storage):
    await home.add("csi", csi.Inverter(sky))
    await home.stop()
    hass_storage[f"solar_rs485.{home.entry.entry_id}"]["version"] = 99
    await home.start()
    await home.wait(20)
    with pytest.raises(ServiceValidationError, match="could not be saved"):
        await home.act("set_power_limit", percent=0, duration=1800)
    assert (repairs(home), home.number("ac_power")) == (["store_newer"], 20000)


async def test_a_failed_save_is_tried_again_before_the_next_poll(home, sky, disk, hass_storage):
    await home.add("csi", csi.Inverter(sky), scan_interval=600)
    disk.full = True
    await home.act("set_power_limit", percent=30, source="roof")
    disk.full = False
    await home.wait(6)
    await home.crash(hass_storage, minutes=1)
    assert (home.attributes("power_limit")["sources"], repairs(home)) == ({"roof": 30}, [])


async def test_a_lasting_failure_has_a_repair_and_totals_go_on(home, sky, disk, warnings):
    await home.add("hp9335c", hp9335c.Ups(sky), scan_interval=60)
    before, disk.full = home.number("output_energy"), True
    await home.wait(1800)
    (issue,) = home.repairs()
    assert "No space left" in issue.translation_placeholders["detail"]
    assert len(warnings()) == 1
    assert (reached := home.number("output_energy")) > before + 8
    await home.restart(seconds=1)  # a reload has what the disk has not
    assert home.number("output_energy") >= reached
    disk.full = False
    await home.wait(70)
    assert repairs(home) == []


async def test_timed_limits_that_only_run_cost_no_writes(hass, home, sky, disk):
    inverters = [
        goodwe_modbus.Inverter(sky, serial=f"5017KDTT217004{n:02}", address=n) for n in range(1, 7)
    ]
    home.socket = home.ports.add(*inverters)
    home.entry = await add_entry(hass, protocol="goodwe_modbus", addresses="1-6")
    await home.set_options(scan_interval=60)
    for inverter in inverters:
        await home.act("set_power_limit", inverter.serial, percent=70, duration=7 * 86400)
        await home.wait(47)
    await home.wait(600)
    disk.writes = 0
    await home.wait(3600)
    assert disk.writes <= 12


AUTOMATIONS = {
    "renewed": lambda n: {"percent": 70, "duration": 600, "source": "watchdog"},
    "on and off": lambda n: {"percent": (30, 100)[n % 2], "source": "cloud"},
    "ever new": lambda n: {"percent": n % 77, "duration": 600},
    "brief": lambda n: {"percent": 30, "duration": 4},
    "plain": lambda n: {"percent": n % 77},
}


@pytest.mark.parametrize("protocol", ["csi", "goodwe"])
@pytest.mark.parametrize("automation", AUTOMATIONS)
async def test_a_steady_automation_costs_a_write_a_minute_at_most(
    home, sky, disk, protocol, automation
):
    inverter = (csi.Inverter if protocol == "csi" else goodwe.Inverter)(sky)
    await home.add(protocol, inverter, write_budget=1000, scan_interval=30)
    disk.writes = 0
    for n in range(120):
        await home.act("set_power_limit", **AUTOMATIONS[automation](n))
        await home.wait(10)
    assert disk.writes <= 20


@pytest.mark.parametrize("automation", ["renewed", "ever new", "brief"])
@pytest.mark.parametrize("calls", [2, 20, 23])
async def test_a_timed_limit_ends_after_a_crash_at_any_time(
    home, sky, hass_storage, automation, calls
):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter, write_budget=1000, scan_interval=60)
    await home.act("set_power_limit", percent=78)
    for n in range(calls):
        await home.wait(10)
        await home.act("set_power_limit", **AUTOMATIONS[automation](n))
    await home.crash(hass_storage, minutes=11)
    await home.wait(70)
    assert (inverter.array.power_w, repairs(home)) == (0.78 * 25000, [])


async def test_a_fault_that_flaps_costs_a_write_a_minute_at_most(home, sky, disk):
    await home.add("goodwe", inverter := goodwe.Inverter(sky))
    disk.writes = 0
    for n in range(60):
        inverter.set_fault(None if n % 2 else inverter.typical_fault)
        await home.wait(20)
    assert disk.writes <= 20


async def test_so_does_an_allowed_export_that_follows_a_sensor(home, sky, disk):
    await home.add("goodwe", goodwe.Inverter(sky), grid_power_entity="sensor.grid")
    disk.of_entries = 0
    for watts in range(120):
        await home.use("allowed_export", "set_value", value=watts)
        assert home.number("allowed_export") == watts
        await home.wait(10)
    assert disk.of_entries <= 20
    await home.restart()
    assert home.number("allowed_export") == 119


@pytest.mark.parametrize(
    "damage", [{"credit": {"seen_at": 1e300}}, {"period": "soon"}, {"total": -1e99}]
)
async def test_an_impossible_figure_costs_only_its_part(home, sky, hass_storage, warnings, damage):
    await home.add("csi", csi.Inverter(sky))
    await home.act("set_power_limit", percent=40, source="roof")
    await home.stop()
    (device,) = hass_storage[f"solar_rs485.{home.entry.entry_id}"]["data"]["devices"].values()
    book = device["counters"]["energy_total"]
    book |= {k: book[k] | v if isinstance(v, dict) else v for k, v in damage.items()}
    await home.start()
    (warning,) = warnings()
    assert "is damaged: counters" in warning
    assert home.attributes("power_limit")["sources"] == {"roof": 40}


@pytest.mark.parametrize("every_s", [125, 400])
async def test_an_automation_for_many_inverters_costs_no_more(home, sky, disk, every_s):
    inverters = [goodwe.Inverter(sky, serial=f"1010KDTU1650010{n}") for n in range(8)]
    await home.add("goodwe", *inverters, scan_interval=120)
    disk.writes = 0
    for n in range(3600 // every_s):
        for inverter in inverters:
            await home.act("set_power_limit", inverter.serial, percent=40 + n, duration=900)
        await home.wait(every_s)
    assert disk.writes <= 60


async def test_a_plain_limit_after_many_calls_outlasts_a_crash(home, sky, hass_storage):
    await home.add("csi", inverter := csi.Inverter(sky), scan_interval=60)
    for percent in (20, 25, 30, 35, 40, 45, 50, 100):
        await home.act("set_power_limit", percent=percent, source="price")
    await home.wait(110)
    await home.act("set_power_limit", percent=60)
    await home.wait(105)
    await home.crash(hass_storage, minutes=1)
    await home.wait(70)
    assert (inverter.array.power_w, repairs(home)) == (15000, [])
