"""Owners' reports, each as a 10 kW inverter in Bavaria that is polled every minute."""

from datetime import datetime, timedelta
from math import asin, degrees
from zoneinfo import ZoneInfo

import pytest
from astral import Observer
from astral.sun import elevation

from custom_components.solar_rs485.protocols.model import CounterSpec, Parameter, Period, Quantity
from custom_components.solar_rs485.protocols.monitor.energy.counter_record import (
    as_json,
    from_version_1,
)
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.protocols.monitor.sun import Place, sine_of_elevation
from tools.lives.energy_adapters import open_ledger

NOON = datetime(2026, 6, 17, 12, tzinfo=ZoneInfo("Europe/Berlin"))
HOURS = Parameter("operating_hours", Quantity.HOURS, counter=CounterSpec(per_hour=1))
YEAR = Parameter("energy_this_year", Quantity.ENERGY, scale=0.1, counter=CounterSpec(Period.YEAR))


class Plant:
    def __init__(self, *logs, rated_w=10_000, start=NOON):
        self.uptime, self.clock_error, self.zone = 0, timedelta(), NOON.tzinfo
        self.register, self.made, self.today, self.hours = 4000.0, 0.0, 20.0, 9000.0
        site = Site(
            lambda: (start + timedelta(seconds=self.uptime) + self.clock_error).astimezone(
                self.zone
            ),
            lambda: 0,
            lambda: Place(49, 12),
            lambda: self.uptime,
        )
        self._open = lambda: open_ledger(site, rated_w, *logs)
        self._logs = [log.key for log in logs]
        self.ledger, self.seen = self._open(), []
        self.run(2, kw=0)

    def _make(self, kwh, hours):
        self.register, self.made, self.today = (
            self.register + kwh,
            self.made + kwh,
            self.today + kwh,
        )
        self.hours += hours * bool(kwh)
        self.uptime += hours * 3600

    def run(self, minutes, kw=6.0, says=None):
        for _ in range(minutes):
            self._make(kw / 60, 1 / 60)
            logs = {
                "operating_hours": int(self.hours),
                "energy_this_year": round(900 + self.made, 1),
            }
            values = {
                "ac_power": kw * 1000,
                "energy_total": round(self.register, 1) if says is None else says,
                "energy_today": round(self.today, 1),
            }
            self.ledger.take(values | {key: logs[key] for key in self._logs})
            self.ledger.keep_time()
            if self.ledger.needs_saving:
                self.save()
            self.seen.append(self.ledger["energy_total"].value)

    def sleep(self, hours):
        self.ledger.lose_contact(asleep=True)
        self._make(0, hours)
        self.today = 0.0
        self.ledger.keep_time()

    def save(self):
        self.disk = self.ledger.dump()
        self.ledger.mark_saved(self.disk)

    def restart(self, days, kwh=0.0, *, crash=False):
        if not crash:
            self.ledger.lose_contact(asleep=False)
            self.save()
        self._make(kwh, days * 12)
        self._make(0, days * 12)
        self.ledger = self._open()
        self.ledger.restore(self.disk)

    @property
    def error(self):
        shown = [total for total in self.seen if total is not None]
        assert shown == sorted(shown)
        return self.ledger["energy_total"].value - 4000 - self.made

    @property
    def left_out(self):
        return [round(discrepancy.left_out) for discrepancy in self.ledger.discrepancies]


def exact(tolerance=0.11):
    return pytest.approx(0, abs=tolerance)


@pytest.mark.parametrize(
    ("days", "holds", "offered"),
    [(21, 3500, 0), (14, 3995, 0), (21, 9000, 0), (0.01, 4100, 100), (3, 40, 40)],
    ids=["used", "lost its last", "used and higher", "a little higher", "new"],
)
def test_another_counter_after_an_outage_is_not_booked_unasked(days, holds, offered):
    plant = Plant()
    plant.restart(days)
    plant.register = holds
    plant.run(30)
    assert (plant.error, plant.left_out) == (exact(), [offered])


def test_a_logger_that_keeps_writing_zeros_is_never_offered_its_whole_count():
    plant, offered = Plant(), []
    for _ in range(12):
        for says in (0, 0.1, 0.2):
            plant.run(4, says=says)
        plant.register += 100
        plant.run(15)
        offered += plant.left_out
    assert (plant.error <= 0, max(offered) <= 120) == (True, True)
    before = plant.ledger["energy_total"].value
    plant.ledger.answer("energy_total", count=True)
    assert plant.ledger["energy_total"].value - before == exact()


@pytest.mark.parametrize("count", [True, False])
def test_the_owner_decides_on_a_jump_over_a_night(count):
    plant = Plant(start=NOON + timedelta(hours=9))
    plant.sleep(9)
    plant.register += 65
    plant.run(15, kw=0.9)
    assert (plant.error, plant.left_out) == (exact(), [65])
    plant.ledger.answer("energy_total", count=count)
    plant.run(1)
    assert (plant.error - 65 * count, plant.left_out) == (exact(), [])


