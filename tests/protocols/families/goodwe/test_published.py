"""Frames that came off real inverters, through the real search, codec and tables."""

from dataclasses import replace
from datetime import datetime, time

import pytest

from custom_components.solar_rs485.protocols.families.goodwe import FAMILY, codec, events, settings
from custom_components.solar_rs485.protocols.families.goodwe.codec import Code, Frame
from custom_components.solar_rs485.protocols.model import Kind
from custom_components.solar_rs485.protocols.model.errors import RefusedError
from custom_components.solar_rs485.protocols.wire.framing import printable
from simulator.goodwe import Inverter
from tests.harness.frames import frames_in, published, published_by_name

from .common import active, values

SINGLE, THREE, HYBRID, *_ = FAMILY.examples
# fmt: off
KEYS = {
    **{f"{short}{n}": f"pv{n}_{name}" for n in (1, 2) for short, name in
       (("vpv", "voltage"), ("ipv", "current"), ("ppv", "power"))},
    **{f"{short}{n}": f"grid_{name}_l{n}" for n in (1, 2, 3) for short, name in
       (("vac", "voltage"), ("iac", "current"), ("fac", "frequency"))},
    "fac1": "grid_frequency", "pac": "ac_power", "total_power": "ac_power", "ppv": "pv_power",
    "e_total": "energy_total", "e_day": "energy_today", "h_total": "operating_hours",
    "vbattery1": "battery_voltage", "ibattery1": "battery_current", "pbattery1": "battery_power",
    "battery_charge_limit": "bms_charge_limit", "battery_discharge_limit": "bms_discharge_limit",
    "battery_status": "bms_status_code", "battery_soh": "battery_health",
    "meter_status": "meter_connected", "vgrid": "grid_voltage_l1", "igrid": "grid_current_l1",
    "fgrid": "grid_frequency", "vload": "backup_voltage", "iload": "backup_current",
    "pload": "grid_side_load_power", "fload": "backup_frequency", "load_mode": "backup_live",
    "e_load_day": "load_energy_today", "e_load_total": "load_energy_total",
    "pback_up": "backup_power", "plant_power": "load_power", "capacity": "battery_capacity",
    "charge_v": "battery_charge_voltage", "discharge_v": "battery_discharge_voltage",
    "charge_i": "battery_charge_current", "discharge_i": "battery_discharge_current",
    "min_soc": "battery_minimum_level", "backup_supply": "backup_enabled",
    "grid_export_limit": "export_limit", "safety_country": "safety_country_code",
}
STATES = {
    "pv1_mode": ("pv1_mode", events.PV_MODES), "pv2_mode": ("pv2_mode", events.PV_MODES),
    "battery_mode": ("battery_mode", events.BATTERY_MODES), "grid_mode": ("grid_mode", events.GRID_MODES),
    "effective_work_mode": ("effective_mode", events.EFFECTIVE_MODES), "grid_in_out": ("grid_flow", events.GRID_FLOWS),
}
# fmt: on
OUT_OF_SCOPE = {
    "es_register_read_0550": "register reads are not in the document, and are not used",
    "es_reply_from_7f_same_unit": "function 0x011D is not in the document, and is not used",
}
WRITES = {
    "mock_ack_032c": {"charge_start": time(), "charge_end": time(), "charge_percent": 0},
    "mock_ack_032d": {"discharge_start": time(), "discharge_end": time(), "discharge_percent": 0},
    "mock_ack_0359": {"work_mode": "general"},
    "spec_power_limit_60_ack": {"power_limit": 60},
    "spec_set_clock": {"clock": datetime(2022, 1, 4, 18, 30, 25)},
}


def read(entry, frame):
    code = frame.code & ~codec.REPLY
    identity = HYBRID if code != Code.RUNNING_INFO else THREE if "dt" in entry["name"] else SINGLE
    (read,) = [
        r for r in FAMILY.driver(identity).reads if codec.decode(r.request.wire).code == code
    ]
    return read.decode(codec.encode(frame))


def check_reading(name, expected, report, data):
    found = report.values
    match name:
        case "house_consumption":
            pass  # the source's own estimate; `load_power` is what the inverter measures
        case "pgrid":  # the source counts export as positive, and an idle meter's few watts too
            assert found["grid_power"] == (expected if found["grid_flow"] == "idle" else -expected)
        case "battery_soc" | "battery_temperature" if found["battery_mode"] == "no_battery":
            assert found[name] is None
        case "battery_soh":
            assert found["battery_health"] == (expected or None)
        case "work_mode":
            assert found.get("status_code", found.get("work_mode")) == (expected or "general")
        case "error_bits" | "error_codes" | "battery_error" | "battery_warning":
            assert expected in (0, 256)  # 256 comes without a battery
            assert not any(report.faults.values())
        case "diagnose_result":
            bits = events.DIAGNOSTIC_STATES.items()
            assert sum(found[key] << bit for bit, key in bits) == expected
        case "effective_relay_control":
            assert found["charger_on"] * 16 + found["load_relay_on"] * 32 == expected
        case "charge_i_raw":
            assert found["battery_charge_current"] == pytest.approx(expected / 2.66, abs=0.4)
        case "discharge_i_raw":
            assert found["battery_discharge_current"] == pytest.approx(expected / 1.28, abs=0.8)
        case "dod":
            assert found["battery_minimum_level"] == 100 - expected
        case _ if name in STATES:
            assert found[STATES[name][0]] == STATES[name][1][expected]
        case _:
            value = (found | {"payload_length": len(data)})[KEYS.get(name, name)]
            assert (str(value) if name == "clock" else value) == expected


