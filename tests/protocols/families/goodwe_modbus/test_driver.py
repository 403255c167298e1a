import random
from dataclasses import replace
from itertools import count

import pytest

from custom_components.solar_rs485.protocols.families.goodwe_modbus import FAMILY, models
from custom_components.solar_rs485.protocols.model import Identity
from custom_components.solar_rs485.protocols.model.errors import DeviceError
from simulator import csi
from simulator.goodwe_modbus import Meter
from simulator.line import Flaws

from .common import REFUSALS, inverter, single_phase, started


@pytest.mark.parametrize("refusal", REFUSALS)
@pytest.mark.parametrize(("block", "plate"), [(30100, 30001), (768, 512), (544, 512), (544, 30001)])
async def test_any_block_is_found_however_the_others_are_refused(bench, sky, block, plate, refusal):
    device = inverter(sky, blocks=[block], plates=[plate], refusal=refusal, least_pause_s=0.2)
    unit = (await started(bench, device)).unit
    assert (unit.identity.serial, unit.identity.model) == (device.serial, "GW17KT-DT")
    expected = {
        "status": "on_grid",
        "ac_power": 13600,
        "energy_total": pytest.approx(device.array.total_wh / 1000, abs=0.3),
        "grid_voltage_l3": 235.2,
        "grid_current_l1": 19.4,
        "pv2_voltage": 626,
        "pv_power": pytest.approx(14020, abs=60),
        "temperature": 45,
        "power_limit": 100,
        "clock_drift": pytest.approx(0, abs=2),
    }
    assert {key: unit.value(key) for key in expected} == expected
    assert ("pv3_voltage" in unit.parameters, unit.faults.active, device.writes) == (False, [], [])
    assert Identity.from_dict(unit.identity.as_dict()) == unit.identity


@pytest.mark.parametrize(("block", "absent"), [(30100, 0), (30100, 0xFFFF), (768, 0), (544, 0)])
async def test_what_an_inverter_lacks_is_no_value(bench, sky, block, absent):
    unit = (await started(bench, single_phase(sky, blocks=[block], absent=absent))).unit
    lacking = (
        "pv2",
        "pv3",
        "_l2",
        "_l3",
        "apparent",
        "reactive_power",
        "factor",
        "heatsink",
        "string",
    )
    keys = [key for key in unit.parameters if not key.startswith("derating")]
    assert [key for key in keys if any(part in key for part in lacking)] == []
    assert unit.value("pv_power") == unit.value("pv1_power") > 2400


async def test_a_value_that_goes_absent_is_unknown_and_its_look_alikes_are_not(bench, sky):
    rig = await started(bench, device := inverter(sky, has_powers=True))
    device.overrides = {30141: 0x7FFF, 30104: 0xFFFF, 30139: 0, 30135: 0xFFFF, 30136: 0xFFFF}
    device.overrides |= {30127: 0, 30128: 0xFFFF, 30142: -35}
    await rig.poll()
    keys = ("temperature", "pv1_power", "pv_power", "power_factor")
    assert [rig.unit.value(key) for key in keys] == [None] * 4
    keys = ("reactive_power", "ac_power", "temperature_heatsink")
    assert [rig.unit.value(key) for key in keys] == [-1, 65535, -3.5]


@pytest.mark.parametrize(("inputs", "block"), [(4, 30100), (6, 30100), (4, 768), (6, 768)])
async def test_a_sixth_input_counts_only_beside_a_fifth(bench, sky, inputs, block):
    rig = await started(bench, device := inverter(sky, inputs=2, blocks=[block]))
    device.inputs = inputs  # dark at set-up, or wired later
    await rig.poll()
    powers = [rig.unit.value(f"pv{n}_power") for n in range(1, 7)]
    assert [power is not None for power in powers] == [n < inputs for n in range(6)]
    assert rig.unit.value("pv_power") == sum(powers[:inputs])


