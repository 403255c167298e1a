"""Each kind of seeded life fails, and for the right reason, when the product is broken on purpose.

On the sound product each of these seeds passes, in the other tests or in scripts/fuzz.
"""

import asyncio
import re

import pytest

from custom_components.solar_rs485.protocols.control.limit_sources import LimitSources
from custom_components.solar_rs485.protocols.control.wear import Wear
from custom_components.solar_rs485.protocols.control.writer import Writer
from custom_components.solar_rs485.protocols.families.goodwe.driver import GoodWeDriver
from custom_components.solar_rs485.protocols.families.toshiba import motor as toshiba_motor
from custom_components.solar_rs485.protocols.families.toshiba.motor import Motor
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit
from custom_components.solar_rs485.protocols.monitor.energy.counter_tracker import CounterTracker
from custom_components.solar_rs485.protocols.monitor.energy.ledger import Ledger
from custom_components.solar_rs485.protocols.monitor.energy.rise_validator import RiseValidator
from custom_components.solar_rs485.protocols.monitor.faults import FaultLog
from tools.lives import energy, limits, line, motor, watch
from tools.lives.scenario import draw_scenario


def returns(value):
    return lambda _: lambda *args, **kwargs: value


def returns_async(value):
    async def method(*args, **kwargs):
        return value

    return lambda _: method


def changes_result(change):
    return lambda method: lambda *args, **kwargs: change(method(*args, **kwargs))


def forces(**forced):
    return lambda method: lambda *args, **kwargs: method(*args, **kwargs | forced)


def runs_twice(method):
    async def twice(*args, **kwargs):
        await method(*args, **kwargs)
        await method(*args, **kwargs)

    return twice


def offers(change):
    def changed(discrepancies):
        return [
            discrepancy._replace(left_out=change(discrepancy.left_out))
            for discrepancy in discrepancies
        ]

    return lambda discrepancies: property(changes_result(changed)(discrepancies.fget))


def highest_source(_):
    return property(lambda sources: max(sources.asked.values()))


def drops_faults(update):
    return lambda log, group, faults: update(log, group, [])


def keeps_faults(update):
    return lambda log, group, faults: update(log, group, faults or log.groups.get(group, []))


def tenfold(value):
    return value * 10 if isinstance(value, float) else value


@pytest.fixture(autouse=True)
def fault(monkeypatch, owner, name, breaks):
    monkeypatch.setattr(owner, name, breaks(getattr(owner, name)))


def faults(**rows):
    """Each row has what to patch, how to break it, a seed, and the failure to expect."""
    return pytest.mark.parametrize(
        ("owner", "name", "breaks", "seed", "reason"), rows.values(), ids=rows
    )


def assert_fails(failure, reason):
    assert failure is not None
    assert re.search(reason, failure.splitlines()[0])


@faults(
    negative_offer=(Ledger, "discrepancies", offers(lambda _: -999), 0, "offers -999"),
    nothing_offered=(Ledger, "discrepancies", offers(lambda _: 0), 12, "offers 0.000, not [1-9]"),
    offer_too_high=(Ledger, "discrepancies", offers(lambda kwh: kwh * 1.01), 20, "repair offers"),
    offer_too_low=(Ledger, "discrepancies", offers(lambda kwh: kwh * 0.99), 20, "repair offers"),
    count_ignored=(CounterTracker, "answer", forces(count=False), 0, "owner counts [1-9]"),
    leave_out_ignored=(CounterTracker, "answer", forces(count=True), 13, "owner counts 0.000"),
    answer_ignored=(CounterTracker, "answer", returns(None), 0, "repair stays"),
    no_repair=(Ledger, "discrepancies", lambda _: [], 0, "off by .* unasked"),
    any_rise_believed=(RiseValidator, "bears_out", returns(True), 0, "it is .* high"),
    no_rise_in_a_gap_believed=(RiseValidator, "bears_out", returns(False), 0, "has passed"),
    totals_not_restored=(Ledger, "restore", returns(None), 3, "total fell"),
)
def test_energy(seed, reason):
    assert_fails(energy.broken_promise(draw_scenario(seed)), reason)


@faults(
    no_writes_left=(Writer, "writes_left", returns(0), 0, "budget_spent after 0 writes"),
    endless_budget=(Writer, "writes_left", returns(99), 0, "beyond the budget"),
    one_write_too_many=(
        Writer,
        "writes_left",
        changes_result(lambda n: n + 1),
        0,
        "beyond the budget",
    ),
    one_write_too_few=(
        Writer,
        "writes_left",
        changes_result(lambda n: max(n - 1, 0)),
        2,
        "refused as budget_spent",
    ),
    count_lost_in_a_restart=(Wear, "restore", returns(None), 0, "beyond the budget"),
    each_write_sent_twice=(GoodWeDriver, "write", runs_twice, 1, "beyond the budget"),
    limit_never_ends=(LimitSources, "end_due", returns(False), 0, "the device is at"),
    sources_lost_in_a_restart=(LimitSources, "restore", returns(None), 0, "the device is at"),
    highest_source_acts=(LimitSources, "lowest", highest_source, 0, "the device is at"),
)
async def test_limits(seed, reason):
    assert_fails(await asyncio.to_thread(limits.live, seed), reason)


@faults(
    fault_never_raised=(FaultLog, "update", drops_faults, 0, r": \[\], and not \[\('raised'"),
    fault_never_cleared=(FaultLog, "update", keeps_faults, 0, r": \[\], and not \[\('cleared'"),
)
def test_watch(seed, reason):
    assert_fails(watch.live(seed), reason)


@faults(
    wrong_scale=(Unit, "value", changes_result(tenfold), 1506, "is shown as"),
    write_never_sent=(
        GoodWeDriver,
        "write",
        returns_async(None),
        1513,
        "succeeded .* to no effect",
    ),
)
async def test_line(seed, reason):
    assert_fails(await asyncio.to_thread(line.live, seed), reason)


@faults(
    unsafe_release=(
        toshiba_motor,
        "_release_may_start",
        returns_async(False),
        217,
        "the motor started",
    ),
    run_never_sent=(Motor, "run", returns_async(None), 0, "run succeeded on a standing motor"),
)
async def test_motor(seed, reason):
    assert_fails(await asyncio.to_thread(motor.live, seed), reason)
