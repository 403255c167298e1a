"""Time is simulated, so the limits here count time on the wire and measure no machine."""

import asyncio
from itertools import combinations, count, product

import pytest

from custom_components.solar_rs485.protocols.detection import detect
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model.errors import LinkError
from custom_components.solar_rs485.protocols.wire.port import LineSettings
from simulator import csi, goodwe, hp9335c, toshiba
from simulator.families import EXAMPLES
from simulator.line import Flaws
from tests.harness.devices import TYPICAL
from tests.harness.frames import frames_in
from tests.harness.ports import PORT

GATEWAY = "socket://gateway:4196"
LINES = [(key, line) for key, family in FAMILIES.items() for line in family.lines]


@pytest.mark.parametrize(("protocol", "line"), LINES, ids=str)
async def test_every_documented_line_setting_is_found_in_time(ports, sky, protocol, line):
    device = TYPICAL[protocol](sky)
    device.line = line
    ports.add(device)
    started = asyncio.get_running_loop().time()
    found = await detect(PORT)
    assert (found.family.key, found.line, len(found.findings.devices)) == (protocol, line, 1)
    limit_s = 90 if line != found.family.lines[0] else 40 if protocol == "comlynx" else 30
    assert asyncio.get_running_loop().time() - started <= limit_s


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_a_family_is_found_behind_an_echoing_gateway(ports, sky, protocol):
    socket = ports.add(TYPICAL[protocol](sky), url="socket://gateway:1")
    socket.line.flaws = Flaws(echo=True, latency_s=0.05, chunk=5)
    found = await detect(socket.url)
    assert (found.family.key, len(found.findings.devices)) == (protocol, 1)


async def test_given_line_settings_are_used_even_if_no_document_has_them(ports, sky):
    inverter = csi.Inverter(sky)
    inverter.line = LineSettings(4800, "odd")
    ports.add(inverter)
    assert (await detect(PORT, baudrate=4800, parity="odd")).family.key == "csi"


async def test_no_probe_of_one_family_is_a_write_in_another(ports, sky):
    """Everything that any search sends is played to every device, at any address and offset."""
    streams, pieces = [], set()
    for protocol, devices, stop_at_first in [
        *product([None, *FAMILIES], [[]], [True]),
        *(
            (None, make(sky), stop_at_first)
            for make in EXAMPLES.values()
            for stop_at_first in (False, True)
        ),
    ]:
        socket = ports.add(*devices)
        try:
            await detect(PORT, protocol=protocol, stop_at_first=stop_at_first)
        except LinkError:
            assert not devices
        assert [device.writes for device in devices] == [[]] * len(devices)
        streams.append(b"".join(socket.sent))
        for wire in set(socket.sent):  # a drive takes any run between two pauses as a request
            pieces.update(wire[start:end] for start, end in combinations(range(len(wire) + 1), 2))

    crowds = [
        [goodwe.Hybrid(sky, address=address) for address in range(1, 128)],
        [csi.Inverter(sky, address) for address in range(1, 248)],
        [toshiba.Drive(sky, number) for number in range(100)],
        [hp9335c.Ups(sky, address) for address in range(1, 255)],
    ]
    for crowd in crowds:
        measure = crowd[0].measure
        found = {piece for piece in pieces if measure(piece, 0) == len(piece)}
        for stream in streams:
            sizes = ((start, measure(stream, start)) for start in range(len(stream)))
            found.update(stream[start : start + size] for start, size in sizes if size > 0)
        assert found, crowd[0].name
        for device, frame in product(crowd, found):
            device.answer(frame)
        assert [frame.hex() for device in crowd for frame in device.writes] == []


@pytest.mark.parametrize(
    ("protocol", "write"),
    [
        ("goodwe", "aa55b07f031e013c028c"),
        ("csi", "6406050e01f4e127"),
        ("toshiba", "2f50fa00c4003d"),
    ],
)
async def test_the_simulators_do_notice_a_write(sky, protocol, write):
    device = TYPICAL[protocol](sky)
    for frame in frames_in(device.measure, bytes.fromhex(write)):
        device.answer(frame)
    assert device.writes == [bytes.fromhex(write)]


