import random
import struct
from collections import Counter
from dataclasses import replace

import pytest

from custom_components.solar_rs485.protocols.families.csi import FAMILY, codec
from custom_components.solar_rs485.protocols.families.family import Pace
from custom_components.solar_rs485.protocols.model import Access, Severity
from custom_components.solar_rs485.protocols.monitor.liveness import Connection
from simulator.csi import Inverter, examples

FULL = FAMILY.driver(FAMILY.examples[0])
KEYS = [row.key for row in [*FULL.parameters, *FULL.settings]]
RUNS = (
    "8000-800C 8013-803D 8100-8111 8200-8225 8232-823A 8300-8303 8306-8310 831B 8400-8409 "
    "0000-0015 0100-0101 0200 050E-050F 051A 0601-0602 0623 0700 090C 0B02-0B05 0B07-0B11 0B24-0B29"
)
DOCUMENTED = {r for run in RUNS.split() for r in range(int(run[:4], 16), int(run[-4:], 16) + 1)}


def registers(request):
    first, count = struct.unpack(">HH", request.wire[2:6])
    return range(first, first + count)


def test_every_documented_register_is_read_and_no_other():
    requests = [FULL.probe, *(read.request for read in FULL.reads)]
    assert {register for request in requests for register in registers(request)} == DOCUMENTED
    assert Counter(key for read in FULL.reads for key in read.keys) == Counter(set(KEYS))
    assert len(KEYS) == len(set(KEYS))


def test_any_plan_avoids_holes_and_keeps_frequent_replies_apart():
    chance = random.Random(1)
    for _ in range(300):
        traits = {
            name: value for name, value in FULL.identity.traits.items() if chance.random() < 0.6
        }
        driver = FAMILY.driver(replace(FULL.identity, traits=traits))
        keys = [row.key for row in [*driver.parameters, *driver.settings]]
        wanted = set(chance.sample(keys, chance.randrange(40)))
        plan = driver.plan(wanted)
        assert wanted | {"ac_power", "status"} <= {key for read in plan for key in read.keys}
        assert all(DOCUMENTED.issuperset(registers(read.request)) for read in plan)
        assert [read.pace for read in plan].count(Pace.POWER) == 1
        assert len({read.request.wire for read in plan}) == len(plan)
        sizes = [read.request.reply_size for read in plan if read.pace <= Pace.SLOW]
        assert len(set(sizes)) == len(sizes)


def test_the_device_page_stays_small_with_18_strings():
    standard = [row for row in FULL.settings if row.access is Access.STANDARD]
    assert 10 <= sum(row.shown for row in [*FULL.parameters, *FULL.faults, *standard]) <= 35 - 6


async def test_the_default_entities_take_little_of_the_bus(bench, inverter):
    line = await bench(FAMILY, inverter).start(everything=False)
    await line.poll(6)
    before = line.bus.traffic.statistics.busy_s
    await line.poll(60)
    assert (line.bus.traffic.statistics.busy_s - before) / 600 < 0.03
    assert line.bus.traffic.statistics.timeouts == 4  # the search for an inverter at address 1


async def test_every_row_is_answered_and_polling_writes_nothing(bench, sky):
    (inverter,) = examples(sky)
    unit = (await bench(FAMILY, inverter).start()).unit
    keys = [*unit.parameters, *(setting.key for setting in unit.driver.settings)]
    assert [key for key in keys if unit.values.get(key) is None] == []
    assert inverter.writes == []


async def test_values(line):
    expected = {
        "ac_power": 20000,
        "ac_power_l3": 6700,
        "grid_voltage_l2": 233.2,
        "grid_voltage_l3_l1": 405.6,
        "grid_current_l1": 28.7,
        "grid_frequency": 50,
        "pv_power": 20400,
        "pv3_voltage": 624,
        "pv3_current": 8.2,
        "pv3_power": 5117,
        "boost2_current": 16.4,
        "pv_connection": "independent",
        "energy_total": 86420,
        "operating_hours": 3456,
        "meter_enabled": True,
        "meter_voltage_l1": 231.7,
        "meter_voltage_l2_l3": 403.0,
        "meter_current_l1": 18.07,
        "grid_power": -12500,
        "grid_power_l1": -4200,
        "meter_reactive_power": 1500,
        "meter_apparent_power": 12600,
        "meter_power_factor": -0.993,
        "grid_energy_imported": 12345.6,
        "status": "running",
        "temperature": 38,
        "inverter_module_temperature": 49,
        "insulation_resistance": 1850,
        "leakage_current": 12,
        "dc_injection_l2": -7,
        "bus_voltage_negative": 339,
        "bus_voltage": 680,
        "insulation_test_voltage": 310,
        "derating_active": False,
        "underfrequency_1_limit": 47.5,
        "rated_power": 25000,
        "cpld_firmware": 7,
    }
    assert {key: line.unit.value(key) for key in expected} == expected
    # It is Wednesday the 17th of June, and each earlier day gave 100 kWh.
    periods = [line.unit.value(f"energy_this_{period}") for period in ("week", "month", "year")]
    assert periods == pytest.approx([200, 1600, 16700], abs=0.3)
    assert line.unit.value("grid_energy_exported") == pytest.approx(54321, abs=0.3)


