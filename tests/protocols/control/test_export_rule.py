"""Days of export control below the wire."""

from datetime import UTC, datetime

import pytest

from custom_components.solar_rs485.protocols.control.meter_reports import STEP_S
from custom_components.solar_rs485.protocols.monitor.sun import Place
from tools.benchmark.export import UNLIMITED, controlled
from tools.benchmark.households import STEPS, Day


def day(load_w, start_h, end_h):
    """At the equator, with 8 kW of sun between the hours."""
    seconds = [step * STEP_S for step in range(STEPS)]
    sun_w = [8000 * (start_h <= second / 3600 < end_h) for second in seconds]
    midnight = datetime(2026, 3, 20, tzinfo=UTC)
    return Day(midnight, Place(0, 0), 10_000, sun_w, [load_w(second) for second in seconds])


@pytest.mark.parametrize(("late_s", "ramp"), [(10, 100), (0, 0.17), (10, 0.17), (10, 2)])
def test_a_late_meter_or_a_slow_ramp_causes_no_swing(late_s, ramp):
    stepping = day(lambda second: 5000 if second // 1200 % 3 == 1 else 1000, 12, 13)
    outcome = controlled([stepping], UNLIMITED, late_s, ramp)
    assert outcome.writes == 3
    assert outcome.kept > 0.9


def test_a_restless_house_does_not_spend_the_budget_before_sunset():
    def load_w(second):
        return 500 + 2000 * (second // 300 % 2)

    until_five = controlled([day(load_w, 6, 17)], 50)
    assert 40 < until_five.writes < 49
    assert until_five.removed > 0.85
