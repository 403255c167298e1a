import asyncio

import pytest

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY, codec
from custom_components.solar_rs485.protocols.wire.port import LineSettings
from simulator.toshiba import Drive, examples

GATEWAY = "socket://gateway:4196"


def numbers(findings):
    return [identity.address for identity in findings.devices]


async def test_identity(bench, sky):
    (found,) = (await bench(FAMILY, *examples(sky)).search()).devices
    assert (found.address, found.kind, found.serial) == (0, "drive", None)
    assert (found.model, found.model_id, found.firmware) == ("VF-S15", "VFS15-4037PL-W", "118")
    assert found.rated_power_w == 6582
    assert found.traits == FAMILY.examples[0].traits


def test_the_factory_line_comes_first_of_nine():
    assert FAMILY.lines[0] == LineSettings(19200, "even")
    assert len(set(FAMILY.lines)) == 9


@pytest.mark.parametrize("url", ["/dev/ttyRS485", GATEWAY])
@pytest.mark.parametrize("addresses", [(), (1, 5, 70)])
@pytest.mark.parametrize("echo", [False, True])
async def test_an_empty_line_is_given_up_quickly(bench, url, addresses, echo):
    line, progress = bench(FAMILY, url=url, line=LineSettings(9600, "even")), []
    line.socket.line.flaws.echo = echo
    started = asyncio.get_running_loop().time()
    assert not await line.search(thorough=False, addresses=addresses, progress=progress.append)
    assert asyncio.get_running_loop().time() - started <= 3.5
    assert progress[-1] == 1


@pytest.mark.parametrize("number", [0, 47, 63, 64, 99])
@pytest.mark.parametrize("delay", [0, 200])
@pytest.mark.parametrize("given", [False, True])
async def test_a_lone_drive_is_found_however_long_it_waits(bench, sky, number, delay, given):
    drive = Drive(sky, number)
    drive.key_in({0x0805: delay})
    findings = await bench(FAMILY, drive).search(thorough=False, addresses=[number] * given)
    assert [(d.address, d.traits["reply_delay_s"]) for d in findings.devices] == [
        (number, delay / 100)
    ]


@pytest.mark.parametrize(("url", "latency_s"), [("/dev/ttyRS485", 0.016), (GATEWAY, 0.25)])
@pytest.mark.parametrize("echo", [False, True])
async def test_all_drives_are_found_by_reads_to_one_number_or_none(
    bench, sky, url, latency_s, echo
):
    drives = [Drive(sky, number) for number in (3, 40, 64, 99)]
    drives[1].key_in({0x0805: 150})
    line = bench(FAMILY, *drives, url=url)
    line.socket.line.flaws.latency_s, line.socket.line.flaws.echo = latency_s, echo
    assert numbers(await line.search(thorough=False)) == [3, 40, 64, 99]
    sent = [codec.decode(request) for request in line.socket.sent]
    assert all(frame.command == "R" and not isinstance(frame.address, str) for frame in sent)


@pytest.mark.parametrize(("present", "most_s"), [([0], 9), ([0, 1, 2], 15)])
async def test_a_search_at_factory_settings_is_short(bench, sky, present, most_s):
    line = bench(FAMILY, *(Drive(sky, number) for number in present))
    started = asyncio.get_running_loop().time()
    assert numbers(await line.search(thorough=False)) == present
    assert asyncio.get_running_loop().time() - started < most_s


async def test_drives_are_found_on_a_lossy_line(bench, sky):
    line = bench(FAMILY, *(Drive(sky, number) for number in range(0, 100, 9)))
    line.socket.line.flaws.lost = 0.1
    assert numbers(await line.search()) == list(range(0, 100, 9))


async def test_given_addresses_need_only_the_requests_of_identify(bench, drive):
    line = bench(FAMILY, drive)
    await FAMILY.identify(line.bus, 0, None)
    of_identify = set(line.socket.sent)
    assert numbers(await line.search(addresses=[0])) == [0]
    assert set(line.socket.sent) == of_identify


async def test_noise_ends_the_search(bench, drive):
    line = bench(FAMILY, drive)
    line.socket.line.flaws.garbage = True
    assert not await line.search()
    assert len(line.socket.sent) < 10


@pytest.mark.parametrize(
    ("overrides", "parameters", "text"),
    [
        ({0xFB07: 208}, {}, "series 208"),
        ({0xFB07: None}, {}, "no such communication number"),
        ({}, {0x0700: 4}, "locked"),
        ({}, {0x0802: 150}, "number 150: set F802"),
    ],
)
async def test_what_cannot_be_read_is_named(bench, drive, overrides, parameters, text):
    drive.overrides |= overrides
    drive.key_in(parameters)
    findings = await bench(FAMILY, drive).search()
    assert not findings.devices
    (unsupported,) = findings.unsupported
    assert text in unsupported


async def test_a_drive_that_gives_no_rating_is_not_added(bench, drive):
    drive.overrides[0xFE70] = 0
    findings = await bench(FAMILY, drive).search(addresses=[0])
    assert not findings.devices
    assert "a rating of 0" in findings.unfinished[0].reason


async def test_without_their_units_energy_and_ramps_are_left_out(bench, drive):
    drive.overrides |= {0x0749: None, 0x0999: 7, 0xFB05: 999}
    unit = (await bench(FAMILY, drive).start(addresses=[0])).unit
    keys = {*unit.parameters, *(setting.key for setting in unit.driver.settings)}
    assert not keys & {"energy_consumed", "acceleration_time"}
    assert (unit.identity.model_id, unit.value("output_frequency")) == (None, 42)


