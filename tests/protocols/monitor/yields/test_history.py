"""The promises of docs/history.md, over seeded plants, places and files."""

import math
import random
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from astral import Observer
from astral.sun import elevation

from custom_components.solar_rs485.protocols.families.comlynx.driver import log_slots
from custom_components.solar_rs485.protocols.model import LogEntry
from custom_components.solar_rs485.protocols.monitor.sun import Place
from custom_components.solar_rs485.protocols.monitor.yields.day_yields import Recorded
from custom_components.solar_rs485.protocols.monitor.yields.daylight import Daylight, days_between
from custom_components.solar_rs485.protocols.monitor.yields.device_log import amounts_in_log
from custom_components.solar_rs485.protocols.monitor.yields.first_reading import FirstReading
from custom_components.solar_rs485.protocols.monitor.yields.history import History

RATED_W = 5000
SUNS = [
    Daylight(Place(55.7, 12.6), ZoneInfo("Europe/Copenhagen")),
    Daylight(Place(69.6, 18.9), ZoneInfo("Europe/Oslo")),
    Daylight(Place(-34.9, 138.6), ZoneInfo("Australia/Adelaide")),
    Daylight(Place(27.7, 85.3), ZoneInfo("Asia/Kathmandu")),
    Daylight(Place(-23.5, -46.6), ZoneInfo("America/Sao_Paulo")),
]