def test_a_day_seen_asleep_at_dusks_power_earns_nothing_either():
    plant = Plant()
    plant.sleep(5)
    plant.register += 20
    plant.run(15, kw=0.9)
    assert plant.left_out == [20]


@pytest.mark.parametrize("rated_w", [10_000, None])
@pytest.mark.parametrize(
    ("off_by", "minutes"), [(100, 1), (3000, 1), (20, 120), (0, 120), (-4000, 600)]
)
def test_what_passes_leaves_no_trace(rated_w, off_by, minutes):
    plant = Plant(rated_w=rated_w)
    plant.run(minutes, says=4000 + off_by)
    assert plant.error <= 0
    plant.run(15)
    assert (plant.error, plant.left_out) == (exact(), [])


def test_a_counter_that_comes_back_withdraws_its_repair():
    plant = Plant()
    plant.register += 50
    plant.run(60)
    assert plant.left_out == [50]
    plant.register -= 50
    plant.run(1)
    assert (plant.error, plant.left_out) == (exact(), [])


@pytest.mark.parametrize("off_by", [800, -800])
@pytest.mark.parametrize("outage_at", ["start", "end"])
def test_so_does_one_that_leaves_or_comes_back_in_an_outage(off_by, outage_at):
    plant = Plant()
    for step, moment in ((off_by, "start"), (-off_by, "end")):
        if moment == outage_at:
            plant.restart(1, kwh=40)
        plant.register += step
        plant.run(30)
    assert (plant.error, plant.left_out) == (exact(), [])


def test_what_a_counter_took_back_is_not_counted_again_with_a_jump():
    plant = Plant()
    plant.register += 0.5
    plant.run(1, kw=0)
    plant.register += 30 - 0.5
    plant.run(1, kw=0, says=4000)
    plant.run(15)
    plant.ledger.answer("energy_total", count=True)
    plant.save()
    assert plant.error - 30 == exact()


def test_a_jump_just_before_a_crash_is_not_taken_for_part_of_the_downtime():
    plant = Plant()
    plant.save()
    plant.register += 20
    plant.run(2)
    plant.restart(10, kwh=300, crash=True)
    plant.run(15)
    assert (plant.error, plant.left_out) == (exact(), [20])


def test_a_short_gap_does_not_use_up_the_tolerance():
    plant = Plant()
    plant.restart(0.005, kwh=0.63)
    plant.run(30, kw=0.6)
    assert (plant.error, plant.left_out) == (exact(), [])


def test_a_counter_that_runs_twice_as_fast_gets_no_more_than_the_tolerance():
    plant = Plant()
    for _ in range(300):
        plant.register += 0.1
        plant.run(1)
    assert 0 <= plant.error <= 0.15 * plant.made
    assert plant.left_out


def test_weeks_are_caught_up_but_not_by_one_wild_value():
    plant = Plant()
    plant.restart(21, kwh=900)
    plant.run(1, says=5400)
    plant.run(3)
    assert (plant.error, plant.left_out, max(filter(None, plant.seen))) == (
        exact(),
        [],
        pytest.approx(4900.4),
    )


def test_an_outage_vouches_for_nothing_once_the_counter_has_agreed():
    plant = Plant()
    plant.restart(14)
    plant.run(15, kw=0)
    plant.run(3, kw=0, says=5000)
    plant.run(5)
    assert (plant.error, plant.left_out) == (exact(), [])


def test_what_the_outage_let_pass_for_some_minutes_is_taken_off_later_rises():
    plant = Plant()
    plant.restart(1, kwh=30)
    plant.register += 20
    plant.run(8)
    plant.register -= 20
    plant.run(210)
    assert (plant.error, plant.left_out) == (exact(), [])


@pytest.mark.parametrize("other_hours", [-5000, 3000, -240])
def test_the_hour_counter_unmasks_a_board_that_the_sun_would_explain(other_hours):
    plant = Plant(HOURS)
    plant.run(70)
    plant.restart(21, kwh=900)
    plant.hours += other_hours
    plant.run(15)
    assert plant.left_out == [900]


def test_the_devices_log_vouches_where_the_clock_cannot():
    plant = Plant(YEAR, HOURS)
    plant.run(70)
    plant.clock_error = -timedelta(days=2)
    plant.restart(2, kwh=120)
    plant.run(3)
    assert (plant.error, plant.left_out) == (exact(), [])


@pytest.mark.parametrize("days_behind", [2, 20_000])
def test_a_wrong_boot_clock_costs_nothing(days_behind):
    plant = Plant()
    plant.clock_error = -timedelta(days=days_behind)
    plant.restart(2, kwh=120)
    plant.today = 25
    plant.run(20)
    plant.clock_error = timedelta()
    plant.run(20)
    assert (plant.error, plant.left_out) == (exact(), [])
    assert plant.ledger["energy_today"].value == 29


def test_nor_where_the_counter_came_back_while_the_host_was_off():
    plant = Plant()
    plant.register += 800
    plant.run(30)
    plant.register -= 800
    plant.clock_error = -timedelta(days=2)
    plant.restart(2, kwh=120)
    plant.run(20)
    plant.clock_error = timedelta()
    plant.run(20)
    assert (plant.error, plant.left_out) == (exact(), [])