def on_gateway(ports, *devices, **flaws):
    socket = ports.add(*devices, url=GATEWAY)
    socket.line.flaws = Flaws(**flaws)
    return socket.line


async def models(url=GATEWAY, **search):
    return sorted(device.model for device in (await detect(url, **search)).findings.devices)


async def failure(url=PORT, **search):
    with pytest.raises(LinkError) as caught:
        await detect(url, **search)
    return caught.value


@pytest.mark.parametrize("protocol", EXAMPLES)
async def test_a_slow_or_stalling_network_gives_the_devices_that_a_cable_does(ports, sky, protocol):
    ports.add(*EXAMPLES[protocol](sky))
    expected = await models(PORT, protocol=protocol)
    for flaws in (
        {"latency_s": 0.33},
        {"latency_s": 1.0},
        {"latency_s": 0.1, "jitter_s": 0.3, "stalled": 0.05},
        {"slot_freed_s": 0.05},
    ):
        on_gateway(ports, *EXAMPLES[protocol](sky), **flaws)
        assert await models() == expected, flaws


@pytest.mark.parametrize(
    ("protocol", "request_number"), [*product(["comlynx", "goodwe"], range(8))]
)
async def test_a_stall_that_hides_a_collision_costs_no_device(ports, sky, protocol, request_number):
    devices = EXAMPLES[protocol](sky)
    line, requests = on_gateway(ports, *devices), count()
    line.on_request = lambda _: next(requests) == 2 * request_number and line.stall(4)
    assert len(await models(protocol=protocol)) == len(devices)


async def test_a_stall_during_identification_does_not_change_the_model(ports, sky):
    (flx,) = (device for device in EXAMPLES["comlynx"](sky) if "FLX" in device.name)
    for stalled in range(8):
        line, requests = on_gateway(ports, flx), count()
        line.on_request = lambda _, r=requests, n=stalled, to=line: next(r) == n and to.stall(1.5)
        assert await models(protocol="comlynx", addresses=[flx.address]) == ["FLX 8k"]


@pytest.mark.parametrize("reports_silence", [False, True])
async def test_a_modbus_tcp_gateway_is_detected(ports, sky, reports_silence):
    on_gateway(ports, csi.Inverter(sky), modbus_tcp=True, reports_silence=reports_silence)
    assert await models() == ["CSI 25 kW"]


async def test_a_gateway_that_hangs_up_at_other_protocols_is_still_searched(ports, sky):
    line = on_gateway(ports, csi.Inverter(sky), modbus_tcp=True)
    receive, socket = line.receive, ports.sockets[GATEWAY]
    line.receive = lambda data: receive(data) if data[2:5] == bytes(3) else socket.transport.abort()
    assert await models() == ["CSI 25 kW"]
    assert (await failure(GATEWAY, protocol="goodwe")).cause == "gateway_hangs_up"


async def test_a_modbus_gateway_without_a_device_is_not_called_silent(ports):
    on_gateway(ports, modbus_tcp=True, reports_silence=True)
    assert (await failure(GATEWAY)).cause == "gateway_only"


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_one_valid_reply_is_never_called_silence(ports, sky, protocol):
    replies = count()
    line = ports.add(TYPICAL[protocol](sky)).line
    line.tamper = lambda _, reply: b"" if next(replies) else reply
    error = await failure(protocol=protocol)
    assert (error.cause, "failed" in str(error)) == ("unfinished", True)


async def test_frames_of_another_master_are_not_called_garbage(ports):
    line = ports.add().line
    line.on_request = lambda _: line.send(bytes.fromhex("090300000002c543"))
    error = await failure()
    assert (error.cause, str(error)) == ("other_master", "Canadian Solar, 9600 8N1")


async def search_for_first(url=PORT):
    started = asyncio.get_running_loop().time()
    found = await detect(url, stop_at_first=True)
    return found, asyncio.get_running_loop().time() - started


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_a_search_for_the_first_offers_a_lone_device_in_seconds(ports, sky, protocol):
    ports.add(TYPICAL[protocol](sky))
    found, seconds = await search_for_first()
    assert (found.family.key, found.findings.partial) == (protocol, True)
    assert seconds <= (5 if protocol in {"comlynx", "toshiba"} else 10)
    assert found.findings.devices == (await detect(PORT)).findings.devices


