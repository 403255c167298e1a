import pytest

from tools.lives import limits


@pytest.mark.parametrize("seed", range(6))
def test_the_promises_of_the_power_limit_hold(seed):
    assert limits.live(seed) is None
