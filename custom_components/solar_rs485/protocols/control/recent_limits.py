"""The power limits that a device may hold, as far as a stored copy can know.

After a start they tell a limit of ours from one that was set since the copy was made. They also
let a copy stand in for the calls that follow it, so that an automation cannot wear the host's disk.
"""

from collections import deque
from dataclasses import asdict, dataclass
from typing import Any, Final

from ..model.stored import checked
from ..monitor.site import Site
from .limit_sources import LimitSettings, LimitSources, acting_percent

RECENT_S: Final = 600.0
MOST_PERCENTS: Final = 5
FREQUENT_CALLS: Final = 6  # within RECENT_S


@dataclass(frozen=True, slots=True)
class _Stored:
    held: float | None
    percents: list[float] | None
    """None where there were so many that any may be ours."""
    plain: dict[str, bool | float | str] | None
    """While calls are frequent: where a limit that was not stored in time is to end."""


class RecentLimits:
    """Restore it after its sources."""

    def __init__(self, site: Site, sources: LimitSources) -> None:
        self._uptime = site.uptime
        self._sources = sources
        self.held: float | None = None
        """What the device was last known to hold."""
        self._noted_at: dict[float, float] = {}
        self._calls: deque[float] = deque(maxlen=FREQUENT_CALLS)
        self._plain: LimitSettings | None = None
        self._unchecked: _Stored | None = None

    @property
    def is_checked(self) -> bool:
        """Whether the device has been compared with the copy that was restored."""
        return self._unchecked is None

    def is_unexpected(self, percent: float) -> bool:
        """A copy that was made before the limit had been read expects nothing."""
        copy = self._unchecked
        return bool(
            copy and copy.held is not None and copy.percents and percent not in copy.percents
        )

    def note_held(self, percent: float | None) -> None:
        self._unchecked = None
        if self.held not in (None, percent):
            self._noted_at[self.held] = self._uptime()
        if percent is not None and self._sources.earlier is None:
            self._plain = self._plain if acting_percent(self._plain or {}) == percent else None
        self.held = percent

    def note_sending(self, percent: float) -> None:
        self._noted_at[percent] = self._uptime()

    def note_call(self, percent: float) -> None:
        """A source has asked for a limit, or one has ended."""
        self.note_sending(percent)
        self._calls.append(self._uptime())

    def note_plain(self, settings: LimitSettings | None) -> None:
        """The plain limit that the device has got back, or None once that may have changed."""
        self._plain = settings

    def forget_calls(self) -> None:
        """No more will come, as before a clean stop."""
        self._calls.clear()

    def is_covered_by(self, dumped: Any) -> bool:
        """Say whether a crash with that copy would still end the limit that is now asked."""
        return dumped["plain"] is not None and not self.has_outgrown(dumped)

    def has_outgrown(self, dumped: Any) -> bool:
        stored, present = dumped["percents"], self.dump()["percents"]
        return stored is not None and (present is None or not {*present} <= {*stored})

    def dump(self) -> dict[str, Any]:
        if self._unchecked:
            return asdict(self._unchecked)
        since = self._uptime() - RECENT_S
        self._noted_at = {percent: at for percent, at in self._noted_at.items() if at > since}
        percents = {*self._noted_at, *([] if self.held is None else [self.held])}
        has_room = len(percents) <= MOST_PERCENTS
        if self._sources.earlier is not None:
            asked = self._sources.asked
            percents.update(asked.values(), map(self._sources.untimed, asked))
        is_frequent = len(self._calls) == FREQUENT_CALLS and self._calls[0] > since
        plain = (self._sources.earlier or self._plain) if is_frequent else None
        return asdict(_Stored(self.held, sorted(percents) if has_room else None, plain))

    def restore(self, stored: Any) -> None:
        self._unchecked = copy = checked(_Stored, stored)
        self.held = copy.held
        if copy.plain is not None:
            self._sources.begin(copy.plain)
            self._sources.note_sending(min(copy.percents or [0]))
