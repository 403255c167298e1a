"""Export control with batteries, hobs and imperfect inverters."""

import pytest

from custom_components.solar_rs485.protocols.control import export_demand, meter_checks
from custom_components.solar_rs485.protocols.control.export_follower import Follower
from tools.lives import house
from tools.lives.house_model import Battery, House, Meter, PowerStage, run

SEEDS = [*range(12), 29, 40, 160, 187, 245, 274]  # the later ones have found faults


def household(second):
    return 1000 + 2000 * (second % 1800 >= 1200)


@pytest.mark.parametrize("allowed_w", [0, 300])
def test_a_full_battery_is_not_drained_in_full_sun(allowed_w):
    battery = Battery(5000)
    record = run(House(lambda s: 500 if s < 600 else 2000, battery=battery, allowed_w=allowed_w), 1)
    assert (battery.stored_wh > 4950, record.removed > 0.95, record.told) == (True, True, [])


def test_a_charging_battery_keeps_its_share_when_the_load_rises():
    battery = Battery(0)
    run(House(lambda second: 500 if second < 600 else 1400, battery=battery), 1)
    assert battery.stored_wh > 2450


def test_a_pause_withdraws_the_limit_while_it_lasts():
    record = run(House(is_paused=lambda second: 300 < second < 600), 0.25)
    assert [status for status in record.statuses if status != "idle"] == [
        "limiting",
        "paused",
        "limiting",
    ]
    assert (record.writes, record.limit) == (3, 10)


@pytest.mark.parametrize(("keeps_cap", "limit"), [(True, 60), (False, 100)])
def test_the_cap_can_be_kept_without_a_meter(keeps_cap, limit):
    record = run(House(meter=Meter(silent_from_s=300), allowed_w=3000, keeps_cap=keeps_cap), 0.25)
    assert (record.limit, record.told) == (limit, ["no_meter"])


@pytest.mark.parametrize("period_s", [6, 20, 36, 60])
def test_a_hob_is_sat_out(period_s):
    record = run(House(lambda second: 400 + 2000 * (second % period_s < period_s / 2)), 0.5)
    assert (record.limit, record.told) == (pytest.approx(48, abs=1), [])
    assert record.writes <= 4


@pytest.mark.parametrize(
    "stage",
    [*(PowerStage(gain=gain) for gain in (0.6, 0.8, 1.2)), PowerStage(offset=0.04)],
    ids=["0.6", "0.8", "1.2", "200 W over"],
)
def test_an_output_that_differs_from_the_limit_is_learnt(stage):
    record = run(House(household, stage=stage), 1)
    assert (min(record.removed, record.kept) > 0.9, record.told) == (True, [])


def test_a_small_cut_that_acts_late_is_not_taken_for_an_offset():
    loads_w = (450, 300, 300, 2300)
    record = run(House(lambda second: loads_w[second // 450], stage=PowerStage(dead_s=40)), 0.5)
    assert record.limit == pytest.approx(46, abs=1)


@pytest.mark.parametrize("every_s", [7, 30, 600])
def test_another_master_is_not_written_against(every_s):
    record = run(House(stage=PowerStage(lifted_every_s=every_s)), 1)
    assert (record.told, record.writes <= 10) == (["limit_ignored"], True)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_works_in_a_seeded_house_or_says_why_not(seed):
    assert house.live(seed) is None


@pytest.mark.parametrize(
    ("owner", "name", "broken"),
    [
        (export_demand.BatteryDemand, "wanted_w", lambda *_: 0),
        (meter_checks.MeterCheck, "start_test_if_due", lambda *_, **__: None),
        (meter_checks.MeterCheck, "_verdict", lambda _: meter_checks.MeterFault.SLOW),
        (Follower, "learn", lambda *_, **__: None),
    ],
    ids=["battery", "no test", "wrong cause", "gain"],
)
def test_the_lives_notice_a_broken_rule(monkeypatch, owner, name, broken):
    monkeypatch.setattr(owner, name, broken)
    assert any(map(house.live, range(40)))