class Plant:
    """Two years of weather, a first reading at any time, and the log as it is read later."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.sun = sun = SUNS[seed % len(SUNS)]
        today = date(2026, 1, 1) + timedelta(days=chance.randrange(365))
        self.first_day = today - timedelta(days=chance.choice([0, 0, 3, 50]))
        idle = chance.choice([(), (), (2, 3, 4)])  # months without any energy
        self.true = {
            day: round(RATED_W * sun.light(day) * chance.uniform(0.1, 0.9))
            * (day.month not in idle)
            for day in days_between(date(2024, 1, 1), today)
        }
        at = sun.midnight(self.first_day) + chance.uniform(1, 22) * 3600
        share_after = sun.light(self.first_day, start=at) / (sun.light(self.first_day) or 1)
        self.first = FirstReading(at, round(self.true[self.first_day] * share_after))
        self.counted = self.first.counted_wh + self.made(self.first_day + timedelta(1), today)
        entries = [LogEntry(p, a, b, self.made(a, b) / 1000) for p, _, a, b in log_slots(today)]
        self.log = tuple(amounts_in_log(entries, leave_out_kwh=self.counted / 1000))

    def made(self, first, last):
        return sum(wh for day, wh in self.true.items() if first <= day <= last)

    def file(self):
        first, last = sorted(self.chance.sample(list(self.true), 2))
        last = self.chance.choice([last, max(self.true)])
        return {d: self.true[d] for d in days_between(first, last) if self.chance.random() < 0.95}

    def by_day(self, history):
        return history.by_day(self.sun, self.first, RATED_W)


@pytest.mark.parametrize("seed", range(40))
def test_log_files_and_own_readings_add_up_to_what_was_made(seed):
    plant = Plant(seed)
    one, other = plant.file(), plant.file()
    logged = History({}, plant.log, plant.first.at)
    history = logged.with_days(one).with_days(other)
    assert history == logged.with_days(other).with_days(one).with_days(other)

    for daily in (plant.by_day(logged), plant.by_day(history)):
        assert sum(daily.values()) + plant.counted == sum(plant.true.values())
        assert sum(wh for day, wh in daily.items() if day.year == 2024) == plant.made(
            date(2024, 1, 1), date(2024, 12, 31)
        )
        assert max(day for day, wh in daily.items() if wh) <= plant.first_day
        assert min(daily.values()) >= 0
    earlier = {day: wh for day, wh in history.days.items() if day < plant.first_day}
    assert earlier.items() <= daily.items()

    whole = plant.by_day(History(plant.true))
    assert sum(whole.values()) + plant.counted == sum(plant.true.values())


@pytest.mark.parametrize("seed", range(20))
def test_hours_keep_the_sum_the_rating_and_the_daylight(seed):
    chance, sun = random.Random(seed), SUNS[seed % len(SUNS)]
    observer = Observer(*sun.place)
    for day in chance.sample(list(days_between(date(2025, 1, 1), date(2025, 12, 31))), 30):
        amount = round(RATED_W * chance.choice([sun.light(day) * chance.random(), 16, 0.0002]))
        hours = sun.over_hours(amount, day, math.inf, RATED_W)
        assert sum(hours.values()) == amount
        assert all(0 <= wh <= RATED_W for wh in hours.values())
        assert {datetime.fromtimestamp(hour, sun.zone).date() for hour in hours} == {day}
        for hour in (h for h, wh in hours.items() if wh and amount < RATED_W * sun.light(day)):
            middle = datetime.fromtimestamp(hour + 1800, sun.zone)
            assert elevation(observer, middle) > -5


@pytest.mark.parametrize("seed", range(100))
def test_a_statistic_of_a_release_keeps_its_years_and_months(seed):
    plant = Plant(seed)
    rows, total = {}, 0
    for amount in plant.log:  # one row at noon of each period's first day
        total += amount.watt_hours
        rows[plant.sun.hours(amount.days[0])[12]] = total / 1000
    daily = plant.by_day(History.of_statistic(rows, None, plant.sun, plant.first))
    assert sum(daily.values()) == total
    for amount in plant.log:
        is_year = len(amount.days) > 31

        def in_period(day, first=amount.days[0], is_year=is_year):
            return day.year == first.year and (is_year or day.month == first.month)

        released = sum(a.watt_hours for a in plant.log if in_period(a.days[0]))
        assert sum(wh for day, wh in daily.items() if in_period(day)) == released
    assert all(wh <= RATED_W * 16 for wh in daily.values())


def test_a_log_that_holds_more_than_a_file_draws_no_spike_on_its_one_open_day():
    sun, year = SUNS[0], tuple(days_between(date(2020, 1, 1), date(2020, 12, 31)))
    entry = next(
        LogEntry(p, a, b, 4000) for p, _, a, b in log_slots(date(2026, 1, 5)) if a == year[0]
    )
    first = FirstReading(sun.midnight(date(2026, 1, 5)))
    history = History(dict.fromkeys(year[1:], 10_000), tuple(amounts_in_log([entry])), first.at)
    assert 0 < history.by_day(sun, first, RATED_W)[year[0]] < 5 * RATED_W


def test_what_we_missed_of_our_first_day_is_not_imported_as_it_is_booked_later():
    sun, day = Daylight(Place(0, 0), ZoneInfo("UTC")), date(2026, 4, 15)
    at = sun.midnight(day) + 11 * 3600
    first = FirstReading(at, 6000, counted_until=at + 2 * 3600)
    assert History({day: 30_000}).by_day(sun, first, RATED_W)[day] == pytest.approx(
        12_000, rel=0.02
    )


def test_a_later_file_corrects_an_earlier_but_its_zeros_do_not():
    one, two, three = days_between(date(2020, 5, 1), date(2020, 5, 3))
    history = History({one: 5, two: 6}).with_days({one: 7, two: 0, three: 0})
    assert history.days == {one: 7, two: 6, three: 0}


def test_a_dead_loggers_zeros_take_nothing_from_the_log_and_are_no_measurements():
    plant = Plant(0)
    file = {
        day: wh * (day < date(2024, 10, 1)) for day, wh in plant.true.items() if day.year == 2024
    }
    history = History(file, plant.log, plant.first.at)
    daily = plant.by_day(history)
    assert sum(daily.values()) + plant.counted == sum(plant.true.values())
    assert daily[date(2024, 9, 30)] == file[date(2024, 9, 30)]
    assert date(2024, 10, 1) not in history.measured_days({day for day in daily if daily[day]})


@pytest.mark.parametrize(
    ("in_file", "imported"), [(88_000, 88_000), (183_000, 90_000), (140_000, 47_000)]
)
def test_a_file_may_end_where_we_begin_or_go_on_beside_us(in_file, imported):
    sun = SUNS[0]
    first = FirstReading(sun.hours(date(2026, 6, 17))[13], 93_000, shown_before_wh=90_000)
    assert first.earlier_part(in_file, sun) == imported


def test_a_gap_in_a_northern_winter_is_seen():
    sun, days = SUNS[1], list(days_between(date(2025, 12, 16), date(2025, 12, 21)))
    own = {hour: 1.0 for day in (*days[:2], *days[4:]) for hour in sun.hours(day)}
    recorded = Recorded(own, set(own), {}, History(), 0, catches_up=True)
    found = recorded.day_yields(days[1:], sun, math.inf)
    assert {day.day: found[day].is_measured for day in found} == {17: True, 20: False, 21: True}
