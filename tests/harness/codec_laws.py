"""What must hold for every codec. A family's tests subclass this with a strategy for frames."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from custom_components.solar_rs485.protocols.wire.framing import Framer

from .frames import frames_in

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def codec_laws(*, frames, encode, decode, measure, longest, opening):
    """Return a test class. `opening` is junk that looks like the start of a frame."""
    junk = st.lists(st.binary(max_size=12) | st.just(opening), max_size=4).map(b"".join)

    class Laws:
        @seeded
        @given(frames)
        def test_round_trip(self, frame):
            wire = encode(frame)
            assert Framer(measure).feed(wire) == [wire]
            assert decode(wire) == frame

        @seeded
        @given(st.lists(frames.map(encode) | junk, max_size=6).map(b"".join), st.randoms())
        def test_any_split_gives_the_same_frames(self, stream, chance):
            framer, found, rest = Framer(measure), [], stream
            while rest:
                cut = chance.randint(1, 20)
                found += framer.feed(rest[:cut])
                rest = rest[cut:]
            assert found + framer.flush() == frames_in(measure, stream)

        @seeded
        @given(junk, frames.map(encode), st.integers(1, 9))
        def test_resynchronises_after_junk_and_a_cut_frame(self, noise, wire, kept):
            stream = noise + wire[: min(kept, len(wire) - 2)] + wire + wire
            assert frames_in(measure, stream)[-1] == wire

        def test_buffer_is_bounded_on_endless_junk(self):
            chance, framer = random.Random(1), Framer(measure)
            for filler in (None, b"0", b"\xff"):
                for turn in range(300):
                    framer.feed(opening if turn % 100 == 0 else b"")
                    framer.feed(filler * 64 if filler else opening + chance.randbytes(64))
                    assert len(framer.pending) <= longest

    return Laws
