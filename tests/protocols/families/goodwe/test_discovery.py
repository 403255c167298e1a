import asyncio
import random
from dataclasses import replace
from datetime import timedelta

import pytest

from custom_components.solar_rs485.protocols.families.goodwe import FAMILY, codec
from custom_components.solar_rs485.protocols.families.goodwe.codec import Code
from custom_components.solar_rs485.protocols.model import Kind
from custom_components.solar_rs485.protocols.monitor.liveness import Connection
from simulator.goodwe import Hybrid, Inverter, examples

from .common import sent, single_phase, start


def now():
    return asyncio.get_running_loop().time()


def plant(sky, count):
    """Inverters that all answer at the same moment."""
    numbers = random.Random(count).sample(range(10**8), count)
    return [Inverter(sky, serial=f"1010KDTU{number:08}") for number in numbers]


def places(devices):
    return {device.serial: device.address for device in devices}


def lose_first(line, code):
    lost = []

    def tamper(request, reply):
        if codec.decode(request).code != code or lost:
            return reply
        lost.append(reply)
        return b""

    line.socket.line.tamper = tamper


async def test_the_examples_register_and_are_told_apart(bench, sky):
    devices, progress = examples(sky), []
    found = (await bench(FAMILY, *devices).search(progress=progress.append)).devices
    assert [(d.address, d.model, d.kind, d.firmware, d.rated_power_w) for d in found] == [
        (1, "GW10K-DT", Kind.SOLAR, "02.14", 10000),
        (2, "GW3000-XS", Kind.SOLAR, "02.14", 3000),
        (3, "GW5048D-ES", Kind.HYBRID, "2323G", 5000),
    ]
    assert places(found) == places(devices)
    assert (progress, progress[-1]) == (sorted(progress), 1)
    assert not any(device.writes for device in devices)


@pytest.mark.parametrize("count", [2, 5, 10])
async def test_colliding_inverters_all_register_and_are_found_again(bench, sky, count):
    devices = plant(sky, count)
    line = bench(FAMILY, *devices)
    for _ in range(2):
        assert places((await line.search(thorough=False)).devices) == places(devices)
    assert sorted(places(devices).values()) == list(range(1, count + 1))
    assert line.bus.traffic.statistics.damaged


@pytest.mark.parametrize("addresses", [[], [100]])
@pytest.mark.parametrize("url", ["/dev/ttyRS485", "socket://gateway:4196"])
async def test_a_quick_search_of_an_empty_line_is_short(bench, url, addresses):
    started = now()
    assert not await bench(FAMILY, url=url).search(thorough=False, addresses=addresses)
    assert now() - started <= 7


async def test_endless_noise_is_not_taken_for_collisions(bench, sky):
    line = bench(FAMILY)
    line.socket.line.flaws.garbage = True
    assert not await line.search(thorough=False)
    assert len(sent(line, Code.OFF_LINE_QUERY)) == 4


@pytest.mark.parametrize(
    ("address", "quickly"), [(2, True), (0x0B, True), (0x11, True), (90, False)]
)
async def test_an_address_from_before_is_found_and_kept(bench, sky, address, quickly):
    line = bench(FAMILY, Inverter(sky, address=address))
    assert bool(await line.search(thorough=False)) == quickly
    assert [found.address for found in (await line.search()).devices] == [address]
    assert (len(line.socket.sent) < 100) == quickly


async def test_a_given_address_needs_only_the_requests_of_identify(bench, sky):
    line = bench(FAMILY, Inverter(sky, address=90))
    identity = await FAMILY.identify(line.bus, 90, None)
    requests = set(line.socket.sent)
    assert (await line.search(addresses=[90])).devices == [identity]
    assert set(line.socket.sent) == requests


async def test_a_given_address_goes_to_an_inverter_that_has_lost_it(bench, sky):
    findings = await bench(FAMILY, Inverter(sky)).search(addresses=[90])
    assert [found.address for found in findings.devices] == [90]


