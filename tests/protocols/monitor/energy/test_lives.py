"""A few of the lives that scripts/fuzz runs by the thousand."""

from dataclasses import replace
from itertools import islice

import pytest

from custom_components.solar_rs485.protocols.monitor.energy.ledger import Ledger
from tools import roof_dataset
from tools.lives.energy import broken_promise, live
from tools.lives.energy_adapters import ReleasedTotalizer
from tools.lives.real_roof import add_up
from tools.lives.scenario import DAY, Event, Kind, Scenario, draw_scenario, shrink


@pytest.mark.parametrize("seed", range(8))
def test_the_ledger_keeps_its_promises(seed):
    assert live(seed) is None


@pytest.mark.parametrize("count", [False, True])
def test_a_counter_that_stalls_for_days_offers_what_was_made(monkeypatch, count):
    """Seeded lives rarely have one, as their events end a day before the total is checked."""
    answers, answer = [], Ledger.answer

    def note_answer(ledger, key, *, count):
        answers.append((ledger.discrepancies[0].is_stall, count))
        answer(ledger, key, count=count)

    monkeypatch.setattr(Ledger, "answer", note_answer)
    monkeypatch.setattr(Scenario, "counts_offer", lambda *_: count)
    stall = Event(DAY, Kind.STICKS, lasts=4 * DAY, size=0)
    scenario = replace(draw_scenario(5), events=(stall,), rests_at=(4 * DAY,))
    assert broken_promise(scenario) is None
    assert answers == [(True, count)]


def test_the_released_guard_does_not_and_its_failure_shrinks():
    def fails(scenario):
        return broken_promise(scenario, ReleasedTotalizer) is not None

    failing = list(filter(fails, (draw_scenario(seed, days=15) for seed in range(12))))
    assert len(failing) >= 2
    assert len(shrink(failing[0], fails).events) <= 2 < len(failing[0].events)


@pytest.mark.skipif(
    not roof_dataset.FOLDER.exists(), reason="the roof's data is not beside this clone"
)
@pytest.mark.parametrize("inverter", roof_dataset.PEAK_W)
def test_a_real_winter_with_snow_and_a_leap_day_adds_up(inverter):
    made, total, worst_day, asked = add_up(inverter, islice(roof_dataset.rows(2008), 8000))
    assert (total, asked) == (pytest.approx(made, abs=0.001), False)
    assert made > 100
    assert worst_day < 0.1
