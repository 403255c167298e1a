"""Converts between keys such as `pv1_voltage` and display text."""

import re
from typing import Final

_NUMBERED_PART: Final = re.compile(r"^(pv|string|boost|module|breaker|past_trip)(\d+)")
_ACRONYMS: Final = re.compile(
    r"\b(ac|dc|pv\d*|l[123]|bms|cpu|ram|rom|eeprom|pid|arm|dsp|dspm|cpld|drm|ptc|via|vib|vic|fm"
    r"|rs485|ups|eco|ip|iso|gfci|soc|ry|fl|pe|pm|lv|ieee1547|g59|g83|mea|pea|3v3|5v|15v|s[123])\b"
)


def sentence(key: str) -> str:
    """`pv1_voltage` is "PV1 voltage"."""
    text = _ACRONYMS.sub(lambda match: match[0].upper(), key.replace("_", " "))
    return text[:1].upper() + text[1:]


def text_key(key: str) -> tuple[str, dict[str, str]]:
    """Return the key of a row's name and its placeholders: all PV inputs share one text."""
    if match := _NUMBERED_PART.match(key):
        return f"{match[1]}_n{key[match.end() :]}", {"number": match[2]}
    return key, {}


def parse_key(text: str) -> str:
    """Read `Fault reset` or `fault-reset` as `fault_reset`."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")
