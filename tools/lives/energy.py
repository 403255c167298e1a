"""Lives a script against a keeper of totals, with no wire and no Home Assistant."""

import math
from datetime import datetime, timedelta, timezone
from typing import Any, Final

from custom_components.solar_rs485.protocols.monitor.energy.total import SAVE_PERIOD_S
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.protocols.monitor.steady_clock import DISTRUST_S
from custom_components.solar_rs485.protocols.monitor.sun import Place

from .judge import BrokenPromiseError, Judge
from .keepers import Keeper, LedgerKeeper, ReleasedKeeper
from .plant import SLOT_S, STILL_S, Plant
from .script import DAY, HOUR, NTP_AFTER_S, Event, Kind, Script, shrink, write_script

_FULL_DAY_SINE: Final = math.sin(math.radians(8))
_KEYS: Final = ("energy_total", "energy_today")


class _Life:
    def __init__(self, script: Script, keeper: type[Keeper]) -> None:
        self._script, self._kind = script, keeper
        self._plant = Plant(script)
        self._judge = Judge(self._plant)
        self._start = script.start.timestamp()
        self._now = self._saved_at = self._boot_error_s = self._ntp_at = 0.0
        self._checked_at = self._calendar_sure_at = self._ahead_until = 0.0
        self._zone_s = self._home_zone_s = round(script.longitude / 15) * HOUR
        self._coming = sorted(script.events, reverse=True)
        self._outages = [e.at for e in self._coming if e.kind in {Kind.STOP, Kind.CRASH}]
        self._disk: Any = None
        self._recorded: dict[str, tuple[float, datetime]] = {}
        self._watching, self._may_sleep, self._day_fell_at = False, True, -math.inf
        place = Place(script.latitude, script.longitude)
        self._site = Site(self._wall_clock, lambda: 0.0, lambda: place, lambda: self._now)
        self._keeper = keeper(script, self._site, None)

    def run(self) -> None:
        for rest_at in self._script.rests_at:
            while self._now < rest_at + STILL_S - max(SLOT_S, self._script.interval_s):
                self._step()
            keeper, now = self._keeper, self._checked_at
            total = keeper.total("energy_total")
            if offer := keeper.offer():
                self._judge.check_offer(now, total, offer)
            self._judge.check_rest(now, total, asks=keeper.asks)
            self._check_today_at_rest()
            self._answer_repairs(count=self._script.counts_offer(rest_at))

    def _answer_repairs(self, *, count: bool) -> None:
        keeper, now = self._keeper, self._checked_at
        while keeper.asks:
            offer, before = keeper.offer(), keeper.total("energy_total")
            keeper.answer(count=count)
            self._save()
            if offer:
                after = keeper.total("energy_total")
                self._judge.check_answer(now, before, after, offer.kwh if count else 0)
                if keeper.offer() == offer:
                    raise BrokenPromiseError(f"at {now:.0f} s a repair stays after its answer")
        self._save()

    def _wall_clock(self) -> datetime:
        error_s = self._boot_error_s if self._now < self._ntp_at else 0.0
        error_s += sum(event.size for event in self._plant.current if event.kind is Kind.CLOCK)
        zone = timezone(timedelta(seconds=self._zone_s))
        return datetime.fromtimestamp(max(self._start + self._now + error_s, DAY), zone)

    def _step(self) -> None:
        self._pass_midnight()
        while self._coming and self._coming[-1].at <= self._now:
            self._befall(self._coming.pop())
        plant, keeper, now = self._plant, self._keeper, self._now
        plant.advance(now)
        if plant.answers(now):
            self._judge.note_reading(now, watched=self._watching)
            keeper.poll(plant.registers(now), asleep=False)
            self._watching = self._may_sleep = True
        else:
            self._may_sleep &= plant.slot(now).sine < _FULL_DAY_SINE
            keeper.poll(None, asleep=self._may_sleep)
            self._watching = False
        if not self._is_outage_near():
            keeper.skip_saving()
        elif keeper.needs_saving or now - self._saved_at >= SAVE_PERIOD_S:
            self._save()
        self._check()
        self._now = self._next_poll()

    def _pass_midnight(self) -> None:
        """The integration has a timer for it."""
        due = self._now
        if self._checked_at < (midnight := self._midnight(due)) < due:
            self._now = midnight
            self._plant.advance(midnight)
            self._keeper.keep_time()
            self._now = due

    def _is_outage_near(self) -> bool:
        """Copies that nobody will read would take a third of the time."""
        while self._outages and self._outages[-1] < self._now:
            self._outages.pop()
        return bool(self._outages) and self._outages[-1] - self._now < 4 * HOUR

    def _next_poll(self) -> float:
        plant, now = self._plant, self._now
        if self._watching:
            quick = (event.size for event in plant.current if event.kind is Kind.INTERVAL)
            due = now + min(quick, default=self._script.interval_s)
        else:  # an absent device is noticed as soon as it is back
            due = (now // SLOT_S + 1) * SLOT_S
            while plant.slot(due).sine <= 0 and not plant.is_resting(due) and due < now + 3 * HOUR:
                due += SLOT_S
            due = min([due, *(event.ends for event in plant.current)])
        for event in reversed(self._coming):
            if event.at >= due:
                break
            if event.kind in {Kind.STOP, Kind.CRASH, Kind.INTERVAL, Kind.CLOCK}:
                return max(event.at, now + 1)
        return due

    def _check(self) -> None:
        keeper, now = self._keeper, self._now
        self._checked_at = now
        self._judge.check(now, keeper.total("energy_total"), asks=keeper.asks)
        today, (before, _) = (
            keeper.total("energy_today"),
            self._recorded.get("energy_today", (0, 0)),
        )
        if today is not None and today < before and self._script.has_recorder:
            if self._day_fell_at >= self._midnight(now) and now > self._calendar_sure_at:
                raise BrokenPromiseError(
                    f"at {now:.0f} s today fell again, from {before} to {today}"
                )
            self._day_fell_at = now
        at = self._wall_clock()
        for key in _KEYS:
            if (total := keeper.total(key)) is not None:
                self._recorded[key] = total, at

    def _check_today_at_rest(self) -> None:
        now, today = self._checked_at, self._keeper.total("energy_today")
        if now < self._calendar_sure_at:
            return
        made = self._plant.made_kwh(now) - self._plant.made_kwh(self._midnight(now))
        if isinstance(self._keeper, LedgerKeeper) and (today is None or abs(today - made) > 0.2001):
            raise BrokenPromiseError(
                f"at rest, at {now:.0f} s, today is {today} and not {made:.2f}"
            )

    def _midnight(self, now: float) -> float:
        return max(0, now - (self._start + now + self._zone_s) % DAY)

    def _befall(self, event: Event) -> None:
        if event.kind is Kind.ZONE:
            self._zone_s = self._home_zone_s + int(event.size)
            self._calendar_sure_at = max(self._calendar_sure_at, self._now + DAY)
        if event.kind not in {Kind.STOP, Kind.CRASH} or event.ends <= self._now:
            return
        self._plant.advance(self._now)
        if event.kind is Kind.STOP:
            self._keeper.poll(None, asleep=False)
            self._save()
        else:
            self._judge.note_crash()
        has_stored_the_future = self._now < self._ahead_until
        self._judge.note_stop(self._now)
        self._now, self._watching = event.ends, False
        self._plant.advance(self._now)
        self._boot_error_s, self._ntp_at = event.size, self._now + NTP_AFTER_S
        error_s = self._wall_clock().timestamp() - self._start - self._now
        self._judge.note_boot(self._now, error_s)
        if error_s > 1 or has_stored_the_future:
            self._ahead_until = self._now + DISTRUST_S + 2 * HOUR
        if abs(error_s) > 1 or has_stored_the_future:  # the first true midnight puts it right
            sure_at = max(self._now, self._ahead_until) + DAY
            self._calendar_sure_at = max(self._calendar_sure_at, sure_at)
        self._keeper = self._kind(self._script, self._site, self._disk)
        for key, last in self._recorded.items() if self._script.has_recorder else ():
            self._keeper.recall(key, *last)

    def _save(self) -> None:
        self._disk, self._saved_at = self._keeper.save(), self._now


def broken_promise(script: Script, keeper: type[Keeper] = LedgerKeeper) -> str | None:
    try:
        _Life(script, keeper).run()
    except BrokenPromiseError as error:
        return str(error)
    return None


def live(seed: int) -> str | None:
    """Return what went wrong, in a life with as few events as show it."""
    if broken_promise(script := write_script(seed)) is None:
        return None
    script = shrink(script, lambda smaller: broken_promise(smaller) is not None)
    return f"Seed {seed}: {broken_promise(script)}\n{script.describe()}"


def live_with_released_guard(seed: int) -> str | None:
    return broken_promise(write_script(seed), ReleasedKeeper)
