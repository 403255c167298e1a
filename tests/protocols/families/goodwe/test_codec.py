import random
from contextlib import suppress

import pytest
from hypothesis import strategies as st

from custom_components.solar_rs485.protocols.families.goodwe import FAMILY, codec, models
from custom_components.solar_rs485.protocols.families.goodwe.codec import MASTER, Code, Frame
from custom_components.solar_rs485.protocols.model.errors import BadReplyError, RefusedError
from tests.harness.codec_laws import codec_laws
from tests.harness.frames import frames_in

BYTE = st.integers(0, 255)
TestLaws = codec_laws(
    frames=st.builds(Frame, BYTE, BYTE, st.integers(0, 0xFFFF), st.binary(max_size=255)),
    encode=codec.encode,
    decode=codec.decode,
    measure=codec.measure,
    longest=264,
    opening=b"\xaa\x55",
)
SERIAL = b"1010KDTU16500123"


def reply(code, data=b"", source=1, destination=MASTER):
    return codec.encode(Frame(source, destination, code, data))


def test_requests_are_the_documents():
    assert codec.request(0x7F, Code.OFF_LINE_QUERY).wire.hex() == "aa55b07f000000022e"
    assert codec.request(3, Code.REMOVE).wire.hex() == "aa55b00300020001b4"
    assert codec.allocate(SERIAL, 5).wire[:-2] == b"\xaa\x55\xb0\x7f\x00\x01\x11" + SERIAL + b"\x05"


def test_a_reply_is_matched_by_sender_master_and_function():
    accepts = codec.request(1, Code.ID).accepts
    assert accepts(reply(0x0182))
    assert not accepts(reply(0x0182, source=2))
    assert not accepts(reply(0x0182, destination=0xC0))
    assert not accepts(reply(0x0181))


def test_a_request_to_0x7f_may_be_answered_from_any_address():
    assert codec.request(0x7F, Code.ID).accepts(reply(0x0182, source=0x0D))
    assert not codec.allocate(SERIAL, 5).accepts(reply(0x0081, source=4))


@pytest.mark.parametrize("code", [0x03A6, 0x03B6])
def test_the_forced_mode_takes_either_acknowledgement(code):
    assert codec.request(1, Code.FORCE_MODE, b"\x02").accepts(reply(code, b"\x06"))


def test_only_a_checksum_complaint_asks_for_a_repeat():
    answers = [reply(0x039E, b"\x00"), reply(0x039E, b"\x15"), reply(0x0180, b"\x00")]
    assert [codec.DIALECT.asks_repeat(raw) for raw in answers] == [True, False, False]


def test_a_modbus_reply_with_the_same_opening_hides_no_frame():
    raw = reply(0x0081)
    assert frames_in(codec.measure, bytes.fromhex("0000aa55f7030200fa1234") + raw) == [raw]


@pytest.mark.parametrize(
    ("data", "error"),
    [(b"\x15", RefusedError), (b"A" * 14, BadReplyError), (bytes(64), BadReplyError)],
)
def test_a_refusal_a_short_reply_and_zeros_hold_no_data(data, error):
    with pytest.raises(error):
        codec.decode_nameplate(reply(0x0182, data))


def test_text_loses_its_padding():
    data = b"\0\2\0\2\5GW3000-NS\0" + b"\xff" * 16 + SERIAL + bytes(30)
    assert codec.decode_nameplate(reply(0x0182, data)) == ("", "GW3000-NS", SERIAL.decode())


@pytest.mark.parametrize(
    ("code", "before", "after"),
    [(0x0080, b"", b""), (0x0001, b"", b"\x05"), (0x0182, b"x" * 31, b"y" * 30)],
)
def test_redaction_replaces_the_serial_number_alone(code, before, after):
    redacted = codec.redact(reply(code, before + SERIAL + after), lambda s: s[:8] + "X" * 8)
    assert redacted == reply(code, before + b"1010KDTUXXXXXXXX" + after)


@pytest.mark.parametrize("raw", [reply(0x0181, SERIAL), reply(0x0182, b"\x15"), reply(0x0081)])
def test_redaction_leaves_other_frames(raw):
    assert codec.redact(raw, lambda serial: "X" * len(serial)) == raw


@pytest.mark.parametrize(
    ("model", "watts"),
    [
        ("GW700-XS", 700),
        ("GW3600D-NS", 3600),
        ("GW10KN-DT", 10000),
        ("GW5048D-ES", 5000),
        ("GW3048-EM", 3000),
        ("GW5000S-BP", 5000),
        ("GW0000-NS", None),
        ("", None),
    ],
)
def test_the_rating_comes_from_the_name(model, watts):
    assert models.rated_power_w(model) == watts


@pytest.mark.parametrize("identity", FAMILY.examples, ids=lambda identity: identity.model)
def test_any_reply_is_decoded_or_rejected(identity):
    chance, driver, decoded = random.Random(1), FAMILY.driver(identity), 0
    for _ in range(400):
        size = chance.choice([6, 46, 66, 68, 95, 140, 238, chance.randrange(256)])
        raw = reply(0x0181, bytes(chance.choices([0, 1, 3, 19, 127, 255], k=size)))
        with suppress(BadReplyError, RefusedError):
            driver.recognises(raw)
        for read in driver.reads:
            with suppress(BadReplyError, RefusedError):
                report = read.decode(raw)
                assert report.traits or report.values.keys() == read.keys
                decoded += 1
    assert decoded > 300
