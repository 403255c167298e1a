import asyncio

import pytest

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY, codec
from custom_components.solar_rs485.protocols.model import Access
from custom_components.solar_rs485.protocols.model.errors import ActionFailedError, RejectedError
from simulator.toshiba import Drive

COMMANDS = ("stop", "emergency_stop", "run", "release_control", "fault_reset")


@pytest.fixture
async def line(bench, drive):
    return await bench(FAMILY, drive).start(addresses=[0], everything=False)


def written(drive):
    """Each write as the manual prints it in ASCII."""
    frames = map(codec.decode, drive.writes)
    return [f"{frame.command}{frame.number:04X}{frame.word:04X}" for frame in frames]


async def do(line, command):
    await line.control().run(command, admin=True)


async def change(line, *, store=False, **settings):
    await line.control().set(settings, admin=True, store=store)


async def speed(drive):
    await asyncio.sleep(30)
    return drive.pump.hertz


def lose_reads(line):
    line.socket.line.tamper = lambda _, reply: b"" if codec.decode(reply).command == "R" else reply


@pytest.mark.parametrize("number", [0, 99])
@pytest.mark.parametrize("echo", [False, True])
async def test_a_whole_job_from_the_bus(bench, sky, number, echo):
    drive = Drive(sky, number, running=False)
    drive.key_in({0x0012: 6000})
    line = bench(FAMILY, drive)
    line.socket.line.flaws.echo = echo
    await line.start(addresses=[number], everything=False)
    await change(line, frequency_setpoint=60)
    assert await speed(drive) == 0
    await do(line, "run")
    assert await speed(drive) == 60
    await change(line, direction="reverse")
    assert await speed(drive) == -60
    await do(line, "stop")
    assert await speed(drive) == 0
    await change(line, direction="forward")
    await do(line, "release_control")
    assert await speed(drive) == 0
    words = ["4000", "C400", "C600", "C200", "C000", "0000"]
    assert written(drive) == ["PFA011770", *(f"PFA00{word}" for word in words)]
    assert not drive.eeprom_writes


async def test_stop_overrides_the_terminals_until_control_is_released(line, drive):
    await line.control(access=Access.STANDARD, budget=0).run("stop", admin=False)
    assert await speed(drive) == 0
    await do(line, "run")
    await do(line, "release_control")
    assert await speed(drive) == 42
    assert written(drive) == ["PFA008000", "PFA008400", "PFA000000"]


async def test_emergency_stop_trips_the_drive(line, drive):
    await line.control(access=Access.STANDARD).run("emergency_stop", admin=False)
    assert [request.hex() for request in drive.writes] == ["2f0050fa00900009"]
    await line.poll()
    assert (drive.pump.hertz, line.unit.value("trip")) == (0, "emergency_stop")


@pytest.mark.parametrize(
    ("command", "word"), [("stop", 0xC263), ("run", 0xC663), ("release_control", 0x0263)]
)
async def test_the_other_bits_are_kept(line, drive, command, word):
    drive.ram[0xFA00] = 0xC663
    await do(line, command)
    assert drive.ram[0xFA00] == word


@pytest.mark.parametrize(("command", "word"), [("stop", "C200"), ("emergency_stop", "D200")])
async def test_a_stop_is_sent_although_nothing_can_be_read(line, drive, command, word):
    drive.ram |= {0xFA00: 0xC600, 0xFA01: 3000}
    await line.poll()
    lose_reads(line)
    line.socket.sent.clear()
    with pytest.raises(ActionFailedError, match="not_confirmed"):
        await do(line, command)
    assert line.socket.sent[1] == drive.writes[0]
    assert (written(drive), await speed(drive)) == ([f"PFA00{word}"], 0)


@pytest.mark.parametrize("command", ["run", "release_control", "fault_reset"])
async def test_nothing_else_is_sent_blind(line, drive, command):
    lose_reads(line)
    with pytest.raises(ActionFailedError):
        await do(line, command)
    assert drive.writes == []


@pytest.mark.parametrize("command", ["stop", "run"])
async def test_forced_local_control_is_an_error_and_leaves_no_run_bit(line, drive, command):
    drive.wire(run=0, forced_local=True)
    await asyncio.sleep(30)
    with pytest.raises(ActionFailedError, match="forces local"):
        await do(line, command)
    drive.wire(run=0)
    assert await speed(drive) == 0


