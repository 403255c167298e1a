"""The descriptions of faults that hold figures, and how to read the figures back for translation.

Automations compare these texts and the recorder holds them, so their wording stays.
"""

import re
from enum import StrEnum
from functools import lru_cache


class Phrase(StrEnum):
    """`name` is the fault's plain description."""

    INPUT_DEAD = "Input {number} has given nothing since {time}: 100 % is missing"
    STRING_DEAD = "String {number} has given nothing since {time}: 100 % is missing"
    INPUT_WEAK = "Input {number} has given {percent} % less than its usual share since {date}"
    STRING_WEAK = "String {number} has given {percent} % less than its usual share since {date}"
    UNDERPERFORMING = "Has made {percent} % less than its usual share of the plant since {date}"
    NOTHING_SINCE = "{name}: nothing since {time}"
    HIGH_MEAN = "{name}: {volts} V for ten minutes"
    REPEATED_TRIPS = "{name}: the inverter has left the grid more than once in a day"
    UNDOCUMENTED_VALUE = "Undocumented value {value}H of alarm {number}"
    # What `unnamed_fault` makes of each prefix.
    UNDOCUMENTED_ALARM = "Undocumented alarm {number}"
    UNDOCUMENTED_BMS_ERROR = "Undocumented bms error bit {number}"
    UNDOCUMENTED_BMS_WARNING = "Undocumented bms warning bit {number}"
    UNDOCUMENTED_CODE = "Undocumented code {number}"
    UNDOCUMENTED_ERROR = "Undocumented error bit {number}"
    UNDOCUMENTED_EVENT = "Undocumented event {number}"
    UNDOCUMENTED_TRIP = "Undocumented trip {number}"

    @property
    def key(self) -> str:
        return self.name.lower()


@lru_cache(maxsize=512)
def phrase_in(description: str) -> tuple[Phrase, re.Match[str]] | None:
    """Return the phrase that gave a description. The match has a group for each placeholder."""
    for phrase in Phrase:
        pattern = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+)", re.escape(phrase))
        if match := re.fullmatch(pattern, description):
            return phrase, match
    return None