@pytest.mark.parametrize("make", [single_phase, Hybrid])
async def test_a_lone_inverter_is_read_at_0x7f(bench, sky, make):
    inverter = make(sky)
    inverter.registers = False
    unit = (await bench(FAMILY, inverter).start(thorough=False)).unit
    assert (unit.identity.address, unit.value("status")) == (0x7F, "on_grid")


async def test_a_hybrid_gives_its_address_away_at_0x7f(bench, sky):
    line = bench(FAMILY, Hybrid(sky, address=90))
    assert [found.address for found in (await line.search(thorough=False)).devices] == [90]
    await line.start(addresses=[0x7F])
    assert (line.unit.identity.address, line.unit.online) == (0x7F, True)


async def test_one_at_0x7f_gets_an_address_only_when_it_has_company(bench, sky):
    first, second = single_phase(sky), Inverter(sky)
    line = await bench(FAMILY, first).start(addresses=[0x7F])
    await line.poller.register_devices()
    assert first.address == 0x7F
    line.socket.line.devices.append(second)
    for _ in range(15):
        await line.poller.register_devices()
    assert places(unit.identity for unit in line.poller.units) == {
        second.serial: 1,
        first.serial: 2,
    }


@pytest.mark.parametrize("address", [0x7F, 0x11])
async def test_without_the_id_query_the_registration_gives_the_serial_number(bench, sky, address):
    inverter = Inverter(sky, address=address)
    inverter.ignored = {0x0102, 0x0103, 0x0107}
    line = await bench(FAMILY, inverter).start()
    identity = line.unit.identity
    assert (identity.serial, identity.model) == (inverter.serial, "Three-phase inverter")
    assert identity.address == (1 if address == 0x7F else address)
    assert codec.decode(line.unit.driver.probe.wire).code == Code.RUNNING_INFO
    assert line.unit.value("ac_power") == 8000
    assert await FAMILY.identify(line.bus, identity.address, identity) == identity


async def test_one_that_will_not_say_its_serial_number_is_known_by_address(bench, sky):
    inverter = Inverter(sky, address=5)
    inverter.ignored = {0x0102, 0x0002}
    assert places((await bench(FAMILY, inverter).search(addresses=[5])).devices) == {None: 5}


@pytest.mark.parametrize(
    ("model", "serial", "refused"),
    [
        ("GW10K-ET", "9010KXYZ20100001", set()),
        ("", "56000ESN23100001", set()),
        ("GW25K-DT", "1025KDTU19100001", {0x0101, 0x0106}),
    ],
)
async def test_modbus_models_are_unsupported(bench, sky, model, serial, refused):
    inverter = Inverter(sky, model, serial)
    inverter.refused = refused
    findings = await bench(FAMILY, inverter).search(thorough=False)
    assert (findings.devices, findings.unsupported) == ([], [f"GoodWe {model or 'ESN'}"])


@pytest.mark.parametrize("code", [Code.OFF_LINE_QUERY, Code.ALLOCATE, Code.ID, Code.GRID_LIMITS])
async def test_any_one_reply_may_be_lost(bench, sky, code):
    line = bench(FAMILY, Inverter(sky))
    lose_first(line, code)
    (found,) = (await line.search()).devices
    assert (found.address, found.traits["features"]) == (
        1,
        ["clock_query", "grid_limits", "id", "pv1", "pv2"],
    )


async def test_one_that_never_confirms_is_given_up_and_read_at_0x7f(bench, sky):
    inverter = Inverter(sky)
    inverter.ignored = {0x0001}
    line = bench(FAMILY, inverter)
    assert [found.address for found in (await line.search(thorough=False)).devices] == [0x7F]
    assert len(sent(line, Code.ALLOCATE)) == 4


async def test_registration_costs_one_query_while_nobody_asks(bench, sky):
    line = await start(bench, Inverter(sky))
    line.socket.sent.clear()
    await line.poller.register_devices()
    assert [codec.decode(raw).code for raw in line.socket.sent] == [Code.OFF_LINE_QUERY]