@pytest.mark.parametrize(
    "quirks", [{}, {"reads_gaps": False}, {"overrides": {850: 0, 851: 0, 854: 1}}], ids=str
)
async def test_a_large_power_does_not_wrap(bench, sky, quirks):
    device = inverter(sky, "GW100K-MT", "5100KMTO21700001", rated_w=100_000, blocks=[768], **quirks)
    unit = (await started(bench, device)).unit
    keys = ("ac_power", "reactive_power", "insulation_resistance")
    assert [unit.value(key) for key in keys] == [80000, -4000, 1850]


@pytest.mark.parametrize("blocks", [[30100], [30100, 768], [30100, 544]], ids=str)
async def test_absent_counters_are_taken_from_another_block_or_left_out(bench, sky, blocks):
    rig = await started(bench, device := inverter(sky, blocks=blocks, has_counters=False))
    await rig.poll(18)
    total = pytest.approx(device.array.total_wh / 1000, abs=0.5) if len(blocks) > 1 else None
    assert (rig.unit.value("energy_total"), "energy_today" in rig.unit.parameters) == (
        total,
        len(blocks) > 1,
    )


async def test_the_zeros_of_a_start_are_no_readings(bench, sky):
    rig = await started(bench, device := inverter(sky))
    device.boots_until = sky.now().replace(hour=23)
    await rig.poll(4)
    assert [rig.unit.value(key) for key in ("ac_power", "status")] == [None, None]
    assert rig.unit.value("energy_total") > 29984


async def test_a_disputed_error_bit_is_told_by_its_number(bench, sky):
    rig = await started(bench, device := inverter(sky, blocks=[544]))
    for bit in (9, 28, 31):
        device.set_fault(bit)
    await rig.poll()
    assert {fault.key for fault in rig.unit.faults.active} == {
        "grid_lost",
        "error_bit_28",
        "internal_link_lost",
    }
    assert (rig.unit.value("status"), rig.unit.value("grid_voltage_l2")) == ("fault", 0)


async def test_without_a_grid_the_phases_go_by_the_series(bench, sky):
    device = inverter(sky, absent=0)
    device.set_fault(9)
    assert "grid_voltage_l3" in (await started(bench, device)).unit.parameters


@pytest.mark.parametrize(
    ("name", "serial", "register", "watts"),
    [
        ("GW8K-DT", "00000DTS00000001", 0, 8000),
        ("", "56000DSN00000001", 0xFFFF, 6000),
        ("", "529K9XYZ00000001", 0, 29900),
        ("", "00000DTB00000001", 200, 20000),
        ("", "00000DTB00000001", 0xFFFF, None),
    ],
)
def test_the_rating(name, serial, register, watts):
    assert models.rating_w(name, serial, {30002: register}) == watts


@pytest.mark.parametrize("refusal", ["exception", "silence"])
@pytest.mark.parametrize(
    "quirks",
    [{"blocks": [30100, 768], "has_counters": False}, {"blocks": [768, 544], "plates": [512]}],
    ids=["newer", "older"],
)
async def test_silence_changes_nothing_of_a_known_inverter(bench, sky, quirks, refusal):
    rig = bench(FAMILY, inverter(sky, refusal=refusal, **quirks))
    known, outcomes = await FAMILY.identify(rig.bus, 247, None), []
    for start, length in [(start, length) for start in range(6) for length in (1, 3, 99)]:
        replies, lost = count(), range(start, start + length)
        rig.socket.line.tamper = lambda _, reply, n=replies, lost=lost: (
            reply * (next(n) not in lost)
        )
        try:
            outcomes.append(await FAMILY.identify(rig.bus, 247, known))
        except DeviceError as error:
            assert "map" not in str(error)  # noqa: PT017
    assert len(outcomes) > 10
    assert [identity for identity in outcomes if identity != known] == []


@pytest.mark.parametrize("lost", range(4))
async def test_a_lost_reply_does_not_cost_a_new_inverter_its_serial_number(bench, sky, lost):
    rig, replies = bench(FAMILY, device := inverter(sky, blocks=[30100, 768])), count()
    rig.socket.line.tamper = lambda _, reply: reply * (next(replies) != lost)
    identity = await FAMILY.identify(rig.bus, 247, None)
    assert (identity.serial, identity.traits["block"]) == (device.serial, "30100")


