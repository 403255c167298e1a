import random
import struct
from datetime import datetime

import pytest
from hypothesis import strategies as st

from custom_components.solar_rs485.protocols.families.csi import FAMILY, codec, settings
from custom_components.solar_rs485.protocols.families.csi.driver import _decode
from custom_components.solar_rs485.protocols.model.errors import RefusedError
from custom_components.solar_rs485.protocols.wire import modbus
from custom_components.solar_rs485.protocols.wire.framing import Framer
from custom_components.solar_rs485.protocols.wire.modbus import Frame
from tests.harness.codec_laws import codec_laws
from tests.harness.frames import frames_in, published

DRIVER = FAMILY.driver(FAMILY.examples[0])
SERIAL = b"CS25K2306250017".ljust(20, b"\0")


def counted(data):
    return bytes([len(data)]) + data


def words(most):
    return st.integers(1, most).flatmap(lambda n: st.binary(min_size=2 * n, max_size=2 * n))


def frames(functions, data):
    return st.builds(Frame, st.integers(0, 247), st.sampled_from(functions), data)


def span(starts):
    return st.builds(struct.Struct(">HH").pack, starts, st.integers(1, 125))


BLOCK = st.binary(min_size=22, max_size=22)
TestLaws = codec_laws(
    frames=frames([3, 4], words(125).map(counted) | span(st.integers(0x0500, 0x8409)))
    | frames([6, 16], span(st.integers(0, 0x7FFF)))
    | frames([16], words(123).map(lambda d: struct.pack(">HH", 0xB24, len(d) // 2) + counted(d)))
    | frames([0x83, 0x84, 0x86, 0x90], st.binary(min_size=1, max_size=1))
    | frames([0x35, 0x38, 0x39], BLOCK.map(counted))
    | frames([0x38, 0x39], BLOCK.map(b"\x0b\x07".__add__)),
    encode=modbus.encode,
    decode=modbus.decode,
    measure=codec.measure,
    longest=256,
    opening=b"\x64\x04\xfa",
)


def phases(name):
    return [f"{name}_l{n}" for n in (1, 2, 3)]


KEYS = {
    "uab": "grid_voltage_l1_l2",
    "ubc": "grid_voltage_l2_l3",
    "uca": "grid_voltage_l3_l1",
    "ua": "grid_voltage_l1",
    "ub": "grid_voltage_l2",
    "uc": "grid_voltage_l3",
    "frequency": phases("grid_frequency"),
    "phase_sequence": "phase_sequence",
    "unbalance_percent": "grid_voltage_imbalance",
    "system_frequency": "nominal_frequency",
    "n_pe_voltage": "neutral_to_earth_voltage",
    "today_kwh": "energy_today",
    "today_hours": "operating_hours_today",
    "total_kwh": "energy_total",
    "total_hours": "operating_hours",
    "month_kwh": "energy_this_month",
    "year_kwh": "energy_this_year",
    "week_kwh": "energy_this_week",
    "current": phases("grid_current"),
    "active_kw": phases("ac_power"),
    "total_kw": "ac_power",
    "reactive_kvar": phases("reactive_power"),
    "total_kvar": "reactive_power",
    "pf": phases("power_factor"),
    "total_pf": "power_factor",
    "voltage": phases("inverter_voltage"),
    "state": "status_code",
    "inverter_temperature": "inverter_module_temperature",
    "boost_temperature": "boost_module_temperature",
    "ambient_temperature": "temperature",
    "time": "clock",
    "address": "bus_address",
}
WRITES = {
    "power_on": ("switched_on", True),
    "power_off": ("switched_on", False),
    "limit_50_percent": ("power_limit", 50),
    "active_power_mode_1": ("power_limit_enabled", True),
    "reactive_minus_30_percent": ("reactive_power_setpoint", -30),
}


def check_read(request, reply, expect):
    first, count = struct.unpack(">HH", request[2:6])
    registers = range(first, first + count)
    assert codec.read(100, registers).wire == request
    assert codec.read(100, registers).accepts(reply)
    rows = [r for r in [*DRIVER.parameters, *DRIVER.settings] if {*r.registers} <= {*registers}]
    report = _decode(registers, rows, reply)
    for name, value in expect.items():
        if name == "fault_ids":
            assert [fault.code for fault in report.faults["faults"]] == value
        elif name == "serial":
            assert codec.serial_text(codec.serial_field(reply)) == value
        elif name == "time":
            assert report.values["clock"] == datetime.fromisoformat(value)
        elif name == "phase_sequence":
            assert (report.values[name], value) == ("positive", 1)
        else:
            keys, values = (KEYS[name], value) if type(value) is list else ([KEYS[name]], [value])
            factor = 1000 if name.endswith(("_kw", "_kvar")) else 1
            assert [report.values[key] / factor for key in keys] == values


@pytest.mark.parametrize("entry", published("csi"))
def test_published_frame(entry):
    name, request, reply, expect = (entry[k] for k in ("name", "request", "reply", "expect"))
    for raw in filter(None, (request, reply)):
        assert frames_in(codec.measure, raw) == [raw]
        assert modbus.encode(modbus.decode(raw)) == raw
    if name == "release_all_39h":
        return  # it would move every inverter on the bus, so it is framed but never built
    if "exception" in expect:
        assert modbus.decode(reply) == Frame(expect["address"], expect["function"], b"\x02")
        with pytest.raises(RefusedError, match="register not supported"):
            modbus.check(reply)
    elif name in WRITES:
        key, value = WRITES[name]
        counts = settings.counts_to_write(
            [r for r in DRIVER.settings if r.key == key], {key: value}
        )
        assert counts == {expect["register"]: expect["value"]}
        ours = codec.write(100, expect["register"], [expect["value"]])
        assert (ours.wire, ours.accepts(reply)) == (request, True)
    elif request[1] >= 0x35:
        field = codec.serial_field(reply)
        ours = {0x35: codec.search(), 0x38: codec.assign(field, 2), 0x39: codec.release(field, 2)}
        assert (ours[request[1]].wire, ours[request[1]].accepts(reply)) == (request, True)
        assert (codec.serial_text(field), reply[0]) == (expect["serial"], expect["address"])
    else:
        check_read(request, reply, expect)


def test_the_checksum_is_the_standard_one():
    assert modbus.encode(Frame(ord("1"), ord("2"), b"3456789"))[-2:] == b"\x37\x4b"


def test_the_search_is_the_vendors_example():
    assert codec.search().wire[:-2].hex() == "00350b07000b"


def test_a_reply_is_matched_by_address_function_and_length():
    raw = modbus.encode(Frame(100, 4, counted(bytes(8))))
    assert codec.read(100, range(0x8300, 0x8304)).accepts(raw)
    assert not codec.read(101, range(0x8300, 0x8304)).accepts(raw)
    assert not codec.read(100, range(0x0B02, 0x0B06)).accepts(raw)
    assert not codec.read(100, range(0x8300, 0x8303)).accepts(raw)


@pytest.mark.parametrize(("code", "text"), [(1, "function"), (2, "register"), (6, "6"), (77, "77")])
def test_an_exception_is_a_refusal_and_only_busy_is_asked_again(code, text):
    raw, registers = modbus.encode(Frame(7, 0x84, bytes([code]))), range(0x8000, 0x8002)
    assert codec.read(7, registers).accepts(raw)
    assert codec.DIALECT.asks_repeat(raw) == (code == 6)
    with pytest.raises(RefusedError, match=text):
        modbus.decode_words(raw, registers)


@pytest.mark.parametrize("count", [1, 2])
def test_a_short_reply_is_never_taken_for_a_request(count):
    replies = [modbus.encode(Frame(100, 4, counted(n.to_bytes(2 * count)))) for n in range(2000)]
    assert any(reply[-1] == 0 for reply in replies)
    for reply in replies:
        assert Framer(codec.measure).feed(reply + b"\0") == [reply]


@pytest.mark.parametrize(
    "body",
    ["05010013000a", "050101cd", "0504000a0002", "050500acff00", "050f0013000a02cd01", "00390b070064"],
)  # fmt: skip
def test_another_masters_frames_are_framed(body):
    raw = modbus.encode(modbus.decode(bytes.fromhex(body + "0000")))
    assert Framer(codec.measure).feed(raw) == [raw]


@pytest.mark.parametrize(
    ("field", "text"),
    [
        (SERIAL, "CS25K2306250017"),
        (b"  A1 2".ljust(20), "A1 2"),
        (bytes.fromhex("10132306").ljust(20, b"\0"), "10132306" + "0" * 32),
        (bytes(20), None),
        (b"\xff" * 20, None),
    ],
)
def test_serial_numbers(field, text):
    assert codec.serial_text(field) == text


@pytest.mark.parametrize(
    "raw",
    [
        *(modbus.encode(Frame(100, f, counted(SERIAL + b"\0d"))) for f in (3, 0x35, 0x38, 0x39)),
        codec.assign(SERIAL, 2).wire,
        codec.release(SERIAL, 2).wire,
        modbus.encode(Frame(100, 3, counted(SERIAL))),
        modbus.encode(Frame(100, 3, counted(SERIAL + bytes(28)))),
    ],
)
def test_redaction_changes_the_serial_number_and_nothing_else(raw):
    redacted = codec.redact(raw, lambda serial: "X" * len(serial))
    assert redacted[:-2] == raw[:-2].replace(b"CS25K2306250017", b"X" * 15)
    assert frames_in(codec.measure, redacted) == [redacted]


def test_a_serial_number_that_is_no_text_is_redacted_too():
    raw = modbus.encode(Frame(100, 3, counted(bytes(range(1, 21)) + b"\0d")))
    assert codec.serial_field(codec.redact(raw, lambda serial: "X" * len(serial))) == b"X" * 20


def test_no_reply_makes_a_decoder_raise():
    chance = random.Random(1)
    for read in DRIVER.reads:
        function, size = read.request.wire[1], read.request.reply_size - 5
        for data in (bytes(size), b"\xff" * size, *(chance.randbytes(size) for _ in range(50))):
            report = read.decode(modbus.encode(Frame(100, function, counted(data))))
            assert report.values.keys() == read.keys
