import asyncio
from contextlib import suppress

import pytest

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY
from custom_components.solar_rs485.protocols.model.errors import ActionFailedError, RejectedError
from simulator.toshiba import Drive


@pytest.fixture
def drive(sky):
    return Drive(sky, running=False)


@pytest.fixture
async def line(bench, drive):
    return await bench(FAMILY, drive).start(addresses=[0], everything=False)


def add_twin(line, sky, delay=0, *, running=False, **state):
    twin = Drive(sky, running=running, **state)
    twin.key_in({0x0805: delay})
    line.socket.line.devices.append(twin)
    return twin


async def assert_only_reads(line):
    control = line.control()
    for command in ("run", "release_control", "fault_reset"):
        with pytest.raises(RejectedError, match="shared_number"):
            await control.run(command, admin=True)
    for change in ({"direction": "reverse"}, {"acceleration_time": 3}):
        with pytest.raises(RejectedError, match="shared_number"):
            await control.set(change, admin=True)
    assert not any(device.writes for device in line.socket.line.devices)


@pytest.mark.parametrize("delay", [0, 1, 2, 5])
async def test_a_twin_that_collides_or_follows_closely_is_found_at_once(line, sky, delay):
    add_twin(line, sky, delay)
    await assert_only_reads(line)


@pytest.mark.parametrize("delay", [2, 10, 30, 100, 200])
async def test_a_twin_that_answers_later_is_known_from_one_poll(line, sky, delay):
    add_twin(line, sky, delay)
    await line.poll()
    await asyncio.sleep(600)
    await assert_only_reads(line)


@pytest.mark.parametrize("total_wh", [0, 5000, 8_413_000, 20_000_000])
async def test_a_twin_exactly_in_step_shows_in_the_words_that_differ(line, sky, total_wh):
    line.socket.line.flaws.in_step = True
    add_twin(line, sky, total_wh=total_wh)
    await assert_only_reads(line)


@pytest.mark.parametrize("delay", [0, 2, 200])
@pytest.mark.parametrize("command", ["stop", "emergency_stop"])
async def test_a_stop_reaches_both(line, sky, drive, delay, command):
    drive.wire(run=1)
    twin = add_twin(line, sky, delay, running=True)
    await line.poll()
    with suppress(ActionFailedError):  # the acknowledgements may collide
        await line.control().run(command, admin=True)
    await asyncio.sleep(30)
    assert (drive.pump.hertz, twin.pump.hertz) == (0, 0)


async def test_writes_return_once_the_twin_has_its_own_number(line, sky, drive):
    twin = add_twin(line, sky, 100)
    await line.poll(2)
    twin.key_in({0x0802: 1})
    await line.poll(6)
    await line.control().run("run", admin=True)
    await asyncio.sleep(30)
    assert (drive.pump.hertz, twin.pump.hertz) == (42, 0)


@pytest.mark.parametrize("flaw", ["doubled", "damaged", "junk"])
async def test_a_poor_line_is_no_second_drive(line, flaw):
    setattr(line.socket.line.flaws, flaw, 0.05)
    for seconds in range(1, 41):
        await line.poll()
        await line.control().set({"acceleration_time": seconds}, admin=True)
