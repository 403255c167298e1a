import asyncio
from datetime import date

import pytest

from custom_components.solar_rs485.protocols.families.comlynx import FAMILY
from custom_components.solar_rs485.protocols.model import Period
from simulator.comlynx import S16, U8, U16, U32, Inverter, examples


async def start(bench, inverter):
    return await bench(FAMILY, inverter).start(addresses=[inverter.address])


def active(unit):
    return [(fault.key, fault.code) for fault in unit.faults.active]


async def test_the_scan_finds_and_tells_apart_all_four_series(bench, sky):
    devices = [*examples(sky), Inverter(sky, address=0x113D, serial="777777N111")]
    devices[0].given_name = "Barn roof"
    found = (await bench(FAMILY, *devices).search()).devices
    assert [(FAMILY.format_address(d.address), d.model, d.serial, d.firmware) for d in found] == [
        ("1.1.61", "TLX 12.5k", "777777N111", "3.05"),
        ("12.6.4", "ULX", "645100P3608", "1.68"),
        ("12.6.32", "FLX 8k", "204511N154", "3.05"),
        ("12.6.49", "DLX 2.9k", "123002100417", "3.05"),
        ("12.6.177", "TLX 12.5k", "123456N312", "3.05"),
    ]
    assert (found[-1].name, found[-1].model_id) == ("Barn roof", "139F0009")


@pytest.mark.parametrize("latency_s", [0, 0.016, 0.06, 0.2])
async def test_the_scan_finds_the_slowest_ulx_behind_any_latency(bench, sky, latency_s):
    devices = [Inverter(sky, "ULX", a, f"{a}00P3608", inputs=1) for a in (0xC604, 0xC6FE)]
    for device in devices:
        device.reply_s = 0.07
    line = bench(FAMILY, *devices, url="socket://gateway:4196")
    line.socket.line.flaws.latency_s = latency_s
    assert [found.address for found in (await line.search()).devices] == [0xC604, 0xC6FE]


async def test_endless_noise_does_not_make_the_scan_sweep_every_subnet(bench, sky):
    line = bench(FAMILY, Inverter(sky))
    line.socket.line.flaws.garbage = True
    assert not await line.search()
    assert len(line.socket.sent) < 40


async def test_a_node_without_the_known_modules_is_unsupported(bench, sky):
    inverter = Inverter(sky)
    inverter.overrides[8, 0x0A, 0x02] = None
    findings = await bench(FAMILY, inverter).search(addresses=[inverter.address])
    assert (findings.devices, findings.unsupported) == ([], ["Danfoss 139F0009"])


@pytest.mark.parametrize("index", range(4))
async def test_every_parameter_that_a_model_declares_is_answered(bench, sky, index):
    unit = (await start(bench, examples(sky)[index])).unit
    assert [key for key in unit.parameters if unit.values.get(key) is None] == []


async def test_tlx_values(bench, sky):
    unit = (await start(bench, Inverter(sky))).unit
    expected = {
        "ac_power": 10000,
        "ac_power_l2": 3333,
        "pv3_voltage": 603.0,
        "pv3_current": 5.698,
        "pv3_power": 3436,
        "grid_voltage_l3": 232.1,
        "grid_voltage_mean_l1": 229.5,
        "grid_voltage_l3_l1": 401.1,
        "grid_current_l1": 14.486,
        "grid_frequency": 50.012,
        "dc_injection_l1": -6,
        "irradiance": 800,
        "ambient_temperature": 14,
        "status": "on_grid",
        "latest_event": "none",
    }
    assert {key: unit.value(key) for key in expected} == expected
    assert unit.value("energy_total") == pytest.approx(64256, abs=0.1)
    assert "panel_temperature" not in unit.parameters


async def test_ulx_values_come_from_its_modules(bench, sky):
    unit = (await start(bench, examples(sky)[1])).unit
    expected = {
        "ac_power": 2640,
        "grid_voltage_l1": 231,
        "grid_frequency": 50.02,
        "pv2_power": 1360,
    }
    assert {key: unit.value(key) for key in expected} == expected
    assert not {"pv3_power", "grid_voltage_l2"} & unit.parameters.keys()


async def test_an_old_ulx_bridge_gets_no_smoothed_values(bench, sky):
    inverter = examples(sky)[1]
    inverter.overrides[13, 2, 0x14] = None
    unit = (await start(bench, inverter)).unit
    assert not {"grid_voltage_l1", "pv1_voltage", "latest_event"} & unit.parameters.keys()
    assert unit.value("pv1_power") == 1360


@pytest.mark.parametrize(
    ("location", "cell", "key", "value"),
    [
        ((8, 2, 0x03), (U32, -7), "ambient_temperature", -7),
        ((8, 2, 0x03), (S16, 127), "ambient_temperature", None),
        ((8, 2, 0x50), (U32, 80), "grid_frequency", None),
        ((8, 0x0A, 2), (U16, 51), "status", "connecting"),
        ((8, 0x0A, 2), (U8, 99), "status", None),
        ((8, 0x0A, 0x28), (U16, 4), "latest_event", "grid_voltage_low"),
        ((8, 0x0A, 0x28), (U16, 40), "latest_event", "grid_lost"),
        ((8, 0x0A, 0x28), (U16, 115), "latest_event", "pv_event"),
        ((8, 0x0A, 0x28), (U16, 41), "latest_event", "grid_event"),
        ((8, 0x0A, 0x28), (U16, 999), "latest_event", "other_event"),
    ],
)
async def test_odd_readings(bench, sky, location, cell, key, value):
    inverter = Inverter(sky)
    line = await start(bench, inverter)
    inverter.overrides[location] = cell
    await line.poll(8)
    assert line.unit.value(key) == value
    assert active(line.unit) == []


