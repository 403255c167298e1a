"""Inverters that differ from the usual, and what is stored of them."""

import struct
from dataclasses import replace

import pytest

from custom_components.solar_rs485.protocols.families.family import Search
from custom_components.solar_rs485.protocols.families.goodwe import FAMILY, codec
from custom_components.solar_rs485.protocols.families.goodwe.codec import Code
from custom_components.solar_rs485.protocols.model import Kind
from custom_components.solar_rs485.protocols.model.errors import NoReplyError, SetupStep
from simulator.goodwe import BMS_FAULTS, Hybrid, Inverter, examples

from .common import active, sent, single_phase, start, values


def unlisted(sky):
    return Hybrid(sky, "KSE4000", "94000XYZ16100001", address=1)


def lose(line, code, count):
    lost = []

    def tamper(request, reply):
        if codec.decode(request).code != code or len(lost) == count:
            return reply
        lost.append(reply)
        return b""

    line.socket.line.tamper = tamper


async def test_an_early_hybrid_has_grid_power_and_no_bms(bench, sky):
    hybrid = unlisted(sky)
    hybrid.storage_size, hybrid.has_bms = 83, False
    unit = (await start(bench, hybrid)).unit
    expected = {"ac_power": 2150, "grid_power": -1550, "load_power": 600, "battery_soc": 60}
    assert (values(unit, expected), active(unit)) == (expected, [])
    assert not {"battery_temperature", "meter_connected", "meter_reversed"} & {*unit.parameters}


async def test_a_bms_can_be_lost_only_once_it_has_spoken(bench, sky):
    hybrid = Hybrid(sky)
    hybrid.has_bms = False
    line, seen = await start(bench, hybrid), []
    for hybrid.has_bms in (False, True, False):
        await line.poll()
        seen.append((line.unit.value("battery_temperature"), active(line.unit)))
    assert seen == [(None, []), (24.6, []), (None, ["battery_link_lost"])]


@pytest.mark.parametrize("how", ["ignored", "refused"])
@pytest.mark.parametrize("make", [Hybrid, unlisted])
async def test_a_hybrid_without_storage_info_is_read_from_its_running_info(bench, sky, make, how):
    sky.hold(0)
    hybrid = make(sky)
    hybrid.house_w = 4000
    getattr(hybrid, how).add(0x0106)
    hybrid.set_fault(BMS_FAULTS + 1)
    unit = (await start(bench, hybrid)).unit
    expected = {"ac_power": -1500, "total_power": 2500, "grid_power": 1500, "load_power": 4000}
    expected |= {"status": "on_grid", "battery_soc": 60, "pv_power": 0, "export_limit": 5000}
    assert (unit.identity.kind, values(unit, expected)) == (Kind.HYBRID, expected)
    assert unit.value("battery_power") == pytest.approx(2500, abs=5)
    assert active(unit) == ["battery_too_cold"]


@pytest.mark.parametrize(
    ("overrides", "key", "value"),
    [
        ({47: struct.pack(">h", -278)}, "load_power", None),
        ({47: struct.pack(">h", -278)}, "grid_side_load_power", None),
        ({43: struct.pack(">H", 103)}, "backup_live", False),
    ],
)
async def test_no_value_misleads(bench, sky, overrides, key, value):
    hybrid = Hybrid(sky)
    hybrid.storage_overrides = overrides
    assert (await start(bench, hybrid)).unit.value(key) is value


@pytest.mark.parametrize(("make", "size"), [(Inverter, 64), (Inverter, 40), (single_phase, 44)])
async def test_a_short_reply_costs_only_its_missing_values(bench, sky, make, size):
    inverter = make(sky)
    inverter.sizes = {0x0101: size, 0x0102: 47, 0x0103: 8}
    line = await start(bench, inverter)
    expected = {"ac_power": inverter.array.power_w, "energy_total": 58412}
    expected |= {"grid_voltage_maximum": 264.5, "grid_frequency_maximum": None}
    assert values(line.unit, expected) == expected
    assert "energy_today" not in line.unit.parameters
    inverter.sizes = {}
    await line.poll()
    assert "energy_today" in line.unit.parameters


async def test_half_a_serial_number_is_none(bench, sky):
    inverter = Inverter(sky)
    inverter.sizes = {0x0102: 40}
    (found,) = (await bench(FAMILY, inverter).search()).devices
    assert (found.model, found.serial) == (inverter.model, inverter.serial)


@pytest.mark.parametrize("how", ["ignored", "refused"])
async def test_settings_that_are_not_given_are_written_without_reading_back(bench, sky, how):
    hybrid = Hybrid(sky)
    getattr(hybrid, how).add(0x0109)
    line = await start(bench, hybrid)
    await line.control().set({"export_limit": 400}, admin=True)
    assert (hybrid.settings[52], line.unit.value("export_limit")) == (400, 400)


async def test_a_released_hybrid_keeps_its_settings_through_silence(bench, sky):
    hybrid = Hybrid(sky, address=1)
    bus = bench(FAMILY, hybrid).bus
    traits = {"layout": "hybrid", "data_list": [], "features": ["id", "pv1", "pv2"]}
    stored = replace(await FAMILY.identify(bus, 1, None), traits=traits)
    hybrid.ignored = {0x0109}
    driver = FAMILY.driver(await FAMILY.identify(bus, 1, stored))
    assert any("export_limit" in read.keys for read in driver.reads)