async def test_a_rescan_finds_only_the_new_drive(line, sky):
    line.socket.line.devices.append(Drive(sky, 71))
    line.socket.sent.clear()
    assert numbers(await line.poller.rescan()) == [71]
    assert None not in {codec.decode(request).address for request in line.socket.sent}


async def test_a_rescan_brings_back_a_drive_whose_reply_delay_was_raised(line, drive):
    drive.key_in({0x0805: 100})
    await line.poll(4)
    assert not line.unit.online
    await line.poller.rescan()
    await line.poll(2)
    assert line.unit.value("input_power") > 0


async def test_another_size_at_the_same_number_is_scaled_anew(line, drive):
    amps = line.unit.value("output_current")
    drive.connected = False
    await line.poll(4)
    drive.overrides |= {0xFB05: 43, 0xFE70: 190}
    drive.connected = True
    await line.poll(5)
    assert line.unit.identity.model_id == "VFS15-4075PL-W"
    assert line.unit.value("output_current") == pytest.approx(2 * amps, rel=0.1)


@pytest.mark.parametrize("silent", [False, True])
async def test_only_the_series_is_essential(bench, drive, silent):
    withheld = (0x0803, 0x0805, 0xFB05, 0xFE08, 0xFE70, 0xFE71)
    drive.overrides |= dict.fromkeys(withheld)
    drive.unanswered |= {*withheld[1:]} if silent else set()
    unit = (await bench(FAMILY, drive).start(addresses=[0], everything=False)).unit
    assert (unit.value("output_frequency"), unit.value("energy_consumed")) == (42, 8412)
    assert "output_current" not in unit.parameters


async def test_an_answer_corrects_what_is_stored_and_silence_does_not(bench, drive):
    bus = bench(FAMILY, drive).bus
    whole = await FAMILY.identify(bus, 0, None)
    drive.unanswered |= {0x0749, 0x0803, 0x0805, 0x0999, 0xFB05, 0xFE08, 0xFE70, 0xFE71}
    assert await FAMILY.identify(bus, 0, whole) == whole
    partial = await FAMILY.identify(bus, 0, None)
    assert (partial.model_id, partial.rated_power_w) == (None, None)
    drive.unanswered.clear()
    assert await FAMILY.identify(bus, 0, partial) == whole


@pytest.mark.parametrize("replies", [1, 2, 5])
async def test_a_drive_that_falls_silent_is_named(bench, drive, replies):
    line, left = bench(FAMILY, drive), [True] * replies
    line.socket.line.tamper = lambda _, reply: reply if left and left.pop() else b""
    findings = await line.search(addresses=[0])
    assert not findings.devices
    assert [str(error) for error in findings.unfinished] == ["Toshiba drive @ 0: no reply"]


@pytest.mark.parametrize("present", [[0], [90], [2, 50, 99]])
async def test_a_search_lets_no_watchdog_run_out(bench, sky, present):
    drives = [Drive(sky, number) for number in present]
    for drive in drives:
        drive.key_in({0x0803: 15, 0x0804: 1, 0x0808: 0})
    findings = await bench(FAMILY, *drives).search()
    assert [FAMILY.driver(found).watchdog_s for found in findings.devices] == [1.5] * len(present)
    assert [drive.pump.hertz for drive in drives] == [42] * len(present)


@pytest.mark.parametrize(
    ("parameters", "period_s"),
    [({}, None), ({0x0808: 0}, 5), ({0x0003: 2}, 5), ({0x0004: 4}, 5), ({0x0808: 0, 0x0804: 0}, None)],
)  # fmt: skip
async def test_only_a_watchdog_that_would_trip_counts(bench, drive, parameters, period_s):
    drive.key_in({0x0803: 50, 0x0804: 2} | parameters)
    identity = await FAMILY.identify(bench(FAMILY, drive).bus, 0, None)
    assert FAMILY.driver(identity).watchdog_s == period_s


@pytest.mark.parametrize("addresses", [(), (0, 5)])
async def test_one_of_two_drives_is_found_although_it_is_silent_about_f803(bench, sky, addresses):
    drives = [Drive(sky, 0), Drive(sky, 5)]
    drives[1].unanswered.add(0x0803)
    findings = await bench(FAMILY, *drives).search(addresses=addresses)
    assert [found.address for found in findings.devices] == [0, 5]


def test_an_echo_and_two_bytes_of_noise_are_no_drive():
    echo = codec.read(8, 0x0803).wire + b"\x11"
    assert not codec.scan_read(9, 0x0803, 0).accepts(echo + bytes([codec.checksum(echo)]))
    reply = codec.encode(codec.Frame(8, "R", 0x0803, 300))
    assert codec.scan_read(9, 0x0803, 0).accepts(reply)


async def test_a_watchdog_is_fed_while_a_slow_drive_is_identified(bench, sky):
    slow, watched = Drive(sky, 0), Drive(sky, 1)
    slow.key_in({0x0805: 200})
    watched.key_in({0x0803: 100, 0x0804: 1, 0x0808: 0})
    assert numbers(await bench(FAMILY, slow, watched).search(addresses=(0, 1))) == [0, 1]
    assert not watched.trip
