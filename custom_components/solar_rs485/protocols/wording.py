"""Turns keys into English."""

import re
from typing import Final

_ACRONYMS: Final = re.compile(
    r"\b(ac|dc|pv\d*|l[123]|bms|cpu|ram|rom|eeprom|pid|arm|dsp|dspm|cpld|drm|ptc|via|vib|vic|fm"
    r"|rs485|ups|eco|ip|iso|gfci|soc|ry|fl|pe|pm|lv|ieee1547|g59|g83|mea|pea|3v3|5v|15v|s[123])\b"
)


def sentence(key: str) -> str:
    """`pv1_voltage` is "PV1 voltage"."""
    text = _ACRONYMS.sub(lambda match: match[0].upper(), key.replace("_", " "))
    return text[:1].upper() + text[1:]
