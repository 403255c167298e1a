"""Limits grid export at one meter by setting the inverters' power limits."""

import asyncio
import logging
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from enum import StrEnum
from typing import Final, NamedTuple

from ..model import POWER_LIMIT, Kind
from ..model.errors import ActionFailedError, NotOfferedError, RejectedError
from ..monitor.site import Site
from ..monitor.sun import sine_of_elevation
from .device_control import Control
from .export_rule import ExportRule, Output, price_of_write
from .limit_compliance import (
    NO_LIMIT,
    LimitCompliance,
    is_over_limit,
    may_be_held_back,
    output_percent,
)
from .limit_sources import EXPORT_CONTROL
from .meter_checks import LONGEST_RAMP_S, METER_LAG_S, TELLING_W, OutputSettling, SignCheck

_LOGGER = logging.getLogger(__name__)

STEP_S: Final = 5.0
NO_METER_S: Final = 300.0
PATIENCE_S: Final = 300.0  # with an output that stays over the limit
DROPOUT_S: Final = 300.0  # an inverter that is silent for no longer keeps its limit
NEEDLESS_S: Final = 1800.0  # a limit that holds nothing back for so long is withdrawn
_SUN_STEP_S: Final = 600


class ExportStatus(StrEnum):
    """What export control is doing on a bus."""

    OFF = "off"
    IDLE = "idle"
    LIMITING = "limiting"
    NO_METER = "no_meter"
    BUDGET_SPENT = "budget_spent"


class MeterReading(NamedTuple):
    """In W, positive on import, and the uptime at which it came."""

    import_w: float
    taken_at: float


def can_follow(control: Control) -> bool:
    """A hybrid is left alone: it has a meter and a battery of its own to balance."""
    return _has_solar_limit(control) and bool(control.unit.identity.rated_power_w)


def lacks_rating(control: Control) -> bool:
    """Its limit is a share of a rating that it has not told."""
    return _has_solar_limit(control) and not can_follow(control)


def _has_solar_limit(control: Control) -> bool:
    return control.unit.identity.kind is Kind.SOLAR and POWER_LIMIT in control.settings


def sun_hours_left(site: Site) -> float:
    """Until sunset, or until midnight brings a new budget. Dusk counts as half an hour."""
    now, place = site.now(), site.place()
    left_s = 86400 - (now.hour * 3600 + now.minute * 60)
    moments = (now.timestamp() + ahead_s for ahead_s in range(0, left_s, _SUN_STEP_S))
    sunny = sum(place is None or sine_of_elevation(place, moment) > 0 for moment in moments)
    return 0.5 + sunny * _SUN_STEP_S / 3600


