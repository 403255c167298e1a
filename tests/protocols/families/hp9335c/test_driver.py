import asyncio

import pytest

from custom_components.solar_rs485.protocols.families.family import Pace
from custom_components.solar_rs485.protocols.families.hp9335c import FAMILY, codec, events
from custom_components.solar_rs485.protocols.families.hp9335c.codec import Frame
from custom_components.solar_rs485.protocols.monitor.liveness import Connection
from simulator.hp9335c import Ups


@pytest.fixture
def ups(sky):
    ups = Ups(sky)
    ups.load_swing = 0
    return ups


async def start(bench, ups, **options):
    return await bench(FAMILY, ups, line=ups.line).start(addresses=[ups.address], **options)


def active(unit):
    return [(fault.key, fault.code) for fault in unit.faults.active]


def assert_values(unit, **expected):
    assert {key: unit.value(key) for key in expected} == expected


def module_values(unit, module):
    prefix = f"module{module}_"
    return {unit.value(key) for key in unit.parameters if key.startswith(prefix)}


def test_what_is_declared():
    driver = FAMILY.driver(FAMILY.examples[0])
    shown = [row.key for row in (*driver.parameters, *driver.faults) if row.shown]
    assert 10 <= len(shown) <= 29
    assert not [key for key in shown if key.startswith("module")]
    assert [r.keys >= {"output_power"} for r in driver.reads if r.pace is Pace.POWER] == [True]
    assert [r.pace for r in driver.reads if "on_battery" in r.keys] == [Pace.STATUS]
    assert sorted(key for r in driver.reads for key in r.keys) == sorted(
        row.key for row in driver.parameters
    )
    assert len({f.key for f in driver.faults}) == len({f.description for f in driver.faults}) == 93
    assert {f.code for f in driver.faults} == set(range(1, 96)) - {7, 8, 19, 20, 21, 22}


async def test_values(bench, ups):
    unit = (await start(bench, ups)).unit
    assert [key for key in unit.parameters if unit.value(key) is None] == []
    assert_values(
        unit,
        output_power=18000,
        output_power_l3=6660,
        output_apparent_power_l1=5870,
        output_reactive_power_l1=2300,
        output_power_factor_l2=0.94,
        output_crest_factor_l3=1.7,
        output_load_l2=31.6,
        output_voltage_l2=230.2,
        output_voltage_l3_l1=398.0,
        output_current_l1=25.5,
        output_frequency=50,
        input_voltage_l3=pytest.approx(233, abs=1),
        input_voltage_l1_l2=pytest.approx(395, abs=2),
        input_current_l1=27.5,
        input_power_factor_l1=0.99,
        bypass_voltage_l1=pytest.approx(228.5, abs=1),
        system_power_l1=5400,
        ambient_temperature=27.5,
        battery_voltage=545,
        battery_voltage_negative=272.5,
        battery_current_positive=0.4,
        battery_runtime=45,
        battery_temperature=24.5,
        battery_room_temperature=22,
        module2_output_power=9000,
        module2_output_current_l1=12.7,
    )


async def test_run_state(bench, ups):
    ups.overrides |= {(0x43, 9): 0xE0, (0x43, 36): 0xE1}
    assert_values(
        (await start(bench, ups)).unit,
        status="on_inverter",
        on_battery=False,
        self_test_running=False,
        charger_status="float_charging",
        inverter_on=True,
        rectifier_source="mains",
        generator_connected=False,
        input_switch="closed",
        maintenance_switch="open",
        bypass_switch="closed",
        output_switch="closed",
        operating_mode="normal",
        system_status="on_inverter",
        module2_online=True,
        battery_switch="closed",
        breaker1_status="closed",
        breaker2_status="open",
        breaker4_status="absent",
    )


@pytest.mark.parametrize(
    ("position", "byte", "expected"),
    [
        (1, 0x02, {"status": "on_bypass"}),
        (1, 0x07, {"status": None, "status_code": 7}),
        (1, None, {"status": "on_inverter", "status_code": None}),
        (6, 0xE2, {"status": "on_inverter", "on_battery": None}),
        (12, 0xE4, {"operating_mode": "eco"}),
        (12, 0xE9, {"operating_mode": None}),
    ],
)
async def test_other_states(bench, ups, position, byte, expected):
    line = await start(bench, ups)
    ups.overrides[0x43, position] = byte
    await line.poll()
    assert_values(line.unit, **expected)