def test_a_passing_clock_step_and_a_new_zone_change_nothing():
    plant = Plant(YEAR)
    plant.clock_error = timedelta(days=365)
    plant.run(2)
    plant.clock_error, plant.zone = timedelta(), ZoneInfo("Europe/London")
    plant.run(28)
    assert [plant.ledger[key].value for key in ("energy_today", "energy_this_year")] == [23, 903]
    plant.sleep(18)
    assert [plant.ledger[key].value for key in ("energy_today", "energy_this_year")] == [0, 903]


@pytest.mark.parametrize("days", [365, 1, -1, -365])
def test_nor_does_one_that_is_followed_while_the_counters_run_on(days):
    plant, seen = Plant(YEAR), []
    for minute in range(60):
        plant.clock_error = timedelta(days=days if minute < 20 else 0)
        plant.run(1)
        seen.append([plant.ledger[key].value for key in ("energy_today", "energy_this_year")])
    assert (seen, seen[-1]) == (sorted(seen), [26, 906])


def test_days_go_on_turning_after_the_clock_was_long_in_the_future():
    plant = Plant()
    for error in (timedelta(days=365), timedelta()):
        plant.clock_error = error
        plant.run(20)
    plant.sleep(18)
    assert plant.ledger["energy_today"].value == 0


def test_after_a_crash_a_total_is_unknown_until_it_cannot_fall():
    plant = Plant()
    plant.run(1)
    plant.save()
    plant.run(4)
    plant.restart(0.001, crash=True)
    assert plant.ledger["energy_total"].value is None
    plant.run(2)
    assert plant.error == exact()


@pytest.mark.parametrize("count", [True, False])
def test_a_counter_that_stops_for_good_is_put_to_the_owner(count):
    plant = Plant()
    plant.run(60, says=4000)
    plant.sleep(19)
    plant.run(6 * 60, says=4000)
    assert plant.left_out == [42]
    plant.ledger.answer("energy_total", count=count)
    plant.run(60, says=4000)
    assert (plant.error + 48 * (not count), plant.left_out) == (exact(0.9), [])

    plant.register = 4000  # it counts again, and has lost the rest for good
    plant.run(5)
    assert plant.left_out == []
    plant.restart(3, kwh=110)
    plant.run(5)
    assert (plant.error + 48 * (not count), plant.left_out) == (exact(0.9), [])


@pytest.mark.parametrize("count", [True, False])
def test_a_stall_that_is_never_caught_up_is_put_to_the_owner(count):
    plant = Plant()
    plant.run(120, says=4000)
    plant.register -= 12
    plant.run(120)
    plant.sleep(20)
    plant.run(240)
    assert plant.left_out == [12]
    plant.ledger.answer("energy_total", count=count)
    assert (plant.error + 12 * (not count), plant.left_out) == (exact(0.21), [])


def test_a_day_that_version_1_had_only_turned_takes_the_devices_figure():
    plant, midnight = Plant(), NOON.replace(hour=0).timestamp()
    turned = {"reading": 5, "offset": -5, "first": 0, "period_start": midnight, "has_risen": False}
    record = from_version_1({**turned, "read_at": midnight - 4 * 3600}, NOON.tzinfo)
    plant.disk = {"energy_today": as_json(record)}
    plant.restart(0, crash=True)
    plant.run(5)
    assert plant.ledger["energy_today"].value == 20.5


def test_a_host_that_was_suspended_loses_nothing():
    plant = Plant()
    plant.clock_error = timedelta(hours=3)
    plant.register, plant.made, plant.today = 4018, 18, 38
    plant.run(20)
    assert (plant.error, plant.left_out, plant.ledger["energy_today"].value) == (exact(), [], 40)


def test_a_boot_clock_a_year_ahead_does_not_restart_the_year():
    plant = Plant(YEAR)
    plant.clock_error = timedelta(days=365)
    plant.restart(0.001)
    seen = set()
    for minute in range(40):
        plant.clock_error *= minute < 2
        plant.run(1)
        seen.add(plant.ledger["energy_this_year"].value)
    assert 900 < min(seen - {None}) < max(seen - {None}) == 904


def test_a_boot_clock_a_day_ahead_does_not_cost_the_next_midnight():
    plant = Plant()
    plant.clock_error = timedelta(days=1)
    plant.restart(0.001)
    plant.clock_error = timedelta()
    plant.run(20)
    plant.sleep(18)
    assert plant.ledger["energy_today"].value == 0


@pytest.mark.parametrize("month", [1, 4, 7, 10])
def test_the_sun_agrees_with_an_independent_one(month):
    for hour in range(0, 24, 3):
        moment = NOON.replace(month=month, hour=hour)
        ours = degrees(asin(sine_of_elevation(Place(49, 12), moment.timestamp())))
        assert ours == pytest.approx(elevation(Observer(49, 12), moment, False), abs=1)
