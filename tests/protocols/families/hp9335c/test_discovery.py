import asyncio
import json

import pytest

from custom_components.solar_rs485.protocols.families.hp9335c import FAMILY, codec
from custom_components.solar_rs485.protocols.model import Identity, Kind
from custom_components.solar_rs485.protocols.model.errors import UnfinishedError
from simulator.hp9335c import Ups


def addresses(findings):
    return [device.address for device in findings.devices]


async def test_identity(bench, sky):
    (found,) = (await bench(FAMILY, Ups(sky)).search()).devices
    assert (found.kind, found.manufacturer, found.model) == (Kind.UPS, "Sorotec", "HP9335C")
    assert (found.firmware, found.serial, found.traits["modules"]) == ("2.7", None, [1, 2])
    assert Identity.from_dict(json.loads(json.dumps(found.as_dict()))) == found


async def test_the_version_is_asked_first_and_then_used(bench, sky):
    line = await bench(FAMILY, Ups(sky, version=0x21)).start(addresses=[1])
    sent = [codec.decode(raw) for raw in line.socket.sent]
    assert sent[0].code == 0x4F
    assert {frame.version for frame in sent if frame.code != 0x4F} == {0x21}


@pytest.mark.parametrize("thorough", [False, True])
async def test_a_lone_ups_is_found_at_any_address_with_all_ten_commands(bench, sky, thorough):
    line = bench(FAMILY, Ups(sky, 200))
    assert addresses(await line.search(thorough=thorough)) == [200]
    assert bytes(sorted({codec.decode(raw).code for raw in line.socket.sent})) == bytes.fromhex(
        "41 43 44 4F 50 51 E1 E2 E3 E7"
    )


@pytest.mark.parametrize(("thorough", "found"), [(False, [1, 2]), (True, [1, 2, 8])])
async def test_several_on_a_line(bench, sky, thorough, found):
    line = bench(FAMILY, *(Ups(sky, address) for address in (1, 2, 8, 9)))
    assert addresses(await line.search(thorough=thorough)) == found


async def test_a_rescan_finds_only_what_is_new(bench, sky):
    line = await bench(FAMILY, Ups(sky), Ups(sky, 3), Ups(sky, 77)).start(addresses=[1])
    assert addresses(await line.poller.rescan([77])) == [3, 77]


@pytest.mark.parametrize("url", ["/dev/ttyRS485", "socket://gateway:4196"])
@pytest.mark.parametrize("settings", FAMILY.lines)
async def test_an_empty_line_costs_under_five_seconds(bench, url, settings):
    line, progress = bench(FAMILY, line=settings, url=url), []
    started = asyncio.get_running_loop().time()
    assert not await line.search(thorough=False, progress=progress.append)
    assert asyncio.get_running_loop().time() - started < 5
    assert progress[-1] == 1


async def test_a_slow_ups_is_found_by_the_quick_search(bench, sky):
    ups = Ups(sky)
    ups.reply_s = 1.9
    assert addresses(await bench(FAMILY, ups).search(thorough=False)) == [1]


@pytest.mark.parametrize("address", [1, 0])
async def test_another_type_of_device_is_unsupported(bench, sky, address):
    battery = Ups(sky, address, version=0x20)
    battery.device_type = 0x46
    findings = await bench(FAMILY, battery).search(thorough=False)
    assert findings.devices == []
    assert "type 46H, version 2.0" in findings.unsupported[0]


@pytest.mark.parametrize(
    ("command", "code", "text"),
    [(0x4F, 4, "type 2AH"), (0x43, 4, "43H: unknown command"), (0xE2, None, "E2H: no reply")],
)
async def test_a_ups_without_an_essential_command_is_unsupported(bench, sky, command, code, text):
    ups = Ups(sky)
    ups.refusals = dict.fromkeys((command, 0xE1, 0xE3, 0xE7), code)
    findings = await bench(FAMILY, ups).search(addresses=[1])
    assert findings.devices == []
    assert text in findings.unsupported[0]


async def test_a_ups_that_vanishes_midway_is_not_called_unsupported(bench, sky):
    ups = Ups(sky)
    line = bench(FAMILY, ups)
    line.socket.line.on_request = lambda _: setattr(ups, "connected", len(line.socket.sent) < 3)
    with pytest.raises(UnfinishedError, match="E2H: no reply"):
        await FAMILY.identify(line.bus, 1, None)


@pytest.mark.parametrize("code", [4, None])
async def test_maker_information_is_optional(bench, sky, code):
    ups = Ups(sky)
    ups.refusals[0x51] = code
    (found,) = (await bench(FAMILY, ups).search(addresses=[1])).devices
    assert (found.model, found.firmware) == ("HP9335C", None)


async def test_what_was_known_is_kept(bench, sky):
    ups = Ups(sky)
    line = bench(FAMILY, ups)
    known = await FAMILY.identify(line.bus, 1, None)
    ups.online, ups.refusals = set(), {0x51: 4, 0xE7: 4}
    assert await FAMILY.identify(line.bus, 1, known) == known


async def test_identification_survives_one_lost_reply_in_ten(bench, sky):
    line = bench(FAMILY, Ups(sky))
    clean = await FAMILY.identify(line.bus, 1, None)
    line.socket.line.flaws.lost = 0.1
    for _ in range(20):
        await asyncio.sleep(20)
        assert await FAMILY.identify(line.bus, 1, None) == clean
    assert line.bus.traffic.statistics.timeouts > 10


async def test_the_latest_replies_are_enough_to_find_it_again(bench, sky):
    line = await bench(FAMILY, Ups(sky, 7)).start()
    recording = Ups(sky, 7)
    recording.answer = line.bus.traffic.latest.get
    findings = await bench(FAMILY, recording, url="/dev/ttyReplay").search(addresses=[7])
    assert findings.devices == [line.unit.identity]