@pytest.mark.parametrize("entry", published("goodwe"))
def test_published_frame(entry):
    for raw in filter(None, (entry["request"], entry["reply"])):
        assert frames_in(codec.measure, raw) == [raw]
        assert codec.encode(codec.decode(raw)) == raw
    if entry["name"] in OUT_OF_SCOPE:
        pytest.skip(OUT_OF_SCOPE[entry["name"]])
    asked = codec.decode(entry["request"])
    if entry["name"] in WRITES:
        assert (asked.code, asked.data) in settings.orders(WRITES[entry["name"]])
    if not entry["reply"] and not entry["payload"]:
        return
    frame = Frame(0x7F, asked.source, asked.code | codec.REPLY, entry["payload"])
    frame = codec.decode(entry["reply"]) if entry["reply"] else frame
    raw = codec.encode(replace(frame, destination=codec.MASTER))
    assert codec.request(asked.destination, asked.code).accepts(raw)

    expected = {name: item["value"] for name, item in entry["expect"].items()}
    if expected.get("result") == 6:
        codec.check_acknowledgement(raw)
    elif "result" in expected:
        with pytest.raises(RefusedError):
            codec.check_acknowledgement(raw) if asked.code >> 8 == 3 else codec.payload(raw, 1)
    elif asked.code == Code.OFF_LINE_QUERY:
        assert printable(frame.data) == expected["serial"]
    elif asked.code == Code.ALLOCATE:
        assert codec.allocate(asked.data[:16], expected["address"]).accepts(raw)
    else:
        plate = codec.decode_nameplate(raw)._asdict() if asked.code == Code.ID else {}
        for name, value in expected.items():
            if name in plate:
                assert plate[name] == value
            else:
                check_reading(name, value, read(entry, frame), frame.data)


class Capture(Inverter):
    """Answers the captured reads and no other."""

    def __init__(self, sky, *names, serial=None):
        super().__init__(sky, serial=serial or "")
        self.registers = serial is not None
        entries = [published_by_name("goodwe")[name] for name in names]
        self.replies = {
            entry["request"][5]: entry["payload"] or codec.decode(entry["reply"]).data
            for entry in entries
        }

    def _read(self, function):
        return self.replies.get(function)


async def test_a_captured_es(bench, sky):
    device = Capture(sky, "es_id_info_77", "es_storage_95", "es_settings_86")
    unit = (await bench(FAMILY, device).start(thorough=False)).unit
    identity = unit.identity
    assert (identity.model, identity.kind, identity.address) == ("GW5048D-ES", Kind.HYBRID, 0x7F)
    expected = {"ac_power": 393, "battery_power": 469, "energy_total": 22963.2, "status": "on_grid"}
    assert values(unit, expected) == expected
    assert (unit.value("battery_charge_current"), active(unit)) == (37, [])


async def test_a_captured_dt(bench, sky):
    device = Capture(sky, "dt_running_info_66", serial="1006KDTU000X0001")
    unit = (await bench(FAMILY, device).start(thorough=False)).unit
    assert unit.identity.serial == "1006KDTU000X0001"
    expected = {"ac_power": 38, "energy_total": 9220.4, "energy_today": 21.2, "bus_voltage": None}
    assert values(unit, expected) == expected


async def test_a_captured_xs(bench, sky):
    device = Capture(sky, "xs_id_info_64_PAYLOAD_ONLY", "xs_running_info_60_PAYLOAD_ONLY")
    unit = (await bench(FAMILY, device).start(thorough=False)).unit
    expected = {"pv1_voltage": 171, "bus_voltage": 380.5, "clock": datetime(2024, 1, 30, 10, 29, 5)}
    assert values(unit, expected) == expected


@pytest.mark.parametrize(
    ("name", "text"),
    [("es_g2_id_info_76", "GoodWe ESN"), ("et_id_info_64_garbled", "GoodWe W0NE N-ET")],
)
async def test_captured_modbus_models_are_unsupported(bench, sky, name, text):
    findings = await bench(FAMILY, Capture(sky, name)).search(thorough=False)
    assert (findings.devices, findings.unsupported) == ([], [text])
