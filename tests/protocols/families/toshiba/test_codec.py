import random
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import strategies as st

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY, codec, events
from custom_components.solar_rs485.protocols.families.toshiba.codec import Frame
from custom_components.solar_rs485.protocols.model.errors import BadReplyError, RefusedError
from simulator.toshiba import measure_request
from tests.harness.codec_laws import codec_laws
from tests.harness.frames import frames_in, published

WORD = st.integers(0, 0xFFFF)


def replies(addresses, **form):
    form = {name: st.just(value) for name, value in form.items()} | {"tripped": st.booleans()}
    return st.builds(Frame, addresses, st.sampled_from("RWP"), WORD, WORD, **form) | st.builds(
        Frame, addresses, st.just("N"), st.integers(0, 4), **form
    )


def laws(frames, opening):
    return codec_laws(
        frames=frames,
        encode=codec.encode,
        decode=codec.decode,
        measure=codec.measure,
        longest=17,
        opening=opening,
    )


BINARY = replies(st.sampled_from([None, "**", *range(64)]), binary=True)
ASCII = replies(st.sampled_from([None, "**", "*2", "7*", *range(100)]), binary=False)
TestBinaryLaws = laws(BINARY, b"/\x00R")
TestAsciiLaws = laws(ASCII, b"(64RFD")

ERROR_NAMES = ("cannot_execute", "bad_data", "unknown_number", "unknown_command", "bad_checksum")
KEYS = {"frequency_command": "frequency_setpoint"}


def reading(frame):
    """Put a word through the tables of a drive rated 100 A, so that amps are percent."""
    (example,) = FAMILY.examples
    driver = FAMILY.driver(replace(example, traits={**example.traits, "rated_current": 100}))
    raw = codec.encode(Frame(0, "R", frame.number, frame.word, tripped=frame.tripped))
    reports = [read.decode(raw) for read in driver.reads if read.request.accepts(raw)]
    return {k.removesuffix("_at_trip"): v for r in reports for k, v in r.values.items()}


@pytest.mark.parametrize("entry", published("toshiba"))
def test_published_frame(entry):
    request, reply, expect = entry["request"], entry["reply"], dict(entry["expect"])
    if expect.get("command") == "Y":
        pytest.skip("block transfer needs parameters changed, and cannot carry power or trips")
    if expect.pop("request_checksum_valid", True) and request:
        assert measure_request(request, 0) == len(request)
    if reply:
        assert frames_in(codec.measure, reply) == [reply]
        assert codec.encode(codec.decode(reply)) == reply
    frame = codec.decode(reply or request)
    found = {
        "command": frame.command,
        "number": f"{frame.number:04X}",
        "raw": frame.word,
        "tripped": frame.tripped,
        "address": frame.address,
        "bits": [bit for bit in range(16) if (frame.word or 0) >> bit & 1],
        "no_reply": frame.command == "S",
    }
    if frame.command == "N":
        found |= {"error_code": frame.number, "error": ERROR_NAMES[frame.number]}
    if "checksum" in expect:
        assert codec.encode(frame) == request
        found["checksum"] = f"{request[-1]:02X}" if frame.binary else request[-4:-2].decode()
    if "trip" in expect:
        found["trip"] = dict(events.TRIPS.values())[reading(frame)["trip"]]
    # We never use the watchdog, the set-point in rpm or the S command: only their words count.
    for name in ("timeout", "speed_command", *(["frequency_command"] * found["no_reply"])):
        expect.pop(name, None)
    for name, value in expect.items():
        if isinstance(value, dict):
            found[name] = value | {"value": reading(frame)[KEYS.get(name, name)]}
    assert {key: found[key] for key in expect} == expect


