"""Frames that others published. They are kept beside the repository, not in it."""

import json
from pathlib import Path

import pytest

from custom_components.solar_rs485.protocols.wire.framing import Framer

FAMILIES = Path(__file__).parents[3] / "shared" / "families"


def _load(family, file):
    path = FAMILIES / family / file
    entries = json.loads(path.read_text()) if path.exists() else []
    for entry in entries:
        for side in ("request", "reply", "payload"):
            entry[side] = bytes.fromhex(entry[side]) if entry.get(side) else None
    return entries


def _reason(family):
    return f"the published {family} frames are not beside this clone"


def published(family, file="frames.json"):
    """Parameters for a test of every entry, with its frames as bytes."""
    params = [pytest.param(entry, id=entry["name"]) for entry in _load(family, file)]
    return params or [pytest.param(None, marks=pytest.mark.skip(reason=_reason(family)))]


def published_by_name(family, file="frames.json"):
    return {entry["name"]: entry for entry in _load(family, file)} or pytest.skip(_reason(family))


def frames_in(measure, data):
    framer = Framer(measure)
    return framer.feed(data) + framer.flush()
