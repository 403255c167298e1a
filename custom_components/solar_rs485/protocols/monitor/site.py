"""Where the equipment stands."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Final

FULL_DAY_ELEVATION: Final = 8.0  # degrees; a Danish December noon reaches 10


@dataclass(frozen=True, slots=True)
class Site:
    """Its clock and its sun."""

    now: Callable[[], datetime]
    """Local time, with its zone."""
    sun_elevation: Callable[[], float]

    def is_full_day(self) -> bool:
        return self.sun_elevation() >= FULL_DAY_ELEVATION