@pytest.mark.parametrize("refusal", ["exception", "silence", "zeros"])
async def test_new_firmware_with_another_map_is_followed(bench, sky, refusal):
    rig = await started(bench, device := inverter(sky, blocks=[768], plates=[512], refusal=refusal))
    device.blocks, device.plates = {30100}, {30001}
    sky.hold(0.5)
    await rig.poll(8)
    if refusal == "silence":
        await rig.poller.rescan()
        await rig.poll()
    assert (rig.unit.value("ac_power"), rig.unit.identity.firmware) == (8500, "12.12.14")


async def test_another_device_at_its_address_is_not_taken_for_it(bench, sky):
    rig = await started(bench, inverter(sky))
    first, stranger = rig.unit, csi.Inverter(sky, 247)
    stranger.sends_exceptions = True
    rig.socket.line.devices[:] = [stranger]
    await rig.poll(4)
    assert (first.online, rig.poller.units) == (False, [first])
    rig.socket.line.devices[:] = [second := single_phase(sky)]
    await rig.poll(6)
    assert [u.identity.serial for u in rig.poller.units if u.online] == [second.serial]


@pytest.mark.parametrize("refusal", ["exception", "silence", "junk"])
async def test_one_that_gives_no_serial_number_is_read_and_keeps_its_id(bench, sky, refusal):
    rig = await started(bench, device := inverter(sky, blocks=[768], plates=[], refusal=refusal))
    known = rig.unit.identity
    assert (known.serial, known.model, rig.unit.value("ac_power")) == (None, "GW17KT-DT", 13600)
    device.plates = {512}
    assert replace(await FAMILY.identify(rig.bus, 247, known), traits=known.traits) == known


async def test_a_flawed_line_gives_no_wrong_value(bench, sky):
    rig = await started(bench, inverter(sky, blocks=[768], rated_w=50000, reads_gaps=False))
    rig.socket.line.flaws = Flaws(echo=True, lost=0.1, damaged=0.1, doubled=0.1, late=0.1, junk=0.1)
    powers = set()
    for _ in range(40):
        await rig.poll()
        powers.add(rig.unit.value("ac_power"))
    assert powers - {None} == {40000}


async def test_a_large_inverter_that_was_added_at_rest_does_not_wrap_later(bench, sky):
    device = inverter(
        sky, "GW100K-MT", rated_w=100_000, blocks=[768], reads_gaps=False, switched_on=False
    )
    rig = await started(bench, device)
    device.switched_on = True
    await rig.poll()
    assert rig.unit.value("ac_power") == 80000


async def test_a_rescan_finds_the_block_that_new_firmware_serves(bench, sky):
    rig = await started(bench, device := inverter(sky, blocks=[768]))
    device.blocks = {30100}
    await rig.poller.rescan()
    assert rig.unit.identity.traits["block"] == "30100"


@pytest.mark.parametrize("block", [30100, 768, 544])
@pytest.mark.parametrize("filling", ["junk", "one word", "zeros but for one word"])
async def test_a_block_without_sense_shows_nothing(bench, sky, block, filling):
    rig = await started(bench, device := inverter(sky, blocks=[block]))
    keys, chance = {*rig.unit.parameters}, random.Random(block)
    for _ in range(20):
        device.overrides = {
            register: {"junk": chance.getrandbits(16), "one word": 0x0101}.get(filling, 0)
            for register in range(block, block + 124)
        }
        device.overrides[block + 22] = 7
        await rig.poll()
        assert rig.unit.value("ac_power") in (13600, None)
        assert rig.unit.faults.active == []
    assert {*rig.unit.parameters} == keys


