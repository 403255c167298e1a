"""Time is simulated, so the limits here count time on the wire and measure no machine."""

import asyncio

import pytest

from custom_components.solar_rs485.protocols.detection import detect
from custom_components.solar_rs485.protocols.families.goodwe_modbus import FAMILY
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model.errors import LinkError
from simulator import csi, goodwe
from simulator.goodwe_modbus import Hybrid
from simulator.line import Flaws
from tests.harness.ports import PORT

from .common import REFUSALS, inverter, started

GATEWAY = "socket://gateway:502"
CHOICES = (None, "goodwe", "goodwe_modbus")


async def timed(url=PORT, **search):
    started_at = asyncio.get_running_loop().time()
    found = await detect(url, **search)
    serials = [identity.serial for identity in found.findings.devices]
    return found.family.key, serials, asyncio.get_running_loop().time() - started_at


def numbered(sky, *addresses, **quirks):
    return [
        inverter(sky, "GW17KT-DT", f"5017KDTT21700{a:03}", address=a, **quirks) for a in addresses
    ]


@pytest.mark.parametrize("protocol", CHOICES)
@pytest.mark.parametrize("refusal", ["exception", "silence", "junk"])
@pytest.mark.parametrize(("block", "plate"), [(30100, 30001), (768, 512), (544, 512)])
async def test_the_factory_address_is_found_in_time(ports, sky, protocol, block, plate, refusal):
    ports.add(device := inverter(sky, blocks=[block], plates=[plate], refusal=refusal))
    key, serials, seconds = await timed(protocol=protocol, stop_at_first=True)
    assert (key, serials) == ("goodwe_modbus", [device.serial])
    assert seconds <= 10


@pytest.mark.parametrize("protocol", CHOICES)
@pytest.mark.parametrize("reply_s", [0.19, 0.24, 0.5, 0.95])
async def test_so_is_a_slow_inverter(ports, sky, protocol, reply_s):
    ports.add(inverter(sky, reply_s=reply_s))
    key, _, seconds = await timed(protocol=protocol, stop_at_first=True)
    assert key == "goodwe_modbus"
    assert seconds <= 10


@pytest.mark.parametrize("protocol", CHOICES)
@pytest.mark.parametrize("block", [30100, 768, 544])
async def test_one_that_answers_for_its_block_alone_is_found(ports, sky, protocol, block):
    ports.add(inverter(sky, blocks=[block], plates=[], refusal="silence"))
    assert (await timed(protocol=protocol, stop_at_first=True))[:2] == ("goodwe_modbus", [None])


@pytest.mark.parametrize("address", [1, 100])
async def test_a_csi_that_was_given_its_address_is_still_found_in_time(ports, sky, address):
    ports.add(device := csi.Inverter(sky, address))
    device.assigned = True
    key, _, seconds = await timed(stop_at_first=True)
    assert key == "csi"
    assert seconds <= 10


async def test_choosing_modbus_finds_an_aa55_inverter_in_time(ports, sky):
    ports.add(goodwe.Inverter(sky))
    key, _, seconds = await timed(protocol="goodwe_modbus", stop_at_first=True)
    assert key == "goodwe"
    assert seconds <= 10


@pytest.mark.parametrize("protocol", CHOICES)
@pytest.mark.parametrize("by_aa55", ["everything", "zeros", "refusals"])
async def test_one_that_speaks_both_is_one_device(ports, sky, protocol, by_aa55):
    old = goodwe.Inverter(sky)
    if by_aa55 == "zeros":
        old.overrides = dict.fromkeys(range(0x21), 0)
    elif by_aa55 == "refusals":
        old.refused = {0x0101, 0x0106}
    ports.add(old, inverter(sky, old.model, old.serial))
    key, serials, seconds = await timed(protocol=protocol, stop_at_first=True)
    assert (key, serials) == ("goodwe_modbus", [old.serial])
    assert seconds <= 10


