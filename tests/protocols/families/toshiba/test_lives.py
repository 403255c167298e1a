import asyncio
import random

import pytest

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY
from simulator.personalities.toshiba import draw, truth
from tools.lives import motor

from .test_control import change


@pytest.mark.parametrize("seed", [*range(11), 347])
async def test_no_start_without_a_run(seed):
    await asyncio.to_thread(motor.live, seed)


@pytest.mark.parametrize("seed", range(8))
async def test_a_drive_of_any_personality_is_found_read_and_written(bench, sky, seed):
    drive = draw(sky, random.Random(seed))
    line = await bench(FAMILY, drive).start(everything=False)
    await line.poll(8)
    expected = truth(drive)
    assert line.unit.identity.address == expected.address
    assert not drive.writes
    assert drive.trip != 0x18
    for key, value in expected.values.items():
        if (shown := line.unit.value(key)) is not None or key in expected.essential:
            assert shown == pytest.approx(value, rel=0.05), key
    await change(line, direction="reverse")
    assert drive.ram[0xFA00] == 0x0200
