"""What is read when. Time is simulated, so these count bus time and measure no machine."""

import asyncio
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

from custom_components.solar_rs485.protocols.families.comlynx import FAMILY, codec
from simulator.comlynx import Inverter

POWER, MODE, TOTAL, VOLTAGE, CURRENT, RATED = (
    (2, 0x46),
    (10, 2),
    (1, 2),
    (2, 0x3C),
    (2, 0x3F),
    (0x47, 1),
)


async def start(bench, sky, count=1, **options):
    inverters = [Inverter(sky, address=0x1200 + n, serial=f"{n:06}N312") for n in range(count)]
    line = bench(FAMILY, *inverters)
    await line.start(addresses=[inverter.address for inverter in inverters], **options)
    return line, inverters


def record(line):
    """Return the times of each (address, parameter) read from now on."""
    times = defaultdict(list)

    def note(wire):
        frame = codec.decode(wire)
        times[frame.destination, tuple(frame.data[3:5])].append(asyncio.get_running_loop().time())

    line.socket.line.on_request = note
    return times


def longest_wait(times):
    return max(later - earlier for earlier, later in pairwise(times))


async def test_only_what_is_wanted_is_read_and_each_at_its_pace(bench, sky):
    line, _ = await start(bench, sky, everything=False)
    line.unit.watch("rated_power", lambda: None)
    times = record(line)
    await line.poll(60)
    counts = Counter({location: len(reads) for (_, location), reads in times.items()})
    assert [counts[key] for key in (POWER, MODE, VOLTAGE, TOTAL, RATED, CURRENT)] == [
        60,
        60,
        60,
        10,
        1,
        0,
    ]


async def test_power_faults_and_energy_are_read_with_every_entity_disabled(bench, sky):
    line, _ = await start(bench, sky)
    line.unit._watchers.clear()
    line.unit.revision += 1
    times = record(line)
    await line.poll(12)
    assert {location for _, location in times} == {POWER, MODE, (10, 0x28), TOTAL}


async def test_the_production_watch_adds_under_five_percent_to_the_leanest_poll(bench, sky):
    line, _ = await start(bench, sky)
    line.unit._watchers.clear()
    line.unit.join_plant(list)
    times = record(line)
    await line.poll(125)
    added = [len(times[0x1200, (2, 0x32 + n)]) for n in range(3)]
    assert min(added) >= 2
    assert sum(added) < 0.05 * sum(map(len, times.values()))


async def test_slow_values_are_spread_over_the_cycles(bench, sky):
    line, _ = await start(bench, sky)
    lengths = set()
    for _ in range(30):
        line.socket.sent.clear()
        await line.poll()
        lengths.add(len(line.socket.sent))
    assert max(lengths) - min(lengths) <= 3


async def test_a_refused_parameter_costs_only_itself_and_is_asked_rarely(bench, sky):
    line, (inverter,) = await start(bench, sky, everything=False, interval_s=60)
    inverter.overrides[(8, *VOLTAGE)] = None
    times = record(line)
    await line.poll(60)
    assert len(times[0x1200, VOLTAGE]) == 6
    assert not line.unit.is_available("grid_voltage_l1")
    assert line.unit.value("grid_voltage_l2") == 231.1
    inverter.overrides.clear()
    await line.poll(60)
    assert line.unit.value("grid_voltage_l1") == 230.1


@pytest.mark.parametrize("silent", [0, 32])
async def test_on_a_full_bus_power_stays_fresh_and_nothing_starves(bench, sky, silent):
    line, inverters = await start(bench, sky, 64, everything=False)
    for inverter in inverters[: silent * 2 : 2]:
        inverter.connected = False
    await line.poll(15)
    times = record(line)
    await line.poll(30)
    for inverter in inverters:
        if inverter.connected:
            assert longest_wait(times[inverter.address, POWER]) == pytest.approx(10, abs=0.05)
            status, live = (longest_wait(times[inverter.address, key]) for key in (MODE, VOLTAGE))
            assert status < live < 120
            assert times[inverter.address, TOTAL]
        else:
            assert longest_wait(times[inverter.address, (0xFF, 0xFF)]) < 35


async def test_a_rescan_finds_a_new_device_while_the_polls_go_on(bench, sky):
    line, _ = await start(bench, sky, everything=False)
    line.socket.line.devices.append(Inverter(sky, address=0x1277, serial="NEW000N312"))
    times = record(line)
    rescan = asyncio.create_task(line.poller.rescan())
    await line.poll(5)
    assert [identity.serial for identity in (await rescan).devices] == ["NEW000N312"]
    assert longest_wait(times[0x1200, POWER]) < 10.2
    assert [unit.online for unit in line.poller.units] == [True, True]
