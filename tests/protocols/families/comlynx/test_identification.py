"""Inverters that differ from the usual, and what is stored of them."""

import asyncio
from dataclasses import replace

import pytest

from custom_components.solar_rs485.protocols.families.comlynx import FAMILY, codec
from custom_components.solar_rs485.protocols.model.errors import NoReplyError, SetupStep
from simulator.comlynx import S16, Inverter, examples

TLX, ULX, FLX, DLX = range(4)


def stall(line, at, seconds):
    """From one request on, hold every reply back for a while, as bad WiFi does."""
    loop, wire, held, seen = asyncio.get_running_loop(), line.socket.line, [], []

    def release():
        wire.tamper = None
        wire.send(b"".join(held))

    def tamper(request, reply):
        seen.append(request)
        if len(seen) <= at:
            return reply
        if not held:
            loop.call_later(seconds, release)
        held.append(reply)
        return b""

    wire.tamper = tamper


@pytest.mark.parametrize("seconds", [1.5, 4])
@pytest.mark.parametrize("index", range(4))
async def test_a_stall_at_any_moment_changes_nothing(bench, sky, index, seconds):
    inverter = examples(sky)[index]
    line = bench(FAMILY, inverter)
    right = (await line.search(addresses=[inverter.address])).devices
    for at in range(len(line.socket.sent)):
        stall(line, at, seconds)
        assert (await line.search(addresses=[inverter.address])).devices == right, at


@pytest.mark.parametrize("index", range(4))
async def test_silence_changes_nothing_that_is_stored(bench, sky, index):
    inverter = examples(sky)[index]
    inverter.given_name = "Barn"
    line = bench(FAMILY, inverter)
    right = await FAMILY.identify(line.bus, inverter.address, None)
    asked = [codec.decode(raw).data for raw in line.socket.sent]
    cells = {(data[1], data[3], data[4]) for data in asked if len(data) == 10}
    for inverter.ignored in [*({cell} for cell in cells), cells]:
        assert await FAMILY.identify(line.bus, inverter.address, right) == right, inverter.ignored


@pytest.mark.parametrize("index", [FLX, DLX])
async def test_what_a_stall_once_made_of_an_inverter_is_put_right(bench, sky, index):
    inverter = examples(sky)[index]
    bus = bench(FAMILY, inverter).bus
    right = await FAMILY.identify(bus, inverter.address, None)
    right = replace(right, serial=right.serial[:11])  # its id stays
    traits = {"series": "TLX", "features": ["pv3"]}
    stored = replace(right, model="TLX", rated_power_w=None, firmware=None, traits=traits)
    assert await FAMILY.identify(bus, inverter.address, stored) == right


async def test_a_thermometer_comes_and_goes(bench, sky):
    inverter, known, seen = Inverter(sky), None, []
    bus = bench(FAMILY, inverter).bus
    for degrees in (127, 41, 127):
        inverter.overrides[8, 2, 0x04] = S16, degrees
        known = await FAMILY.identify(bus, inverter.address, known)
        seen.append("panel_temperature" in known.traits["features"])
    assert seen == [False, True, False]


@pytest.mark.parametrize("index", [TLX, FLX, DLX])
async def test_the_series_is_told_without_the_hardware_type(bench, sky, index):
    inverter = examples(sky)[index]
    inverter.ignored = {(8, 0x1E, 0x14)}
    found = await FAMILY.identify(bench(FAMILY, inverter).bus, inverter.address, None)
    assert (found.traits["series"], found.serial) == (inverter.series, inverter.serial)


@pytest.mark.parametrize(
    ("index", "ignored", "reason"),
    [
        (TLX, {(8, 0x0A, 2)}, "no reply to the operation mode"),
        (DLX, {(8, 0x46, 1)}, "no reply to the serial number"),
        (DLX, {(8, 0x1E, 0x14), (8, 2, 0x14), (8, 1, 4)}, "no reply that tells the series"),
    ],
)
async def test_silence_on_something_essential_is_named(bench, sky, index, ignored, reason):
    inverter = examples(sky)[index]
    inverter.ignored = ignored
    findings = await bench(FAMILY, inverter).search(addresses=[inverter.address])
    assert (findings.devices, findings.unsupported) == ([], [])
    assert [(e.step, e.reason) for e in findings.unfinished] == [(SetupStep.IDENTIFICATION, reason)]


@pytest.mark.parametrize(
    ("answered", "reason"),
    [({0x15}, "no node information"), ({0x15, 0x13}, "it stopped answering")],
)
async def test_one_that_falls_silent_after_answering_is_named(bench, sky, answered, reason):
    line, left = bench(FAMILY, Inverter(sky)), set(answered)

    def tamper(request, reply):
        message_type = codec.decode(request).type
        is_answered = message_type in left
        left.difference_update({message_type} - {0x15})
        return reply if is_answered else b""

    line.socket.line.tamper = tamper
    (error,) = (await line.search()).unfinished
    assert (error.who, error.reason) == ("Danfoss @ 12.6.177", reason)


async def test_an_empty_address_is_silence(bench):
    line = bench(FAMILY)
    with pytest.raises(NoReplyError):
        await FAMILY.identify(line.bus, 0x1203, None)
    assert (await line.search(addresses=[0x1203])).unfinished == []


@pytest.mark.parametrize("lacking", ["error", "flag", "silence"])
@pytest.mark.parametrize("index", range(4))
async def test_power_and_todays_energy_have_second_sources(bench, sky, index, lacking):
    inverter = examples(sky)[index]
    inverter.lacking = lacking
    inverter.overrides |= dict.fromkeys([(8, 2, 0x46), (8, 2, 0x4A), (4, 1, 1)])
    line = await bench(FAMILY, inverter).start(addresses=[inverter.address], everything=False)
    sky.hold(0.4)
    await line.poll()
    assert line.unit.value("ac_power") == pytest.approx(inverter.array.power_w, abs=3)
    await line.poll(6)
    assert line.unit.value("energy_today") == pytest.approx(inverter.array.today_wh / 1000, abs=0.1)


async def test_a_missing_phase_leaves_no_sum(bench, sky):
    inverter = Inverter(sky)
    inverter.overrides[8, 2, 0x46] = None
    line = await bench(FAMILY, inverter).start(addresses=[inverter.address], everything=False)
    inverter.overrides[8, 2, 0x43] = None
    await line.poll(4)
    assert not line.unit.is_available("ac_power")


@pytest.mark.parametrize("identity", FAMILY.examples, ids=lambda identity: identity.model)
def test_faults_need_both_the_mode_and_the_event(identity):
    reads = [read for read in FAMILY.driver(identity).reads if read.fault_groups == {"faults"}]
    assert [min(read.keys) for read in reads] == ["status", "latest_event"]


async def test_noise_that_pauses_for_a_moment_does_not_start_a_sweep_of_every_subnet(bench):
    line = bench(FAMILY)
    wire, sent = line.socket.line, line.socket.sent
    wire.on_request = lambda _: setattr(wire.flaws, "garbage", len(sent) != 3)
    assert not await line.search()
    assert len(sent) < 100