async def test_run_does_not_turn_round_a_motor_that_the_terminals_run(line, drive):
    drive.wire(run=-1)
    assert await speed(drive) == -42
    await do(line, "run")
    assert (written(drive), await speed(drive)) == (["PFA008600"], -42)


async def test_a_tripped_drive_gets_no_run_bit(line, drive):
    drive.set_fault(drive.typical_fault)
    with pytest.raises(RejectedError, match="tripped"):
        await do(line, "run")
    assert drive.writes == []


async def test_settings_leave_the_terminals_in_command(line, drive):
    await change(line, direction="reverse")
    assert await speed(drive) == 42
    await change(line, frequency_setpoint=30)
    assert await speed(drive) == 30
    assert written(drive) == ["PFA000200", "PFA010BB8", "PFA004200"]


async def test_a_held_setpoint_is_put_back_in_force(line, drive):
    await change(line, frequency_setpoint=30)
    await do(line, "release_control")
    await change(line, frequency_setpoint=30)
    assert await speed(drive) == 30
    drive.writes.clear()
    await change(line, frequency_setpoint=30)
    assert drive.writes == []


@pytest.mark.parametrize(
    "setting", [{"frequency_setpoint": 0}, {"follow_frequency_setpoint": True}]
)
async def test_a_setpoint_of_zero_does_not_stop_the_motor(line, drive, setting):
    drive.ram[0xFA01] = 0 if "follow_frequency_setpoint" in setting else 3000
    with pytest.raises(RejectedError, match="out_of_range"):
        await change(line, **setting)
    assert drive.writes == []


@pytest.mark.parametrize(
    "setting", [{"direction": "reverse"}, {"frequency_setpoint": 30}, {"lower_frequency_limit": 20}]
)
@pytest.mark.parametrize(("word", "trip"), [(0xC400, None), (0x8C00, None), (0x8400, 0x0E)])
async def test_a_stale_run_bit_blocks_what_could_start_the_motor(line, drive, setting, word, trip):
    drive.ram[0xFA00] = word
    drive.set_fault(trip)
    assert await speed(drive) == 0
    with pytest.raises(RejectedError, match="would_start"):
        await change(line, **setting)
    assert drive.writes == []
    await do(line, "stop")
    await change(line, **setting)
    assert await speed(drive) == 0


async def test_a_setpoint_does_not_start_a_motor_that_the_terminals_hold_at_zero(line, drive):
    drive.wire(run=1, via_hz=0)
    assert await speed(drive) == 0
    with pytest.raises(RejectedError, match="would_start"):
        await change(line, frequency_setpoint=30)
    assert drive.writes == []


@pytest.mark.parametrize(("command", "misread"), [("stop", 0x8400), ("run", 0x8000)])
async def test_a_wrongly_read_command_word_is_not_written_back(line, drive, command, misread):
    await do(line, command)
    drive.writes.clear()
    drive.overrides[0xFA00] = misread
    with pytest.raises((ActionFailedError, RejectedError), match=r"contradicts|would_start"):
        await change(line, direction="reverse")
    assert drive.writes == []


async def test_a_command_word_that_reads_back_differently_is_an_error(line, drive):
    drive.overrides[0xFA00] = 0
    with pytest.raises(ActionFailedError, match="0000 in place of 8000"):
        await do(line, "stop")


@pytest.mark.parametrize("echo", [False, True])
async def test_fault_reset_is_sent_once_and_nothing_restarts_the_motor(line, drive, echo):
    line.socket.line.flaws.echo = echo
    drive.wire(run=0)
    await change(line, frequency_setpoint=30)
    await do(line, "run")
    drive.set_fault(drive.typical_fault)
    drive.writes.clear()
    await do(line, "fault_reset")
    await line.poll(3)
    assert (written(drive), drive.resets) == (["PFA00A000"], 1)
    assert (line.unit.value("status"), line.unit.value("frequency_setpoint")) == ("ready", 0)
    await change(line, direction="reverse", frequency_setpoint=30)
    assert await speed(drive) == 0


async def test_a_reset_that_does_not_clear_the_trip_is_an_error_and_not_repeated(line, drive):
    drive.overrides[0xFD01] = 0x0003
    with pytest.raises(ActionFailedError, match="still tripped"):
        await do(line, "fault_reset")
    assert drive.resets == 1


async def test_a_healthy_drive_is_not_reset(line, drive):
    with pytest.raises(RejectedError, match="not_tripped"):
        await do(line, "fault_reset")
    assert drive.writes == []


