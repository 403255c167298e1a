import struct
from datetime import timedelta

import pytest

from custom_components.solar_rs485.protocols.families.goodwe import FAMILY
from custom_components.solar_rs485.protocols.families.goodwe.codec import Code
from custom_components.solar_rs485.protocols.model import Access, Severity
from simulator.goodwe import BMS_FAULTS, Hybrid, Inverter, examples

from .common import active, sent, single_phase, start, values

LISTED = [*range(0x21), 0x56, 0x57, 0x59, 0x5B, 0x5C, 0x5D, 0x6B, 0x6F, 0x70, 0x74, 0x75, 0x76]


def listing(sky):
    inverter = Inverter(sky, "GW80K-DT", rated_w=90_000)
    inverter.data_list = LISTED
    inverter.overrides = {0x57: 6000, 0x59: 50, 0x5B: 81, 0x5C: 79, 0x6B: 0b11, 0x6F: 0x103}
    inverter.overrides |= {0x70: 37000, 0x74: 1, 0x75: 14464, 0x76: -950}
    return inverter


@pytest.mark.parametrize("identity", FAMILY.examples, ids=lambda identity: identity.model)
def test_the_device_page_is_neither_bare_nor_crowded(identity):
    driver = FAMILY.driver(identity)
    rows = [*driver.parameters, *driver.settings, *driver.commands, *driver.faults]
    assert 6 <= sum(row.shown for row in rows) <= 29
    assert len({row.key for row in rows}) == len(rows)
    assert len({fault.description for fault in driver.faults}) == len(driver.faults)
    assert all(s.access is Access.STANDARD for s in driver.settings if s.shown)


@pytest.mark.parametrize("index", range(3))
async def test_every_parameter_that_a_model_declares_is_answered(bench, sky, index):
    unit = (await start(bench, examples(sky)[index])).unit
    blank = [row.key for row in unit.driver.parameters if unit.values.get(row.key) is None]
    assert [key for key in blank if "at_fault" not in key] == []


@pytest.mark.parametrize("tail", [0, 1, 14, 20, 84])
async def test_three_phase_values_with_any_tail(bench, sky, tail):
    inverter = Inverter(sky)
    inverter.tail = b"\xee" * tail
    unit = (await start(bench, inverter)).unit
    expected = {
        "status": "on_grid",
        "ac_power": 8000,
        "pv2_voltage": 570,
        "pv2_current": 7.2,
        "pv2_power": 4104,
        "pv_power": 8228,
        "grid_voltage_l3": 232.1,
        "grid_current_l2": 11.6,
        "grid_frequency": 50.01,
        "grid_frequency_l3": 50.03,
        "temperature": 42,
        "bus_voltage_negative": 379,
        "energy_total": 58412,
        "operating_hours": 23364,
        "grid_voltage_maximum": 264.5,
        "safety_country": "germany",
    }
    assert values(unit, expected) == expected


@pytest.mark.parametrize("serial", ["53600DSN17100042", "53600XYZ17100042", "53600DTU17100042"])
@pytest.mark.parametrize("tail", [0, 1, 20, 84])
async def test_single_phase_values_with_any_tail_and_tag(bench, sky, tail, serial):
    inverter = single_phase(sky)
    inverter.tail, inverter.serial, inverter.overrides = b"\xee" * tail, serial, {0x20: 123}
    unit = (await start(bench, inverter)).unit
    expected = {
        "ac_power": 2880,
        "grid_frequency": 50.01,
        "energy_today": 12.3,
        "bus_voltage": 380.5,
    }
    assert values(unit, expected) == expected
    assert not {"grid_voltage_l2", "grid_frequency_l1"} & unit.parameters.keys()


async def test_without_a_grid_the_tag_decides_until_the_frequency_shows(bench, sky):
    inverter = single_phase(sky)
    inverter.tail, inverter.serial = bytes(20), "53600DTU17100042"
    inverter.set_fault(9)
    line = await start(bench, inverter)
    layouts = [line.unit.identity.traits["layout"]]
    for fault in (None, 9):
        inverter.set_fault(fault)
        await line.poll(2)
        layouts.append(line.unit.identity.traits["layout"])
    assert layouts == ["three_phase", "single_phase", "single_phase"]


async def test_an_unknown_model_without_a_grid_is_not_guessed_at(bench, sky):
    inverter = Inverter(sky, serial="1010KXYZ16500123", address=1)
    inverter.tail = bytes(4)
    inverter.set_fault(9)
    findings = await bench(FAMILY, inverter).search(addresses=[1])
    assert findings.devices == []
    assert "only while the grid is up" in findings.unfinished[0].reason


