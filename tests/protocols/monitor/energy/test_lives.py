"""A few of the lives that scripts/fuzz runs by the thousand."""

from itertools import islice

import pytest

from tools import roof
from tools.lives.energy import broken_promise, live
from tools.lives.keepers import ReleasedKeeper
from tools.lives.roof import add_up
from tools.lives.script import shrink, write_script


@pytest.mark.parametrize("seed", range(8))
def test_the_ledger_keeps_its_promises(seed):
    assert live(seed) is None


def test_the_released_guard_does_not_and_its_failure_shrinks():
    def fails(script):
        return broken_promise(script, ReleasedKeeper) is not None

    failing = list(filter(fails, (write_script(seed, days=15) for seed in range(12))))
    assert len(failing) >= 2
    assert len(shrink(failing[0], fails).events) <= 2 < len(failing[0].events)


@pytest.mark.skipif(not roof.FOLDER.exists(), reason="the roof's data is not beside this clone")
@pytest.mark.parametrize("inverter", roof.PEAK_W)
def test_a_real_winter_with_snow_and_a_leap_day_adds_up(inverter):
    made, total, worst_day, asked = add_up(inverter, islice(roof.rows(2008), 8000))
    assert (total, asked) == (pytest.approx(made, abs=0.001), False)
    assert made > 100
    assert worst_day < 0.1
