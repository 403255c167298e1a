"""The clocks and the sun position at the installation's site."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Final

from .sun import Place, clear_sky_hours

FULL_DAY_ELEVATION: Final = 8.0  # degrees; a Danish December noon reaches 10


@dataclass(frozen=True, slots=True)
class Site:
    """Its clocks and its sun."""

    now: Callable[[], datetime]
    """Local time, with its zone. It may be wrong, and may step."""
    sun_elevation: Callable[[], float]
    place: Callable[[], Place | None] = lambda: None
    uptime: Callable[[], float] = lambda: time.monotonic()
    """Seconds that never step. Every duration within a run comes from here."""

    def is_full_day(self) -> bool:
        return self.sun_elevation() >= FULL_DAY_ELEVATION

    def sun_hours(self, start: float, end: float) -> float:
        """Return the most hours at rated power between two timestamps."""
        place = self.place()
        return clear_sky_hours(place, start, end) if place else max(end - start, 0) / 3600
