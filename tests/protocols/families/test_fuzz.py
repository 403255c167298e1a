import math
from dataclasses import replace

import pytest

from custom_components.solar_rs485.protocols.families.comlynx import driver as comlynx_driver
from custom_components.solar_rs485.protocols.families.comlynx import events as comlynx_events
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.wire.framing import INCOMPLETE
from tools import fuzz

COMLYNX = FAMILIES["comlynx"]


@pytest.mark.parametrize("key", FAMILIES)
def test_damaged_frames_do_no_harm(key):
    counts = fuzz.fuzz(FAMILIES[key], 3000, seed=1)
    assert counts.frames > counts.framed > counts.accepted >= counts.decoded > 200


def test_a_seed_repeats_its_run(capsys):
    for seed in ("5", "5", "6"):
        fuzz.main(["--frames", "200", "--seed", seed, "toshiba"])
    first, again, other = capsys.readouterr().out.splitlines()
    assert first.startswith("toshiba: 200 damaged, ")
    assert first == again != other


def test_a_crash_is_reported_with_its_seed_and_frame():
    family = replace(COMLYNX, redact=lambda frame, _: frame[1000])
    with pytest.raises(fuzz.FuzzError, match=r"comlynx, seed 7, frame \d+ \(.*7e.*\): IndexError"):
        fuzz.fuzz(family, 100, seed=7)


def test_a_redaction_that_spoils_the_frame_is_found():
    with pytest.raises(fuzz.FuzzError, match="redacting gives no frame"):
        fuzz.fuzz(replace(COMLYNX, redact=lambda frame, _: frame[:-1]), 100, seed=0)


def test_an_unbounded_buffer_is_found():
    dialect = replace(COMLYNX.dialect, measure=lambda *_: INCOMPLETE)
    with pytest.raises(fuzz.FuzzError, match="the buffer holds"):
        fuzz.fuzz(replace(COMLYNX, dialect=dialect), 100, seed=0)


def test_a_hang_is_found(monkeypatch):
    def spin(*_):
        while True:
            pass

    monkeypatch.setattr(fuzz, "HANG_S", 0.1)
    with pytest.raises(fuzz.FuzzError, match="no end after"):
        fuzz.fuzz(replace(COMLYNX, redact=spin), 100, seed=0)


@pytest.mark.parametrize(
    ("module", "function", "value"),
    [(comlynx_events, "event_name", "no_option"), (comlynx_driver, "value_of", math.inf)],
)
def test_a_value_that_its_row_cannot_show_is_found(monkeypatch, module, function, value):
    monkeypatch.setattr(module, function, lambda *_: value)
    with pytest.raises(fuzz.FuzzError, match=f"cannot show .*{value}"):
        fuzz.fuzz(COMLYNX, 3000, seed=0)