async def test_a_second_input_appears_with_its_voltage_and_stays(bench, sky):
    inverter = single_phase(sky, inputs=1)
    line = await start(bench, inverter)
    assert "pv2_power" not in line.unit.parameters
    for inverter.inputs, watts in ((2, 1472), (1, 0)):
        await line.poll(2)
        assert line.unit.value("pv2_power") == watts


@pytest.mark.parametrize(
    ("index", "word", "key", "value"),
    [
        (0x0F, -53, "temperature", -5.3),
        (0x0F, 0xFFFF, "temperature", None),
        (0x0F, 0x7FFF, "temperature", None),
        (0x0D, 0xFFFF, "ac_power", None),
        (0x00, 0xFFFF, "pv_power", None),
        (0x0E, 4, "status", "checking"),
        (0x0E, 9, "status", None),
        (0x0E, 9, "status_code", 9),
        (0x1C, 0, "bus_voltage", None),
    ],
)
async def test_odd_readings(bench, sky, index, word, key, value):
    inverter = Inverter(sky)
    inverter.overrides[index] = word
    assert (await start(bench, inverter)).unit.value(key) == value


async def test_the_zeros_of_a_booting_inverter_are_dropped(bench, sky):
    inverter = Inverter(sky)
    line = await start(bench, inverter)
    inverter.boots_until = sky.now() + timedelta(seconds=5)
    await line.poll()
    assert (line.unit.value("status"), line.unit.value("ac_power")) == ("on_grid", 8000)


@pytest.mark.parametrize(("index", "queried"), [(0, True), (1, False), (2, False)])
async def test_the_clock_is_asked_for_only_where_no_tail_holds_it(bench, sky, index, queried):
    inverter = examples(sky)[index]
    inverter.clock_offset = timedelta(minutes=-3)
    line = await start(bench, inverter)
    assert line.unit.value("clock_drift") == pytest.approx(-180, abs=1)
    assert bool(sent(line, Code.CLOCK)) == queried


async def test_a_data_list_opens_the_rest_of_the_table(bench, sky):
    unit = (await start(bench, listing(sky))).unit
    expected = {
        "ac_power": 72000,
        "pv1_power": 37000,
        "pv3_power": 3000,
        "string2_current": 7.9,
        "rated_power": 80000,
        "power_factor": -0.95,
    }
    assert values(unit, expected) == expected
    assert not {"string3_current", "pv4_voltage"} & unit.parameters.keys()


@pytest.mark.parametrize("claimed", [LISTED[:-1], [*LISTED[:-1], 0], [*LISTED[1:], 0]])
async def test_a_data_list_that_does_not_fit_is_ignored(bench, sky, claimed):
    inverter = listing(sky)
    read = inverter._read
    inverter._read = lambda function: read(function) if function else bytes(claimed)
    unit = (await start(bench, inverter)).unit
    assert (unit.identity.traits["data_list"], unit.value("grid_voltage_l1")) == ([], 230.1)


@pytest.mark.parametrize(("word", "is_connected"), [(0x103, True), (0x102, False)])
async def test_bit_0_says_whether_the_pid_box_is_connected(bench, sky, word, is_connected):
    inverter = listing(sky)
    inverter.overrides[0x6F] = word
    assert (await start(bench, inverter)).unit.value("pid_box_connected") is is_connected


async def test_only_parts_that_have_worked_can_fail_and_only_on_grid(bench, sky):
    inverter = listing(sky)
    line = await start(bench, inverter)
    assert active(line.unit) == []
    inverter.overrides |= {0x6B: 0, 0x0E: 0}
    await line.poll()
    assert active(line.unit) == []
    inverter.overrides |= {0x6B: 0b01, 0x6F: 0x001, 0x0E: 1}
    await line.poll()
    assert active(line.unit) == ["string2_failed", "pid_box_failed", "surge_protector_1_failed"]


@pytest.mark.parametrize("index", range(3))
async def test_error_bits_rise_and_clear(bench, sky, index):
    inverter = examples(sky)[index]
    line = await start(bench, inverter)
    for bit in (inverter.typical_fault, 2, 31):
        inverter.set_fault(bit)
    await line.poll()
    assert active(line.unit) == ["error_bit_2", "insulation_low", "internal_link_lost"]
    assert (line.unit.value("status"), line.unit.value("ac_power")) == ("fault", 0)
    inverter.set_fault(None)
    await line.poll()
    assert active(line.unit) == []


