from dataclasses import replace
from datetime import datetime, time

import pytest

from custom_components.solar_rs485.protocols.families.goodwe import FAMILY, codec, settings
from custom_components.solar_rs485.protocols.model import Access
from custom_components.solar_rs485.protocols.model.errors import ActionFailedError, RejectedError
from simulator.goodwe import Hybrid, Inverter, examples

from .common import start, values

# fmt: off
COMMON = [
    ({"power_limit": 60}, ["031e 3c"], "limit_percent", 60),
    ({"shadow_scan": True}, ["0328 8080"], "shadow_scan", True),
    ({"power_factor_setpoint": 0.95, "power_factor_direction": "lagging"}, ["031f 05"], "power_factor_code", 5),
    ({"power_factor_setpoint": 0.8, "power_factor_direction": "lagging"}, ["031f 14"], "power_factor_code", 20),
    ({"power_factor_setpoint": 0.8, "power_factor_direction": "leading"}, ["031f 50"], "power_factor_code", 80),
    ({"power_factor_setpoint": 1, "power_factor_direction": "lagging"}, ["031f 64"], "power_factor_code", 100),
    ({"power_factor_curve": True}, ["0320 "], "power_factor_curve", True),
    ({"power_factor_curve": False}, ["0321 "], "power_factor_curve", False),
    ({"safety_country": "netherlands"}, ["0301 14"], "country", 0x14),
    ({"safety_country": "default_lv_50_hz"}, ["0301 31"], "country", 0x31),
]
HYBRID = [
    ({"charge_start": time(1, 30), "charge_end": time(5), "charge_percent": 80}, ["032c 011e050050"]),
    ({"discharge_start": time(17), "discharge_end": time(23, 59), "discharge_percent": 100}, ["032d 1100173b64"]),
    ({"export_limit": 3000}, ["0335 0bb8"]),
    ({"export_limit_enabled": True}, ["0353 01"]),
    ({"work_mode": "eco"}, ["0336 00", "0359 03"]),
    ({"work_mode": "off_grid"}, ["0336 01", "0359 01"]),
    ({"forced_mode": "off_grid"}, ["0326 04"]),
    ({"battery_charge_voltage": 53.2, "battery_charge_current": 25.5}, ["0351 021400ff"]),
    ({"battery_equalization_voltage": 57.6, "battery_equalization_time": 720}, ["0357 024002d0"]),
    ({"wave_detection_level": "disabled"}, ["035b 02"]),
]
# fmt: on


def written(device):
    return [f"{frame.code:04x} {frame.data.hex()}" for frame in map(codec.decode, device.writes)]


async def change(line, **changes):
    await line.control().set(changes, admin=True)


@pytest.mark.parametrize("make", [Inverter, Hybrid])
@pytest.mark.parametrize(("changes", "frames", "attribute", "held"), COMMON)
async def test_writes_of_every_model(bench, sky, make, changes, frames, attribute, held):
    inverter = make(sky)
    line = await start(bench, inverter)
    await change(line, **changes)
    assert (written(inverter), getattr(inverter, attribute)) == (frames, held)
    assert values(line.unit, changes) == changes


@pytest.mark.parametrize(("changes", "frames"), HYBRID)
async def test_writes_of_a_hybrid(bench, sky, changes, frames):
    hybrid = Hybrid(sky)
    line = await start(bench, hybrid)
    await change(line, **changes)
    assert (written(hybrid), values(line.unit, changes)) == (frames, changes)


def test_the_shadow_scan_is_switched_off_with_its_flag_set():
    assert list(settings.orders({"shadow_scan": False})) == [(0x0328, b"\x80\x00")]


def test_standard_access_allows_only_the_everyday_settings():
    driver = FAMILY.driver(FAMILY.examples[2])
    rows = [*driver.settings, *driver.commands]
    assert {row.key for row in rows if row.access is Access.STANDARD} == {
        "battery_reserve",
        *("power_limit", "clock", "shadow_scan", "export_limit", "export_limit_enabled"),
        *(
            f"{way}_{part}"
            for way in ("charge", "discharge")
            for part in ("start", "end", "percent")
        ),
    }


@pytest.mark.parametrize("index", range(3))
async def test_the_clock_is_set_and_read_back(bench, sky, index):
    inverter = examples(sky)[index]
    line = await start(bench, inverter)
    await change(line, clock=datetime(2031, 1, 4, 18, 30, 25))
    assert written(inverter) == ["0302 1f0104121e19"]
    assert line.unit.values["clock"].year == 2031


async def test_a_clock_that_cannot_be_read_can_still_be_set(bench, sky):
    inverter = Inverter(sky)
    inverter.ignored = {0x0107}
    await change(await start(bench, inverter), clock=datetime(2031, 1, 4))
    assert (sky.now() + inverter.clock_offset).year == 2031