async def test_a_power_cut(bench, ups):
    line = await start(bench, ups, everything=False)
    ups.set_mains(False)
    ups.remaining_minutes = 7
    await line.poll(7)
    assert_values(
        line.unit, status="on_battery", on_battery=True, battery_runtime=6, input_voltage_l1=0
    )
    assert active(line.unit) == [("input_voltage_abnormal", 2)]
    await line.poll(7)
    assert ("battery_low", 6) in active(line.unit)
    await line.poll(30)
    assert_values(line.unit, status="no_output", output_power=0, battery_runtime=0)
    ups.set_mains(True)
    await line.poll()
    assert_values(line.unit, status="on_inverter", on_battery=False, output_power=18000)
    assert active(line.unit) == []


async def test_it_works_at_night_and_is_never_asleep(bench, ups, sky):
    sky.hold(0)
    line = await start(bench, ups)
    assert line.unit.value("output_power") == 18000
    ups.connected = False
    await line.poll(4)
    assert line.unit.connection is Connection.NO_RESPONSE


@pytest.mark.parametrize(
    ("position", "byte", "key"),
    [
        (1, 0x03, "inverter_not_synchronised"),
        (6, 0xF2, "battery_missing"),
        (6, 0xF4, "battery_reversed"),
        (9, 0xF0, "parallel_monitor_link_abnormal"),
        (25, 0xF0, "emergency_power_off"),
        (77, 0xF0, "battery_breaker_4_abnormal"),
        (87, 0xF0, "output_fuse_l1_blown"),
        (95, 0xF0, "bypass_fuse_blown"),
        (20, 0xF0, "alarm_20"),
        (96, 0xF0, "alarm_96"),
        (50, 0x0E, "alarm_50_value_0e"),
    ],
)
async def test_alarms(bench, ups, position, byte, key):
    ups.extra_fields[0x44] = 1
    line = await start(bench, ups, everything=False)
    ups.overrides[0x44, position] = byte
    await line.poll()
    assert active(line.unit) == [(key, position)]


async def test_the_typical_fault_rises_and_clears_once(bench, ups):
    line = await start(bench, ups, everything=False)
    for code in (ups.typical_fault, None):
        ups.set_fault(code)
        await line.poll(2)
    overload = events.ALARMS[50, 0xF0]
    assert list(line.unit.faults.changes) == [("raised", overload), ("cleared", overload)]


async def test_blanks_are_declared_only_once_they_are_filled(bench, ups):
    blanks = {(0x41, 11): None, (0x43, 9): None, (0x44, 39): None}
    keys = {"battery_voltage", "module1_battery_voltage", "maintenance_switch"}
    keys.add("battery_ground_fault")
    ups.overrides = dict(blanks)
    line = await start(bench, ups)

    def declared():
        return keys & {row.key for row in (*line.unit.driver.parameters, *line.unit.driver.faults)}

    assert declared() == set()
    assert_values(line.unit, output_frequency=50, bypass_switch="closed")
    ups.overrides = {}
    await line.poll()
    assert declared() == keys
    grown = line.unit.identity
    ups.overrides = blanks
    await line.poll()
    assert line.unit.identity == grown
    assert_values(line.unit, battery_voltage=None, maintenance_switch=None)


async def test_a_refused_reply_is_asked_for_rarely_and_may_appear(bench, ups):
    ups.refusals[0xE7] = 4
    line = await start(bench, ups, everything=False)
    assert "battery_runtime" not in line.unit.parameters
    line.socket.sent.clear()
    await line.poll(30)
    assert sum(codec.decode(raw).code == 0xE7 for raw in line.socket.sent) <= 4
    ups.refusals.clear()
    line.unit.watch("module1_battery_runtime", lambda: None)
    await line.poll(30)
    assert_values(line.unit, battery_runtime=45, module1_battery_runtime=45)


async def test_longer_and_shorter_replies(bench, ups):
    ups.extra_fields = {0x41: 1, 0xE1: -6, 0xE2: 3, 0x43: -5, 0x44: -20}
    unit = (await start(bench, ups)).unit
    assert [key for key in unit.parameters if unit.value(key) is None] == []
    assert_values(unit, output_frequency=50, output_power=18000)
    assert {"bypass_frequency", "output_voltage_l1_l2", "battery_switch"} & set(
        unit.parameters
    ) == {"bypass_frequency"}
    assert max(fault.code for fault in unit.driver.faults) == 75


