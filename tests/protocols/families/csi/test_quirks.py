"""Inverters and servers that differ from the plain simulator."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.solar_rs485.protocols.families.csi import FAMILY
from custom_components.solar_rs485.protocols.model.errors import NoReplyError, SetupStep
from custom_components.solar_rs485.protocols.wire.modbus import Frame, decode, encode
from simulator.csi import Inverter

from .test_discovery import addresses, assigned


class Server(Inverter):
    """Refuses for every other address, and passes no broadcast."""

    code = 0x0B

    def answer(self, request):
        frame = decode(request)
        if frame.address == self.address:
            return super().answer(request)
        refusal = Frame(frame.address, frame.function | 0x80, bytes([self.code]))
        return encode(refusal) if frame.address else None


def refuse(line, register, code, times):
    left = [code] * times

    def tamper(request, reply):
        if request[1] in (3, 4) and request[2:4] == register.to_bytes(2) and left:
            return encode(Frame(request[0], request[1] | 0x80, bytes([left.pop()])))
        return reply

    line.socket.line.tamper = tamper


@pytest.mark.parametrize("address", [2, 10, 32])
async def test_a_lone_inverter_at_a_low_address(bench, sky, address):
    assert addresses(await bench(FAMILY, assigned(sky, address)).search()) == [address]


async def test_a_search_ends_with_the_given_addresses(bench, sky):
    line = bench(FAMILY, *(assigned(sky, address) for address in (1, 40, 41)))
    assert addresses(await line.search(addresses=[40, 41])) == [40, 41]
    assert {request[0] for request in line.socket.sent} == {40, 41}
    assert addresses(await line.search(addresses=[39, 40])) == [1, 40]


async def test_the_given_factory_address_may_be_crowded(bench, sky):
    first, second = Inverter(sky, serial="FIRST"), Inverter(sky, serial="SECOND")
    second.usual_reply_s = 0.5
    findings = await bench(FAMILY, first, second).search(addresses=[100])
    assert (findings.devices, findings.crowded) == ([], ["FIRST", "SECOND"])


@pytest.mark.parametrize("reply_s", [0.8, 1.0])
async def test_the_quick_search_waits_for_a_slow_inverter_on_a_slow_path(bench, sky, reply_s):
    inverter = assigned(sky, 1)
    inverter.usual_reply_s = reply_s
    line = bench(FAMILY, inverter, url="socket://gateway:4196")
    line.socket.line.flaws.latency_s = 0.25
    assert addresses(await line.search(thorough=False)) == [1]


@pytest.mark.parametrize("code", [2, 4, 0x0A, 0x0B])
@pytest.mark.parametrize("given", [[], [5], [5, 6]])
async def test_a_server_that_refuses_for_absent_units(bench, sky, code, given):
    server = Server(sky, 5)
    server.code = code
    line, started = bench(FAMILY, server), asyncio.get_running_loop().time()
    findings = await line.search(addresses=given)
    assert (addresses(findings), findings.unsupported, findings.unfinished) == ([5], [], [])
    assert asyncio.get_running_loop().time() - started < 15


async def test_a_server_without_an_inverter_is_named(bench, sky):
    server = Server(sky, 200)
    server.code = 2
    findings = await bench(FAMILY, server).search(thorough=False)
    assert (findings.unsupported, [e.who for e in findings.unfinished]) == ([], ["Modbus server"])


async def test_a_server_that_ignores_the_address_has_one_inverter(bench, sky):
    inverter = assigned(sky, 1)
    line = bench(FAMILY, inverter)
    line.socket.line.on_request = lambda request: setattr(inverter, "address", request[0] or 1)
    assert addresses(await line.search()) == [1]


async def test_a_gateways_exception_is_silence(bench, sky):
    server = Server(sky, 5)
    line = await bench(FAMILY, server).start(addresses=[5], everything=False)
    with pytest.raises(NoReplyError):
        await FAMILY.identify(line.bus, 6, None)
    server.address = 7
    await line.poll(5)
    assert not line.unit.online


@pytest.mark.parametrize(
    ("register", "step"), [(0x0B07, SetupStep.IDENTIFICATION), (0x8300, SetupStep.LIVE_DATA)]
)
async def test_a_device_failure_is_not_another_map(bench, inverter, register, step):
    line = bench(FAMILY, inverter)
    refuse(line, register, 4, times=99)
    findings = await line.search(thorough=False)
    assert (findings.devices, findings.unsupported) == ([], [])
    assert [(e.step, "exception 4" in e.reason) for e in findings.unfinished] == [(step, True)]


@pytest.mark.parametrize("register", [0x0B07, 0x8100])
async def test_one_refusal_passes(bench, inverter, register):
    line = bench(FAMILY, inverter)
    known = await FAMILY.identify(line.bus, 100, None)
    refuse(line, register, 2, times=1)
    assert await FAMILY.identify(line.bus, 100, None) == known


async def test_an_inverter_that_answers_only_the_broadcast_is_named(bench, inverter):
    line = bench(FAMILY, inverter)
    line.socket.line.tamper = lambda request, reply: b"" if request[0] else reply
    (error,) = (await line.search(thorough=False)).unfinished
    assert (error.who, error.step) == ("Modbus device at address 100", SetupStep.IDENTIFICATION)


async def test_a_lost_rating_does_not_condemn_an_inverter_without_a_serial_number(bench, inverter):
    inverter.serial_field = bytes(20)
    line = bench(FAMILY, inverter)
    lost = [b""] * 3
    line.socket.line.tamper = lambda r, reply: lost.pop() if lost and r[2] == 0x09 else reply
    assert (await FAMILY.identify(line.bus, 100, None)).rated_power_w == 25000


async def test_an_answer_corrects_what_is_stored(bench, inverter):
    line = bench(FAMILY, inverter)
    true = await FAMILY.identify(line.bus, 100, None)
    wrong = replace(true, model="CSI 7 kW", rated_power_w=7000, firmware=None)
    assert await FAMILY.identify(line.bus, 100, replace(wrong, traits={"system_hz": 60})) == true


@pytest.mark.parametrize("sends_exceptions", [False, True])
async def test_a_small_model_without_a_meter_lacks_nothing_else(bench, sky, sends_exceptions):
    inverter = Inverter(sky, strings=2)
    inverter.sends_exceptions = sends_exceptions
    lacking = [*range(0x8019, 0x8038), *range(0x8206, 0x8226), *range(0x8233, 0x823B)]
    inverter.overrides = dict.fromkeys(lacking)
    line = await bench(FAMILY, inverter).start(addresses=[100], everything=False)
    await line.poll(6)
    assert line.unit.identity.traits.keys() == {"pv1", "pv2", "boost1", "system_hz"}
    shown = [key for key, row in line.unit.parameters.items() if row.shown]
    assert [key for key in shown if line.unit.value(key) is None] == []


@pytest.mark.parametrize(("blank", "power"), [([0x8106], 20100), ([0x8104, 0x8106], None)])
async def test_the_phases_stand_in_for_the_total_power(line, inverter, blank, power):
    inverter.overrides = dict.fromkeys(blank, 0x8000)
    await line.poll()
    assert line.unit.value("ac_power") == power


async def test_on_is_sent_although_the_mode_has_not_yet_followed_off(line, inverter):
    inverter.settings[0x0700], inverter.overrides[0x8300] = 0x7777, 2
    await line.control().set({"switched_on": True}, admin=False)
    assert inverter.settings[0x0700] == 0x5555


async def test_a_slow_inverter_behind_a_modbus_tcp_gateway_is_found_by_a_quick_search(bench, sky):
    inverter = Inverter(sky, 1)
    inverter.assigned, inverter.usual_reply_s = True, 1.0
    line = bench(FAMILY, inverter, url="socket://gateway:502")
    line.socket.line.flaws.modbus_tcp = line.bus.modbus_tcp = True
    line.socket.line.flaws.latency_s = 0.1
    assert [found.address for found in (await line.search(thorough=False)).devices] == [1]
