"""The places that hold a nameplate, and what a serial number says about the model."""

import re
from typing import Final, NamedTuple

from ...wire.framing import printable
from ...wire.modbus import Words
from ..goodwe_common import FIRST_HYBRID_TAGS, rated_power_w, tag_of
from .codec import bytes_at, span


class Nameplate(NamedTuple):
    """Registers that one request reads, and the serial number among them."""

    registers: range
    serial_at: range

    def serial(self, words: Words) -> str | None:
        return serial_in(bytes_at(words, self.serial_at)) if words else None


NEW_PLATE: Final = Nameplate(span(30001, 40), span(30004, 8))
OLD_PLATE: Final = Nameplate(span(512, 8), span(512, 8))
HYBRID_PLATE: Final = Nameplate(span(35000, 33), span(35003, 8))
PLATES: Final = {plate.registers.start: plate for plate in (NEW_PLATE, OLD_PLATE)}

NEW_NAME: Final = span(30012, 5)
OLD_NAME: Final = span(528, 5)
SECOND_NAME: Final = span(40173, 8)
LIVE_NAME: Final = span(887, 5)
HYBRID_NAME: Final = span(35011, 5)
RATING: Final = 30002
VERSIONS: Final = span(30034, 3)


class Series(NamedTuple):
    """What every inverter with one tag has."""

    phases: int
    inputs: int


UNKNOWN_SERIES: Final = Series(0, 1)
GRID_TIED: Final = {
    **dict.fromkeys(("DTU", "DTS", "DTT", "DTN", "DTB", "MTO"), Series(3, 2)),
    **dict.fromkeys(("MSC", "MSU", "MST", "PSC"), Series(1, 3)),
    **dict.fromkeys(("DSN", "DST", "NSU", "SSU", "SSN", "SST", "SSX", "SSY", "PSB"), Series(1, 1)),
}
HYBRID_TAGS: Final = frozenset({
    "ETU", "ETT", "ETL", "ETR", "ETC", "ETF", "EHU", "EHR", "EHB", "BTU", "BTC", "BTN", "BTT",
    "BHU", "BHN", "ESN", "ESC", "EBN", "EMN", "ERN", "SPN", "SPB", "HSB", *FIRST_HYBRID_TAGS,
})  # fmt: skip

_SERIAL: Final = re.compile(rb"[0-9A-Z]{5}[A-Z]{3}[0-9A-Za-z]{8}")
_RATING_IN_SERIAL: Final = re.compile(r"(\d{4})|(\d+)K(\d*)")
MOST_W: Final = 400_000
_PLAUSIBLE_W: Final = range(500, MOST_W + 1)


def serial_in(field: bytes) -> str | None:
    return field.decode() if _SERIAL.fullmatch(field) else None


def name_at(words: Words, registers: range) -> str:
    """Return nothing for a name that is blank, junk or not among the words."""
    name = printable(bytes_at(words, registers)) if registers.start in words else ""
    return name if name.startswith("GW") else ""


def rating_w(name: str, serial: str | None, words: Words) -> float | None:
    """Return the rated power from the name, or else the serial number, or else its register.

    The name is trusted most. Some units have no name, and most leave the register at 0.
    """
    in_serial = 0.0
    if match := _RATING_IN_SERIAL.fullmatch((serial or "")[1:5]):
        in_serial = float(match[1] or 1000 * float(f"{match[2]}.{match[3]}"))
    ratings = (rated_power_w(name) or 0, in_serial, 100.0 * words.get(RATING, 0))
    return next((watts for watts in ratings if round(watts) in _PLAUSIBLE_W), None)


def firmware(words: Words) -> str | None:
    """The versions of the two DSPs and of the ARM."""
    versions = [words.get(register, 0) for register in VERSIONS]
    return ".".join(map(str, versions)) if any(versions) and 0xFFFF not in versions else None


def unnamed(rated_w: float | None) -> str:
    return f"{rated_w / 1000:g} kW inverter" if rated_w else "Solar inverter"


def describe_hybrid(name: str, serial: str) -> str:
    tag = tag_of(serial)
    if tag in FIRST_HYBRID_TAGS:
        return f"GoodWe {name or tag} on Modbus (this hybrid is read by AA55)"
    return f"GoodWe {name or tag} (for this hybrid, use Home Assistant's own GoodWe integration)"
