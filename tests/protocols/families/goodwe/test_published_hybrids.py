"""Captures of early and odd hybrids, through the real search and polls."""

from dataclasses import replace
from datetime import datetime, time

import pytest

from custom_components.solar_rs485.protocols.families.goodwe import FAMILY, codec, events, settings
from custom_components.solar_rs485.protocols.families.goodwe.codec import Code
from custom_components.solar_rs485.protocols.model import Kind
from simulator.goodwe import Inverter
from tests.harness.frames import frames_in, published, published_by_name

from .common import active, values
from .test_published import KEYS

FILE = "more-frames.json"
NAMES = KEYS | {
    "vac": "grid_voltage_l1",
    "fac": "grid_frequency",
    "vbat": "battery_voltage",
    "ibat": "battery_current",
    "soc": "battery_soc",
    "grid_export": "export_limit_enabled",
}
ORDERS = {
    "es_ack_0239": [(Code.WRITE_REGISTER, settings._register(0x0556, 1))],
    "es_ack_031d": [(Code.RESTART, b"")],
    "es_ack_0336": list(settings.orders({"work_mode": "general"})),
    "es_ack_032c": list(
        settings.orders({"charge_start": time(), "charge_end": time(23, 59), "charge_percent": 3})
    ),
}


def replaying(sky, *names, serial="95048XYZ000X0001"):
    """An inverter of an unlisted series that answers the captured reads and no other."""
    entries = published_by_name("goodwe", FILE)
    replies = {entries[n]["request"][5]: codec.decode(entries[n]["reply"]).data for n in names}
    inverter = Inverter(sky, serial=serial)
    inverter._read = replies.get
    return inverter


def check_reading(unit, name, expected, source):
    match name:
        case "pgrid":  # the source counts export as positive, and an idle meter's few watts too
            assert unit.value("grid_power") == (-expected if source["grid_in_out"] else expected)
        case "pload" if expected > 0x7FFF:
            assert (unit.value("grid_side_load_power"), unit.value("load_power")) == (None, None)
        case "meter_status" if not expected:
            assert "meter_connected" not in unit.parameters
        case "battery_error":
            assert active(unit) == []
            assert (unit.value("battery_temperature") is None) == (expected == 256)
        case "soc":
            assert (unit.value("battery_mode"), unit.value("battery_soc")) == ("no_battery", None)
        case "battery_mode":
            assert unit.value(name) == events.BATTERY_MODES[expected]
        case "grid_in_out":
            assert unit.value("grid_flow") == events.GRID_FLOWS[expected]
        case "vload":
            assert unit.value("backup_voltage") == expected
            assert unit.value("backup_live") == (expected > 200)
        case "dod":
            assert unit.value("battery_minimum_level") == 100 - expected
        case "work_mode":
            assert (expected, unit.value(name)) == (0, "general")
        case "clock":
            assert unit.value(name) == datetime.fromisoformat(expected)
        case _:
            assert unit.value(NAMES.get(name, name)) == expected


@pytest.mark.parametrize("entry", published("goodwe", FILE))
async def test_published_frame(bench, sky, entry):
    for raw in (entry["request"], entry["reply"]):
        assert frames_in(codec.measure, raw) == [raw]
    asked, expected = codec.decode(entry["request"]), entry["expect"]
    if "ack" in expected:
        raw = codec.encode(replace(codec.decode(entry["reply"]), destination=codec.MASTER))
        assert (asked.code, asked.data) in ORDERS[entry["name"]]
        assert codec.request(asked.destination, asked.code).accepts(raw)
        codec.check_acknowledgement(raw)
    elif asked.code == Code.ID:
        serial = codec.decode_nameplate(entry["reply"]).serial
        assert serial[5:8] == expected["tag"]
        inverter = replaying(sky, entry["name"], "sbp_storage_negative_load", serial=serial)
        findings = await bench(FAMILY, inverter).search(thorough=False)
        if expected["tag"] in {"ESN", "EHU"}:
            assert findings.unsupported == [f"GoodWe {expected['model'] or expected['tag']}"]
        else:
            (found,) = findings.devices
            assert (found.model, found.kind) == (expected["model"], Kind.HYBRID)
            assert ("pv1" in found.traits["features"]) == (expected["tag"] != "BPS")
    else:
        live = ["es_storage_night"] if asked.code == Code.STORAGE_SETTINGS else []
        unit = (await bench(FAMILY, replaying(sky, entry["name"], *live)).start()).unit
        assert unit.identity.kind is Kind.HYBRID
        for name, value in expected.items():
            check_reading(unit, name, value, expected)


async def test_the_captured_running_info_is_of_a_house_that_imports(bench, sky):
    unit = (await bench(FAMILY, replaying(sky, "hybrid_running_130_rs485")).start()).unit
    expected = {"ac_power": -133, "grid_power": 133, "load_power": 135, "status": "on_grid"}
    assert (values(unit, expected), active(unit)) == (expected, [])
