import struct

import pytest
from hypothesis import strategies as st

from custom_components.solar_rs485.protocols.families.comlynx import codec
from custom_components.solar_rs485.protocols.families.comlynx.codec import Frame
from custom_components.solar_rs485.protocols.model.errors import BadReplyError, RefusedError
from tests.harness.codec_laws import codec_laws
from tests.harness.frames import frames_in, published

ADDRESS = st.integers(0, 0xFFFF)
TestLaws = codec_laws(
    frames=st.builds(Frame, ADDRESS, ADDRESS, st.integers(0, 255), st.binary(max_size=255)),
    encode=codec.encode,
    decode=codec.decode,
    measure=codec.measure,
    longest=532,
    opening=b"\x7e\xff\x03",
)


def parts(address):
    return [int(part) for part in codec.format_address(address).split(".")]


def reply(data_type, field, flags=0x40):
    data = bytes([0xC8, 0x0D, 0x80, 2, 3, flags | data_type]) + field
    return codec.encode(Frame(0x1203, 2, 0x81, data))


@pytest.mark.parametrize("entry", published("comlynx"))
def test_published_frame(entry):
    found = {}
    for raw in filter(None, (entry["request"], entry["reply"])):
        assert frames_in(codec.measure, raw) == [raw]
        assert codec.encode(codec.decode(raw)) == raw
    if entry["request"]:
        frame = codec.decode(entry["request"])
        found |= {"master": parts(frame.source), "destination": parts(frame.destination)}
    if raw := entry["reply"]:
        frame = codec.decode(raw)
        found |= {"master": parts(frame.destination), "inverter": parts(frame.source)}
        if frame.type == 0x93:
            names = ("product_number", "serial_number", "device_type", "device_sub_type")
            found |= dict(zip(names, codec.decode_node(raw), strict=True))
        if frame.type == 0x81:
            reading = codec.decode_reading(raw)
            names = ("module", "index", "sub_index", "data_type", "value")
            found |= dict(zip(names, (*reading[:4], reading.number), strict=True))
    expected = {k: v for k, v in entry["expect"].items() if k not in ("unit", "meaning")}
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("request_", "printed"),
    [
        (codec.ping(0xFFFF), "7eff030002ffff0015b18b7e"),
        (codec.ping(0x1203), "7eff03000212030015239d7e"),
        (codec.ping(0x7D7E), "7eff0300027d5d7d5e001599c97e"),
        (codec.node_information(0x1203), "7eff03000212031d13" + "ff" * 29 + "c9357e"),
        (codec.read(0x1203, 4, 1, 2, 0.1), "7eff03000212030a01c804d0010280000000008ee77e"),
    ],
)
def test_requests_are_the_guides(request_, printed):
    assert request_.wire.hex() == printed


def test_the_checksum_is_stuffed_too():
    assert codec.encode(Frame(1, 0xFFFF, 0x15)).endswith(b"\x7d\x5d\x96\x7e")


@pytest.mark.parametrize(
    ("data_type", "field", "number"),
    [
        (1, b"\x01\x00\x00\x00", 1),
        (2, b"\xfe\x00\x00\x00", -2),
        (3, b"\xfb\xff\xff\xff", -5),
        (4, b"\xfa\xff\xff\xff", -6),
        (5, b"\x3c\x11\x22\x33", 60),
        (6, b"\x10\x27\x22\x33", 10000),
        (7, b"\x00\x0e\x27\x07", 120_000_000),
        (8, struct.pack("<f", 3), 3),
        (7, b"\xff\xff\xff\xff", None),
        (8, struct.pack("<f", float("nan")), None),
    ],
)
def test_a_value_is_decoded_by_its_own_type(data_type, field, number):
    assert codec.decode_reading(reply(data_type, field)).number == number


def test_text_is_no_number():
    with pytest.raises(BadReplyError, match="type 9"):
        _ = codec.decode_reading(reply(9, b"abcd")).number


def test_the_failure_bit_is_a_refusal():
    with pytest.raises(RefusedError, match="not supported"):
        codec.decode_reading(reply(7, bytes(4), flags=0x60))


@pytest.mark.parametrize(
    ("flags", "code", "text"),
    [
        (0x40, 0x01, "checksum"),
        (0x40, 0x02, "framing"),
        (0x40, 0x03, "overflow"),
        (0x40, 0x04, "time-out"),
        (0x20, 0x10, "not supported"),
        (0x20, 0x11, "not carried out"),
        (0x20, 0x12, "data bytes"),
        (0x20, 0xA0, "module"),
        (0x20, 0x77, "0x77"),
    ],
)
def test_errors_are_named_and_only_damage_is_repeated(flags, code, text):
    raw = codec.encode(Frame(0x1203, 2, 0x81 | flags, bytes([code])))
    assert codec.read(0x1203, 8, 1, 2, 0.1).accepts(raw)
    assert codec.DIALECT.asks_repeat(raw) == (flags == 0x40)
    with pytest.raises(RefusedError, match=text):
        codec.decode_reading(raw)


def test_a_reply_is_matched_by_sender_master_module_and_parameter():
    raw = reply(3, bytes(4))
    assert codec.read(0x1203, 8, 2, 3, 0.1).accepts(raw)
    for other in ((0x1204, 8, 2, 3), (0x1203, 4, 2, 3), (0x1203, 8, 1, 3), (0x1203, 8, 2, 4)):
        assert not codec.read(*other, 0.1).accepts(raw)
    to_another_master = codec.encode(Frame(0x1203, 1, 0x81, codec.decode(raw).data))
    assert not codec.read(0x1203, 8, 2, 3, 0.1).accepts(to_another_master)