@pytest.mark.parametrize(
    ("overrides", "key", "value"),
    [
        ({0x8006: 5002}, "grid_frequency", 50.02),
        ({0x8006: 0}, "grid_frequency", None),
        ({0x8003: 0xFFFF}, "grid_voltage_l1", None),
        ({0x8106: 0xFFFF}, "ac_power", -100),
        ({0x8303: 0x8000}, "temperature", None),
        ({0x8303: -35}, "temperature", -3.5),
        ({0x8203: 0x8000}, "pv1_power", None),
        ({0x801D: 0x8000}, "meter_current_l1", 327.68),
        ({0x801D: 0xFFFF}, "meter_current_l1", None),
        ({0x8015: 1, 0x8016: 0xFFFF}, "energy_total", 131071),
        ({0x8015: 0xFFFF, 0x8016: 0xFFFF}, "energy_total", None),
        ({0x8009: 0}, "phase_sequence", None),
        ({0x8300: 9}, "status", None),
        ({0x8300: 9}, "status_code", 9),
        ({0x8300: 3}, "switched_on", True),
        ({0x8300: 5}, "switched_on", None),
        ({0x0B25: 0}, "clock", None),
        ({0x0200: 0}, "power_factor_direction", None),
    ],
)
async def test_odd_readings(bench, inverter, overrides, key, value):
    inverter.overrides = overrides
    assert (await bench(FAMILY, inverter).start()).unit.values[key] == value


async def test_what_shows_up_later_is_added_and_never_dropped(bench, sky):
    inverter = Inverter(sky, strings=2)
    inverter.overrides = {0x800B: 0, 0x8206: 35}
    line = await bench(FAMILY, inverter).start(everything=False)
    later = {"pv3_voltage", "pv18_power", "boost9_current", "grid_power"}
    assert not later & line.unit.parameters.keys()
    assert "overfrequency_1_limit" not in line.control().settings

    inverter.strings, inverter.meter, inverter.overrides = 18, True, {}
    await line.poll(66)
    assert later <= line.unit.parameters.keys()
    assert "overfrequency_1_limit" in line.control().settings

    grown = line.unit.identity
    inverter.strings, inverter.meter = 1, False
    await line.poll(66)
    assert line.unit.identity == grown
    assert await FAMILY.identify(line.bus, 100, grown) == grown


@pytest.mark.parametrize("sends_exceptions", [False, True])
@pytest.mark.parametrize(("register", "key"), [(0x8106, "ac_power"), (0x8003, "grid_frequency")])
async def test_a_missing_block_costs_only_itself(line, inverter, sends_exceptions, register, key):
    inverter.sends_exceptions = sends_exceptions
    inverter.overrides[register] = None
    await line.poll(5)
    assert line.unit.online
    assert not line.unit.is_available(key)
    assert line.unit.value("pv_power") == 20400


def test_the_named_faults():
    assert len({fault.key for fault in FULL.faults}) == len(FULL.faults) == 110
    by_word = Counter((fault.code - 1) // 16 for fault in FULL.faults)
    assert [by_word[word] for word in range(10)] == [6, 14, 13, 11, 15, 16, 7, 0, 14, 14]


@pytest.mark.parametrize(
    ("code", "key", "severity", "status"),
    [
        (1, "external_fan_warning", Severity.WARNING, "running"),
        (16, "code_16", Severity.WARNING, "running"),
        (29, "grid_lost", Severity.FAULT, "fault"),
        (113, "code_113", Severity.FAULT, "fault"),
        (144, "permanent_5v_supply_fault", Severity.FAULT, "shutdown"),
        (153, "clock_hardware_fault", Severity.FAULT, "running"),
    ],
)
async def test_a_fault_rises_and_clears(line, inverter, code, key, severity, status):
    inverter.set_fault(code)
    await line.poll()
    assert [(f.code, f.key, f.severity) for f in line.unit.faults.active] == [(code, key, severity)]
    assert line.unit.value("status") == status
    inverter.set_fault(None)
    await line.poll()
    assert [change.change for change in line.unit.faults.changes] == ["raised", "cleared"]


async def test_it_sleeps_at_night(line, sky):
    for light, connection in ((0.02, "online"), (0, "asleep"), (0.3, "online")):
        sky.hold(light)
        await line.poll(5)
        assert line.unit.connection is Connection(connection)


@pytest.mark.parametrize(
    "flaws",
    [
        {"lost": 0.05, "damaged": 0.05, "junk": 0.1},
        {"echo": True, "chunk": 1},
        {"echo": True, "late": 0.05, "doubled": 0.1},
    ],
)
async def test_a_flawed_line_gives_no_wrong_value(line, flaws):
    keys = ("ac_power", "pv1_voltage", "status", "export_limit_active", "apparent_power_limit")
    steady = {key: line.unit.value(key) for key in keys}
    vars(line.socket.line.flaws).update(flaws)
    for _ in range(130):
        await line.poll()
        assert {key: line.unit.value(key) for key in keys} == steady
    assert not line.unit.faults.changes


async def test_another_masters_request_is_foreign(line):
    line.socket.line.send(codec.read(5, range(0x8000, 0x8004)).wire)
    await line.poll()
    assert line.bus.traffic.statistics.foreign_frames == 1


async def test_only_the_serial_number_block_is_changed_by_redaction(line):
    changed = [
        request
        for request, reply in line.bus.traffic.latest.items()
        if codec.redact(reply, str.lower) != reply
    ]
    assert set(changed) == {codec.search().wire, line.unit.driver.probe.wire}
