import re

import pytest

from custom_components.solar_rs485.protocols.families.hp9335c import FAMILY, codec, layouts
from custom_components.solar_rs485.protocols.model.errors import RefusedError
from tests.harness.frames import frames_in, published

READS = {
    "sibling_ups_41h": (layouts.MAIN, 0),
    "sibling_ups_e1h_14_floats": (layouts.INPUT, 0),
    "spec_41h_no_module": (layouts.MAIN, 0),
    "spec_41h_module_1": (layouts.MODULE_MAIN, 1),
    "spec_e1h": (layouts.INPUT, 0),
    "spec_e2h": (layouts.OUTPUT, 0),
    "spec_e3h": (layouts.SYSTEM, 0),
    "spec_e7h": (layouts.BATTERY, 0),
    "spec_43h": (layouts.STATUS, 0),
    "spec_44h": (layouts.ALARMS, 0),
}
KEYS = {
    "input_pf": "input_power_factor",
    "output_pf": "output_power_factor",
    "crest_factor": "output_crest_factor",
    "active_kw": "output_power",
    "reactive_kvar": "output_reactive_power",
    "apparent_kva": "output_apparent_power",
    "load_percent": "output_load",
    "system_active_kw": "system_power",
    "second_triple": "system_apparent_power",
    "third_triple": "system_reactive_power",
    "backup_minutes": "battery_runtime",
    "positive_voltage": "battery_voltage_positive",
    "positive_current": "battery_current_positive",
    "negative_voltage": "battery_voltage_negative",
    "negative_current": "battery_current_negative",
    "ageing_coefficient": "battery_ageing_factor",
}
PHASES = {"a": "_l1", "b": "_l2", "c": "_l3"}


def our_key(name, layout, module):
    if (name, layout) == ("ambient_temperature", layouts.BATTERY):
        return "battery_room_temperature"
    stem, phases = re.fullmatch(r"(.+?)(?:_([abc]{1,2}))?", name).groups("")
    prefix = f"module{module}_" if module else ""
    return prefix + KEYS.get(stem, stem) + "".join(PHASES[phase] for phase in phases)


def check_measurements(raw, layout, module, expected):
    driver = FAMILY.driver(FAMILY.examples[0])
    rows = {row.key: row for row in driver.parameters}
    values = driver.read_of(layout, module).decode(raw).values
    for name, number in expected.items():
        row = rows[our_key(name, layout, module)]
        if number is not None:
            number *= 1000 if row.quantity.unit in ("W", "var", "VA") else 1
            number = pytest.approx(number, abs=row.scale * 0.501)
        assert values[row.key] == number, name


def structure(raw, layout):
    frame = codec.decode(raw)
    found = {"ver": frame.version, "adr": frame.address, "cid1": frame.device_type}
    found |= {"rtn": frame.code, "lenid": len(frame.data)}
    if layout is None:
        return found
    octets = layout.octets(frame.data)
    found |= {"dataflag": octets[0], "count": octets[layout.head - 1]}
    found |= dict.fromkeys(("module", "group"), octets.get(1))
    if layout is layouts.STATUS:
        found["positions"] = {str(at): octets.get(at) for at in range(1, 39)}
    if layout is layouts.ALARMS:
        faults = FAMILY.driver(FAMILY.examples[0]).read_of(layout).decode(raw).faults["faults"]
        found["active"] = {str(fault.code): octets[fault.code] for fault in faults}
    return found


@pytest.mark.parametrize("entry", published("hp9335c"))
def test_published_frame(entry):
    name, raw, expected = entry["name"], entry["reply"], dict(entry["expect"])
    if name == "spec_checksum_example":
        assert codec.checksum(raw[1:-5]).decode() == expected["checksum"]
        assert frames_in(codec.measure, raw) == []
        return
    for frame in filter(None, (entry["request"], raw)):
        assert frames_in(codec.measure, frame) == [frame]
        assert codec.encode(codec.decode(frame)) == frame
    if name == "spec_51h_request":
        assert codec.read(0x10, 1, layouts.MAKER).wire == entry["request"]
        return

    layout, module = READS.get(name, (None, 0))
    found = structure(raw, layout)
    if name == "sibling_seplos_51h":
        model, firmware, maker = codec.decode_maker(raw)
        found |= {"name": model, "version": [*map(int, firmware.split("."))], "vendor": maker}
    if found["rtn"]:
        with pytest.raises(RefusedError):
            codec.decode_reply(raw)
    if layout:
        request = codec.read(0x10, 1, layout, module)
        assert entry["request"] in (None, request.wire)
        assert [other for other in layouts.LAYOUTS if other.explains(raw[13:-5])] == [layout]
        assert request.accepts(raw)
    # Out of scope: what follows 41H's floats counts things that this UPS does not have.
    for unread in ("count_m", "count_n", "count_p", "trailing_hex"):
        expected.pop(unread, None)
    if measured := {key: value for key, value in expected.items() if key not in found}:
        check_measurements(raw, layout, module, measured)
    assert all(found[key] == expected[key] for key in expected.keys() - measured.keys())
