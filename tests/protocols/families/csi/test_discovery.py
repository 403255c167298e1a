import asyncio

import pytest

from custom_components.solar_rs485.protocols.families.csi import FAMILY
from custom_components.solar_rs485.protocols.model.errors import BadReplyError, UnfinishedError
from simulator.csi import Inverter


def assigned(sky, address):
    inverter = Inverter(sky, address, f"AT{address}")
    inverter.assigned = True
    return inverter


def addresses(findings):
    return sorted(identity.address for identity in findings.devices)


async def test_identity(bench, sky):
    inverter = Inverter(sky, strings=3, hz=60)
    (found,) = (await bench(FAMILY, inverter).search()).devices
    assert (found.model, found.serial, found.firmware, found.rated_power_w) == (
        "CSI 25 kW",
        "CS25K2306250017",
        "112/105/203/7",
        25000,
    )
    assert found.traits == dict.fromkeys(["pv1", "pv2", "pv3", "boost1", "boost2"], True) | {
        "system_hz": 60
    }


@pytest.mark.parametrize("thorough", [False, True])
async def test_usual_searched_and_following_addresses(bench, sky, thorough):
    devices = [*(assigned(sky, a) for a in (1, 2, 3, 7, 12, 100)), Inverter(sky, 77)]
    shares = []
    line = bench(FAMILY, *devices)
    findings = await line.search(thorough=thorough, progress=shares.append)
    assert addresses(findings) == [1, 2, 3, 7, 77, 100]
    assert (shares, shares[-1]) == (sorted(shares), 1)
    assert {request[1] for request in line.socket.sent} == {3, 4, 0x35}


@pytest.mark.parametrize("url", ["/dev/ttyUSB0", "socket://gateway:4196"])
@pytest.mark.parametrize("flaw", [None, "echo"])
async def test_an_empty_line_takes_at_most_8_seconds(bench, url, flaw):
    line, loop = bench(FAMILY, url=url), asyncio.get_running_loop()
    line.socket.line.flaws.echo = flaw == "echo"
    started = loop.time()
    assert not await line.search(thorough=False)
    assert loop.time() - started <= 8


async def test_endless_noise_is_not_taken_for_collisions(bench):
    line = bench(FAMILY)
    line.socket.line.flaws.garbage = True
    assert not await line.search(thorough=False)
    assert [request[1] for request in line.socket.sent].count(0x35) == 2


async def test_new_inverters_are_crowded_until_they_are_assigned(bench, sky):
    crowd = [Inverter(sky, serial=f"NEW{n:02}") for n in range(15)]
    crowd[0].serial_field = b"NEW00".rjust(20)
    line = bench(FAMILY, *crowd, assigned(sky, 2))
    findings = await line.search()
    assert (findings.devices, findings.crowded) == ([], [f"NEW{n:02}" for n in range(15)])
    assert not any(inverter.writes for inverter in crowd)

    found = await FAMILY.assign(line.bus, findings.crowded, {3})
    expected = [1, *range(4, 18)]
    assert [inverter.address for inverter in crowd] == expected
    assert [(d.serial, d.address) for d in found] == [*zip(findings.crowded, expected, strict=True)]


async def test_a_rescan_leaves_known_inverters_where_they_are(bench, sky, line):
    line.socket.line.devices += [Inverter(sky, serial="NEW"), assigned(sky, 1)]
    findings = await line.search(known=[line.unit.identity])
    assert (addresses(findings), findings.crowded) == ([1], ["NEW"])


async def test_a_rescan_follows_an_inverter_that_was_moved(line, inverter):
    traits = line.unit.identity.traits
    inverter.address, inverter.meter = 9, False
    await line.poller.rescan()
    assert (line.unit.identity.address, line.unit.identity.traits) == (9, traits)


@pytest.mark.parametrize("thorough", [False, True])
@pytest.mark.parametrize("sends_exceptions", [False, True])
@pytest.mark.parametrize(
    "overrides",
    [{0x0B07: None}, {0x8300: None}, dict.fromkeys([*range(0x0B07, 0x0B11), 0x090C], 0)],
)
async def test_another_map_is_unsupported(bench, sky, overrides, sends_exceptions, thorough):
    other = assigned(sky, 1)
    other.overrides, other.sends_exceptions = overrides, sends_exceptions
    findings = await bench(FAMILY, other).search(thorough=thorough)
    assert findings.devices == []
    assert ["address 1, with another register map" in text for text in findings.unsupported] == [
        True
    ]


async def test_falling_asleep_midway_is_not_another_map(bench, sky, inverter):
    line = bench(FAMILY, inverter)
    line.socket.line.on_request = lambda request: request[1] == 4 and sky.hold(0)
    with pytest.raises(UnfinishedError, match="0x8100: no reply"):
        await FAMILY.identify(line.bus, 100, None)


async def test_identify_survives_lost_replies(bench, inverter):
    line = bench(FAMILY, inverter)
    known = await FAMILY.identify(line.bus, 100, None)
    line.socket.line.flaws.lost = 0.1
    for _ in range(40):
        assert await FAMILY.identify(line.bus, 100, None) == known


async def test_a_blank_serial_number_is_no_stranger(line, inverter):
    inverter.serial_field = bytes(20)
    with pytest.raises(BadReplyError):
        line.unit.driver.recognises(await line.bus.exchange(line.unit.driver.probe))
    with pytest.raises(BadReplyError):
        await FAMILY.identify(line.bus, 100, line.unit.identity)


async def test_a_swapped_inverter_inherits_nothing(line, sky):
    line.socket.line.devices[:] = [Inverter(sky, serial="OTHER")]
    assert not line.unit.driver.recognises(await line.bus.exchange(line.unit.driver.probe))
    assert "meter" not in (await FAMILY.identify(line.bus, 100, line.unit.identity)).traits


async def test_a_known_inverter_is_asked_all_that_a_replay_needs(bench, inverter):
    line = bench(FAMILY, inverter)
    known = await FAMILY.identify(line.bus, 100, None)
    first = line.socket.sent.copy()
    await FAMILY.identify(line.bus, 100, known)
    assert line.socket.sent == first * 2


async def test_a_known_inverter_stays_itself_when_blocks_fall_silent(line, inverter):
    inverter.overrides = dict.fromkeys([0x8100, 0x090C, 0x0B02, 0x8019])
    assert await FAMILY.identify(line.bus, 100, line.unit.identity) == line.unit.identity
