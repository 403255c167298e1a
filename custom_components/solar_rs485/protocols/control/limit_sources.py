"""Who asks for which power limit. The lowest acts. Does no I/O."""

import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any, Final

from ..model import POWER_LIMIT
from ..model.errors import RejectedError, quoted
from ..model.stored import checked
from ..monitor.site import Site
from .limit_compliance import NO_LIMIT
from .limit_timer import LimitExpiry, StoredExpiry, TimedLimit

PLAIN: Final = "default"
"""Calls without a source, the number entity and the device's own panel."""
EXPORT_CONTROL: Final = "export_control"
LONGEST_NAME: Final = 64
MOST_SOURCES: Final = 20  # named ones; the entity's attributes list them all
_YEAR_S: Final = 366 * 86400

type LimitSettings = dict[str, bool | float | str]
"""The limit, and the settings that it needs in order to act."""


def acting_percent(settings: Mapping[str, object]) -> float:
    """A limit whose switch is off does not act."""
    percent = settings.get(POWER_LIMIT)
    is_off = any(value is False for value in settings.values())
    return percent if isinstance(percent, int | float) and not is_off else NO_LIMIT


@dataclass(frozen=True, slots=True)
class LimitRequest:
    """One source's limit."""

    percent: float | None
    """None until the device has told, where version 1 of the store did not."""
    end: LimitExpiry | None = None
    then: float = NO_LIMIT
    """What a named source goes back to at the end."""


@dataclass(frozen=True, slots=True)
class _StoredRequest:
    percent: float | None
    end: StoredExpiry | None
    then: float


@dataclass(frozen=True, slots=True)
class _Stored:
    claims: dict[str, _StoredRequest]
    earlier: dict[str, bool | float | str] | None
    lowest_sent: float
    end_is_owed: bool
    seen_on: str