@pytest.mark.parametrize("protocol", CHOICES)
@pytest.mark.parametrize("refusal", REFUSALS)
async def test_a_hybrid_is_sent_to_the_integration_that_reads_it(ports, sky, protocol, refusal):
    ports.add(hybrid := Hybrid(sky, "GW6000ES20", "56000ESN21700001"))
    hybrid.refusal = refusal
    with pytest.raises(LinkError, match=r"GW6000ES20 .*Home Assistant's own GoodWe") as caught:
        await detect(PORT, protocol=protocol, stop_at_first=True)
    assert caught.value.cause == "unsupported_model"


@pytest.mark.parametrize(
    ("serial", "plates", "advice"),
    [
        ("9010KEHB21700001", [512], "own GoodWe integration"),
        ("95048ESU21700001", [512], "AA55"),
    ],
)
async def test_a_hybrid_with_a_grid_tied_map_goes_by_its_tag(bench, sky, serial, plates, advice):
    findings = await bench(FAMILY, inverter(sky, "", serial, plates=plates)).search(
        stop_at_first=True
    )
    assert (findings.devices, [advice in name for name in findings.unsupported]) == ([], [True])


async def test_a_first_hybrid_that_answers_modbus_too_is_read_by_aa55(ports, sky):
    hybrid = goodwe.Hybrid(sky)
    ports.add(hybrid, inverter(sky, hybrid.model, hybrid.serial, plates=[512], blocks=[544]))
    for stop_at_first in (True, False):
        assert (await timed(stop_at_first=stop_at_first))[:2] == ("goodwe", [hybrid.serial])


@pytest.mark.parametrize("stop_at_first", [True, False])
@pytest.mark.parametrize("address", [1, 247])
@pytest.mark.parametrize("refusal", REFUSALS)
async def test_it_is_never_taken_for_a_csi(ports, sky, address, refusal, stop_at_first):
    ports.add(device := inverter(sky, address=address, refusal=refusal, reads_inputs=True))
    assert (await timed(stop_at_first=stop_at_first))[:2] == ("goodwe_modbus", [device.serial])
    with pytest.raises(LinkError):
        await detect(PORT, protocol="csi", addresses=[address])


@pytest.mark.parametrize("address", [1, 247])
@pytest.mark.parametrize("sends_exceptions", [True, False])
async def test_a_csi_is_never_taken_for_it(ports, sky, address, sends_exceptions):
    ports.add(device := csi.Inverter(sky, address))
    device.sends_exceptions = sends_exceptions
    for search in ({"stop_at_first": True}, {}, {"addresses": [address]}):
        assert (await timed(**search))[0] == "csi"
    with pytest.raises(LinkError):
        await detect(PORT, protocol="goodwe_modbus", addresses=[address])
    assert device.writes == []


@pytest.mark.parametrize("refusal", REFUSALS)
async def test_on_one_bus_each_family_finds_only_its_own(bench, sky, refusal):
    ours, theirs = numbered(sky, 2, 247, refusal=refusal), csi.Inverter(sky, 1)
    theirs.sends_exceptions = True
    for key, own in (("goodwe_modbus", [2, 247]), ("csi", [1])):
        findings = await bench(FAMILIES[key], theirs, *ours).search()
        assert [identity.address for identity in findings.devices] == own
    assert [device.writes for device in (theirs, *ours)] == [[]] * 3


async def test_a_hybrid_does_not_hide_a_csi(ports, sky):
    ports.add(Hybrid(sky), csi.Inverter(sky))
    assert (await timed())[0] == "csi"


async def test_a_rescan_follows_the_numbers_from_both_ends(bench, sky):
    rig = await started(bench, inverter(sky))
    rig.socket.line.devices += numbered(sky, 1, 2, 4, 245, 244, 60, 120)
    findings = await rig.poller.rescan([60])
    assert [identity.address for identity in findings.devices] == [1, 2, 4, 60, 244, 245]


@pytest.mark.parametrize("reply_s", [0.05, 0.1])
async def test_two_at_the_factory_address_are_told_to_part(ports, sky, reply_s):
    ports.add(inverter(sky), inverter(sky, "GW8K-DT", "5008KDTS21700002", reply_s=reply_s))
    with pytest.raises(LinkError, match="its own address"):
        await detect(PORT, protocol="goodwe_modbus")


