from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from custom_components.solar_rs485.protocols.compat.counter import Counter, CounterState
from custom_components.solar_rs485.protocols.model import CounterSpec, Period

ZONE = ZoneInfo("Europe/Copenhagen")
DAILY = CounterSpec(Period.DAY)


class Meter:
    """A 10 kW inverter's counter of 0.1 kWh, read once a minute."""

    def __init__(self, spec=None, start=datetime(2026, 6, 17, 12, tzinfo=ZONE)):
        self.spec = spec or CounterSpec()
        self.counter = Counter(self.spec, 0.1, 10)
        self.instant = start.astimezone(UTC)
        self.changes = []

    def skip(self, **duration):
        self.instant += timedelta(**duration)
        self.counter.turn_period(self.instant.astimezone(ZONE))
        return self.counter.value

    def restart(self):
        stored, self.counter = self.counter.dump(), Counter(self.spec, 0.1, 10)
        self.counter.load(CounterState(**stored))

    def read(self, *readings, minutes=1):
        shown = []
        for reading in readings:
            self.instant += timedelta(minutes=minutes)
            if change := self.counter.offer(reading, self.instant.astimezone(ZONE)):
                self.changes.append(change)
            shown.append(self.counter.value)
        return shown


def counting(start, readings):
    return [round(start + n / 10, 1) for n in range(readings)]


@pytest.mark.parametrize("glitch", [0, 429496729.5, 64255.9, 64300, 32128, -1])
def test_a_glitch_is_held_back(glitch):
    assert Meter().read(64256, 64256, glitch, 64256.1) == [None, 64256, 64256, 64256.1]


@pytest.mark.parametrize("glitches", [[0], [0, 0, 0, 0], [429496729.5], [64300], [0, 99999]])
def test_a_glitch_is_not_taken_as_the_very_first_reading(glitches):
    assert Meter().read(*glitches, 64256, 64256) == [None] * (len(glitches) + 1) + [64256]


@pytest.mark.parametrize("glitch", [0, 64250, 64300, 429496729.5])
def test_a_glitch_is_not_taken_as_the_first_reading_after_a_restart(glitch):
    meter = Meter()
    meter.read(64256, 64256)
    meter.skip(hours=12)  # long enough for 44 kWh to be possible
    meter.restart()
    assert meter.read(glitch, 64257, 64257.1) == [64256, 64256, 64257.1]


@pytest.mark.parametrize("spec", [CounterSpec(volatile=True), CounterSpec(per_hour=10)])
def test_a_drive_or_meter_that_stays_at_zero_is_believed(spec):
    assert Meter(spec).read(*[0] * 12)[-1] == 0


def test_a_first_night_of_zeros_does_not_become_the_total():
    assert Meter().read(*[0] * 600, 64256, 64256.1) == [None] * 601 + [64256.1]


def test_a_new_inverter_shows_its_first_count():
    assert Meter().read(0, 0, 0.1) == [None, None, 0.1]


def test_one_count_is_always_allowed():
    assert Meter().read(5, 5, 5.1, 5.2, minutes=0.001)[-1] == 5.2


def test_weeks_of_downtime_are_caught_up():
    meter = Meter()
    meter.read(1000, 1000)
    meter.skip(weeks=6)
    assert meter.read(3400, 3400.1) == [1000, 3400.1]
    assert not meter.changes


def test_an_hourly_poll_lags_by_one_reading_and_loses_nothing():
    assert Meter().read(10, 10, 15, 20, 26, 26, minutes=60) == [None, 10, 10, 15, 20, 26]


def test_a_counter_that_moves_in_bursts_is_followed():
    assert Meter().read(10, 10, 10, 10.6, 10.6, 10.6, 10.6)[-1] == 10.6


def test_a_value_that_stays_wrong_for_hours_is_never_taken():
    meter = Meter()
    assert set(meter.read(1000, 1000, *[0] * 600)[1:]) == {1000}
    assert meter.read(1000.1) == [1000.1]


