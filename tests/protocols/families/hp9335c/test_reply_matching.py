"""A reply does not say what it answers, and must never be taken for another command's."""

import asyncio
from contextlib import nullcontext
from itertools import permutations

import pytest

from custom_components.solar_rs485.protocols.families.hp9335c import FAMILY, codec, layouts
from custom_components.solar_rs485.protocols.families.hp9335c.codec import Frame
from custom_components.solar_rs485.protocols.model.errors import NoReplyError
from simulator.hp9335c import Ups

READS = {
    "41": (layouts.MAIN, 0),
    "43": (layouts.STATUS, 0),
    "44": (layouts.ALARMS, 0),
    "51": (layouts.MAKER, 0),
    "E3": (layouts.SYSTEM, 0),
    # Module 1 has the number of the battery group, and 10 that of E3H's count.
    **{f"41/{n}": (layouts.MODULE_MAIN, n) for n in (1, 2, 10)},
    **{f"E1/{n}": (layouts.INPUT, n) for n in (0, 1, 2, 10)},
    **{f"E2/{n}": (layouts.OUTPUT, n) for n in (0, 1, 2, 10)},
    **{f"E7/{n}": (layouts.BATTERY, n) for n in (0, 1)},
}
REQUESTS = {name: codec.read(0x10, 1, *read) for name, read in READS.items()}
REQUESTS |= {"4F": codec.get_version(1), "50": codec.get_address()}
# Nothing in these replies tells them apart.
ALIKE = ({"4F", "50"}, {"E7/0", "E7/1"})
FLOAT_ROWS = {0x41: (2, 13), 0xE1: (3, 23), 0xE2: (3, 21), 0xE3: (2, 12), 0xE7: (3, 11)}


def ups_that_is(sky, condition, extra=0):
    ups = Ups(sky)
    ups.load_swing = 0
    ups.extra_fields = dict.fromkeys((0x41, 0x43, 0x44, 0xE1, 0xE2, 0xE3, 0xE7), extra)
    ups.set_mains(condition not in ("on battery", "dead"))
    if condition == "dead":
        ups.remaining_minutes = 0
    if condition == "idle":
        ups.load_w = 0
    if condition == "alarmed":
        for position in range(1, 96):
            ups.set_fault(position)
    if condition in ("blank", "zero"):
        for command, rows in FLOAT_ROWS.items():
            cell = None if condition == "blank" else 0.0
            ups.overrides |= {(command, row): cell for row in range(*rows)}
    return ups


def takers(reply):
    return {name for name, request in REQUESTS.items() if request.accepts(reply)}


def rightful(name):
    return next((names for names in ALIKE if name in names), {name})


@pytest.mark.parametrize(
    "condition", ["normal", "on battery", "dead", "idle", "alarmed", "blank", "zero"]
)
async def test_a_documented_reply_is_accepted_by_its_own_request_alone(sky, condition):
    ups = ups_that_is(sky, condition)
    for name, request in REQUESTS.items():
        assert takers(ups.answer(request.wire)) == rightful(name)


@pytest.mark.parametrize("condition", ["normal", "on battery", "alarmed"])
@pytest.mark.parametrize("extra", [-6, -4, -2, -1, 1, 2, 4, 9])
async def test_a_longer_or_shorter_reply_is_accepted(sky, condition, extra):
    ups = ups_that_is(sky, condition, extra)
    assert [name for name, r in REQUESTS.items() if not r.accepts(ups.answer(r.wire))] == []


@pytest.mark.parametrize(("name", "extra"), [("E1/0", -6), ("E1/0", -2), ("41", 1), ("44", -64)])
async def test_the_values_decide_where_the_size_misleads(sky, name, extra):
    ups = ups_that_is(sky, "normal", extra)
    assert takers(ups.answer(REQUESTS[name].wire)) == {name}


async def test_a_few_wild_values_do_not_cost_the_reply(sky):
    ups = ups_that_is(sky, "idle")
    ups.overrides |= {(0xE2, row): 95.0 for row in (3, 4, 5)}
    assert REQUESTS["E2/0"].accepts(ups.answer(REQUESTS["E2/0"].wire))


@pytest.mark.parametrize("flaw", ["late", "doubled"])
@pytest.mark.parametrize("extra", [0, -2, 2])
async def test_a_stale_reply_is_never_returned_for_another_command(bench, sky, flaw, extra):
    line = bench(FAMILY, ups_that_is(sky, "normal", extra))
    wire, genuine = line.socket.line, []
    wire.flaws.chunk = 512

    def tamper(_, reply):
        """The first reply comes, or comes again, just ahead of the second."""
        genuine.append(reply)
        if len(genuine) == 1 and flaw == "late":
            return b""
        return genuine[0] + reply if len(genuine) == 2 else reply

    wire.tamper = tamper
    for first, second in permutations(REQUESTS.values(), 2):
        genuine.clear()
        with pytest.raises(NoReplyError) if flaw == "late" else nullcontext():
            await line.bus.exchange(first, tries=1)
        assert await line.bus.exchange(second) in genuine[1:]
        await asyncio.sleep(20)


async def test_a_late_battery_reply_is_not_taken_for_another_modules(bench, sky):
    ups = ups_that_is(sky, "on battery")
    ups.overrides |= {(0xE7, row): 30.0 for row in (3, 4, 5, 6)}
    line = bench(FAMILY, ups)
    whole, module = REQUESTS["E7/0"], REQUESTS["E7/1"]
    assert ups.answer(whole.wire) != ups.answer(module.wire)
    line.socket.line.flaws.late, line.socket.line.flaws.late_s = 1, 2.0
    with pytest.raises(NoReplyError):
        await line.bus.exchange(whole, tries=1)
    line.socket.line.flaws.late, ups.reply_s = 0, 0.3
    assert await line.bus.exchange(module) == ups.answer(module.wire)


@pytest.mark.parametrize("command", [0x41, 0x42, 0x43, 0x44, 0x4F, 0x50, 0x51, 0xE1, 0xE7])
def test_another_masters_request_is_framed_but_is_no_reply(command):
    raw = codec.encode(Frame(0x10, 1, 0x2A, command))
    assert codec.measure(raw, 0) == len(raw)
    assert takers(raw) == set()


async def test_another_devices_reply_is_not_accepted(sky):
    neighbour, battery = Ups(sky, 2), Ups(sky)
    battery.device_type = 0x46
    assert takers(neighbour.answer(codec.read(0x10, 2, layouts.MAIN).wire)) == set()
    assert takers(battery.answer(REQUESTS["41"].wire)) == set()
