"""What a device held can be written again, and no write goes on without end."""

import asyncio
from contextlib import suppress
from datetime import time

import pytest

from custom_components.solar_rs485.protocols.control.writer import MOST_REPEATS
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model import POWER_LIMIT, Quantity
from custom_components.solar_rs485.protocols.model.errors import (
    ActionFailedError,
    ExplainedError,
    RejectedError,
)
from simulator import csi, goodwe, goodwe_modbus, toshiba
from tests.harness.poller_bench import Bench

DEVICES = {
    "goodwe": goodwe.Hybrid,
    "goodwe_modbus": goodwe_modbus.Inverter,
    "csi": csi.Inverter,
    "toshiba": toshiba.Drive,
}


@pytest.fixture
def started(ports, sky):
    async def start(protocol, device):
        line = Bench(FAMILIES[protocol], ports.add(device), sky)
        await line.start()
        await line.control().read_settings()
        return line

    return start


def others(setting, held):
    if setting.quantity is Quantity.FLAG:
        return [not held]
    if setting.quantity is Quantity.TIME_OF_DAY:
        return [time(3, 15)]
    values = setting.options or (setting.minimum, setting.maximum)
    return [value for value in values if value != held]


@pytest.mark.parametrize("protocol", DEVICES)
async def test_every_setting_can_be_put_back_on_a_spent_budget(started, sky, protocol):
    line = await started(protocol, DEVICES[protocol](sky))
    control, changed = line.control(budget=1), []
    for key, setting in control.settings.items():
        if (held := line.unit.value(key)) is None or setting.quantity is Quantity.CLOCK:
            continue
        for other in others(setting, held):
            with suppress(ExplainedError):
                await control.set({key: other}, admin=True)
                changed.append(key)
                break
        if key in changed:
            await control.set({key: held}, admin=True)
            assert line.unit.value(key) == held
    assert len(changed) >= len(control.settings) / 2 or changed == [POWER_LIMIT]


async def test_a_value_outside_our_range_is_let_back_in_after_a_restart(started, sky):
    hybrid = goodwe.Hybrid(sky)
    hybrid.settings[74] = 900
    line = await started("goodwe", hybrid)
    first, second = line.control(), line.control()
    await first.set({"battery_charge_current": 30}, admin=True)
    second.writer.earlier.restore(first.writer.earlier.dump())
    with pytest.raises(RejectedError, match="out_of_range"):
        await second.set({"battery_charge_current": 80}, admin=True)
    await second.set({"battery_charge_current": "90 A"}, admin=True)
    assert hybrid.settings[74] == 900


async def test_a_spent_budget_leaves_no_hybrid_waiting(started, sky):
    control = (await started("goodwe", hybrid := goodwe.Hybrid(sky))).control(budget=1)
    for mode in ("waiting", "on_grid"):
        await control.set({"forced_mode": mode}, admin=True)
    assert hybrid.forced_mode == 2


@pytest.mark.parametrize("protocol", ["csi", "goodwe_modbus"])
async def test_a_repeated_on_is_left_out_and_an_off_never(started, sky, protocol):
    control = (await started(protocol, inverter := DEVICES[protocol](sky))).control(budget=1)
    for on in (True, True, True, False, False, True, True):
        await control.set({"switched_on": on}, admin=True)
    assert (len(inverter.writes), inverter.array.power_w > 0) == (4, True)


async def test_an_on_that_never_shows_is_not_sent_without_end(started, sky):
    control = (await started("goodwe_modbus", inverter := goodwe_modbus.Inverter(sky))).control(
        budget=2
    )
    inverter.set_fault(inverter.typical_fault)
    for _ in range(2 * MOST_REPEATS):
        with suppress(RejectedError, ActionFailedError):
            await control.set({"switched_on": True}, admin=True)
    assert len(inverter.writes) == 2 + MOST_REPEATS
    for on in (False, True):
        await control.set({"switched_on": on}, admin=True)
    assert inverter.switched_on


async def test_an_off_goes_before_a_waiting_on_and_drops_it_but_no_limit(started, sky):
    control = (await started("csi", inverter := csi.Inverter(sky))).control()
    changes = [
        {"power_limit": 60},
        {"switched_on": True},
        {"power_limit": 50},
        {"switched_on": False},
    ]
    calls = (control.set(change, admin=True) for change in changes)
    outcomes = await asyncio.gather(*calls, return_exceptions=True)
    assert [error and error.cause for error in outcomes] == [None, "dropped_by_stop", None, None]
    assert (inverter.array.power_w, control.unit.value("power_limit")) == (0, 50)
