"""Export control on the meters that owners have."""

import math

import pytest

from tools.lives.house_model import HOUR, Battery, House, Meter, run


def household(second):
    return 400 + 2000 * (second % 1807 >= 1203)


def clouds(second):
    return 3600 + 240 * math.sin(second / 310) + 160 * math.sin(second / 47)


@pytest.mark.parametrize(("every_s", "late_s"), [(5, 0), (60, 0), (5, 15), (10, 60)])
def test_a_slow_or_late_meter_is_good_enough(every_s, late_s):
    record = run(House(household, clouds, Meter(every_s, late_s)), 1.2)
    assert (min(record.removed, record.kept) > 0.85, record.told) == (True, [])


@pytest.mark.parametrize("late_s", [0, 30, 60])
def test_a_thermostat_does_not_make_a_late_meter_look_wrong(late_s):
    oven = House(lambda second: 400 + 2000 * (second % 170 < 65), clouds, Meter(10, late_s))
    assert run(oven, 1).told == []


@pytest.mark.parametrize("heartbeat_s", [60, 900, math.inf])
def test_a_meter_that_reports_only_changes_may_rest(heartbeat_s):
    meter = Meter(1, least_change_w=25, heartbeat_s=heartbeat_s)
    record = run(House(lambda second: 300 + 100 * (second % 2400 < 900), clouds, meter), 2)
    assert (record.statuses[-2:], record.told) == (["idle", "limiting"], [])
    assert record.writes <= 10


@pytest.mark.parametrize("spike_w", [64_000, -64_000, -4_294_967, 12_000])
def test_one_impossible_reading_changes_nothing(spike_w):
    meter = Meter(10, shows=lambda second, watts: spike_w if second % 600 == 0 else watts)
    assert run(House(meter=meter), 1).writes == 1


@pytest.mark.parametrize(
    ("meter", "repair"),
    [
        (Meter(shows=lambda _, watts: -round(watts)), "meter_sign"),
        (Meter(shows=lambda _, watts: max(0, round(watts))), "meter_one_way"),
        (Meter(30, shows=lambda _, watts: min(0, round(watts))), "meter_one_way"),
        (Meter(shows=lambda _, watts: abs(round(watts))), "meter_one_way"),
        (Meter(shows=lambda _, watts: round(watts / 1000, 3)), "meter_scale"),
        (Meter(shows=lambda _, watts: round(watts * 1000)), "meter_scale"),
        (Meter(shows=lambda _, watts: round(watts / 3)), "meter_scale"),
        (Meter(301), "meter_slow"),
        (Meter(10, late_s=240), "meter_slow"),
        (Meter(silent_from_s=600), "no_meter"),
    ],
    ids=["sign", "import", "export", "unsigned", "kW", "mW", "phase", "rare", "late", "silent"],
)
def test_a_meter_that_is_of_no_use_gets_one_repair_that_names_why(meter, repair):
    record = run(House(household, clouds, meter), 1.5)
    assert (record.told, record.limit) == ([repair], 100)
    assert record.repairs[0][0] < HOUR


@pytest.mark.parametrize("stuck_w", [0, 12, 423, -900])
def test_a_frozen_meter_is_told_until_it_moves_again(stuck_w):
    meter = Meter(shows=lambda second, watts: stuck_w if 600 < second < 2400 else round(watts))
    record = run(House(meter=meter), 0.8)
    assert (record.told, record.limit) == (["meter_frozen", None], 10)


def test_a_battery_that_takes_all_does_not_make_the_meter_look_wrong():
    record = run(House(sun_w=lambda _: 2500, battery=Battery(0, size_wh=20_000)), 1.5)
    assert (record.told, record.limit) == ([], 100)


def test_a_house_that_takes_more_than_the_output_is_not_tested():
    assert run(House(load_w=lambda _: 3000, sun_w=lambda _: 1000), 1).writes == 0
