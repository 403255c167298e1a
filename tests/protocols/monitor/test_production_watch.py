"""The production watch, fed with readings."""

import json
import math
from random import Random

import pytest

from custom_components.solar_rs485.protocols.model import Kind
from custom_components.solar_rs485.protocols.model.stored import DamagedError
from custom_components.solar_rs485.protocols.monitor.sun import DAY_S, Place, sine_of_elevation
from tools.benchmark.watched_plant import Model, WatchedPlant
from tools.lives.daylight import Roof
from tools.lives.watch import NEW_YEAR, Inverter, Life, live

MUNICH, COPENHAGEN, STOCKHOLM, TROMSO = (Place(north, 0) for north in (48.1, 55.7, 59.3, 69.7))
JUNE, DECEMBER = 160, 338


class Plant(WatchedPlant):
    """Each day is given as a function from the light and the hour to all inverters' readings."""

    def __init__(self, *models, place=MUNICH, day=JUNE):
        self.midnight = NEW_YEAR + day * DAY_S
        super().__init__(place, models, self.midnight)

    def live(self, days, readings):
        told = len(self.news)
        for second in range(0, days * DAY_S, 900):
            light = max(sine_of_elevation(self.place, self.midnight + second), 0)
            self.look(self.midnight + second, readings(light, second % DAY_S / 3600))
        self.midnight += days * DAY_S
        return [(n.change, n.inverter, n.fault.key, n.fault.code) for n in self.news[told:]]


def making(light, *shares, **more):
    inputs = {f"pv{n}_power": 3000 * light * share for n, share in enumerate(shares, 1)}
    total = sum(inputs.values())
    return {"ac_power": 0.96 * total, "pv_power": total, **inputs, **more} if light else None


def pair(*first, second=1):
    return lambda light, _: [making(light, *first), making(light, second)]


@pytest.fixture
def learnt():
    plant = Plant(Model(2), Model(1))
    assert plant.watches[0].is_learning
    assert plant.live(7, pair(1, 0.6)) == []
    assert not plant.watches[0].is_learning
    return plant


@pytest.mark.parametrize("seed", range(3))
def test_the_watch_keeps_its_promises(seed):
    assert live(seed) is None


def test_a_weak_input_is_told_once_is_not_learnt_and_clears(learnt):
    assert learnt.live(4, pair(1, 0.51)) == [("raised", 0, "input_weak", 2)]
    description = "Input 2 has given 15 % less than its usual share since 2026-06-17"
    assert learnt.news[0].fault.description == description
    learnt.restart()
    assert learnt.live(40, pair(1, 0.51)) == []
    assert learnt.watches[0].relative_yield(2) == pytest.approx(85, abs=1)
    assert learnt.live(5, pair(1, 0.6)) == [("cleared", 0, "input_weak", 2)]


def test_a_fault_that_is_mended_after_months_still_clears(learnt):
    assert learnt.live(75, pair(1, 0.3)) == [("raised", 0, "input_weak", 2)]
    assert learnt.live(10, pair(1, 0.6)) == [("cleared", 0, "input_weak", 2)]


def test_a_slow_decline_shows_and_is_raised_in_the_end(learnt):
    news = [n for day in range(50) for n in learnt.live(1, pair(1, 0.6, second=1 - day / 200))]
    assert news == [("raised", 1, "underperforming", 0)]
    assert learnt.watches[1].relative_yield() < 82


def test_a_loss_that_takes_years_is_found_across_restarts_and_clears_when_mended():
    plant, news, month = Plant(Model(1), Model(1), day=100), [], 0
    while not news and month < 36:
        news, month = plant.live(30, pair(1, second=1 - 0.29 * month / 36)), month + 1
        plant.restart()
    assert news == [("raised", 1, "underperforming", 0)]
    assert plant.logs[1].active[0].description.startswith("Has made 19 % less")
    assert plant.live(10, pair(1, second=0.8)) == []
    assert plant.live(10, pair(1)) == [("cleared", 1, "underperforming", 0)]


@pytest.mark.parametrize("latitude", [35, 50])
def test_roofs_at_different_tilts_raise_nothing_as_winter_begins(latitude):
    inverters = [Inverter([Roof(4000, 0, tilt)], 4000) for tilt in (5, 35)]
    life = Life(Place(latitude, 0), inverters, first_day=220, random=Random(latitude))
    assert [news for _ in range(150) for news in life.pass_day()] == []


