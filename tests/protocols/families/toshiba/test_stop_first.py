import asyncio

import pytest

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY
from custom_components.solar_rs485.protocols.model.errors import ActionFailedError, RejectedError
from simulator.toshiba import Drive

pytestmark = pytest.mark.parametrize("stop", ["stop", "emergency_stop"])


async def seconds_for(action):
    loop = asyncio.get_running_loop()
    started = loop.time()
    await action
    return loop.time() - started


def speed_changes(control, count):
    changes = ({"frequency_setpoint": 20 + step % 20} for step in range(count))
    return [asyncio.create_task(control.set(change, admin=True)) for change in changes]


async def test_it_overtakes_and_drops_the_writes_of_its_drive(line, drive, stop):
    control = line.control()
    await control.run("run", admin=True)
    waiting = speed_changes(control, 100)
    waiting += [asyncio.create_task(control.run(c, admin=True)) for c in ("run", "release_control")]
    await asyncio.sleep(0.01)
    assert await seconds_for(control.run(stop, admin=True)) < 0.5
    results = await asyncio.gather(*waiting, return_exceptions=True)
    assert {(type(error), error.cause) for error in results} == {(RejectedError, "dropped_by_stop")}
    await asyncio.sleep(30)
    assert (drive.pump.hertz, len(drive.writes)) == (0, 2)


async def test_the_writes_of_another_drive_only_wait(bench, sky, stop):
    drives = Drive(sky, 1), Drive(sky, 2)
    line = await bench(FAMILY, *drives).start(addresses=[1, 2], everything=False)
    stopped, other = map(line.control, line.poller.units)
    waiting = speed_changes(other, 20)
    await asyncio.sleep(0.01)
    assert await seconds_for(stopped.run(stop, admin=True)) < 1
    await asyncio.gather(*waiting)
    await asyncio.sleep(30)
    assert [drive.pump.hertz for drive in drives] == [0, 39]


async def test_a_run_that_has_not_written_yet_never_starts(bench, sky, stop):
    drive = Drive(sky, running=False)
    line = await bench(FAMILY, drive).start(addresses=[0], everything=False)
    control, stops = line.control(), []

    def stop_at_the_last_read(request):
        if request[2:5] == b"R\xfa\x00" and not stops:
            stops.append(asyncio.create_task(control.run(stop, admin=True)))

    line.socket.line.on_request = stop_at_the_last_read
    with pytest.raises(RejectedError, match="dropped_by_stop"):
        await control.run("run", admin=True)
    await stops[0]
    assert drive.pump.starts == []


async def test_it_does_not_wait_for_a_run_to_give_up(line, drive, stop):
    drive.wire(run=0, via_hz=0)
    await asyncio.sleep(30)
    control = line.control()
    run = asyncio.create_task(control.run("run", admin=True))
    await asyncio.sleep(1)
    assert await seconds_for(control.run(stop, admin=True)) < 1
    with pytest.raises(ActionFailedError, match="did_not_start"):
        await run


async def test_no_stop_is_dropped_and_nor_is_what_comes_after(line, drive, stop):
    control = line.control()
    await asyncio.gather(
        control.run("stop", admin=True),
        control.run(stop, admin=True),
        control.run(stop, admin=True),
        control.set({"acceleration_time": 3}, admin=True),
    )
    assert (len(drive.writes), drive.ram[0x0009]) == (4, 30)
