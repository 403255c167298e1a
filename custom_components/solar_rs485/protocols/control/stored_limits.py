"""The stored forms of what a device's sources want, and of what it holds."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Final

from ..model.stored import checked
from ..monitor.site import Site
from .held_limit import HeldLimit, StoredLimit
from .limit_sources import PLAIN, LimitRequest, LimitSources, acting_percent
from .limit_timer import LimitExpiry, StoredExpiry, TimedLimit

BEHIND_S: Final = 900.0
_YEAR_S: Final = 366 * 86400


@dataclass(frozen=True, slots=True)
class _StoredRequest:
    percent: float | None
    end: StoredExpiry | None
    then: float


@dataclass(frozen=True, slots=True)
class _StoredSources:
    claims: dict[str, _StoredRequest]
    earlier: dict[str, bool | float | str] | None
    lowest_sent: float
    end_is_owed: bool
    seen_on: str


class StoredSources:
    """The part `timed_limit`. Version 1 of the store had the plain source's timed limit alone."""

    def __init__(self, site: Site, sources: LimitSources, held: HeldLimit) -> None:
        self._site, self._sources, self._held = site, sources, held

    @property
    def timed_limit(self) -> TimedLimit | None:
        claim = self._sources.claims.get(PLAIN)
        if claim is None or claim.end is None:
            return None
        return TimedLimit(claim.end.stored().at, self._sources.plain or {})

    @timed_limit.setter
    def timed_limit(self, limit: TimedLimit | None) -> None:
        sources = self._sources
        claims = {name: claim for name, claim in sources.claims.items() if name != PLAIN}
        plain = sources.plain if claims else None
        if limit is not None:
            end = LimitExpiry.restored(self._site, StoredExpiry(limit.ends_at, _YEAR_S))
            claims[PLAIN], plain = LimitRequest(None, end), limit.earlier
            self._held.resume(least=0, seen_on=self._held.seen_on)
        sources.restore(claims, plain, has_ended=sources.has_ended)

    def state(self) -> object:
        """What `dump` gives, without the times left, which change by themselves."""
        dumped = self.dump()
        for claim in dumped["claims"].values():
            claim["end"] = claim["end"] and claim["end"]["at"]
        return dumped

    def dump(self) -> dict[str, Any]:
        sources, held = self._sources, self._held
        claims = {
            name: _StoredRequest(c.percent, c.end.stored() if c.end else None, c.then)
            for name, c in sources.claims.items()
        }
        return asdict(
            _StoredSources(claims, sources.plain, held.least, sources.has_ended, held.seen_on)
        )

    def restore(self, stored: Any) -> None:
        state = checked(TimedLimit | _StoredSources | None, stored)
        if not isinstance(state, _StoredSources):
            self.timed_limit = state
            return
        claims = {
            name: LimitRequest(
                c.percent, LimitExpiry.restored(self._site, c.end) if c.end else None, c.then
            )
            for name, c in state.claims.items()
        }
        self._sources.restore(claims, state.earlier, has_ended=state.end_is_owed)
        self._held.resume(least=state.lowest_sent, seen_on=state.seen_on)


class RecentLimits:
    """The part `recent_limits`, to be restored after the sources.

    While limits change too often for each change to be stored, it says so, and where they end.
    """

    def __init__(self, site: Site, sources: LimitSources, held: HeldLimit) -> None:
        self._uptime, self._sources, self._held = site.uptime, sources, held
        self._behind_until = -math.inf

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
        sources, held = self._sources, self._held
        if held.restored:
            return asdict(held.restored)
        percents = held.recent_percents()
        if self._uptime() < self._behind_until:
            before = sources.last_plain
            is_still_held = before is not None and acting_percent(before) == held.last_percent
            plain = sources.plain or (before if is_still_held else None)
            return asdict(StoredLimit(held.last_percent, None, plain))
        if sources.plain is not None:
            percents.update(sources.asked.values(), map(sources.untimed, sources.asked))
        return asdict(StoredLimit(held.last_percent, sorted(percents), None))

    def restore(self, stored: Any) -> None:
        copy = checked(StoredLimit, stored)
        self._held.resume_from(copy)
        if copy.plain is not None:
            self._sources.begin(copy.plain)
            self._held.resume(least=0, seen_on=self._held.seen_on)