@pytest.mark.parametrize(
    ("overrides", "key", "value"),
    [({30129: 9}, "status_code", 9), ({30129: 2, 30124: 7000}, "grid_frequency", 70)],
)
async def test_one_odd_value_does_not_cost_the_block(bench, sky, overrides, key, value):
    rig = await started(bench, device := inverter(sky))
    device.overrides = overrides
    await rig.poll(4)
    assert (rig.unit.value(key), rig.unit.value("ac_power")) == (value, 13600)


@pytest.mark.parametrize("reads_gaps", [True, False])
@pytest.mark.parametrize("number", range(10))
async def test_junk_beside_a_block_makes_no_value(bench, sky, number, reads_gaps):
    quirks = {"blocks": [768], "refusal": "junk", "reads_gaps": reads_gaps}
    device = inverter(sky, "", f"00000DTU2170000{number}", **quirks)
    if not reads_gaps:
        device.overrides = dict.fromkeys(range(801, 892))
    unit = (await started(bench, device)).unit
    unserved = {"reactive_power", "insulation_resistance", "leakage_current", "pv3_voltage"}
    assert (unit.value("ac_power"), unserved & {*unit.parameters}) == (13600, set())


async def test_a_floating_fifth_input_does_not_bring_the_sixth(bench, sky):
    rig = await started(bench, device := inverter(sky, inputs=4))
    before = rig.unit.value("pv_power")
    for device.overrides in ({30111: 310}, {}):
        await rig.poll()
    assert (rig.unit.value("pv_power"), "pv6_power" in rig.unit.parameters) == (before, False)


async def test_an_input_that_is_marked_absent_leaves_the_sum_of_the_others(bench, sky):
    rig = await started(bench, device := inverter(sky))
    device.overrides = {30105: 0xFFFF, 30106: 0xFFFF}
    await rig.poll()
    assert rig.unit.value("pv2_power") is None
    assert rig.unit.value("pv_power") == rig.unit.value("pv1_power") > 6000


@pytest.mark.parametrize(("word", "is_on"), [(1 << 4, True), (1 << 9, True), (1 << 8, False)])
async def test_either_bit_is_a_derating_by_voltage(bench, sky, word, is_on):
    unit = (await started(bench, inverter(sky, overrides={30166: word}))).unit
    assert unit.value("derating_by_voltage") is is_on


@pytest.mark.parametrize(("word", "is_held_back"), [(1, True), (1 << 5, True), (1 << 2, False)])
async def test_the_watch_sees_a_derating(bench, sky, word, is_held_back):
    unit = (await started(bench, inverter(sky, overrides={30166: word}))).unit
    assert unit.production.sampler.take(unit.value, [], 17000).is_held_back is is_held_back


@pytest.mark.parametrize("had_counters", [True, False])
async def test_counters_are_followed_to_another_block(bench, sky, had_counters):
    device = inverter(sky, blocks=[30100, 768, 544], has_counters=had_counters)
    rig = bench(FAMILY, device)
    known = await FAMILY.identify(rig.bus, 247, None)
    device.blocks, device.has_counters = {30100, 544}, False
    assert (await FAMILY.identify(rig.bus, 247, known)).traits["counters"] == "544"


async def test_a_power_that_no_inverter_has_is_unknown(bench, sky):
    rig = await started(bench, device := inverter(sky))
    device.overrides = {30127: 0xFFFF, 30128: 0xFFF6}
    await rig.poll()
    assert (rig.unit.value("ac_power"), rig.unit.value("status")) == (None, "on_grid")


def mt(sky, **given):
    given = {"inputs": 4, "rated_w": 50000, "strings": 8, "power_factor_at": 886} | given
    return inverter(sky, "GW50K-MT", "5050KMTO21700001", **given)


@pytest.mark.parametrize("blocks", [[768], [30100, 768]], ids=str)
@pytest.mark.parametrize("register", [814, 886])
async def test_the_power_factor_is_taken_from_where_the_model_has_it(bench, sky, blocks, register):
    unit = (await started(bench, mt(sky, blocks=blocks, power_factor_at=register))).unit
    assert unit.value("power_factor") == 0.998


