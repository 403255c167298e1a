"""The frames that owners have captured, and those of the vendor's document."""

import struct
from dataclasses import replace
from datetime import datetime

import pytest

from custom_components.solar_rs485.protocols.families.goodwe_modbus import FAMILY, codec, tables
from custom_components.solar_rs485.protocols.families.goodwe_modbus.stored_traits import Traits
from custom_components.solar_rs485.protocols.model.errors import RefusedError, UnsupportedModelError
from custom_components.solar_rs485.protocols.wire import modbus
from simulator.goodwe_modbus import Inverter
from tests.harness.frames import frames_in, published, published_by_name

from .common import inverter, started

KEYS = {"timestamp": "clock", "derating_mode": "derating_code"}
BLOCKS = {30100: "30100", 768: "768", 544: "544"}
ENTRIES = published("goodwe_modbus")
LIVE = [p for p in ENTRIES if not p.values[0] or "status" in p.values[0]["expect"]]
UNITS = [p for p in ENTRIES if not p.values[0] or "phases" in p.values[0].get("unit", ())]
HYBRIDS = [p for p in ENTRIES if not p.values[0] or "supported" in p.values[0].get("unit", ())]


def first_register(entry):
    return int.from_bytes(entry["request"][2:4])


class Playback(Inverter):
    """Holds the registers of some replies, and refuses all others."""

    def __init__(self, sky, *entries):
        super().__init__(sky, address=entries[0]["request"][0])
        self.entries = entries

    def memory(self):
        return {
            register: word
            for entry in self.entries
            for register, (word,) in enumerate(
                struct.iter_unpack(">H", entry["reply"][3:-2]), first_register(entry)
            )
        }


def expected_values(entry):
    values = {KEYS.get(key, key): value for key, value in entry["expect"].items()}
    if "clock" in values:
        values["clock"] = datetime.fromisoformat(values["clock"])
    assert values.pop("error_codes") == 0
    values.pop("model", None)
    return values


def driver_with(address=247, **traits):
    traits = Traits(**traits).as_dict()
    return FAMILY.driver(replace(FAMILY.examples[0], address=address, traits=traits))


@pytest.mark.parametrize("entry", ENTRIES)
def test_every_frame_is_framed(entry):
    frames = [frame for frame in (entry["request"], entry["reply"]) if frame]
    assert frames_in(codec.measure, b"".join(frames)) == frames


@pytest.mark.parametrize("entry", LIVE)
def test_a_live_block_gives_its_expected_values(entry):
    expected = expected_values(entry)
    block = BLOCKS[first_register(entry)]
    # Where a 0 stands for no value, the next test shows that there is no entity to give it.
    keys = [key for key in expected if expected[key] is not None or block == "30100"]
    (read,) = driver_with(entry["request"][0], block=block, keys=keys).reads
    assert (read.request.wire, read.request.accepts(entry["reply"])) == (entry["request"], True)
    report = read.decode(entry["reply"])
    assert {key: report.values.get(key) for key in expected} == pytest.approx(expected)
    assert report.faults == {"faults": []}


@pytest.mark.parametrize("entry", LIVE)
async def test_only_what_a_capture_holds_becomes_a_value(bench, sky, entry):
    device, expected = Playback(sky, entry), expected_values(entry)
    identity = await FAMILY.identify(bench(FAMILY, device).bus, device.address, None)
    driver = FAMILY.driver(identity)
    values = driver.reads[0].decode(entry["reply"]).values
    flags = ("derating_by", "derating_active")  # the bits of `derating_code`
    keys = {row.key for row in driver.parameters if not row.key.startswith(flags)}
    assert {key: values[key] for key in keys} == pytest.approx({k: expected.get(k) for k in keys})
    assert None not in [values[key] for key in keys]
    assert keys >= {key for key, value in expected.items() if value} - {"clock"}
    assert entry["expect"].get("model", identity.model) == identity.model


@pytest.mark.parametrize("entry", UNITS)
async def test_a_captured_unit_is_what_it_should_be(bench, sky, entry):
    live = published_by_name("goodwe_modbus")[entry["name"].replace("device_info", "running_data")]
    device, expected, unit = Playback(sky, entry, live), entry["expect"], entry["unit"]
    identity = await FAMILY.identify(bench(FAMILY, device).bus, device.address, None)
    keys = {row.key for row in FAMILY.driver(identity).parameters}
    assert (identity.serial, identity.model, identity.rated_power_w) == (
        expected.get("serial"),
        expected["model"] or f"{unit['rated_power'] // 1000} kW inverter",
        unit["rated_power"],
    )
    assert sum(f"grid_voltage_l{n}" in keys for n in tables.PHASES) == unit["phases"]
    assert sum(f"pv{n}_voltage" in keys for n in tables.INPUTS) == unit["pv_inputs"]
    if "serial" in expected:
        assert identity.firmware == "{dsp1_version}.{dsp2_version}.{arm_firmware}".format(
            **expected
        )
        redacted = FAMILY.redact(entry["reply"], lambda serial: serial[:8] + "X" * 8)
        assert redacted[:-2] == entry["reply"][:-2].replace(
            expected["serial"][8:].encode(), b"X" * 8
        )


@pytest.mark.parametrize("entry", HYBRIDS)
async def test_a_captured_hybrid_is_named(bench, sky, entry):
    with pytest.raises(
        UnsupportedModelError, match=f"{entry['expect']['model']} .*GoodWe integration"
    ):
        await FAMILY.identify(bench(FAMILY, Playback(sky, entry)).bus, 247, None)


async def test_the_older_nameplate_and_a_refusal(bench, sky):
    frames = published_by_name("goodwe_modbus")
    device = Playback(sky, frames["serial_512"], frames["model_528"], frames["live_544"])
    identity = await FAMILY.identify(bench(FAMILY, device).bus, 247, None)
    assert (identity.serial, identity.model) == ("5017KDTT000W0001", "GW17KT-DT")
    with pytest.raises(RefusedError, match="register not supported"):
        modbus.check(frames["exception_02"]["reply"])
    assert codec.write(247, 257, [20], as_many=True).wire == frames["set_power_factor"]["request"]


@pytest.mark.parametrize(
    ("key", "asked", "answered", "value"),
    [
        ("power_limit", "f703010000019160", "f703020032f184", 50),
        ("ac_power", "f703035200027108", "f7030400000456eec2", 1110),
    ],
)
def test_the_vendors_reads(key, asked, answered, value):
    driver = driver_with(block="768_short", large_power=True, reads_limit=True)
    (read,) = (read for read in driver.reads if key in read.keys)
    assert (read.request.wire.hex(), read.decode(bytes.fromhex(answered)).values) == (
        asked,
        {key: value},
    )


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("set_power_limit_50", {"power_limit": 50}),
        ("power_on", {"switched_on": True}),
        ("power_off", {"switched_on": False}),
        ("set_clock", {"clock": datetime(2024, 6, 25, 13, 45, 30)}),
    ],
)
async def test_the_published_writes(bench, sky, name, values):
    entry = published_by_name("goodwe_modbus")[name]
    device = inverter(sky, blocks=[768], plates=[512])
    rig = await started(bench, device)
    await rig.unit.driver.write(rig.bus, values, store=False)
    assert (device.writes, rig.bus.traffic.trace[-1].frame) == ([entry["request"]], entry["reply"])