class LimitSources:
    """Empty while there is only an untimed plain limit, which is whatever the device holds."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.claims: dict[str, LimitRequest] = {}
        """Named and timed limits."""
        self.earlier: LimitSettings | None = None
        """The untimed plain limit, from the first claim until the device has it back."""
        self.lowest_sent: float = NO_LIMIT
        """The least that the device may hold, as a write that failed may have acted."""
        self.end_is_owed = False
        self.seen_on = ""
        """The last day on which the device answered."""

    @property
    def asked(self) -> dict[str, float]:
        claimed = {name: c.percent for name, c in self.claims.items() if c.percent is not None}
        return {PLAIN: acting_percent(self.earlier or {})} | claimed

    @property
    def lowest(self) -> float:
        return min(self.asked.values())

    @property
    def target(self) -> LimitSettings:
        """What the device is to hold."""
        is_plain = PLAIN not in self.claims and self.asked[PLAIN] == self.lowest
        return self.earlier if self.earlier and is_plain else {POWER_LIMIT: self.lowest}

    @property
    def next_end_s(self) -> float | None:
        return min((c.end.left_s for c in self.claims.values() if c.end), default=None)

    @property
    def timed_limit(self) -> TimedLimit | None:
        claim = self.claims.get(PLAIN)
        if claim is None or claim.end is None:
            return None
        return TimedLimit(claim.end.stored().at, self.earlier or {})

    @timed_limit.setter
    def timed_limit(self, limit: TimedLimit | None) -> None:
        self.claims.pop(PLAIN, None)
        if limit is not None:
            end = LimitExpiry.restored(self._site, StoredExpiry(limit.ends_at, _YEAR_S))
            self.claims[PLAIN], self.earlier, self.lowest_sent = (
                LimitRequest(None, end),
                limit.earlier,
                0,
            )
        elif not self.claims:
            self.earlier = None

    def name_for(self, typed: str) -> str:
        """Names that differ only in case or spacing are one source."""
        visible = unicodedata.normalize("NFC", typed).replace("\u200b", "")
        name = " ".join(visible.split()) or PLAIN
        is_text = not any(unicodedata.category(sign) in {"Cc", "Cs"} for sign in name)
        if not is_text or len(name) > LONGEST_NAME or name.casefold() == EXPORT_CONTROL:
            raise RejectedError("invalid_source", value=quoted(typed, 80), most=LONGEST_NAME)
        return next((n for n in (PLAIN, *self.claims) if n.casefold() == name.casefold()), name)

    def check_room(self, source: str) -> None:
        named = self.claims.keys() - {PLAIN, EXPORT_CONTROL}
        if source not in {PLAIN, EXPORT_CONTROL, *named} and len(named) >= MOST_SOURCES:
            raise RejectedError("too_many_sources", most=MOST_SOURCES)

    def untimed(self, source: str) -> float:
        """Return what the source asks once its time is up."""
        if source == PLAIN:
            return acting_percent(self.earlier or {})
        claim = self.claims.get(source, LimitRequest(NO_LIMIT))
        return claim.then if claim.end or claim.percent is None else claim.percent

    def put(self, source: str, percent: float, duration: timedelta | None = None) -> None:
        if duration is not None:
            end = LimitExpiry(self._site, duration.total_seconds())
            self.claims[source] = LimitRequest(percent, end, self.untimed(source))
        elif source == PLAIN:
            self.claims.pop(PLAIN, None)
            self.earlier = {POWER_LIMIT: percent}
        elif percent < NO_LIMIT:
            self.claims[source] = LimitRequest(percent)
        else:
            self.claims.pop(source, None)

    def mark(self, source: str) -> Callable[[], None]:
        """Return how to take back what the source asks next, should the device have no limit."""
        claim, earlier, lowest_sent = self.claims.get(source), self.earlier, self.lowest_sent

        def take_back() -> None:
            self.claims.pop(source, None)
            self.claims |= {source: claim} if claim else {}
            self.earlier, self.lowest_sent = earlier, lowest_sent

        return take_back

    def end_timed(self, source: str) -> None:
        then = self.claims.pop(source).then
        if source != PLAIN:
            self.put(source, then)

    def end_all(self) -> None:
        """Only the untimed plain limit stays."""
        self.end_is_owed |= bool(self.claims)
        self.claims = {}

    def end_due(self) -> bool:
        """Returns whether any limit has ended."""
        due = [name for name, claim in self.claims.items() if claim.end and claim.end.left_s <= 0]
        before = self.lowest
        for source in due:
            self.end_timed(source)
        self.end_is_owed |= self.lowest != before
        return bool(due)

    def begin(self, held: LimitSettings) -> None:
        """Take note of what the device holds, where that is not known yet."""
        if self.earlier is None:
            self.earlier = held
            self.lowest_sent = acting_percent(held)
        if (claim := self.claims.get(PLAIN)) and claim.percent is None:
            self.claims[PLAIN] = replace(claim, percent=acting_percent(held))

    def adopt(self, held: LimitSettings) -> None:
        """Someone else has changed the limit, or the device has lost it."""
        if PLAIN in self.claims and acting_percent(held) < self.asked[PLAIN]:
            self.end_timed(PLAIN)
        self.earlier, self.lowest_sent = held, acting_percent(held)

    def forget_plain(self) -> None:
        if self.earlier is not None:
            self.earlier = {POWER_LIMIT: NO_LIMIT}

    def note_sending(self, percent: float) -> None:
        self.lowest_sent = min(self.lowest_sent, percent)

    def note_held(self, target: LimitSettings) -> None:
        self.lowest_sent = acting_percent(target)
        if target == self.target:  # a source may have ended or left during the write
            self.end_is_owed = False
            if not self.claims:
                self.earlier = None

    def state(self) -> object:
        """What `dump` gives, without the times left, which change by themselves."""
        dumped = self.dump()
        for claim in dumped["claims"].values():
            claim["end"] = claim["end"] and claim["end"]["at"]
        return dumped

    def dump(self) -> dict[str, Any]:
        claims = {
            name: _StoredRequest(
                claim.percent, claim.end.stored() if claim.end else None, claim.then
            )
            for name, claim in self.claims.items()
        }
        stored = _Stored(claims, self.earlier, self.lowest_sent, self.end_is_owed, self.seen_on)
        return asdict(stored)

    def restore(self, stored: Any) -> None:
        state = checked(TimedLimit | _Stored | None, stored)
        if not isinstance(state, _Stored):
            self.timed_limit = state
            return
        self.claims = {
            name: LimitRequest(
                c.percent, LimitExpiry.restored(self._site, c.end) if c.end else None, c.then
            )
            for name, c in state.claims.items()
        }
        self.earlier, self.lowest_sent = state.earlier, state.lowest_sent
        self.end_is_owed, self.seen_on = state.end_is_owed, state.seen_on
