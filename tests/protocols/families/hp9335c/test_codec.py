import random
import struct
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import strategies as st

from custom_components.solar_rs485.protocols.families.hp9335c import FAMILY, codec, layouts
from custom_components.solar_rs485.protocols.families.hp9335c.codec import Frame
from custom_components.solar_rs485.protocols.model.errors import RefusedError
from simulator.hp9335c import Ups
from tests.harness.codec_laws import codec_laws
from tests.harness.frames import frames_in

BYTE = st.integers(0, 255)
INFO = st.text("0123456789ABCDEF ", max_size=300).map(str.encode)
TestLaws = codec_laws(
    frames=st.builds(Frame, BYTE, BYTE, BYTE, BYTE, INFO),
    encode=codec.encode,
    decode=codec.decode,
    measure=codec.measure,
    longest=18 + 0xFFF,
    opening=b"~10012A003FFF",
)


def read(layout, module=0):
    return codec.read(0x10, 1, layout, module)


def reply(data=b"", code=0):
    return codec.encode(Frame(0x10, 1, 0x2A, code, data))


def floats(*numbers):
    return struct.pack(f"<{len(numbers)}f", *numbers).hex().upper().encode()


@pytest.mark.parametrize(
    ("request_", "text"),
    [
        (read(layouts.MAIN), b"~10012A410000FDA6\r"),
        (read(layouts.MODULE_MAIN, 1), b"~10012A41E00201FD2E\r"),
        (read(layouts.STATUS), b"~10012A430000FDA4\r"),
        (read(layouts.ALARMS), b"~10012A440000FDA3\r"),
        (codec.get_version(1), b"~10012A4F0000FD91\r"),
        (codec.get_address(), b"~10002A500000FDA7\r"),
        (read(layouts.MAKER), b"~10012A510000FDA5\r"),
        (read(layouts.INPUT), b"~10012AE1E00200FD1E\r"),
        (read(layouts.OUTPUT, 20), b"~10012AE2E00214FD18\r"),
        (read(layouts.SYSTEM), b"~10012AE30000FD93\r"),
        (read(layouts.BATTERY, 2), b"~10012AE7C0040102FCB5\r"),
    ],
)
def test_requests(request_, text):
    assert (request_.wire, request_.anonymous, request_.writes) == (text, True, False)


def test_the_documents_checksum_example_is_right_but_no_frame():
    assert codec.checksum(b"1203400456ABCDFE") == b"FC72"
    assert frames_in(codec.measure, b"~1203400456ABCDFEFC72\r") == []


@pytest.mark.parametrize(("size", "field"), [(0, b"0000"), (18, b"D012"), (166, b"00A6")])
def test_length_field(size, field):
    assert codec.length_field(size) == field


def test_a_wrong_length_check_is_no_frame():
    text = b"10012A00F00200"
    assert frames_in(codec.measure, b"~" + text + codec.checksum(text) + b"\r") == []


def test_a_cut_frame_does_not_hold_up_the_next():
    assert codec.measure(reply(b"00" * 90)[:40] + reply(), 0) == 0


def test_documented_sizes():
    assert [layout.size for layout in layouts.LAYOUTS] == [96, 98, 78, 192, 64, 166, 150, 84, 70]


def test_floats_travel_low_byte_first():
    assert layouts.MAIN.floats(b"000000A040")[:2] == [5.0, None]


@pytest.mark.parametrize(
    "field", [b" " * 8, b"20202020", b"0000C07F", b"0000807F", b"0000    ", floats(1e9)]
)
def test_an_unusable_float_is_none_and_shifts_nothing(field):
    data = b"00" + floats(230) + field + floats(232)
    assert layouts.MAIN.floats(data)[:3] == [230, None, 232]


@pytest.mark.parametrize("field", [b"  ", b"20"])
def test_a_blank_byte_shifts_nothing(field):
    assert layouts.STATUS.octets(b"000103E0" + field + b"E1") == {0: 0, 1: 1, 2: 3, 3: 224, 5: 225}


def test_what_follows_the_counted_fields_is_not_read():
    assert layouts.BATTERY.floats(b"000102" + floats(42, 272, 3))[:3] == [42, 272, None]


def test_maker_text_is_hex_with_no_flag_before_it():
    raw = reply((b"UPS 60K   \x01\x0cAcme Power".ljust(32, b"\0")).hex().upper().encode())
    assert read(layouts.MAKER).accepts(raw)
    assert codec.decode_maker(raw) == ("UPS 60K", "1.12", "Acme Power")
    assert codec.decode_maker(reply(b"555053")) == ("UPS", "", "")


@pytest.mark.parametrize(
    ("code", "text"),
    [
        (0x01, "version"),
        (0x02, "wrong checksum"),
        (0x03, "length checksum"),
        (0x04, "unknown command"),
        (0x05, "malformed"),
        (0x06, "invalid data"),
        (0x11, "11H"),
    ],
)
def test_refusals_are_named_and_only_damage_is_repeated(code, text):
    raw = reply(code=code)
    assert read(layouts.MAIN).accepts(raw)
    assert codec.DIALECT.asks_repeat(raw) == (code in (2, 3))
    with pytest.raises(RefusedError, match=text):
        codec.decode_reply(raw)


async def test_no_accepted_frame_breaks_a_decoder(sky):
    chance, ups, decoded = random.Random(1), Ups(sky), 0
    driver = FAMILY.driver(FAMILY.examples[0])
    for read_ in driver.reads:
        frame = codec.decode(ups.answer(read_.request.wire))
        for _ in range(150):
            data = bytearray(frame.data)
            for _ in range(chance.randint(1, 6)):
                at = chance.randrange(len(data))
                data[at : at + chance.choice((1, 1, 2))] = [chance.choice(b"0127EF -\xff")]
            data = bytes(data[: chance.choice((None, chance.randrange(len(data))))])
            raw = codec.encode(replace(frame, data=data, code=chance.choice((0, 0, 0, 4))))
            if read_.request.accepts(raw):
                with suppress(RefusedError):
                    values = read_.decode(raw).values.values()
                    assert all(abs(v) < 2e7 for v in values if isinstance(v, int | float))
                    decoded += 1
    assert decoded > 300