async def test_an_error_word_of_all_ones_settles_nothing(bench, sky):
    inverter = Inverter(sky)
    inverter.set_fault(13)
    line = await start(bench, inverter)
    inverter.overrides = {0x10: 0xFFFF, 0x11: 0xFFFF}
    await line.poll()
    assert active(line.unit) == ["overtemperature"]


@pytest.mark.parametrize(
    ("light", "house_w", "ac", "battery", "grid"),
    [(0.8, 600, 2150, -1850, -1550), (0, 600, 600, 600, 0), (0, 4000, 2500, 2500, 1500)],
)
async def test_hybrid_signs(bench, sky, light, house_w, ac, battery, grid):
    hybrid = Hybrid(sky)
    hybrid.house_w = house_w
    sky.hold(light)
    unit = (await start(bench, hybrid)).unit
    expected = {"ac_power": ac, "grid_power": grid, "load_power": house_w, "backup_live": True}
    assert values(unit, expected) == expected
    assert unit.value("battery_power") == pytest.approx(battery, abs=3)
    assert unit.value("battery_current") == pytest.approx(battery / 51.6, abs=0.1)


@pytest.mark.parametrize(
    ("overrides", "key", "value"),
    [
        ({75: struct.pack(">h", -650)}, "ac_power", -650),
        ({29: b"\0"}, "battery_health", None),
        ({26: b"\xc8"}, "battery_soc", None),
        ({33: b"\0"}, "grid_power", None),
        ({80: b"\xff"}, "grid_power", None),
        ({4: b"\0"}, "pv1_power", 2048),
        ({89: (1 << 10).to_bytes(4)}, "meter_reversed", True),
        ({89: (1 << 10).to_bytes(4)}, "meter_link_lost", False),
        ({95: bytes(6)}, "clock", None),
    ],
)
async def test_odd_hybrid_readings(bench, sky, overrides, key, value):
    hybrid = Hybrid(sky)
    line = await start(bench, hybrid)
    hybrid.storage_overrides = overrides
    await line.poll()
    assert (line.unit.value(key), active(line.unit)) == (value, [])


@pytest.mark.parametrize(("size", "charged"), [(95, None), (132, None), (133, 5175), (140, 5175)])
async def test_the_battery_counters_come_from_the_long_tail_or_else_from_the_power(
    bench, sky, size, charged
):
    hybrid = Hybrid(sky)
    hybrid.storage_size = size
    unit = (await start(bench, hybrid)).unit
    assert unit.value("battery_energy_charged") == pytest.approx(charged or 0, abs=0.05)
    assert unit.parameters["battery_energy_discharged"].shown


async def test_bms_faults_and_a_missing_battery(bench, sky):
    hybrid = Hybrid(sky)
    line = await start(bench, hybrid)
    hybrid.set_fault(BMS_FAULTS + 8)
    hybrid.storage_overrides = {31: b"\0\2"}
    await line.poll()
    assert [(fault.key, fault.severity) for fault in line.unit.faults.active] == [
        ("battery_link_lost", Severity.FAULT),
        ("battery_too_cold_warning", Severity.WARNING),
    ]
    hybrid.has_battery, hybrid.storage_overrides = False, {}
    await line.poll()
    expected = {"battery_mode": "no_battery", "battery_soc": None, "battery_power": 0}
    assert (values(line.unit, expected), active(line.unit)) == (expected, [])


async def test_an_sbp_has_no_pv_inputs(bench, sky):
    unit = (await start(bench, Hybrid(sky, "GW5000S-BP", "95000BPS20100001"))).unit
    assert [key for key in unit.parameters if key.startswith("pv")] == []
    assert unit.value("battery_soc") == 60


@pytest.mark.parametrize("echo", [False, True])
async def test_nothing_flickers_on_a_bad_line(bench, sky, echo):
    line = bench(FAMILY, *examples(sky))
    flaws = line.socket.line.flaws
    flaws.echo, flaws.junk, flaws.doubled = echo, 0.2, 0.1
    flaws.lost = flaws.damaged = 0.05
    await line.start()
    for _ in range(60):
        await line.poll()
        assert sorted(unit.value("ac_power") for unit in line.poller.units) == [2150, 2400, 8000]
    assert line.bus.traffic.statistics.retries
