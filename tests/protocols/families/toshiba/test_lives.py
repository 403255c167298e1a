import asyncio

import pytest

from tools.lives import motor


@pytest.mark.parametrize("seed", [*range(11), 347])
async def test_no_start_without_a_run(seed):
    assert await asyncio.to_thread(motor.live, seed) is None
