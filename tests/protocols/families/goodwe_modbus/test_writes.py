import random
from contextlib import suppress
from datetime import datetime, timedelta

import pytest

from custom_components.solar_rs485.protocols.families.goodwe_modbus import FAMILY
from custom_components.solar_rs485.protocols.model import Access, keys_of
from custom_components.solar_rs485.protocols.model.errors import (
    ActionFailedError,
    ExplainedError,
    RejectedError,
)
from simulator.goodwe_modbus import PROTECTED
from simulator.line import Flaws
from simulator.variants.goodwe_modbus import draw

from .common import inverter, single_phase, started

MOMENT = datetime(2027, 1, 2, 3, 4, 5)


def test_every_write_is_marked_as_unconfirmed():
    for driver in map(FAMILY.driver, FAMILY.examples):
        marks = {row.key: row.unconfirmed for row in [*driver.settings, *driver.commands]}
        assert marks == {"power_limit": True, "clock": True, "switched_on": True}


async def test_three_phases_read_the_limit_back_and_spend_the_budget(bench, sky):
    rig = await started(bench, device := inverter(sky))
    control = rig.control(budget=3)
    for percent in (40, 40, 0):
        await control.set({"power_limit": percent}, admin=False)
    with pytest.raises(RejectedError, match="budget_spent"):
        await control.set({"power_limit": 1}, admin=False)
    await control.set({"power_limit": 100}, admin=False)
    assert (device.written, device.limit_percent) == ([256] * 3, 100)

    device.overrides = {256: 100}
    with pytest.raises(ActionFailedError, match="read_back_differs"):
        await rig.control().set({"power_limit": 30}, admin=False)


@pytest.mark.parametrize("refusal", ["exception", "zeros"])
async def test_one_phase_assumes_the_limit_and_keeps_to_the_budget(bench, sky, refusal):
    rig = await started(bench, device := single_phase(sky, refusal=refusal))
    control = rig.control(budget=3)
    assert rig.unit.value("power_limit") is None
    for percent in (10, 50):
        await control.set({"power_limit": percent}, admin=False)
    with pytest.raises(RejectedError, match="budget_spent"):
        await control.set({"power_limit": 20}, admin=False)
    assert (rig.unit.value("power_limit"), device.array.power_w) == (50, 1500)


async def test_zeros_in_place_of_a_limit_are_no_limit(bench, sky):
    rig = await started(bench, inverter(sky, refusal="zeros", writable=set()))
    assert rig.unit.value("power_limit") is None


@pytest.mark.parametrize("refusal", ["exception", "silence"])
@pytest.mark.parametrize("block", [30100, 768, 544])
@pytest.mark.parametrize("writable", [{16, 288, 289}, {40313, 40330, 40331}], ids=["old", "new"])
async def test_clock_and_switch_go_to_the_map_that_takes_them(bench, sky, block, writable, refusal):
    device = inverter(sky, blocks=[block], writable=writable, refusal=refusal)
    rig = await started(bench, device)
    control = rig.control(access=Access.STANDARD, budget=1)
    await control.set({"clock": MOMENT}, admin=False)
    assert abs(sky.now().replace(tzinfo=None) + device.clock_offset - MOMENT) < timedelta(seconds=3)
    for on in (False, True, False):
        await control.set({"switched_on": on}, admin=False)
        assert (device.switched_on, rig.unit.value("switched_on")) == (on, on)


async def test_function_6_is_tried_only_where_16_is_refused(bench, sky):
    rig = await started(bench, device := inverter(sky, write_functions={0x06}))
    await rig.control().set({"power_limit": 40}, admin=False)
    assert ([request[1] for request in device.writes], device.limit_percent) == ([16, 6], 40)


@pytest.mark.parametrize(
    ("values", "what"),
    [
        ({"power_limit": 40}, "power limit"),
        ({"clock": MOMENT}, "clock"),
        ({"switched_on": False}, "off"),
    ],
)
async def test_a_refusal_says_what_the_model_lacks(bench, sky, values, what):
    rig = await started(bench, single_phase(sky, writable=set()))
    with pytest.raises(ActionFailedError, match=f"refused.*does not offer .*{what}"):
        await rig.control().set(values, admin=False)
    assert (rig.unit.value("power_limit"), rig.unit.value("switched_on")) == (None, None)


async def test_a_write_that_may_have_acted_does_not_pass_for_a_refusal(bench, sky):
    rig = await started(bench, device := inverter(sky, writable={40330, 40331}))
    rig.socket.line.tamper = lambda _, reply: reply * (reply[1] != 0x10)
    with pytest.raises(ActionFailedError, match="not_confirmed"):
        await rig.control().set({"switched_on": False}, admin=False)
    assert (set(device.written), device.switched_on) == ({40331, 289}, False)


async def test_an_acknowledged_write_goes_to_no_other_register(bench, sky):
    rig = await started(bench, device := inverter(sky))
    await rig.control().set({"switched_on": False}, admin=False)
    assert device.written == [40331]


async def test_three_phases_that_refuse_the_limit_offer_none_until_they_serve_it(bench, sky):
    rig = await started(bench, device := inverter(sky, writable={40330, 40331}))
    with pytest.raises(RejectedError, match="unknown_setting"):
        await rig.control().set({"power_limit": 40}, admin=False)
    device.blocks = {768}
    known = await FAMILY.identify(rig.bus, 247, rig.unit.identity)
    assert "power_limit" not in keys_of(FAMILY.driver(known).settings)
    device.writable.add(256)
    known = await FAMILY.identify(rig.bus, 247, known)
    assert ("power_limit" in keys_of(FAMILY.driver(known).settings), device.writes) == (True, [])


async def test_a_limit_that_was_offered_can_still_be_lifted(bench, sky):
    rig = await started(bench, device := inverter(sky, refusal="silence", overrides={256: None}))
    await rig.control().set({"power_limit": 0}, admin=False)
    device.refusal = "exception"
    rig.poller.admit(await FAMILY.identify(rig.bus, 247, rig.unit.identity))
    await rig.control().set({"power_limit": 100}, admin=False)
    assert device.limit_percent == 100


async def test_read_only_writes_nothing(bench, sky):
    rig = await started(bench, device := inverter(sky))
    for values in ({"power_limit": 40}, {"clock": MOMENT}, {"switched_on": False}):
        with pytest.raises(RejectedError, match="access_too_low"):
            await rig.control(access=Access.READ_ONLY).set(values, admin=True)
    assert device.writes == []


@pytest.mark.parametrize("seed", range(12))
async def test_grid_protection_and_the_export_limit_are_never_written(bench, sky, seed):
    """The simulator would take them. Whatever is asked of any model on a bad line, none is named."""
    chance = random.Random(seed)
    device = draw(sky, chance)
    rig = await bench(FAMILY, device).start(addresses=[device.address])
    rig.socket.line.flaws = Flaws(lost=0.1, damaged=0.1, doubled=0.1)
    device.writable -= set(chance.sample(sorted(device.writable - PROTECTED), 2))
    control = rig.control()
    names = [*control.settings, "export_limit", "export_limit_enabled", "grid_voltage_maximum", "0"]
    for name in names:
        for value in (0, 1, 100, 291, -1, True, False, MOMENT):
            with suppress(ExplainedError):
                await control.set({name: value}, admin=True, store=chance.random() < 0.5)
        with pytest.raises(RejectedError):
            await control.run(name, admin=True)
    await rig.poller.rescan()
    assert 256 in device.written
    assert set(device.written) <= {16, 17, 18, 256, 288, 289, 40313, 40314, 40315, 40330, 40331}
    assert PROTECTED.isdisjoint(device.written)
