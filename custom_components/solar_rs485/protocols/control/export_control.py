"""Limits grid export at one meter by setting the inverters' power limits."""

import math
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Final, NamedTuple

from ..monitor.site import Site
from ..monitor.sun import sine_of_elevation
from .device_control import Control
from .export_demand import BATTERY_MARGIN_W, BatteryDemand, FastLoad
from .export_inverters import Inverters, claim_of, rating_of
from .export_rule import ExportRule, price_of_write
from .limit_compliance import NO_LIMIT, may_be_held_back
from .meter_checks import LONGEST_TEST, MeterCheck, MeterFault
from .meter_reports import NO_METER_S, STEP_S, MeterReading, MeterReports
from .meter_response import Balance, ResponseWatch

NEEDLESS_S: Final = 1800.0  # a limit that holds nothing back for so long is withdrawn
TEST_LIMIT: Final = 1  # at 0 % some inverters leave the grid for minutes
_SUN_STEP_S: Final = 600


class ExportStatus(StrEnum):
    """What export control is doing on a bus."""

    OFF = "off"
    IDLE = "idle"
    LIMITING = "limiting"
    PAUSED = "paused"
    NO_METER = "no_meter"
    BUDGET_SPENT = "budget_spent"


class Household(NamedTuple):
    """What the owner has told of the house, as it is at this moment."""

    allowed_w: float = 0.0
    has_battery: bool = False
    discharge_w: float | None = None
    is_paused: bool = False
    keeps_cap: bool = False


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
        self._stepped_at = self._needed_at = self._battery_heard_at = now = site.uptime()
        self._rule = ExportRule()
        self._inverters = Inverters()
        self._reports = MeterReports(now)
        self._check = MeterCheck(now)
        self._watch = ResponseWatch()
        self._battery = BatteryDemand()
        self._fast_load = FastLoad()
        self._sun_left = -math.inf, 0.0
        self._is_paused = self._is_infrequent = self._is_cut = self._has_seen_house = False
        self.fault: MeterFault | None = None

    def ignores_limit(self, control: Control) -> bool:
        return self._inverters.ignores_limit(control)

    def start_afresh(self, controls: Iterable[Control]) -> None:
        """Try afresh with these inverters and the meter."""
        self._check = MeterCheck(self._site.uptime())
        self._inverters.forget(controls)

    def status(self, controls: Sequence[Control]) -> ExportStatus:
        if self._is_paused:
            return ExportStatus.PAUSED
        if self.fault:
            return ExportStatus.NO_METER
        if any(not control.limiter.writes_left for control in controls):
            return ExportStatus.BUDGET_SPENT
        is_limiting = any(claim_of(control) < NO_LIMIT for control in controls)
        return ExportStatus.LIMITING if is_limiting else ExportStatus.IDLE

    async def step(
        self, controls: Sequence[Control], reading: MeterReading | None, house: Household
    ) -> None:
        """Call every `STEP_S` with the inverters that can follow, and the latest reading."""
        now, inverters = self._site.uptime(), self._inverters
        seconds, self._stepped_at = min(now - self._stepped_at, 2 * STEP_S), now
        self._is_paused = house.is_paused
        inverters.look(controls, now, self._rule.limit)
        reading = self._reports.take(now, reading, sum(map(rating_of, controls)))
        balance = self._balance(reading, house)
        self._find_fault(now)
        self._has_seen_house |= balance is not None
        is_blind = bool(self.fault) or self._reports.is_silent(now)
        if house.keeps_cap and inverters.following:  # the day's last write is kept for the cap
            is_blind |= not self._has_seen_house or inverters.writes_left <= 1
        limit: float | None = None
        if house.is_paused or is_blind or not (inverters.following or inverters.dropped_out):
            limit, balance = self._limit_without_meter(controls, house), None
            self._check.end_test()
            self._is_cut = False
        elif inverters.following and reading and balance:
            limit = self._decide(reading, balance, house, seconds)
        if limit is not None and limit != self._rule.limit:
            self._rule.start_from(limit)
            self._needed_at = now
            if self._reports.is_silent(now):
                self._reports.note_withdrawal(now)
        keep_absent = not house.is_paused and (house.keeps_cap or not is_blind)
        if await inverters.send(controls, self._rule.limit, keep_absent=keep_absent):
            before = None if limit is None else balance
            self._watch.begin(self._site.uptime(), before, is_test=self._check.is_testing)

    def _balance(self, reading: MeterReading | None, house: Household) -> Balance | None:
        if house.has_battery and house.discharge_w is None:
            return None
        self._battery_heard_at = self._stepped_at
        if reading is None:
            return None
        balance = Balance(self._inverters.output_w, reading.import_w, house.discharge_w or 0.0)
        self._check.hear(self._stepped_at, balance, self._inverters.rated_w)
        return balance

    def _find_fault(self, now: float) -> None:
        reports = self._reports
        self._is_infrequent = reports.is_infrequent or (
            self._is_infrequent and not reports.is_prompt
        )
        if reports.is_lost(now):
            self.fault = MeterFault.SILENT
        elif now - self._battery_heard_at >= NO_METER_S:
            self.fault = MeterFault.NO_BATTERY
        else:
            self.fault = MeterFault.SLOW if self._is_infrequent else self._check.fault

    def _limit_without_meter(self, controls: Sequence[Control], house: Household) -> float:
        """A plant that makes no more than is allowed cannot export more."""
        following = self._inverters.following
        if house.is_paused or not house.keeps_cap or not following:
            return NO_LIMIT
        gain = max(1.0, *(follower.gain for follower in following.values()))
        percent, step = 100 * house.allowed_w / sum(map(rating_of, controls)), self._inverters.step
        if percent >= NO_LIMIT:
            return NO_LIMIT
        return round(math.floor(percent / gain / step + 1e-6) * step, 6)

    def _decide(
        self, reading: MeterReading, balance: Balance, house: Household, seconds: float
    ) -> float | None:
        now, rule, inverters = self._stepped_at, self._rule, self._inverters
        rated_w, writes_left = inverters.rated_w, inverters.writes_left
        has_settled = self._has_settled(reading, balance)
        excess_w = -balance.import_w - house.allowed_w
        if house.has_battery:
            excess_w = min(excess_w, -balance.import_w - BATTERY_MARGIN_W)
            excess_w -= self._battery.wanted_w(now, balance, rated_w)
        demand_w = balance.output_w - excess_w
        if self._watch.shows_present_output(reading.taken_at):
            self._fast_load.take(now, demand_w, rated_w)
        if not has_settled or self._check.fault:
            return None

        if writes_left > LONGEST_TEST:
            is_polled = self._reports.is_polled
            self._check.start_test_if_due(now, rated_w, rule.limit, is_polled=is_polled)
        is_cut, self._is_cut = self._is_cut, self._check.is_testing and rule.limit > TEST_LIMIT
        if self._is_cut:
            return TEST_LIMIT
        if self._check.is_testing or (is_cut and not self._check.was_right):
            return NO_LIMIT  # a meter in doubt may never show that the house wants more
        outputs = inverters.outputs
        if any(may_be_held_back(output.percent, rule.limit) for output in outputs):
            self._needed_at = now
        elif now - self._needed_at >= NEEDLESS_S and excess_w <= 0 and rule.limit < NO_LIMIT:
            return NO_LIMIT
        excesses_w = [balance.output_w - watts for watts in self._fast_load.recent_w()]
        rule.observe(outputs, excesses_w or [excess_w], seconds, inverters.step)
        limit = rule.choose(price_of_write(writes_left, self._sun_hours_left(now)))
        if limit is not None and limit < rule.limit and self._fast_load.may_come_back(now):
            return None
        if limit is not None and not writes_left:
            return NO_LIMIT if limit > rule.limit else None
        return limit

    def _has_settled(self, reading: MeterReading, balance: Balance) -> bool:
        """Wait for the output to follow a write, and for a reading that shows it."""
        now, watch, inverters = self._stepped_at, self._watch, self._inverters
        followers, was_waiting = inverters.following.values(), watch.is_waiting
        is_due = any(follower.is_due(now) for follower in followers)
        watch.take_output(now, balance.output_w, inverters.rated_w, is_due=is_due)
        if was_waiting:
            response = watch.take(reading, balance, inverters.rated_w)
            if watch.is_waiting:
                return False
            self._check.take(response)
        for follower in followers:
            follower.learn(now, is_after_write=was_waiting)
        return not is_due  # a limit that was lost is sent again, and a lower one would not help

    def _sun_hours_left(self, now: float) -> float:
        if now - self._sun_left[0] >= _SUN_STEP_S:
            self._sun_left = now, sun_hours_left(self._site)
        return self._sun_left[1]