async def sleep_through_dusk(bench, sky, devices):
    sky.hold(0.05)
    line = await bench(FAMILY, *devices).start()
    sky.hold(0)
    await line.poll(30)
    assert {unit.connection for unit in line.poller.units} == {Connection.ASLEEP}
    assert {device.address for device in devices} == {0x7F}
    sky.hold(0.05)
    return line


@pytest.mark.parametrize("count", [1, 2, 3])
async def test_all_are_back_within_a_minute_of_dawn(bench, sky, count):
    line = await sleep_through_dusk(bench, sky, plant(sky, count))
    before = [unit.identity for unit in line.poller.units]
    polling = asyncio.create_task(line.poll(6))
    await asyncio.sleep(19.5)  # dawn came just after a query
    await line.poller.register_devices()
    await polling
    assert [unit.connection for unit in line.poller.units] == [Connection.ONLINE] * count
    assert [unit.identity for unit in line.poller.units] == before


@pytest.mark.parametrize("count", [6, 10])
async def test_one_registration_round_gives_a_whole_plant_its_addresses_back(bench, sky, count):
    devices = plant(sky, count)
    line = await sleep_through_dusk(bench, sky, devices)
    known, started = [unit.identity for unit in line.poller.units], now()
    line.socket.sent.clear()
    back = await FAMILY.register_devices(line.bus, known)
    assert now() - started < 30
    assert sorted(back, key=lambda identity: identity.address) == known
    assert places(devices) == places(known)
    assert not sent(line, Code.ID)


async def test_a_newcomer_gets_no_address_of_a_sleeper_or_a_stranger(bench, sky):
    sleeper, stranger, newcomer = plant(sky, 3)
    line = await start(bench, sleeper)
    sleeper.connected, stranger.address = False, 2
    line.socket.line.devices += [stranger, newcomer]
    found = await FAMILY.register_devices(line.bus, [line.unit.identity])
    assert places(found) == places([stranger, newcomer]) == {stranger.serial: 2, newcomer.serial: 3}


async def test_an_address_that_another_has_taken_over_is_not_given_back(bench, sky):
    holder, waking = plant(sky, 2)
    line = await start(bench, holder)
    line.socket.line.devices.append(waking)
    stored = replace(line.unit.identity, serial=waking.serial)
    assert await FAMILY.register_devices(line.bus, [line.unit.identity, stored]) == [
        replace(stored, address=2)
    ]


async def test_a_newcomer_that_is_still_starting_is_asked_again(bench, sky):
    inverter = Inverter(sky)
    inverter.boots_until = sky.now() + timedelta(seconds=15)
    line = bench(FAMILY, inverter)
    assert await FAMILY.register_devices(line.bus, []) == []
    await asyncio.sleep(20)
    assert places(await FAMILY.register_devices(line.bus, [])) == {inverter.serial: 1}


async def test_a_rescan_leaves_the_known_alone(bench, sky):
    known, newcomer = plant(sky, 2)
    line = await start(bench, known)
    line.socket.sent.clear()
    assert not await line.poller.rescan()
    line.socket.line.devices.append(newcomer)
    assert places((await line.poller.rescan()).devices) == {newcomer.serial: 2}
    assert {codec.decode(raw).destination for raw in line.socket.sent}.isdisjoint({1, 90})
    assert known.address == 1


async def test_another_inverter_at_a_known_address_is_noticed(bench, sky):
    line = await start(bench, Inverter(sky))
    line.socket.line.devices[:] = [single_phase(sky, address=1)]
    await line.poll(70)
    assert [(unit.identity.model, unit.online) for unit in line.poller.units] == [
        ("GW10K-DT", False),
        ("GW3600D-NS", True),
    ]
    assert line.poller.units[0].identity.traits["layout"] == "three_phase"
