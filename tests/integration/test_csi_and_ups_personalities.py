"""Seeded inverters and UPSes are found, read and written on a clean line."""

import os
import random
from dataclasses import replace

import pytest

from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from simulator.personalities import csi, hp9335c

SEEDS = range(int(os.environ.get("PERSONALITIES", "6")))


async def find(bench, protocol, personalities, device):
    truth = personalities.truth(device)
    line = bench(FAMILIES[protocol], device, line=device.line)
    await line.start(everything=False, addresses=[truth.address] * truth.needs_address)
    found = line.unit.identity
    assert (found.kind, found.serial, found.address) == (truth.kind, truth.serial, truth.address)
    assert truth.model in found.model
    again = await line.family.identify(line.bus, found.address, found)
    assert replace(again, traits=found.traits) == found  # a later look may find more rows
    return line


async def check(line, truth_now):
    await line.poll(8)
    truth = truth_now()
    shown = {key: line.unit.value(key) for key in truth.values}
    assert {key for key in truth.essential if shown[key] is None} == set()
    drift = {"energy_total": 3, "energy_today": 3, "input_voltage_l1": 2, "battery_voltage": 1}
    drift["battery_runtime"] = 1
    for key, value in shown.items():
        assert value in (None, pytest.approx(truth.values[key], abs=drift.get(key, 0.01))), key
    assert not line.unit.faults.active or truth.values["status"] == "on_battery"


@pytest.mark.parametrize("seed", SEEDS)
async def test_an_inverter(bench, sky, seed):
    inverter = csi.draw(sky, random.Random(seed))
    line = await find(bench, "csi", csi, inverter)
    await check(line, lambda: csi.truth(inverter))
    await line.control().set({"power_limit": 40}, admin=False)
    assert inverter.array.power_w == pytest.approx(inverter.array.rated_w * 0.4)
    await check(line, lambda: csi.truth(inverter))


@pytest.mark.parametrize("seed", SEEDS)
async def test_a_ups(bench, sky, seed):
    ups = hp9335c.draw(sky, random.Random(seed))
    line = await find(bench, "hp9335c", hp9335c, ups)
    await check(line, lambda: hp9335c.truth(ups))
    ups.set_mains(False)
    await check(line, lambda: hp9335c.truth(ups))
