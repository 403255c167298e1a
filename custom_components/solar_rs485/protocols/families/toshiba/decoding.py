"""Decodes the words whose meaning depends on nothing else about the drive."""

from collections.abc import Iterable, Mapping
from typing import Final

from ...model import Parameter, Report
from ...model.errors import BadReplyError
from . import events, tables
from .link import bits_of
from .settings import KEEP_ENERGY, Register
from .tables import Choice, Flag

HIGHEST_TRIP_CODE: Final = 0xFF


def unit(units: Mapping[int, float], word: int) -> float:
    if word not in units:
        raise BadReplyError(f"unknown unit {word}")
    return units[word]


def _trip_code(word: int) -> int:
    if word > HIGHEST_TRIP_CODE:
        raise BadReplyError(f"{word} is no trip code")
    return word


def flags(rows: Iterable[Flag], word: int) -> Report:
    return Report({flag.key: bool(bits_of(word) >> flag.bit & 1) for flag in rows})


def status(word: int) -> Report:
    mode = {"status": events.mode_of(word), "status_code": word & events.DOCUMENTED_STATUS}
    return Report({**mode, **flags(tables.STATUS_FLAGS, word).values})


def alarms(number: int, word: int) -> Report:
    group, faults = events.ALARMS[number]
    return Report(faults={group: [f for bit, f in faults.items() if bits_of(word) >> bit & 1]})


def trip(word: int) -> Report:
    code = _trip_code(word)
    return Report(
        {"trip": events.trip_name(code), "trip_code": code},
        {events.TRIP_GROUP: [events.trip_fault(code)] if code else []},
    )


def past_trip(row: Parameter, word: int) -> Report:
    return Report({row.key: events.trip_name(_trip_code(word))})


def choice(row: Choice, word: int) -> Report:
    return Report({row.key: dict(row.names).get(word)})


def keep_energy(word: int) -> Report:
    return Report({KEEP_ENERGY.key: {0: False, 1: True}.get(word)})


def setting(row: Register, count: int) -> float | None:
    return value if (value := row.scaled(count)) <= row.maximum else None


def register(row: Register, count: int) -> Report:
    return Report({row.key: setting(row, count)})
