"""Where our own readings begin, and how much of that day came before them."""

import math
from typing import NamedTuple

from .daylight import Daylight


class FirstReading(NamedTuple):
    """The start of our own total's statistic. Without one, that is now."""

    at: float
    counted_wh: int = 0
    counted_until: float = math.inf
    """What it has of its first day, and up to when."""
    shown_before_wh: int | None = None
    """What the inverter's own counter of that day showed at the start."""

    def earlier_part(self, watt_hours: int, sun: Daylight) -> int:
        """Of a file's figure for that day.

        A portal went on counting beside us, but a logger on the bus had to make way. What we missed
        later that day is booked when we return, so it is not imported.
        """
        day = sun.day_of(self.at)
        before, missed = sun.light(day, end=self.at), sun.light(day, start=self.counted_until)
        rest = max(watt_hours - self.counted_wh, 0)
        part = round(rest * before / (before + missed)) if before else 0
        if (shown := self.shown_before_wh) is None:
            return part
        return (
            watt_hours
            if abs(watt_hours - shown) < abs(part - shown) and watt_hours <= shown * 1.05
            else part
        )