@pytest.mark.parametrize("under_cloud", [1, 0.6], ids=["shade", "fault"])
def test_under_a_low_sun_a_loss_counts_only_if_a_cloudy_day_shows_it(under_cloud):
    def cloudy(second):
        return lambda light, hour: pair(1, second)(0.2 * light, hour)

    plant = Plant(Model(2), Model(1), day=315)
    assert plant.live(6, pair(1, 1)) + plant.live(2, cloudy(1)) + plant.live(12, pair(1, 0.6)) == []
    assert plant.live(1, cloudy(under_cloud)) + plant.live(4, pair(1, 0.6)) == [
        ("raised", 0, "input_weak", 2)
    ] * (under_cloud < 1)


def test_a_dead_input_is_not_also_an_underperforming_inverter_and_can_be_accepted(learnt):
    assert learnt.live(6, pair(1, 0)) == [("raised", 0, "input_dead", 2)]
    assert learnt.watches[0].relative_yield(2) == 0
    learnt.watches[0].accept()
    assert learnt.live(12, pair(1, 0)) == [("cleared", 0, "input_dead", 2)]
    assert learnt.watches[0].relative_yield() == pytest.approx(100, abs=1)


def test_accepting_by_night_does_not_excuse_an_inverter_that_never_wakes():
    plant = Plant(Model(1))
    plant.live(1, lambda light, _: [making(light, 1)])
    plant.watches[0].accept()
    assert plant.live(1, lambda *_: [None]) == [("raised", 0, "silent_in_daylight", 0)]
    plant.watches[0].accept()
    assert plant.live(2, lambda *_: [None]) == [("cleared", 0, "silent_in_daylight", 0)]


def test_one_that_was_shutting_down_at_dusk_is_missed_in_the_morning():
    plant = Plant(Model(1))
    plant.live(1, lambda light, h: [making(light, 1, status="shutting_down" if h > 19 else None)])
    assert plant.live(1, lambda *_: [None]) == [("raised", 0, "silent_in_daylight", 0)]


def test_junk_from_an_unused_input_does_not_make_it_one_that_used_to_work():
    def junk(light, hour):
        return [making(light, 1, 0, pv2_power=400 * (hour == 10))]

    assert Plant(Model(2)).live(2, junk) == []


def test_a_limit_that_nobody_told_of_raises_nothing(learnt):
    def capped(light, _):
        return [making(light, 1, 0.6), making(min(light, 0.55), 1)]

    assert learnt.live(12, capped) == []


@pytest.mark.parametrize(
    ("state", "is_fault"),
    [
        ({"battery_soc": 100}, False),
        ({"battery_soc": 60, "export_limit_enabled": True, "export_limit": 0}, False),
        ({"battery_soc": 60, "status": "off_grid"}, False),
        ({"battery_soc": 60, "power_limit": 0}, False),
        ({"battery_soc": 60}, True),
    ],
)
def test_a_hybrid_may_idle_only_with_nowhere_to_put_its_power(state, is_fault):
    plant = Plant(Model(2, 5000, Kind.HYBRID))
    assert plant.live(1, lambda *_: [making(1, 0, 0)]) == []  # it may have no panels
    plant.live(1, lambda light, _: [making(light or 1e-9, 0.7, 0.7)])
    news = plant.live(1, lambda *_: [making(1, 0, 0, **state)])
    assert news == [("raised", 0, "not_producing", 0)] * is_fault


@pytest.mark.parametrize("place", [COPENHAGEN, STOCKHOLM])
@pytest.mark.parametrize(
    ("reading", "fault"), [(None, "silent_in_daylight"), ({"ac_power": 0}, "not_producing")]
)
def test_in_december_two_dark_days_are_weather_and_three_are_not(place, reading, fault):
    plant = Plant(Model(1), place=place, day=DECEMBER)
    assert plant.live(3, lambda light, _: [making(light, 1)]) == []
    assert plant.live(2, lambda *_: [reading]) == []
    assert plant.live(1, lambda *_: [reading]) == [("raised", 0, fault, 0)]


def test_the_polar_night_raises_nothing():
    plant = Plant(Model(1), place=TROMSO, day=310)
    assert plant.live(30, lambda light, _: [making(light, 1)]) == []


def test_a_hill_that_ends_each_day_early_raises_nothing():
    def shaded(light, hour):
        return [making(light * math.sqrt(max(0, min(1, 14.01 - hour))), 1)]

    assert Plant(Model(1)).live(9, shaded) == []


def test_the_store_holds_a_few_kilobytes_and_is_not_trusted(learnt):
    watch = learnt.watches[0]
    stored = json.loads(text := json.dumps(watch.dump()))
    assert len(text) < 4000
    for damage in ({"usual": "9,9,1"}, {"usual": "9,9,1,1,0,0"}, {"loss": 7}, {"today_w": "x"}):
        with pytest.raises(DamagedError):
            watch.restore(stored | {"share": stored["share"] | damage})
    assert watch.dump() == stored