class ExportControl:
    """One for each meter, whichever buses its inverters are on, so that none fight."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._rule = ExportRule()
        self._sign = SignCheck()
        self._settling = OutputSettling()
        self._compliance: dict[Control, LimitCompliance] = {}
        self._seen_at: dict[Control, float] = {}
        self._heard_at = self._stepped_at = self._needed_at = site.uptime()
        self._written_at: float | None = None
        """Until the meter has shown what came of it."""
        self._sun_left = -math.inf, 0.0
        self.has_no_meter = False

    @property
    def has_wrong_sign(self) -> bool:
        return self._sign.is_wrong

    def ignores_limit(self, control: Control) -> bool:
        return control in self._compliance and self._compliance[control].has_failed

    def start_afresh(self, controls: Iterable[Control]) -> None:
        """Try afresh with these inverters and the meter."""
        self._sign = SignCheck()
        for control in controls:
            self._compliance.pop(control, None)
            self._seen_at.pop(control, None)

    def status(self, controls: Sequence[Control]) -> ExportStatus:
        if self.has_no_meter or self.has_wrong_sign:
            return ExportStatus.NO_METER
        if any(not control.limiter.writes_left for control in controls):
            return ExportStatus.BUDGET_SPENT
        is_limiting = any(_claim(control) < NO_LIMIT for control in controls)
        return ExportStatus.LIMITING if is_limiting else ExportStatus.IDLE

    async def step(
        self, controls: Sequence[Control], reading: MeterReading | None, allowed_w: float
    ) -> None:
        """Call every `STEP_S` with the inverters that can follow, and the latest reading."""
        now = self._site.uptime()
        seconds, self._stepped_at = min(now - self._stepped_at, 2 * STEP_S), now
        if reading is not None:
            self._heard_at = max(self._heard_at, reading.taken_at)
        self.has_no_meter = now - self._heard_at >= NO_METER_S
        outputs = self._followers(controls, now)
        is_blind = self.has_no_meter or self.has_wrong_sign
        dropped_out = [] if is_blind else [c for c in controls if self._has_dropped_out(c, now)]
        if is_blind or not (outputs or dropped_out):
            limit: float | None = NO_LIMIT
        elif not outputs or reading is None or now - reading.taken_at >= NO_METER_S:
            limit = None
        else:
            limit = self._decide(outputs, reading, allowed_w, seconds)
            if limit is not None:
                self._sign.start_from(_total_w(outputs.values()), reading.import_w)
        if limit is not None and limit != self._rule.limit:
            self._rule.start_from(limit)
            self._needed_at = now
        wanted = {c: self._rule.limit if c in outputs else NO_LIMIT for c in controls}
        wanted |= {c: _claim(c) for c in dropped_out}
        if changes := [self._send(c, new) for c, new in wanted.items() if new != _claim(c)]:
            await asyncio.gather(*changes)
            self._written_at = self._site.uptime()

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
                if isinstance(error.__cause__, NotOfferedError) and control in self._compliance:
                    self._compliance[control].has_failed = True

    def _followers(self, controls: Sequence[Control], now: float) -> dict[Control, Output]:
        """Return the output of each inverter that answers, obeys and can still be written."""
        outputs = {}
        for control in controls:
            percent, rated_w = output_percent(control.unit), control.unit.identity.rated_power_w
            if percent is None or not rated_w:
                if not self.ignores_limit(control):
                    self._compliance.pop(control, None)  # its time away is not held against it
                continue
            self._seen_at[control] = now
            compliance = self._compliance.setdefault(control, LimitCompliance(PATIENCE_S))
            can_write = control.limiter.writes_left > 0
            claim = _claim(control)
            compliance.take(now, percent, self._rule.limit if can_write else claim)
            if not compliance.has_failed and (can_write or self._rule.limit == claim < NO_LIMIT):
                outputs[control] = Output(rated_w, percent)
        return outputs

    def _has_dropped_out(self, control: Control, now: float) -> bool:
        return 0 < now - self._seen_at.get(control, -math.inf) < DROPOUT_S

    def _decide(
        self,
        followers: dict[Control, Output],
        reading: MeterReading,
        allowed_w: float,
        seconds: float,
    ) -> float | None:
        rule, now, outputs = self._rule, self._stepped_at, list(followers.values())
        rated_w = sum(output.rated_w for output in outputs)
        output_w = _total_w(outputs)
        self._sign.hear(reading.import_w)
        self._settling.take(now, output_w, rated_w)
        if self._settling.covers(reading.taken_at):
            self._sign.take(output_w, reading.import_w, rated_w)
        if self.has_wrong_sign:
            return NO_LIMIT
        if not self._has_settled(outputs, reading):
            return None

        excess_w = -reading.import_w - allowed_w
        if rule.limit == 0 and excess_w > TELLING_W and self._sign.claims_test(now):
            return NO_LIMIT  # export without output is another plant's, or an import
        if any(may_be_held_back(output.percent, rule.limit) for output in outputs):
            self._needed_at = now
        elif now - self._needed_at >= NEEDLESS_S and excess_w <= 0 and rule.limit < NO_LIMIT:
            return NO_LIMIT
        step = max(control.settings[POWER_LIMIT].scale for control in followers)
        rule.observe(outputs, excess_w, seconds, step)
        writes_left = max(control.limiter.writes_left for control in followers)
        limit = rule.choose(price_of_write(writes_left, self._sun_hours_left(now)))
        if limit is not None and not writes_left:
            return NO_LIMIT if limit > rule.limit else None
        return limit

    def _has_settled(self, outputs: Sequence[Output], reading: MeterReading) -> bool:
        """Wait for the output to follow a write, and for a reading that was taken after that."""
        if self._written_at is None:
            return True
        if any(is_over_limit(output.percent, self._rule.limit) for output in outputs):
            self._written_at = self._stepped_at  # it is still coming down
        waited_s = reading.taken_at - self._written_at
        is_moving = waited_s < LONGEST_RAMP_S and not self._settling.covers(reading.taken_at)
        if waited_s < METER_LAG_S or is_moving:
            return False
        self._written_at = None
        return True

    def _sun_hours_left(self, now: float) -> float:
        if now - self._sun_left[0] >= _SUN_STEP_S:
            self._sun_left = now, sun_hours_left(self._site)
        return self._sun_left[1]


def _total_w(outputs: Iterable[Output]) -> float:
    return sum(output.rated_w * output.percent for output in outputs) / 100


def _claim(control: Control) -> float:
    return control.limiter.sources.asked.get(EXPORT_CONTROL, NO_LIMIT)
