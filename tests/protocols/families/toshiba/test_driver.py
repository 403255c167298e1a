import pytest

from custom_components.solar_rs485.protocols.families.family import Pace
from custom_components.solar_rs485.protocols.families.toshiba import FAMILY, codec, events
from custom_components.solar_rs485.protocols.families.toshiba.codec import Frame
from custom_components.solar_rs485.protocols.model import Access
from simulator.toshiba import Drive


def active(unit):
    return [(fault.key, fault.code) for fault in unit.faults.active]


def decoded(number, word):
    raw = codec.encode(Frame(0, "R", number, word))
    (read,) = [r for r in FAMILY.driver(FAMILY.examples[0]).reads if r.request.accepts(raw)]
    return read.decode(raw).values


async def follow(line, key, cycles):
    seen = []
    for _ in range(cycles):
        await line.poll()
        seen.append(line.unit.value(key))
    return seen


def test_the_rows_make_a_device_page():
    driver = FAMILY.driver(FAMILY.examples[0])
    rows = [*driver.parameters, *driver.settings, *driver.commands]
    assert len({row.key for row in rows}) == len(rows)
    assert len({fault.description for fault in driver.faults}) == len(driver.faults) == 26
    assert 10 <= sum(row.shown for row in [*rows, *driver.faults]) <= 29
    assert [read.keys for read in driver.reads if read.pace is Pace.POWER] == [{"input_power"}]
    standard = [row.key for row in rows if getattr(row, "access", None) is Access.STANDARD]
    assert standard == ["stop", "emergency_stop", "release_control"]
    assert len(set(events.TRIP_OPTIONS)) == 53 + 1


@pytest.mark.parametrize("number", [0, 99])
async def test_everything_declared_is_answered_and_nothing_is_written(bench, sky, number):
    drive = Drive(sky, number)
    unit = (await bench(FAMILY, drive).start()).unit
    keys = [*unit.parameters, *(setting.key for setting in unit.driver.settings)]
    assert [key for key in keys if unit.value(key) is None] == []
    assert drive.writes == []


async def test_values_of_a_running_pump(line, drive):
    expected = {
        "status": "running",
        "status_code": 0x6400,
        "running": True,
        "running_in_reverse": False,
        "forward_terminal": True,
        "steady_speed": True,
        "trip": "none",
        "past_trip1": "overvoltage_slowing_down",
        "past_trip2": "supply_too_low",
        "output_frequency": 42,
        "output_voltage": 336,
        "motor_speed": 1260,
        "energy_consumed": 8412,
        "operating_hours": 5210,
        "powered_hours": 17510,
        "starts": 3000,
        "analog_input_via": 84,
        "command_source": "terminals",
        "frequency_source": "input_via",
        "acceleration_time": 10,
        "upper_frequency_limit": 50,
    }
    assert {key: line.unit.value(key) for key in expected} == expected
    assert line.unit.value("input_power") == pytest.approx(drive.pump.input_w, rel=0.02)


@pytest.mark.parametrize(
    ("number", "word", "key", "value"),
    [
        (0xFD00, 50000, "output_frequency", 500),
        (0xFD00, 50001, "output_frequency", None),
        (0xFD03, 9000, "output_current", 8.55),
        (0xFE03, 1915, "output_current_at_trip", 1.82),
        (0xFD03, 0xFFFF, "output_current", None),
        (0xFD04, 10300, "input_voltage", 412),
        (0xFD29, 0xFFF0, "input_power", None),
        (0xFD18, 0xFFFF, "torque", -0.01),
        (0xFE36, 0xD8F0, "analog_input_vib", -100),
        (0xFE76, 0xFFFF, "energy_consumed", None),
        (0xFD01, 0x4000, "status", "ready"),
        (0xFD01, 0x0003, "status", "tripped"),
        (0xFD01, 0x4800, "status", "coasting"),
        (0xFD01, 0x8000, "status", None),
        (0xFD01, 0xC000, "status_code", 0x4000),
        (0xFD13, 0x18, "past_trip8", "bus_watchdog_expired"),
        (0xFD46, 255, "frequency_source", "preset_speed"),
        (0xFD46, 9, "frequency_source", None),
    ],
)
def test_words(number, word, key, value):
    assert decoded(number, word)[key] == value


@pytest.mark.parametrize("number", [0, 99])
@pytest.mark.parametrize(
    ("code", "name", "key"),
    [(0x0E, "motor_overloaded", "trip_motor_overloaded"), (0x63, "other_trip", "trip_99")],
)
async def test_a_tripped_drive_is_still_read(bench, sky, number, code, name, key):
    drive = Drive(sky, number)
    line = await bench(FAMILY, drive).start(addresses=[number])
    drive.set_fault(code)
    await line.poll(8)
    assert codec.decode(line.bus.traffic.trace[-1].frame).tripped
    keys = ("status", "trip", "past_trip1", "output_frequency", "output_frequency_at_trip")
    assert [line.unit.value(key) for key in keys] == ["tripped", name, name, 0, 42]
    assert active(line.unit) == [(key, code)]
    drive.set_fault(None)
    await line.poll(2)
    assert [change.change for change in line.unit.faults.changes] == ["raised", "cleared"]


