"""UPSes that differ from the plain simulator."""

from dataclasses import replace

import pytest

from custom_components.solar_rs485.protocols.families.hp9335c import FAMILY, codec
from custom_components.solar_rs485.protocols.model.errors import SetupStep
from simulator.hp9335c import Ups

from .test_discovery import addresses
from .test_driver import assert_values, start
from .test_reply_matching import REQUESTS, takers, ups_that_is


@pytest.mark.parametrize("condition", ["normal", "on battery", "dead", "idle"])
@pytest.mark.parametrize("names_module", [False, True])
@pytest.mark.parametrize("extra", [0, -1, 1])
async def test_41h_is_read_with_or_without_its_module_byte(sky, condition, names_module, extra):
    ups = ups_that_is(sky, condition, extra)
    ups.always_names_module = names_module
    ups.overrides[0x41, 11] = 432.1
    read = next(r for r in FAMILY.driver(FAMILY.examples[0]).reads if "battery_voltage" in r.keys)
    reply = ups.answer(REQUESTS["41"].wire)
    assert takers(reply) == {"41"}
    assert read.decode(reply).values["battery_voltage"] == 432.1


@pytest.mark.parametrize(
    ("blank", "on_mains", "in_a_cut"),
    [
        ([1], ("on_inverter", False), ("on_battery", True)),
        ([6], ("on_inverter", False), ("on_battery", True)),
        ([13], ("on_inverter", False), ("on_battery", True)),
        ([1, 6], ("on_inverter", False), ("on_battery", True)),
        ([6, 13], (None, None), (None, None)),
    ],
)
async def test_blank_rows_never_hide_a_power_cut(bench, sky, blank, on_mains, in_a_cut):
    ups = Ups(sky)
    ups.overrides = {(0x43, row): None for row in blank}
    line = await start(bench, ups, everything=False)
    assert (line.unit.value("status"), line.unit.value("on_battery")) == on_mains
    ups.set_mains(False)
    await line.poll()
    assert (line.unit.value("status"), line.unit.value("on_battery")) == in_a_cut


async def test_a_runtime_of_zero_counts_only_in_a_lasting_cut(bench, sky):
    ups = Ups(sky)
    ups.estimates_on_mains = False
    line = await start(bench, ups, everything=False)
    assert "battery_runtime" in line.unit.parameters
    assert_values(line.unit, battery_runtime=None)
    ups.set_mains(False)
    await line.poll()
    assert_values(line.unit, status="on_battery", battery_runtime=45)

    # The mains return between the run state and the battery's reply.
    line.socket.line.on_request = lambda raw: ups.set_mains(codec.decode(raw).code == 0xE7)
    await line.poll()
    assert_values(line.unit, status="on_battery", battery_runtime=None)
    line.socket.line.on_request = None
    await line.poll()

    ups.set_mains(False)
    ups.overrides[0xE7, 3] = 0.0
    await line.poll(2)
    assert_values(line.unit, status="on_battery", battery_runtime=0)


async def test_an_offline_module_stays_unknown_in_the_poll_that_brings_a_trait(bench, sky):
    ups = Ups(sky)
    line = await start(bench, ups)
    ups.online.remove(2)
    await line.poll()
    ups.overrides.clear()
    await line.poll()
    assert_values(line.unit, maintenance_switch="open", module2_output_voltage_l1=None)


@pytest.mark.parametrize("url", ["/dev/ttyRS485", "socket://gateway:4196"])
@pytest.mark.parametrize("present", [[1], [2], [20], [1, 2]])
async def test_the_quick_search_waits_the_full_reply_time(bench, sky, url, present):
    devices = [Ups(sky, address) for address in present]
    for ups in devices:
        ups.reply_s = 1.8 + 0.2 * (ups is devices[-1])
    assert addresses(await bench(FAMILY, *devices, url=url).search(thorough=False)) == present


@pytest.mark.parametrize("code", [4, None])
@pytest.mark.parametrize("command", [0x41, 0x44])
async def test_a_missing_reply_costs_only_itself(bench, sky, command, code):
    ups = Ups(sky)
    ups.refusals[command] = code
    line = await start(bench, ups, everything=False)
    assert_values(line.unit, status="on_inverter", battery_runtime=45)


@pytest.mark.parametrize(
    ("command", "step"), [(0x4F, SetupStep.IDENTIFICATION), (0x43, SetupStep.LIVE_DATA)]
)
async def test_a_ups_that_is_not_ready_is_not_unsupported(bench, sky, command, step):
    ups = Ups(sky)
    ups.refusals[command] = 0x11
    findings = await bench(FAMILY, ups).search(addresses=[1])
    assert (findings.unsupported, [error.step for error in findings.unfinished]) == ([], [step])


async def test_a_ups_that_only_names_its_address_is_named(bench, sky):
    ups = Ups(sky, 77)
    ups.refusals[0x4F] = None
    (error,) = (await bench(FAMILY, ups).search(thorough=False)).unfinished
    assert error.who == "YD/T 1363 device at address 77"


async def test_an_answer_corrects_what_is_stored_and_a_refusal_does_not(bench, sky):
    ups = Ups(sky)
    line = bench(FAMILY, ups)
    true = await FAMILY.identify(line.bus, 1, None)
    wrong = replace(true, model="Other", firmware=None, traits={"version": 0x21})
    assert await FAMILY.identify(line.bus, 1, wrong) == true
    ups.refusals = {0x43: 4, 0xE2: None, 0x51: 0x11}
    assert await FAMILY.identify(line.bus, 1, true) == true


@pytest.mark.parametrize("code", [4, None])
async def test_a_ups_without_e2h_lacks_only_its_values_until_it_gives_them(bench, sky, code):
    ups = Ups(sky)
    ups.refusals[0xE2] = code
    line = await bench(FAMILY, ups).start(everything=False)
    ups.set_mains(False)
    await line.poll()
    assert line.unit.value("on_battery") is True
    assert "output_power" not in line.unit.parameters
    ups.refusals.clear()
    await line.poll(30)
    assert line.unit.value("output_power") > 0
