"""Nothing but a successful run or fault reset starts the motor."""

import asyncio

import pytest

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY, codec
from custom_components.solar_rs485.protocols.model import Access
from custom_components.solar_rs485.protocols.model.errors import ActionFailedError, RejectedError
from custom_components.solar_rs485.protocols.monitor.poller import Poller
from simulator.toshiba import Drive

from .test_control import COMMANDS, change, do, speed, written

SPEED_SETTINGS = {
    "frequency_setpoint": 45,
    "follow_frequency_setpoint": True,
    "lower_frequency_limit": 10,
    "upper_frequency_limit": 60,
    "maximum_frequency": 70,
}
HOLDS = {
    "sleep": lambda drive: drive.key_in({0x0256: 50, 0x0013: 4500}),
    "st_open": lambda drive: drive.interlock(st_open=True),
    "undervoltage": lambda drive: drive.interlock(undervoltage=True),
    "trip": lambda drive: drive.set_fault(0x0E),
}


@pytest.fixture
def drive(sky):
    return Drive(sky, running=False)


@pytest.fixture
async def line(bench, drive):
    return await bench(FAMILY, drive).start(addresses=[0], everything=False)


@pytest.mark.parametrize("hold", HOLDS)
async def test_no_speed_is_set_while_a_run_command_could_be_hidden(line, drive, hold):
    HOLDS[hold](drive)
    drive.wire(run=1)
    for key, value in SPEED_SETTINGS.items():
        with pytest.raises(RejectedError, match="would_start"):
            await change(line, **{key: value})
    assert drive.writes == []
    await do(line, "stop")
    await change(line, frequency_setpoint=48)
    assert (await speed(drive), drive.pump.starts) == (0, [])


@pytest.mark.parametrize("hold", ["st_open", "undervoltage"])
async def test_run_is_refused_behind_an_interlock(line, drive, hold):
    HOLDS[hold](drive)
    with pytest.raises(RejectedError, match="not_ready"):
        await do(line, "run")
    assert drive.writes == []


@pytest.mark.parametrize("asleep", [False, True])
async def test_a_run_that_does_not_start_the_motor_is_taken_back(line, drive, asleep):
    drive.key_in({0x0256: 50 * asleep, 0x0013: 2000 * asleep})
    drive.wire(run=0, via_hz=0)
    with pytest.raises(ActionFailedError, match="did_not_start"):
        await do(line, "run")
    drive.wire(run=0, via_hz=42)
    assert (await speed(drive), written(drive)) == (0, ["PFA008400", "PFA000000"])


async def test_slowing_down_to_a_standstill_is_no_start(line, drive):
    await do(line, "run")
    await speed(drive)
    await do(line, "stop")
    drive.wire(run=0, via_hz=0)
    with pytest.raises(ActionFailedError, match="did_not_start"):
        await do(line, "run")
    assert drive.ram[0xFA00] == 0x8000


async def test_a_run_whose_acknowledgement_is_lost_succeeds(line, drive):
    line.socket.line.tamper = lambda _, reply: reply * (codec.decode(reply).command == "R")
    await do(line, "run")
    assert (await speed(drive), written(drive)) == (42, ["PFA008400"])


async def test_a_run_bit_is_not_carried_over_a_reboot(line, drive):
    await do(line, "run")

    def dip(request):
        if codec.decode(request).command == "P":
            line.socket.line.on_request = None
            drive.set_fault(0x1E)
            drive.set_fault(None)
            drive.connected = False
            asyncio.get_running_loop().call_later(0.01, setattr, drive, "connected", True)

    line.socket.line.on_request = dip
    with pytest.raises(ActionFailedError):
        await change(line, direction="reverse")
    assert await speed(drive) == 0


async def test_whoever_may_stop_may_hand_back_once_that_cannot_start(line, drive):
    control = line.control(access=Access.STANDARD)
    await control.run("stop", admin=False)
    drive.wire(run=1)
    with pytest.raises(RejectedError, match="release_would_start"):
        await control.run("release_control", admin=False)
    drive.wire(run=0)
    await control.run("release_control", admin=False)
    assert (drive.ram[0xFA00], drive.pump.starts) == (0, [])


async def test_a_release_that_reveals_a_run_command_is_taken_back(line, drive):
    await do(line, "stop")
    drive.wire(run=1)
    drive.overrides[0xFD06] = 0
    with pytest.raises(ActionFailedError, match="release_would_start"):
        await do(line, "release_control")
    assert await speed(drive) == 0


async def test_another_series_is_sent_nothing(line, drive):
    drive.overrides[0xFB07] = 208
    for command in COMMANDS:
        with pytest.raises(RejectedError, match="series 208"):
            await do(line, command)
    with pytest.raises(RejectedError, match="series 208"):
        await change(line, acceleration_time=5)
    assert drive.writes == []


async def test_a_drive_that_hides_its_command_source_is_stopped_but_not_run(line, drive):
    drive.overrides[0xFD45] = None
    drive.wire(run=1)
    await do(line, "stop")
    with pytest.raises(ActionFailedError, match="does not say"):
        await do(line, "run")
    assert await speed(drive) == 0


async def test_a_run_in_doubt_outlasts_an_identification_that_it_interrupts(bench, drive):
    line = await bench(FAMILY, drive).start(addresses=[0], everything=False)
    line.poller = Poller(FAMILY, line.bus, line.site, [line.unit.identity], interval_s=10)
    drive.wire(run=0, via_hz=0)
    runs = []

    async def run():
        with pytest.raises(ActionFailedError):
            await do(line, "run")
        drive.connected = True

    def interfere(request):
        frame = codec.decode(request)
        if frame.number == 0x0805 and not runs:
            runs.append(asyncio.create_task(run()))
        elif drive.ram[0xFA00] and not runs[0].done():
            drive.connected = False

    line.socket.line.on_request = interfere
    await line.poll()
    await runs[0]
    assert line.unit.driver.unsettled