@pytest.mark.parametrize("index", range(3))
async def test_the_power_limit_lowers_the_power_and_is_only_assumed(bench, sky, index):
    line = await start(bench, examples(sky)[index])
    before = line.unit.value("ac_power")
    await change(line, power_limit=20)
    await line.poll()
    assert line.unit.value("ac_power") <= 0.2 * line.unit.identity.rated_power_w < before
    assert line.unit.assumed == {"power_limit": 20}


async def test_a_hybrid_follows_its_export_limit_and_schedule(bench, sky):
    line = await start(bench, Hybrid(sky))
    await change(line, export_limit=500, export_limit_enabled=True)
    await line.poll()
    assert line.unit.value("grid_power") == -500
    sky.hold(0)
    await change(line, charge_start="11:00", charge_end="13:00", charge_percent=40)
    await line.poll()
    expected = {"ac_power": -1000, "grid_power": 1600, "battery_mode": "charging"}
    assert values(line.unit, expected) == expected


@pytest.mark.parametrize(("size", "current"), [(86, "0172"), (68, "0170")])
async def test_the_charge_current_is_sent_along_in_amperes_not_counts(bench, sky, size, current):
    hybrid = Hybrid(sky)
    hybrid.settings_size = size
    line = await start(bench, hybrid)
    await change(line, battery_charge_voltage=54)
    assert written(hybrid) == [f"0351 021c{current}"]
    assert line.unit.value("battery_discharge_current") == 50
    assert ("wave_detection_level" in line.control().settings) == (size == 86)


@pytest.mark.parametrize("size", [68, 86])
async def test_the_current_of_a_bpu_is_never_guessed_but_can_be_set(bench, sky, size):
    hybrid = Hybrid(sky, "GW2500-BP", "92500BPU16100001")
    hybrid.settings_size = size
    line = await start(bench, hybrid)
    with pytest.raises(RejectedError, match="needs_value"):
        await change(line, battery_charge_voltage=54)
    await change(line, battery_charge_voltage=54, battery_charge_current=20)
    assert written(hybrid) == ["0351 021c00c8"]
    assert line.unit.assumed == {"battery_charge_current": 20}
    assert "battery_discharge_current" not in line.unit.parameters


async def test_every_word_of_the_documented_settings_shows_somewhere(bench, sky):
    hybrid = Hybrid(sky)
    unit = (await start(bench, hybrid)).unit
    (read,) = [read for read in unit.driver.reads if "work_mode" in read.keys]
    frame = codec.decode(hybrid.answer(read.request.wire))

    def values_with(offset, word):
        data = frame.data[:offset] + word.to_bytes(2) + frame.data[offset + 2 :]
        return read.decode(codec.encode(replace(frame, data=data))).values

    assert [at for at in range(0, 68, 2) if values_with(at, 0) == values_with(at, 1)] == []


async def test_one_field_of_a_schedule_keeps_the_others_as_they_now_are(bench, sky):
    hybrid = Hybrid(sky)
    line = await start(bench, hybrid)
    hybrid.settings |= {0: 0x0200, 2: 0x061E, 4: 50}
    await change(line, charge_end="04:15")
    hybrid.settings[0] = 0x3000  # unset
    with pytest.raises(RejectedError, match="needs_value"):
        await change(line, charge_percent=10)
    assert written(hybrid) == ["032c 0200040f32"]


@pytest.mark.parametrize(
    ("flaw", "cause", "tries"), [("refused", "refused", 1), ("ignored", "not_confirmed", 3)]
)
async def test_a_nak_and_silence_are_errors_even_with_an_echo(bench, sky, flaw, cause, tries):
    inverter = Inverter(sky)
    line = await start(bench, inverter)
    line.socket.line.flaws.echo = True
    getattr(inverter, flaw).add(0x031E)
    with pytest.raises(ActionFailedError, match=cause):
        await change(line, power_limit=60)
    assert (len(inverter.writes), line.unit.value("power_limit")) == (tries, None)


async def test_a_restart_stops_the_inverter_for_a_while(bench, sky):
    inverter = Inverter(sky)
    line = await start(bench, inverter)
    await line.control().run("restart", admin=True)
    await line.poll()
    assert (written(inverter), line.unit.value("status")) == (["031d "], "waiting")
    await line.poll(3)
    assert line.unit.value("ac_power") == 8000


async def test_a_restart_is_never_repeated(bench, sky):
    inverter = Inverter(sky)
    line = await start(bench, inverter)
    inverter.ignored = {0x031D}
    with pytest.raises(ActionFailedError, match="not_confirmed"):
        await line.control().run("restart", admin=True)
    assert len(inverter.writes) == 1
