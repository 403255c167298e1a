"""The inverters behind one meter: which of them follow, and the writes to them."""

import asyncio
import logging
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Final

from ..model import POWER_LIMIT
from ..model.errors import ActionFailedError, NotOfferedError, RejectedError
from .device_control import Control
from .export_follower import Follower
from .export_rule import Output
from .limit_compliance import NO_LIMIT, output_percent
from .limit_sources import EXPORT_CONTROL

_LOGGER = logging.getLogger(__name__)

DROPOUT_S: Final = 300.0  # an inverter that is silent for no longer keeps its limit


def can_follow(control: Control) -> bool:
    return control.has_solar_limit and bool(control.unit.identity.rated_power_w)


def lacks_rating(control: Control) -> bool:
    """Its limit is a share of a rating that it has not told."""
    return control.has_solar_limit and not can_follow(control)


def claim_of(control: Control) -> float:
    return control.limiter.sources.asked.get(EXPORT_CONTROL, NO_LIMIT)


def rating_of(control: Control) -> float:
    return control.unit.identity.rated_power_w or 0.0


class Inverters:
    """All get the same percentage."""

    def __init__(self) -> None:
        self.following: dict[Control, Follower] = {}
        """Those that answer, obey and can still be written."""
        self.dropped_out: list[Control] = []
        self.output_w = 0.0
        """Of all that answer."""
        self._followers: dict[Control, Follower] = {}
        self._seen_at: dict[Control, float] = {}
        self._written: dict[Control, tuple[int, list[float]]] = {}

    @property
    def outputs(self) -> list[Output]:
        return [follower.output(rating_of(c)) for c, follower in self.following.items()]

    @property
    def rated_w(self) -> float:
        return sum(map(rating_of, self.following))

    @property
    def step(self) -> float:
        return max(control.settings[POWER_LIMIT].scale for control in self.following)

    @property
    def writes_left(self) -> int:
        return max(control.limiter.writes_left for control in self.following)

    def ignores_limit(self, control: Control) -> bool:
        return control in self._followers and self._followers[control].has_failed

    def forget(self, controls: Iterable[Control]) -> None:
        for control in controls:
            for known in (self._followers, self._seen_at, self._written):
                known.pop(control, None)

    def look(self, controls: Sequence[Control], now: float, limit: float) -> None:
        self.following, self.dropped_out, self.output_w = {}, [], 0.0
        for control in controls:
            follower = self._followers.setdefault(control, Follower())
            control.ceiling_at = follower.ceiling_at
            was_resent = self._was_resent(control)
            if (percent := output_percent(control.unit)) is None:
                follower.note_absence()
                if now - self._seen_at.get(control, -math.inf) < DROPOUT_S:
                    self.dropped_out.append(control)
                continue
            self._seen_at[control] = now
            self.output_w += rating_of(control) * percent / 100
            can_write, claim = control.limiter.writes_left > 0, claim_of(control)
            follower.take(now, percent, claim, was_resent=was_resent and claim < NO_LIMIT)
            if not follower.has_failed and (can_write or limit == claim < NO_LIMIT):
                self.following[control] = follower

    async def send(self, controls: Sequence[Control], limit: float, *, keep_absent: bool) -> bool:
        """Return whether any inverter's limit had to change."""
        wanted = {c: limit if c in self.following else NO_LIMIT for c in controls}
        wanted |= {c: claim_of(c) for c in self.dropped_out if keep_absent}
        changes = [self._send(c, new) for c, new in wanted.items() if new != claim_of(c)]
        if changes:
            await asyncio.gather(*changes)
        return bool(changes)

    def _was_resent(self, control: Control) -> bool:
        """A write that no source has asked for: the limiter found the limit changed."""
        asked = control.limiter.sources.asked.values()
        left, lowest = control.limiter.writes_left, [min(asked), claim_of(control)]
        left_before, lowest_before = self._written.get(control, (left, lowest))
        self._written[control] = left, lowest
        return left < left_before and lowest == lowest_before

    async def _send(self, control: Control, percent: float) -> None:
        """The limiter tries a failed write again, and a spent budget has its own repair."""
        with suppress(RejectedError):
            try:
                if percent < NO_LIMIT:
                    await control.limiter.ask(EXPORT_CONTROL, percent)
                else:
                    await control.limiter.withdraw(EXPORT_CONTROL)
            except ActionFailedError as error:
                _LOGGER.debug("%s did not take its limit: %s", control.unit.label, error)
                if isinstance(error.__cause__, NotOfferedError) and control in self._followers:
                    self._followers[control].give_up()
