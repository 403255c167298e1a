"""Who asks for which power limit. The lowest acts. Does no I/O."""

import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Final

from ..model import POWER_LIMIT
from ..model.errors import RejectedError, quoted
from ..monitor.site import Site
from .limit_compliance import NO_LIMIT
from .limit_timer import LimitExpiry

PLAIN: Final = "default"
"""Calls without a source, the number entity and the device's own panel."""
EXPORT_CONTROL: Final = "export_control"
LONGEST_NAME: Final = 64
MOST_SOURCES: Final = 20  # named ones; the entity's attributes list them all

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


class LimitSources:
    """Empty while there is only an untimed plain limit, which is whatever the device holds."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.claims: dict[str, LimitRequest] = {}
        """Named and timed limits."""
        self.plain: LimitSettings | None = None
        """The untimed plain limit, from the first claim until the device has it back."""
        self.last_plain: LimitSettings | None = None
        """The one that it last got back."""
        self.has_ended = False
        """A limit has ended, and the device has not had the next one yet."""

    @property
    def asked(self) -> dict[str, float]:
        claimed = {name: c.percent for name, c in self.claims.items() if c.percent is not None}
        return {PLAIN: acting_percent(self.plain or {})} | claimed

    @property
    def lowest(self) -> float:
        return min(self.asked.values())

    @property
    def target(self) -> LimitSettings:
        """What the device is to hold."""
        is_plain = PLAIN not in self.claims and self.asked[PLAIN] == self.lowest
        return self.plain if self.plain and is_plain else {POWER_LIMIT: self.lowest}

    @property
    def next_end_s(self) -> float | None:
        return min((c.end.left_s for c in self.claims.values() if c.end), default=None)

    def name_for(self, typed: str, also: Collection[str] = ()) -> str:
        """Names that differ only in case or spacing are one source."""
        visible = unicodedata.normalize("NFC", typed).replace("\u200b", "")
        name = " ".join(visible.split()) or PLAIN
        is_text = not any(unicodedata.category(sign) in {"Cc", "Cs"} for sign in name)
        if not is_text or len(name) > LONGEST_NAME or name.casefold() == EXPORT_CONTROL:
            raise RejectedError("invalid_source", value=quoted(typed, 80), most=LONGEST_NAME)
        known = (PLAIN, *self.claims, *also)
        return next((other for other in known if other.casefold() == name.casefold()), name)

    def check_room(self, source: str, also: Collection[str] = ()) -> None:
        named = {*self.claims, *also} - {PLAIN, EXPORT_CONTROL}
        if source not in {PLAIN, EXPORT_CONTROL, *named} and len(named) >= MOST_SOURCES:
            raise RejectedError("too_many_sources", most=MOST_SOURCES)

    def untimed(self, source: str) -> float:
        """Return what the source asks once its time is up."""
        if source == PLAIN:
            return acting_percent(self.plain or {})
        claim = self.claims.get(source, LimitRequest(NO_LIMIT))
        return claim.then if claim.end or claim.percent is None else claim.percent

    def put(
        self, source: str, percent: float, duration: timedelta | None = None
    ) -> Callable[[], None]:
        """Returns how to take it back, unless something else has replaced it by then."""
        claim, plain, then = self.claims.get(source), self.plain, self.untimed(source)
        if duration is not None:
            end = LimitExpiry(self._site, duration.total_seconds())
            self.claims[source] = LimitRequest(percent, end, then)
        elif source == PLAIN:
            self.claims.pop(PLAIN, None)
            self.plain = {POWER_LIMIT: percent}
        elif percent < NO_LIMIT:
            self.claims[source] = LimitRequest(percent)
        else:
            self.claims.pop(source, None)
        new_claim, new_plain = self.claims.get(source), self.plain

        def take_back() -> None:
            if self.claims.get(source) is new_claim and self.plain is new_plain:
                self.claims.pop(source, None)
                self.claims |= {source: claim} if claim else {}
                self.plain = plain

        return take_back

    def give_way(self, source: str, percent: float) -> None:
        """Let the source ask for at least so much, by ending what it asks now."""
        if source in self.claims and self.untimed(source) >= percent:
            self._end_timed(source)
        else:
            self.put(source, NO_LIMIT)

    def end_due(self) -> bool:
        """Returns whether any limit has ended."""
        due = [name for name, claim in self.claims.items() if claim.end and claim.end.left_s <= 0]
        before = self.lowest
        for source in due:
            self._end_timed(source)
        self.has_ended |= self.lowest != before
        return bool(due)

    def end_named(self) -> None:
        self.claims = {source: claim for source, claim in self.claims.items() if source == PLAIN}

    def end_all(self, but: str | None = None) -> None:
        """The untimed plain limit stays."""
        kept = {source: claim for source, claim in self.claims.items() if source == but}
        self.has_ended |= kept != self.claims
        self.claims = kept

    def begin(self, held: LimitSettings) -> None:
        """What the device holds before the first claim is the plain limit."""
        self.plain = self.plain or held

    def learn_timed(self, percent: float) -> None:
        if (claim := self.claims.get(PLAIN)) and claim.percent is None:
            self.claims[PLAIN] = replace(claim, percent=percent)

    def adopt(self, held: LimitSettings, *, ends_timed: bool = False) -> None:
        """Someone else has changed the limit, or the device has lost it."""
        if ends_timed or acting_percent(held) < self.asked[PLAIN]:
            self.claims.pop(PLAIN, None)
        self.plain = held

    def switch_plain(self, switches: LimitSettings) -> bool:
        """Says whether anything changed. A timed limit that is switched on goes on until its end."""
        if PLAIN in self.claims and all(switches.values()):
            return False
        self.adopt((self.plain or {}) | switches, ends_timed=True)
        return True

    def forget_plain(self) -> None:
        if self.plain is not None:
            self.plain = {POWER_LIMIT: NO_LIMIT}

    def note_held(self, target: LimitSettings) -> None:
        if target == self.target:  # a source may have ended or left during the write
            self.has_ended = False
            if not self.claims:
                self.close()

    def close(self) -> None:
        """The plain limit is again whatever the device holds."""
        self.last_plain, self.plain = self.plain or self.last_plain, None

    def restore(
        self, claims: dict[str, LimitRequest], plain: LimitSettings | None, *, has_ended: bool
    ) -> None:
        self.claims, self.plain, self.has_ended = claims, plain, has_ended

    def _end_timed(self, source: str) -> None:
        then = self.claims.pop(source).then
        if source != PLAIN:
            self.put(source, then)