@pytest.mark.parametrize(
    ("index", "code", "key"),
    [(0, 246, "grid"), (0, 115, "pv"), (0, 999, "event_999"), (1, 8, "grid"), (3, 0, "pv")],
)
async def test_an_event_is_a_fault_only_until_production_resumes(bench, sky, index, code, key):
    inverter = examples(sky)[index]
    line = await start(bench, inverter)
    for _ in range(2):  # the second time, the latest event does not change
        inverter.set_fault(code)
        await line.poll(2)
        assert active(line.unit) == [(key, code)]
        inverter.set_fault(None)
        await line.poll(2)
        assert active(line.unit) == []
    assert line.unit.value("latest_event_code") == code


async def test_a_dlx_warns_of_derating_for_as_long_as_its_mode_says_so(bench, sky):
    inverter = examples(sky)[3]
    line = await start(bench, inverter)
    for mode, faults in ((4, [("derating", 0)]), (3, [])):
        inverter.overrides[8, 0x0A, 2] = U16, mode
        await line.poll(2)
        assert active(line.unit) == faults


@pytest.mark.parametrize("index", [0, 2])
@pytest.mark.parametrize("end", ["cleared", "more power", "dusk"])
async def test_a_new_derating_event_on_the_grid_is_a_warning(bench, sky, index, end):
    inverter = examples(sky)[index]
    line = await start(bench, inverter)
    for inverter.latest_event in (300, 349):
        await line.poll(12)
        assert active(line.unit) == [("derating", inverter.latest_event)]
    if end == "cleared":
        inverter.latest_event = 0
    elif end == "more power":
        sky.hold(1)
    else:
        inverter.overrides[8, 0x0A, 2] = U8, 80
    await line.poll(2)
    assert active(line.unit) == []
    inverter.overrides.clear()
    sky.hold(0.8)
    await line.poll(2)
    assert active(line.unit) == []


async def test_a_derating_event_of_unknown_age_is_no_warning(bench, sky):
    inverter = Inverter(sky)
    inverter.latest_event = 300
    assert not (await start(bench, inverter)).unit.faults.changes


@pytest.mark.parametrize("minutes", [10, 90])
async def test_a_dc_module_that_wakes_late_gives_0_w_and_is_back_at_once(bench, sky, minutes):
    inverter = examples(sky)[1]
    inverter.sleeping = {2}
    unit = (line := await start(bench, inverter)).unit
    await line.poll(6 * minutes)
    assert (unit.is_available("pv2_power"), unit.value("pv2_power")) == (True, 0)
    assert (unit.value("pv1_power"), unit.value("pv2_energy_total")) == (2721, None)
    inverter.sleeping = set()
    await line.poll()
    assert unit.value("pv2_power") == 1360
    await line.poll(5)
    assert unit.values["pv2_energy_total"] > 16000


async def test_a_dc_module_that_is_merely_unread_is_not_at_0_w(bench, sky):
    line = await start(bench, inverter := examples(sky)[1])
    inverter.ignored.add((2, 1, 1))
    await line.poll(6)
    assert line.unit.value("pv2_power") is None


async def test_a_sleeping_dc_module_is_no_dead_input(bench, sky):
    inverter = examples(sky)[1]
    line = await bench(FAMILY, inverter).start(addresses=[inverter.address], interval_s=60)
    line.unit.join_plant(lambda: [line.unit.production])
    await line.poll(30)
    inverter.sleeping = {2}
    await line.poll(240)
    assert active(line.unit) == []


async def test_an_old_event_is_no_fault_at_dusk_or_dawn(bench, sky):
    inverter = Inverter(sky)
    inverter.latest_event = 41
    sky.hold(0.02)
    line = await start(bench, inverter)
    for mode in (51, 80, 10, 51, 60):
        inverter.overrides[8, 0x0A, 2] = U8, mode
        await line.poll()
    assert not line.unit.faults.changes


async def test_logs_are_dated(bench, sky):
    inverter = Inverter(sky)
    line = await start(bench, inverter)
    sky.hold(1e-9)
    await asyncio.sleep(1)
    logs = await line.control().read_logs()
    assert list(logs) == ["production", "irradiation"]
    production = logs["production"]
    assert [sum(e.period is p for e in production) for p in list(Period)[:4]] == [7, 5, 12, 21]
    assert (production[-1].start, production[-1].end) == (date(2006, 1, 1), date(2006, 12, 31))
    for entry in production:
        assert entry.value == inverter.produced_wh(entry.start, entry.end) / 1000


async def test_a_code_sent_as_a_boolean_is_shown_as_a_number(bench, sky):
    inverter = Inverter(sky)
    line = await start(bench, inverter)
    inverter.overrides[8, 0x0A, 2] = 1, 1
    await line.poll()
    assert str(line.unit.value("status_code")) == "1"