@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize("code", [0x0101, 0x0103, 0x0106, 0x0107, 0x0109])
async def test_silence_changes_nothing_and_an_answer_mends_it(bench, sky, index, code):
    inverter = examples(sky)[index]
    inverter.address, ignored = 1, inverter.ignored
    bus = bench(FAMILY, inverter).bus
    right = await FAMILY.identify(bus, 1, None)
    inverter.ignored = ignored | {code}
    assert await FAMILY.identify(bus, 1, right) == right
    findings = await FAMILY.discover(bus, Search(addresses=[1]))
    assert (findings.unsupported, len(findings.devices + findings.unfinished)) == ([], 1)
    inverter.ignored = ignored
    for missed in findings.devices:
        assert await FAMILY.identify(bus, 1, missed) == right


async def test_a_hybrid_that_was_stored_as_a_solar_inverter_is_put_right(bench, sky):
    bus = bench(FAMILY, unlisted(sky)).bus
    right = await FAMILY.identify(bus, 1, None)
    traits = {"layout": "single_phase", "data_list": [], "features": ["pv1"]}
    stored = replace(right, kind=Kind.SOLAR, model="Single-phase inverter", traits=traits)
    assert await FAMILY.identify(bus, 1, replace(stored, firmware=None)) == right
    assert (right.kind, right.traits["layout"]) == (Kind.HYBRID, "hybrid")


async def test_a_refusal_takes_a_feature_away(bench, sky):
    inverter = Inverter(sky, address=1)
    bus = bench(FAMILY, inverter).bus
    stored = await FAMILY.identify(bus, 1, None)
    inverter.refused = {0x0103}
    features = (await FAMILY.identify(bus, 1, stored)).traits["features"]
    assert {*stored.traits["features"]} - {*features} == {"grid_limits"}


async def test_one_that_is_known_by_address_stays_the_same_device(bench, sky):
    inverter = Inverter(sky, address=1)
    line = bench(FAMILY, inverter)
    stored = replace(await FAMILY.identify(line.bus, 1, None), serial=None)
    assert await FAMILY.identify(line.bus, 1, stored) == stored
    driver = FAMILY.driver(stored)
    assert driver.recognises(await line.bus.exchange(driver.probe))


@pytest.mark.parametrize("address", [1, 0x7F])
async def test_lost_id_replies_do_not_cost_the_serial_number(bench, sky, address):
    inverter = Inverter(sky, address=address)
    line = bench(FAMILY, inverter)
    lose(line, Code.ID, 5)
    assert (await FAMILY.identify(line.bus, address, None)).serial == inverter.serial


@pytest.mark.parametrize(
    ("ignored", "sizes", "who", "step"),
    [
        ({0x0001, 0x0101, 0x0102}, {}, "GoodWe DTU", SetupStep.ADDRESSING),
        ({0x0101, 0x0102}, {}, "GoodWe @ 1", SetupStep.IDENTIFICATION),
        ({0x0101}, {}, "GoodWe GW10K-DT @ ", SetupStep.LIVE_DATA),
        (set(), {0x0101: 10}, "GoodWe GW10K-DT @ ", SetupStep.LIVE_DATA),
        (set(), {0x0101: 26}, "GoodWe GW10K-DT @ ", SetupStep.LIVE_DATA),
    ],
)
async def test_a_search_says_who_answered_and_what_failed(bench, sky, ignored, sizes, who, step):
    inverter = Inverter(sky)
    inverter.ignored, inverter.sizes = ignored, sizes
    line = bench(FAMILY, inverter)
    findings = await line.search()
    (error,) = findings.unfinished
    assert (findings.devices, findings.unsupported, error.step) == ([], [], step)
    assert error.who.startswith(who)
    assert len(sent(line, Code.RUNNING_INFO)) < 40  # no sweep


async def test_an_empty_address_is_silence(bench):
    with pytest.raises(NoReplyError):
        await FAMILY.identify(bench(FAMILY).bus, 1, None)


@pytest.mark.parametrize("identity", FAMILY.examples, ids=lambda identity: identity.model)
def test_every_fault_group_belongs_to_a_read(identity):
    driver = FAMILY.driver(identity)
    groups = {group for read in driver.reads for group in read.fault_groups}
    assert groups == {fault.group for fault in driver.faults}


@pytest.mark.parametrize("lost", [1, 3])
@pytest.mark.parametrize("ignored", [{0x0102}, {0x0102, 0x0001}])
@pytest.mark.parametrize("address", [1, 0x7F])
async def test_lost_register_requests_do_not_cost_the_serial_number(
    bench, sky, address, ignored, lost
):
    inverter = Inverter(sky, address=address)
    inverter.ignored = ignored
    line = bench(FAMILY, inverter)
    lose(line, Code.OFF_LINE_QUERY, lost)
    findings = await line.search()
    assert ([d.serial for d in findings.devices], findings.unfinished) == ([inverter.serial], [])
