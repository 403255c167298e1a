"""Identifies one drive, and reads what its values are scaled by."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Final

from ...model import Identity, Kind
from ...model.errors import (
    BadReplyError,
    DeviceError,
    NoReplyError,
    RefusedError,
    SetupStep,
    UnfinishedError,
    UnsupportedModelError,
)
from ...wire.bus import TRIES, Bus
from . import codec, tables
from .link import Link
from .settings import COMMAND_WORD, LASTING_BITS

_PATIENT_S: Final = codec.LONGEST_DELAY_S
_ESSENTIAL_TRIES: Final = 5

# What holds until the drive says otherwise. Waiting too long for a reply costs only time.
UNKNOWN_TRAITS: Final[Mapping[str, Any]] = {
    "capacity": None,
    "rated_current": None,
    "rated_voltage": None,
    "reply_delay_s": _PATIENT_S,
    "energy_unit_kwh": None,
    "ramp_unit_s": None,
    "watchdog_s": 0.0,
    "watchdog_always": False,
    "command_bits": 0,
    "run_in_doubt": False,
}


def make_identity(address: int, firmware: str | None, traits: Mapping[str, Any]) -> Identity:
    volts, amperes = traits["rated_voltage"], traits["rated_current"]
    return Identity(
        protocol="toshiba",
        address=address,
        kind=Kind.DRIVE,
        manufacturer="Toshiba",
        model="VF-S15",
        model_id=tables.MODEL_BY_CAPACITY.get(traits["capacity"]),
        firmware=firmware,
        # The drive's apparent power. The motor's kilowatts on its label are less than it takes in.
        rated_power_w=round(math.sqrt(3) * volts * amperes) if volts and amperes else None,
        traits=traits,
    )


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    """Identify the drive with this number.

    Every trait is read afresh: without a serial number, this may not be the known drive.
    """
    patient = Link(bus, address, _PATIENT_S)
    try:
        series = await _read_word(patient, tables.SERIES, TRIES)
    except RefusedError as error:
        raise UnsupportedModelError(f"Toshiba drive that hides its series ({error})") from error
    if series != tables.VF_S15:
        raise UnsupportedModelError(f"Toshiba drive of series {series}")
    try:
        return await _read_identity(patient, known)
    except DeviceError as error:
        raise unfinished(address, str(error)) from error


async def _read_identity(patient: Link, known: Identity | None) -> Identity:
    """Read the ratings, units and watchdog. A word that is not given leaves its trait as it was."""
    link, given = patient, dict[str, Any]()
    if (delay := await _optional(link, tables.REPLY_DELAY)) is not None:
        given["reply_delay_s"] = min(delay / 100, _PATIENT_S)
        link = Link(link.bus, link.address, given["reply_delay_s"])
    given |= await _watchdog(link)
    given["capacity"] = await _optional(link, tables.CAPACITY)
    if known and (was := known.traits["capacity"]) and given["capacity"] not in (None, was):
        known = None
    for name, number in tables.RATINGS.items():
        word = await _optional(link, number)
        if word == 0 and known is None:
            raise BadReplyError("a rating of 0, as from a drive that is still starting")
        given[name] = word / 10 if word else None
    given["energy_unit_kwh"] = await _unit(link, tables.ENERGY_UNIT, tables.KWH_BY_ENERGY_UNIT)
    given["ramp_unit_s"] = await _unit(link, tables.RAMP_UNIT, tables.SECONDS_BY_RAMP_UNIT)
    firmware = known.firmware if known else None
    if (version := await _optional(link, tables.FIRMWARE)) is not None:
        firmware = str(version)
    if (word := await _optional(link, COMMAND_WORD)) is not None:
        given["command_bits"] = word & LASTING_BITS

    traits = {**UNKNOWN_TRAITS, **(known.traits if known else {})}
    traits |= {name: value for name, value in given.items() if value is not None}
    return make_identity(link.address, firmware, traits)


async def _watchdog(link: Link) -> dict[str, Any]:
    """Read the watchdog's traits. Where the drive gives only its period, the worst is assumed."""
    if (tenths := await _optional(link, tables.WATCHDOG_PERIOD)) is None:
        return {}
    if not tenths or await _optional(link, tables.WATCHDOG_ACTION) == 0:  # 0 is only an alarm
        return {"watchdog_s": 0.0, "watchdog_always": False}
    always = (
        not await _optional(link, tables.WATCHDOG_ARMING)
        or await _optional(link, tables.COMMAND_MODE) in (None, tables.Source.RS485)
        or await _optional(link, tables.FREQUENCY_MODE) in (None, tables.FREQUENCY_FROM_RS485)
    )
    return {"watchdog_s": tenths / 10, "watchdog_always": always}


def unfinished(address: int, reason: str) -> UnfinishedError:
    return UnfinishedError(f"Toshiba drive @ {address}", SetupStep.IDENTIFICATION, reason)


async def _read_word(link: Link, number: int, tries: int) -> int:
    with suppress(RefusedError):
        return await link.read(number, tries)
    return await link.read(number, tries)  # an error does not say what it answers


async def _optional(link: Link, number: int) -> int | None:
    """Read a word that may be missing. Raises NoReplyError only if the whole drive falls silent."""
    for _ in range(2):
        try:
            word = await _read_word(link, number, TRIES)
        except RefusedError:
            break
        except NoReplyError:
            await link.read(tables.SERIES, _ESSENTIAL_TRIES)
        else:
            return None if word == tables.ALL_ONES else word
    return None


async def _unit(link: Link, number: int, units: Mapping[int, float]) -> float | None:
    word = await _optional(link, number)
    return None if word is None else units.get(word)