@pytest.mark.parametrize("number", [0, 99])
@pytest.mark.parametrize("echo_known", [False, True])
@pytest.mark.parametrize("action", [*COMMANDS, "direction", "deceleration_time"])
async def test_echo_alone_is_no_success(bench, sky, number, echo_known, action):
    drive = Drive(sky, number)
    line = bench(FAMILY, drive)
    line.socket.line.flaws.echo = echo_known
    await line.start(addresses=[number], everything=False)
    drive.ram |= {0xFA00: 0x4000, 0xFA01: 3000}
    drive.set_fault(0x0E if action == "fault_reset" else None)
    line.socket.line.flaws.echo = True
    answer = drive.answer
    drive.answer = lambda raw: answer(raw) if codec.decode(raw).command == "R" else None
    value = {"direction": "reverse", "deceleration_time": 5}.get(action)
    with pytest.raises(ActionFailedError):
        await (change(line, **{action: value}) if value else do(line, action))
    assert any(codec.decode(raw).command == "P" for raw in line.socket.sent)


@pytest.mark.parametrize("command", ["stop", "emergency_stop"])
async def test_the_echo_of_a_blind_stop_is_no_success(line, drive, command):
    drive.connected, line.socket.line.flaws.echo = False, True
    with pytest.raises(ActionFailedError, match="not_confirmed"):
        await do(line, command)


@pytest.mark.parametrize(
    ("key", "value", "printed"),
    [
        ("acceleration_time", 2.5, "00090019"),
        ("deceleration_time", 20, "001000C8"),
        ("maximum_frequency", 60, "00111770"),
        ("upper_frequency_limit", 45.5, "001211C6"),
        ("lower_frequency_limit", 20, "001307D0"),
    ],
)
async def test_ramps_and_limits_reach_the_eeprom_only_on_request(line, drive, key, value, printed):
    drive.wire(run=0)
    await asyncio.sleep(30)
    await change(line, **{key: value})
    assert not drive.eeprom_writes
    await change(line, store=True, **{key: value})
    assert (written(drive), drive.eeprom_writes.total()) == ([f"P{printed}", f"W{printed}"], 1)
    drive.power_cycle()
    await asyncio.sleep(2)
    await line.control().read_settings()
    assert line.unit.value(key) == value


async def test_the_setpoint_has_no_eeprom(line, drive):
    await change(line, store=True, frequency_setpoint=30)
    assert written(drive) == ["PFA010BB8", "PFA004000"]


async def test_a_ramp_is_written_in_the_unit_that_the_drive_has_now(line, drive):
    drive.key_in({0x0999: 1})
    await change(line, deceleration_time=20)
    assert (written(drive), line.unit.value("deceleration_time")) == (["P001007D0"], 20)


@pytest.mark.parametrize(
    ("setting", "allowed"),
    [
        ({"frequency_setpoint": 80.01}, "0 … 80 Hz"),
        ({"upper_frequency_limit": 81}, "0.5 … 80 Hz"),
        ({"lower_frequency_limit": 51}, "0 … 50 Hz"),
        ({"upper_frequency_limit": 30, "lower_frequency_limit": 40}, "0 … 30 Hz"),
    ],
)
async def test_the_drives_own_limits_are_checked_first(line, drive, setting, allowed):
    with pytest.raises(RejectedError, match=allowed):
        await change(line, **setting)
    assert drive.writes == []


async def test_the_maximum_frequency_is_refused_while_running(line, drive):
    with pytest.raises(ActionFailedError, match="motor is running"):
        await change(line, maximum_frequency=60)
    assert drive.ram[0x0011] == 8000


async def test_a_watchdog_shorter_than_the_poll_trips_under_bus_control_only(line, drive):
    drive.key_in({0x0803: 50, 0x0804: 1})
    await line.poll(2)
    assert line.unit.value("trip") == "none"
    await do(line, "run")
    await line.poll(2)
    assert line.unit.value("trip") == "bus_watchdog_expired"


@pytest.mark.parametrize(("group", "acting"), [("**", [0, 9, 19]), ("*9", [9, 19]), ("0*", [0, 9])])
async def test_a_group_acts_and_one_drive_answers(bench, sky, group, acting):
    drives = [Drive(sky, number) for number in (0, 9, 19)]
    line = bench(FAMILY, *drives)
    assert codec.word_of(await line.bus.exchange(codec.write(group, 0xFA01, 6000))) == 6000
    assert [drive.address for drive in drives if drive.ram[0xFA01] == 6000] == acting