@pytest.mark.parametrize(
    ("request_", "printed"),
    [
        (codec.read(None, 0x0000), "2f52000081"),
        (codec.read(None, 0xFD00), "2f52fd007e"),
        (codec.write(None, 0x0010, 100, store=True), "2f5700100064fa"),
        (codec.write(None, 0xFA00, 0x9000), "2f50fa00900009"),
        (codec.write(None, 0xFA00, 0xC400), "2f50fa00c4003d"),
        (codec.write(None, 0xFA01, 6000), "2f50fa01177001"),
    ],
)
def test_requests_are_the_manuals(request_, printed):
    assert request_.wire.hex() == printed


def test_the_ascii_checksum_is_the_manuals():
    assert codec.encode(Frame(None, "R", 0, binary=False)) == b"(R0000&60)\r"
    assert frames_in(codec.measure, b"(N0002&5E)\r(N0002&5F)\r") == [b"(N0002&5E)\r"]


def test_binary_reaches_63_and_ascii_the_rest():
    assert codec.read(63, 0xFD00).wire.hex() == "2f3f52fd00bd"
    assert codec.read(64, 0xFD00).wire == b"(64RFD00&F4)\r"


def test_short_ascii_data_is_a_number():
    assert codec.decode(b"(W123412)\r") == Frame(None, "W", 0x1234, 0x12, False, summed=False)


@pytest.mark.parametrize(
    ("group", "start", "speaker"), [("**", b"/\xffP", 0), ("*9", b"(*9P", 9), ("3*", b"(3*P", 30)]
)
def test_a_group_is_answered_by_its_lowest_number(group, start, speaker):
    request = codec.write(group, 0xFA01, 6000)
    assert request.wire.startswith(start)
    asked = codec.decode(request.wire)
    assert request.accepts(codec.encode(replace(asked, address=speaker)))
    assert not request.accepts(codec.encode(replace(asked, address=speaker + 10)))
    assert not request.accepts(request.wire)


@pytest.mark.parametrize("address", [5, 70])
def test_a_reply_must_match_in_all_that_the_request_fixes(address):
    request = codec.write(address, 0xFA01, 6000)
    good = codec.decode(request.wire)
    assert request.accepts(codec.encode(good))
    assert request.accepts(codec.encode(replace(good, tripped=True)))
    for wrong in (
        replace(good, address=address + 1),
        replace(good, address=None),
        replace(good, command="W"),
        replace(good, number=0xFA00),
        replace(good, word=6001),
        replace(good, binary=False, summed=False),
        replace(good, command="N", number=0x0100, word=None),
    ):
        assert not request.accepts(codec.encode(wrong))


def test_an_ascii_reply_needs_its_data_and_its_bracket():
    request = codec.read(70, 0xFD00)
    reply = codec.encode(Frame(70, "R", 0xFD00, 6000, binary=False))
    assert request.accepts(reply)
    assert not request.accepts(reply.replace(b")", b""))
    assert not request.accepts(request.wire)


@pytest.mark.parametrize("address", [5, 70])
@pytest.mark.parametrize("tripped", [False, True])
@pytest.mark.parametrize(
    ("code", "text"), list(enumerate(["locked", "range", "number", "command", "checksum"]))
)
def test_errors_are_named_and_only_damage_is_repeated(address, tripped, code, text):
    raw = codec.encode(Frame(address, "N", code, binary=address < 64, tripped=tripped))
    assert codec.read(address, 0xFD00).accepts(raw)
    assert codec.DIALECT.asks_repeat(raw) == (code == 4)
    with pytest.raises(RefusedError, match=text):
        codec.word_of(raw)


def test_no_word_makes_a_read_crash_or_report_an_undeclared_key():
    driver, chance = FAMILY.driver(FAMILY.examples[0]), random.Random(1)
    for read in driver.reads:
        number = codec.decode(read.request.wire).number
        for word in (0, 1, 2, 0x8000, 0xFFFF, *(chance.randrange(0x10000) for _ in range(20))):
            with suppress(BadReplyError):
                report = read.decode(codec.encode(Frame(0, "R", number, word)))
                assert report.values.keys() <= read.keys