async def test_what_can_be_no_power_factor_is_none(bench, sky):
    unit = (await started(bench, mt(sky, blocks=[768], overrides={886: 10000}))).unit
    assert "power_factor" not in unit.parameters


@pytest.mark.parametrize("has_powers", [True, False])
async def test_one_that_serves_both_blocks_gives_the_values_of_both(bench, sky, has_powers):
    rig = await started(bench, device := mt(sky, blocks=[30100, 768], has_powers=has_powers))
    keys = ("string8_current", "insulation_resistance", "reactive_power", "derating_active")
    assert [rig.unit.value(key) for key in keys] == [8.2, 1850, -2000, False]
    assert "string9_current" not in rig.unit.parameters
    assert len(rig.unit.driver.parameters) == len({row.key for row in rig.unit.driver.parameters})

    device.overrides = dict.fromkeys(range(768, 892), 0x0101)
    await rig.poll(18)
    assert (rig.unit.value("string8_current"), rig.unit.value("ac_power")) == (None, 40000)
    device.blocks, device.overrides = {30100}, {}
    assert (await FAMILY.identify(rig.bus, 247, rig.unit.identity)).traits["borrowed"] == []


def metered(sky, **given):
    device = inverter(sky, **given)
    device.meter = Meter(device.array)
    return device


@pytest.mark.parametrize(
    ("load_w", "watts"), [(600, -13000), (13600, 0), (13601, 1), (15000, 1400)]
)
async def test_the_meters_power_is_positive_on_import(bench, sky, load_w, watts):
    rig = await started(bench, device := metered(sky))
    device.meter.load_w = load_w
    await rig.poll(6)
    keys = ("grid_power", "grid_energy_exported", "grid_energy_imported", "meter_connected")
    totals = (device.meter.exported_wh / 1000, device.meter.imported_wh / 1000)
    assert [rig.unit.value(key) for key in keys] == pytest.approx([watts, *totals, True], abs=0.1)
    assert all(rig.unit.parameters[key].guessed for key in keys)


async def test_a_meter_counts_once_it_is_connected_and_is_unknown_without_its_link(bench, sky):
    device = metered(sky)
    device.meter.connected = False
    rig = await started(bench, device)
    assert "grid_power" not in rig.unit.parameters
    for device.meter.connected, watts in ((True, -13000), (False, None)):
        rig.poller.admit(await FAMILY.identify(rig.bus, 247, rig.unit.identity))
        rig.unit.watch("grid_power", lambda: None)
        await rig.poll(3)
        assert rig.unit.value("grid_power") == watts
        assert rig.unit.value("meter_connected") is device.meter.connected
    assert rig.unit.value("grid_energy_imported") == pytest.approx(3870.25)


@pytest.mark.parametrize("refusal", REFUSALS)
async def test_no_refusal_makes_a_meter_or_a_string(bench, sky, refusal):
    traits = (await started(bench, inverter(sky, refusal=refusal))).unit.identity.traits
    assert (traits["has_meter"], traits["borrowed"]) == (False, [])


async def test_silence_takes_neither_away(bench, sky):
    rig = bench(FAMILY, device := mt(sky, blocks=[30100, 768], refusal="silence"))
    device.meter = Meter(device.array)
    known = await FAMILY.identify(rig.bus, 247, None)
    device.blocks, device.meter = {30100}, None
    assert known.traits["has_meter"]
    assert await FAMILY.identify(rig.bus, 247, known) == known


async def test_an_identity_that_was_stored_without_these_traits_gains_them(bench, sky):
    rig = bench(FAMILY, device := mt(sky, blocks=[30100, 768]))
    device.meter = Meter(device.array)
    found = await FAMILY.identify(rig.bus, 247, None)
    later = ("borrowed", "has_meter", "lacks_limit")
    stored = replace(found, traits={k: v for k, v in found.traits.items() if k not in later})
    assert "power_limit" in [row.key for row in FAMILY.driver(stored).settings]
    assert await FAMILY.identify(rig.bus, 247, stored) == found