@pytest.mark.parametrize("plates", [[30001], []], ids=str)
async def test_a_gateway_that_answers_for_every_address_gives_one_device(bench, sky, plates):
    device = inverter(sky, plates=plates, blocks=[768])
    rig = bench(FAMILY, device)
    rig.socket.line.on_request = lambda request: setattr(device, "address", request[0])
    assert len((await rig.search()).devices) == 1
    assert len(rig.socket.sent) < 100


@pytest.mark.parametrize("protocol", CHOICES)
async def test_it_is_found_behind_a_modbus_tcp_gateway(ports, sky, protocol):
    ports.add(inverter(sky), url=GATEWAY).line.flaws = Flaws(modbus_tcp=True, latency_s=0.2)
    assert (await timed(GATEWAY, protocol=protocol))[0] == "goodwe_modbus"


async def test_one_without_a_live_block_says_so(ports, sky):
    ports.add(inverter(sky, blocks=[], refusal="zeros"))
    with pytest.raises(LinkError, match="GW17KT-DT @ 247: live data failed"):
        await detect(PORT, protocol="goodwe_modbus")


async def test_choosing_aa55_still_finds_a_line_that_only_it_reads_whole(ports, sky):
    both, older = goodwe.Inverter(sky), goodwe.Inverter(sky, "GW8K-DT", "1008KDTU16500001")
    ports.add(both, older, inverter(sky, both.model, both.serial))
    key, serials, _ = await timed(protocol="goodwe", stop_at_first=True)
    assert (key, sorted(serials)) == ("goodwe", [older.serial, both.serial])


async def test_a_model_that_aa55_calls_unsupported_is_pursued_on_modbus(ports, sky):
    old = goodwe.Inverter(sky, "GW10K-MS", "5010KMSU21700001")
    ports.add(old, inverter(sky, old.model, old.serial, address=7))
    assert (await timed(protocol="goodwe"))[:2] == ("goodwe_modbus", [old.serial])


async def test_a_hybrid_that_answers_in_both_protocols_is_named_once(ports, sky):
    ports.add(hybrid := Hybrid(sky), goodwe.Inverter(sky, hybrid.model, hybrid.serial))
    with pytest.raises(LinkError, match="own GoodWe integration") as caught:
        await detect(PORT)
    assert str(caught.value).count(hybrid.model) == 1


@pytest.mark.parametrize("protocol", CHOICES)
@pytest.mark.parametrize("url", [PORT, GATEWAY])
async def test_one_at_the_address_of_goodwes_modules_is_found(ports, sky, protocol, url):
    ports.add(device := inverter(sky, address=127), url=url).line.flaws.modbus_tcp = url == GATEWAY
    found = await timed(url, protocol=protocol, stop_at_first=True)
    assert found[:2] == ("goodwe_modbus", [device.serial])


async def test_a_rescan_finds_a_second_one_there(bench, sky):
    rig = await started(bench, inverter(sky))
    rig.socket.line.devices += numbered(sky, 127, 128)
    assert [identity.address for identity in (await rig.poller.rescan()).devices] == [127, 128]


@pytest.mark.parametrize("address", [1, 246, 247])
async def test_one_that_answers_there_as_well_keeps_its_own_address(bench, sky, address):
    rig = await bench(FAMILY, inverter(sky, address=address, other_address=127)).start()
    await rig.poller.rescan()
    assert rig.unit.identity.address == address


@pytest.mark.parametrize(
    ("protocol", "address"), [*((choice, 247) for choice in CHOICES), ("goodwe_modbus", 3)]
)
async def test_an_ht_which_refuses_every_register_is_unsupported(ports, sky, protocol, address):
    ports.add(device := inverter(sky, address=address, blocks=[], plates=[]))
    with pytest.raises(LinkError, match=f"GoodWe HT or other .* address {address}") as caught:
        await detect(PORT, protocol=protocol, stop_at_first=True)
    assert (caught.value.cause, device.writes) == ("unsupported_model", [])


@pytest.mark.parametrize("protocol", CHOICES)
async def test_an_ht_hides_no_inverter_that_can_be_read(ports, sky, protocol):
    ports.add(inverter(sky, blocks=[], plates=[]), *(others := numbered(sky, 5)))
    assert (await timed(protocol=protocol))[:2] == ("goodwe_modbus", [others[0].serial])
