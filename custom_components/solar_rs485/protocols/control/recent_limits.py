"""The power limits that a device may hold, as far as a stored copy can know.

After a start they tell a limit of ours from one that was set since the copy was made. While limits
change too often for each change to be stored, the copy says so, and where they are to end.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, Final

from ..model.stored import checked
from ..monitor.site import Site
from .limit_sources import LimitSettings, LimitSources, acting_percent

RECENT_S: Final = 600.0
BEHIND_S: Final = 900.0


@dataclass(frozen=True, slots=True)
class _Stored:
    held: float | None
    percents: list[float] | None
    """None in a copy that may be behind, as any may then be ours."""
    plain: dict[str, bool | float | str] | None
    """In such a copy: where a limit that was not stored in time is to end."""


class RecentLimits:
    """Restore it after its sources."""

    def __init__(self, site: Site, sources: LimitSources) -> None:
        self._uptime = site.uptime
        self._sources = sources
        self.held: float | None = None
        """What the device was last known to hold."""
        self._noted_at: dict[float, float] = {}
        self._behind_until = -math.inf
        self._plain: LimitSettings | None = None
        self._unchecked: _Stored | None = None

    @property
    def is_checked(self) -> bool:
        """Whether the device has been compared with the copy that was restored."""
        return self._unchecked is None

    def is_foreign(self, percent: float) -> bool:
        """A copy that was made before the limit had been read knows of no limit as ours."""
        copy = self._unchecked
        return bool(
            copy and copy.held is not None and copy.percents and percent not in copy.percents
        )

    def has_risen(self, percent: float) -> bool:
        return self._unchecked is not None and self.held is not None and percent > self.held

    def note_held(self, percent: float | None) -> None:
        self._unchecked = None
        if self.held not in (None, percent):
            self._noted_at[self.held] = self._uptime()
        if percent is not None and self._sources.earlier is None:
            self._plain = self._plain if acting_percent(self._plain or {}) == percent else None
        self.held = percent

    def note_sending(self, percent: float) -> None:
        self._noted_at[percent] = self._uptime()

    def note_plain(self, settings: LimitSettings | None) -> None:
        """The plain limit that the device has got back, or None once that may have changed."""
        self._plain = settings

    def allow_late_saves(self, *, allowed: bool = True) -> None:
        self._behind_until = self._uptime() + BEHIND_S if allowed else -math.inf

    def is_covered_by(self, dumped: Any) -> bool:
        """Say whether a crash with that copy would still end the limit that is now asked."""
        has_an_end = dumped["plain"] is not None or not self._sources.claims
        return dumped["percents"] is None and has_an_end

    def has_outdated(self, dumped: Any) -> bool:
        stored, present = dumped["percents"], self.dump()
        if stored is None:
            return dumped["plain"] not in (None, present["plain"])
        return present["percents"] is None or not {*present["percents"]} <= {*stored}

    def dump(self) -> dict[str, Any]:
        if self._unchecked:
            return asdict(self._unchecked)
        now, sources = self._uptime(), self._sources
        self._noted_at = {p: at for p, at in self._noted_at.items() if at > now - RECENT_S}
        if now < self._behind_until:
            return asdict(_Stored(self.held, None, sources.earlier or self._plain))
        percents = {*self._noted_at, *([] if self.held is None else [self.held])}
        if sources.earlier is not None:
            percents.update(sources.asked.values(), map(sources.untimed, sources.asked))
        return asdict(_Stored(self.held, sorted(percents), None))

    def restore(self, stored: Any) -> None:
        self._unchecked = copy = checked(_Stored, stored)
        self.held = copy.held
        if copy.plain is not None:
            self._sources.begin(copy.plain)
            self._sources.note_sending(0)
