import pytest

from custom_components.solar_rs485.protocols.control.limit_sources import LimitSources
from tools.lives import limits


@pytest.mark.parametrize("seed", range(6))
def test_the_promises_of_the_power_limit_hold(seed):
    assert limits.live(seed) is None


def test_a_life_notices_a_limit_that_never_ends(monkeypatch):
    monkeypatch.setattr(LimitSources, "end_due", lambda _: False)
    assert any(limits.live(seed) for seed in range(4))