async def test_the_power_is_the_sum_of_the_phases_that_exist(bench, ups):
    ups.overrides[0xE2, 11] = None
    line = await start(bench, ups)
    assert line.unit.value("output_power") == 5400 + 5940
    ups.overrides[0xE2, 10] = None
    await line.poll()
    assert_values(line.unit, output_power=None, output_power_l1=5400)


@pytest.mark.parametrize(
    ("second", "third", "reactive", "apparent"),
    [
        (-4.0, 8.0, -4000, 8000),
        (8.0, -4.0, -4000, 8000),
        (8.0, None, None, 8000),
        (None, 4.0, 4000, None),
    ],
)
async def test_the_larger_system_power_is_the_apparent(
    bench, ups, second, third, reactive, apparent
):
    ups.overrides |= {(0xE3, row): second if row < 8 else third for row in range(5, 11)}
    unit = (await start(bench, ups)).unit
    assert_values(unit, system_reactive_power_l2=reactive, system_apparent_power_l2=apparent)


@pytest.mark.parametrize("modules", [0, 2])
async def test_a_module_that_comes_online_is_added(bench, sky, modules):
    ups = Ups(sky, modules=modules)
    line = await start(bench, ups, everything=False)
    assert module_values(line.unit, 13) == set()
    ups.online.add(13)
    await line.poll(2)
    line.unit.watch("module13_output_voltage_l1", lambda: None)
    await line.poll()
    assert_values(line.unit, module13_online=True, module13_output_voltage_l1=230)
    assert line.unit.parameters["module13_online"].guessed


async def test_an_offline_module_keeps_its_rows_but_no_value(bench, ups):
    line = await start(bench, ups)
    identity = line.unit.identity
    ups.online.remove(2)
    for _ in range(8):
        await line.poll()
        assert module_values(line.unit, 2) == {False, None}
    assert (line.unit.identity, line.unit.value("module1_output_power")) == (identity, 18000)
    ups.online.add(2)
    await line.poll(8)
    assert None not in module_values(line.unit, 2)


async def test_new_firmware_with_another_version_is_followed(bench, ups):
    line = await start(bench, ups, everything=False)
    ups.version, ups.load_w = 0x11, 9000
    await line.poll(6)
    assert (line.unit.identity.traits["version"], line.unit.value("output_power")) == (0x11, 9000)


async def test_a_default_poll_takes_under_four_seconds_at_2400_baud(bench, sky):
    line = await start(bench, Ups(sky, modules=12, baudrate=2400), everything=False)
    line.socket.sent.clear()
    started = asyncio.get_running_loop().time()
    await line.poller.poll()
    assert asyncio.get_running_loop().time() - started < 4
    sent = [codec.decode(raw).code for raw in line.socket.sent]
    assert sent == [0xE2, 0x43, 0x44, 0x41, 0xE7]


async def test_a_request_that_arrived_damaged_is_repeated(bench, ups):
    line = await start(bench, ups, everything=False)
    complaints = [codec.encode(Frame(0x10, 1, 0x2A, code)) for code in (2, 3)]
    line.socket.line.tamper = lambda _, reply: complaints.pop() if complaints else reply
    ups.load_w = 9000
    await line.poll()
    assert line.unit.value("output_power") == 9000


@pytest.mark.parametrize(
    "flaws",
    [
        {"echo": True, "chunk": 5},
        {"lost": 0.05, "damaged": 0.05, "junk": 0.1},
        {"doubled": 0.2, "late": 0.05, "late_s": 2.3},
    ],
    ids=["echo", "loss", "stale"],
)
async def test_a_bad_line_changes_nothing(bench, ups, flaws):
    line = await start(bench, ups)
    unit, identity = line.unit, line.unit.identity
    moving = ("input_voltage", "input_frequency", "bypass_voltage", "bypass_frequency")
    steady = {k: v for k, v in unit.values.items() if not any(word in k for word in moving)}
    vars(line.socket.line.flaws).update(flaws)
    for _ in range(60):
        await line.poll()
        assert_values(unit, **steady)
        assert all(map(unit.is_available, unit.parameters))
    assert (unit.identity, list(unit.faults.changes)) == (identity, [])
