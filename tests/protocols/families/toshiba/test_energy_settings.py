from itertools import pairwise, permutations

import pytest

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY
from custom_components.solar_rs485.protocols.model import Access
from custom_components.solar_rs485.protocols.model.errors import RejectedError
from simulator.toshiba import Drive

STEPS = ("100_wh", "1_kwh", "10_kwh", "100_kwh", "1000_kwh")


async def change(line, **settings):
    await line.control().set(settings, admin=True)


async def totals(line, cycles):
    seen = []
    for _ in range(cycles):
        await line.poll()
        seen.append(line.unit.value("energy_consumed"))
    return seen


async def start(bench, drive, step):
    drive.key_in({0x0749: step})
    line = await bench(FAMILY, drive).start(addresses=[0], everything=False, interval_s=60)
    await line.poll(3)
    return line, line.unit.value("energy_consumed"), drive.pump.consumed_wh / 1000


async def test_both_outlast_a_power_off_and_are_written_once(line, drive):
    for _ in range(2):
        await change(line, keep_energy_totals=True, energy_step="100_wh")
    drive.power_cycle()
    assert (drive.ram[0x0748], drive.ram[0x0749]) == (1, 0)
    assert drive.eeprom_writes == {0x0748: 1, 0x0749: 1}
    assert drive.metered_wh >= 8_412_000
    assert (line.unit.value("keep_energy_totals"), line.unit.value("energy_step")) == (
        True,
        "100_wh",
    )


@pytest.mark.parametrize("setting", [{"keep_energy_totals": True}, {"energy_step": "100_wh"}])
async def test_they_are_the_installers_and_wear(line, drive, setting):
    with pytest.raises(RejectedError, match="access_too_low"):
        await line.control(access=Access.STANDARD).set(setting, admin=True)
    with pytest.raises(RejectedError, match="budget_spent"):
        await line.control(budget=0).set(setting, admin=True)
    assert not drive.writes


@pytest.mark.parametrize(("before", "after"), [*permutations(range(3), 2), (4, 0), (0, 4)])
@pytest.mark.parametrize("total_wh", [3_004_560, 8_412_340])
@pytest.mark.parametrize("clears", [False, True])
async def test_the_total_goes_on_in_another_step(bench, sky, before, after, total_wh, clears):
    """At 0.1 kWh the larger total has wrapped. Nothing says whether a change clears the meter."""
    drive = Drive(sky, total_wh=total_wh)
    drive.clears_meter_with_unit = clears
    line, first, pumped = await start(bench, drive, before)
    await change(line, energy_step=STEPS[after])
    seen = [first, *await totals(line, 90)]
    made, step_kwh = drive.pump.consumed_wh / 1000 - pumped, 10**after / 10
    assert all(0 <= b - a < step_kwh + 0.11 for a, b in pairwise(seen[3:]))
    assert seen == sorted(seen)
    if not clears:  # it also shows what the former step had hidden
        made += (total_wh / 1000 + pumped) % (10**before / 10)
    assert seen[-1] - first == pytest.approx(made, abs=step_kwh + 0.3)
    assert not line.unit.discrepancies


@pytest.mark.parametrize("total_wh", [3_004_560, 8_412_340])
async def test_changing_back_and_forth_makes_no_energy(bench, sky, total_wh):
    drive = Drive(sky, total_wh=total_wh, running=False)
    line, first, _ = await start(bench, drive, 0)
    for step in ("1_kwh", "100_wh", "100_kwh", "100_wh") * 2:
        await change(line, energy_step=step)
        assert {*await totals(line, 5)} == {first}
    assert not line.unit.discrepancies