@pytest.mark.parametrize(("new_start", "credited"), [(0, 0), (0.1, 0.1), (500, 0), (90000, 0)])
def test_a_new_board_is_followed_without_a_spike_and_reported(new_start, credited):
    meter = Meter()
    meter.read(1000, 1000)
    shown = meter.read(*counting(new_start, 21))
    assert shown == sorted(shown)
    assert shown[-1] == pytest.approx(1002 + credited)
    assert [before for before, _ in meter.changes] == [1000]


def test_a_wrap_loses_nothing_and_is_not_reported():
    meter = Meter(CounterSpec(wraps_at=6553.6))
    assert meter.read(6553.4, 6553.5, 0.1, 0.2, 0.3)[-1] == 6553.9
    assert not meter.changes


@pytest.mark.parametrize("total", [0.6, 800])
def test_a_drive_that_forgets_its_total_is_not_reported(total):
    meter = Meter(CounterSpec(volatile=True))
    assert meter.read(total, total, 0, 0.1, 0.2)[-1] == pytest.approx(total + 0.2)
    assert not meter.changes


def test_a_clock_that_jumps_back_freezes_nothing():
    meter = Meter()
    meter.read(10, 10)
    meter.skip(days=-300)
    assert meter.read(10.1, 10.3) == [10.1, 10.3]


def test_a_day_holds_until_midnight_and_yesterday_is_not_counted_again():
    meter = Meter(DAILY)
    meter.read(82, 82)
    assert meter.skip(hours=11, minutes=57) == 82
    assert meter.skip(minutes=1) == 0
    meter.skip(hours=5)
    assert meter.read(0, 0, 82.1, 82.1, 82.1, 0, 0, 0.1, 0.2) == [0] * 7 + [0.1, 0.2]


def test_a_day_that_ended_unseen_is_not_counted_at_dawn():
    meter = Meter(DAILY)
    meter.read(10, 10)
    meter.skip(hours=17)
    meter.restart()
    assert meter.read(*[25] * 30, 0, 0, 0.1) == [0] * 32 + [0.1]


@pytest.mark.parametrize("today", [4, 30])
def test_a_day_that_began_unseen_is_caught_up(today):
    meter = Meter(DAILY)
    meter.read(10, 10)
    meter.skip(hours=24)
    assert meter.read(*counting(today, 3)) == [0, 0, today + 0.2]


def test_dips_and_midday_zeros_leave_the_day_alone():
    assert Meter(DAILY).read(20, 20.1, 20.2, 20.1, 0, 0, 0, 0, 20.6)[2:] == [20.2] * 6 + [20.6]


def test_a_day_goes_on_when_the_inverter_restarts_its_count_at_noon():
    assert Meter(DAILY).read(20, 20, 20.1, 0, 0.1, 0.2)[-1] == pytest.approx(20.3)


def test_a_first_reading_that_was_yesterdays_is_replaced():
    assert Meter(DAILY).read(30, 30, 0, 0.1, 0.2)[-1] == 0.2


@pytest.mark.parametrize("device_resets_at", [30, 90])
def test_a_device_whose_clock_is_an_hour_out_is_counted_by_our_days(device_resets_at):
    meter = Meter(DAILY, datetime(2026, 6, 17, 22, 59, 30, tzinfo=ZONE))
    shown = meter.read(*counting(5, device_resets_at), *counting(0.1, 120 - device_resets_at))
    assert shown[59] == pytest.approx(10.9)
    assert shown[-1] == pytest.approx(6)


@pytest.mark.parametrize(("day", "hours"), [((2026, 3, 29), 23), ((2026, 10, 25), 25)])
def test_the_day_of_a_clock_change_has_its_own_length(day, hours):
    meter = Meter(DAILY, datetime(*day, tzinfo=ZONE))
    meter.read(0, 0, 0.1)
    assert meter.skip(hours=hours, minutes=-4) == 0.1
    assert meter.skip(minutes=1) == 0


@pytest.mark.parametrize(
    ("period", "days"), [(Period.WEEK, 5), (Period.MONTH, 14), (Period.YEAR, 198)]
)
def test_longer_periods_end_too(period, days):
    meter = Meter(CounterSpec(period))
    meter.read(300, 300)
    assert meter.skip(days=days - 1) == 300
    assert meter.skip(days=1) == 0