async def test_a_search_for_the_first_goes_on_patiently_and_is_not_for_a_network(ports, sky):
    drive = toshiba.Drive(sky)
    drive.line = FAMILIES["toshiba"].lines[-1]
    ports.add(drive)
    found, seconds = await search_for_first()
    assert (found.line, found.findings.partial, seconds <= 90) == (drive.line, False, True)
    on_gateway(ports, *(devices := EXAMPLES["comlynx"](sky)))
    found, _ = await search_for_first(GATEWAY)
    assert (len(found.findings.devices), found.findings.partial) == (len(devices), False)


async def test_a_search_for_the_first_lists_every_drive_whose_watchdog_it_may_have_started(
    ports, sky
):
    late, prompt = toshiba.Drive(sky, 1), toshiba.Drive(sky, 4)
    late.key_in({0x0805: 150})
    for drives in ([late, prompt], [toshiba.Drive(sky, 0), toshiba.Drive(sky, 70)]):
        ports.add(*drives)
        assert len((await search_for_first())[0].findings.devices) == 2


async def test_an_unsupported_model_does_not_hide_its_neighbour_from_a_search_for_the_first(
    ports, sky
):
    other = goodwe.Inverter(sky, "GW10K-ET", "9010KETU000W0001")
    ports.add(other, goodwe.Inverter(sky, address=0x0B))
    assert [d.address for d in (await search_for_first())[0].findings.devices] == [0x0B]


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_one_valid_reply_to_a_search_for_the_first_is_never_called_silence(
    ports, sky, protocol
):
    replies = count()
    ports.add(TYPICAL[protocol](sky)).line.tamper = lambda _, reply: b"" if next(replies) else reply
    assert (await failure(stop_at_first=True)).cause == "unfinished"


async def cause_of(url, **search):
    with pytest.raises(LinkError) as caught:
        await detect(url, **search)
    return caught.value.cause


@pytest.mark.parametrize("protocol", [None, *FAMILIES])
@pytest.mark.parametrize(
    "flaws",
    [Flaws(heartbeat=b"\xff"), Flaws(heartbeat=b"heartbeat", greeting=b"\xd8\xb0\x4c\0\x11\x22")],
    ids=["byte", "text"],
)
async def test_what_a_gateway_says_unasked_is_still_silence(ports, protocol, flaws):
    ports.add(url=GATEWAY).line.flaws = flaws
    assert await cause_of(GATEWAY, protocol=protocol) == "silence"


@pytest.mark.parametrize("protocol", FAMILIES)
@pytest.mark.parametrize("url", [PORT, GATEWAY])
@pytest.mark.parametrize("named", [False, True])
async def test_replies_without_their_last_byte_are_garbage(ports, sky, protocol, url, named):
    ports.add(TYPICAL[protocol](sky), url=url).line.flaws.cut_off = True
    assert await cause_of(url, protocol=protocol if named else None) == "garbage"


@pytest.mark.parametrize("protocol", ["comlynx", "toshiba", "goodwe", "hp9335c", "csi"])
@pytest.mark.parametrize("named", [False, True])
async def test_garbage_from_one_device_behind_a_gateway_is_no_heartbeat(
    ports, sky, protocol, named
):
    ports.add(TYPICAL[protocol](sky), url=GATEWAY).line.tamper = lambda _, reply: (
        b"\xfe" * len(reply)
    )
    assert await cause_of(GATEWAY, protocol=protocol if named else None) == "garbage"


@pytest.mark.parametrize("protocol", [None, "hp9335c"])
async def test_rts_stays_low_where_a_ups_may_be(ports, sky, protocol):
    socket = ports.add(hp9335c.Ups(sky))
    found = await detect(PORT, protocol=protocol)
    async with found.family.bus(PORT):
        assert not socket.rts_was_raised


async def test_rts_is_raised_for_others_as_it_may_power_a_converter(ports, sky):
    socket = ports.add(csi.Inverter(sky))
    await detect(PORT, protocol="csi")
    assert socket.rts_was_raised
