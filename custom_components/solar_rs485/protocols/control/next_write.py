"""Which write brings a device's power limit to what its sources want. Pure functions."""

from typing import NamedTuple

from .limit_compliance import NO_LIMIT
from .limit_sources import LimitSettings, acting_percent


class Wanted(NamedTuple):
    """What the sources want."""

    settings: LimitSettings
    has_ended: bool
    """A limit has ended, and the device has not had the next one yet."""
    is_asked_now: bool
    """A call has just asked for this very limit, which shows that it is in doubt."""


class Held(NamedTuple):
    """What the device holds."""

    is_as_wanted: bool
    least: float


class Write(NamedTuple):
    """`is_owed` means that it needs no budget."""

    settings: LimitSettings
    is_owed: bool


def is_owed(wanted: Wanted, held: Held) -> bool:
    """A plant is never left lower than its sources want."""
    return wanted.has_ended or acting_percent(wanted.settings) > held.least


def next_write(wanted: Wanted, held: Held, *, can_write: bool) -> Write | None:
    """`can_write` says whether both the write access and the budget allow one more."""
    owed = is_owed(wanted, held)
    if wanted.is_asked_now or (not held.is_as_wanted and (owed or can_write)):
        return Write(wanted.settings, owed or acting_percent(wanted.settings) == NO_LIMIT)
    return None