async def test_alarms_are_faults_and_flickering_bits_are_not(line, drive):
    drive.overrides |= {0xFC91: 0x0008, 0xFC92: 0xC263}
    await line.poll()
    assert active(line.unit) == [("overtemperature", 3), ("analog_input_lost", 25)]


async def test_all_ones_raises_no_fault(line, drive):
    drive.overrides |= dict.fromkeys((0xFC90, 0xFC91, 0xFC92, 0xFD01), 0xFFFF)
    await line.poll()
    assert (active(line.unit), line.unit.value("status")) == ([], "running")


@pytest.mark.parametrize("echo", [False, True])
async def test_a_reply_that_begins_with_its_request_is_no_echo(bench, drive, echo):
    drive.overrides[0xFD00] = 0x7E10  # 7E is also the request's checksum
    line = bench(FAMILY, drive)
    line.socket.line.flaws.echo = echo
    await line.start(addresses=[0])
    assert line.unit.value("output_frequency") == 322.72


@pytest.mark.parametrize("number", [0, 99])
@pytest.mark.parametrize("echo", [False, True])
async def test_a_bad_line_gives_no_wrong_value(bench, sky, number, echo):
    line = bench(FAMILY, Drive(sky, number))
    flaws = line.socket.line.flaws
    flaws.echo, flaws.chunk = echo, 3
    flaws.lost = flaws.damaged = flaws.junk = flaws.doubled = 0.05
    await line.start(addresses=[number], everything=False)
    assert set(await follow(line, "output_frequency", 40)) == {42}
    assert not line.unit.faults.changes


async def test_a_request_that_arrives_damaged_is_repeated(line, drive):
    request = codec.read(0, 0xFD00)
    complaints = [drive.answer(request.wire[:-1] + b"\0")]
    line.socket.line.tamper = lambda _, reply: complaints.pop() if complaints else reply
    assert codec.word_of(await line.bus.exchange(request)) == 4200
    assert not complaints


async def test_the_total_goes_on_when_the_drive_forgets_it(bench, sky):
    drive = Drive(sky, total_wh=0)
    drive.key_in({0x0749: 0})
    line = await bench(FAMILY, drive).start(everything=False, interval_s=30)
    await line.poll(40)
    drive.power_cycle()
    seen = await follow(line, "energy_consumed", 40)
    assert seen == sorted(seen)
    assert seen[-1] == pytest.approx(drive.pump.consumed_wh / 1000, abs=0.25)
    assert not line.unit.discrepancies


async def test_the_total_goes_on_when_it_wraps(bench, sky):
    drive = Drive(sky, total_wh=6_553_300)
    drive.key_in({0x0749: 0})
    line = await bench(FAMILY, drive).start(everything=False, interval_s=30)
    await line.poll(40)
    total = 6553.3 + drive.pump.consumed_wh / 1000
    assert line.unit.value("energy_consumed") == pytest.approx(total, abs=0.15)


@pytest.mark.parametrize(("before", "after"), [(0, 1), (1, 0)])
async def test_a_new_energy_unit_gives_no_wrong_figure(bench, sky, before, after):
    drive = Drive(sky, total_wh=3_000_000)
    drive.key_in({0x0749: before})
    line = await bench(FAMILY, drive).start(everything=False, interval_s=30)
    drive.key_in({0x0749: after})
    seen = await follow(line, "energy_consumed", 60)
    assert line.unit.identity.traits["energy_unit_kwh"] == 10**after / 10
    assert 3000 <= min(seen) < max(seen) <= 3000 + drive.pump.consumed_wh / 1000
    assert not line.unit.discrepancies


async def test_a_new_ramp_unit_gives_no_wrong_figure(line, drive):
    drive.key_in({0x0999: 1, 0x0009: 1000, 0x0010: 1000})
    seen = []
    line.socket.line.on_request = lambda _: seen.append(line.unit.value("acceleration_time"))
    await line.control().read_settings()
    assert set(seen) <= {10, None}
    assert line.unit.value("acceleration_time") == 10
    assert line.control().settings["acceleration_time"].maximum == 360


async def test_a_ramp_unit_that_changed_while_we_were_away(line, drive):
    drive.connected = False
    await line.poll(4)
    drive.key_in({0x0999: 1, 0x0009: 1500, 0x0010: 1000})
    drive.connected = True
    seen = await follow(line, "acceleration_time", 6)
    assert set(seen) <= {None, 15}
    assert seen[-1] == 15


async def test_a_ramp_changed_on_the_panel_is_shown(line, drive):
    drive.key_in({0x0009: 250})
    await line.control().read_settings()
    assert line.unit.value("acceleration_time") == 25
