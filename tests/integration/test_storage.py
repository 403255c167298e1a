import json
from pathlib import Path

import pytest
from homeassistant.helpers import restore_state
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.solar_rs485.const import DOMAIN
from simulator import comlynx, goodwe

RELEASED = Path(__file__).parent / "released"


def key(home):
    return f"{DOMAIN}.{home.entry.entry_id}"


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.json")), ids=lambda path: path.stem)
async def test_what_a_release_stored_opens_whole(hass, hass_storage, home, sky, path):
    stored = json.loads(path.read_text())
    home.entry = MockConfigEntry(domain=DOMAIN, **stored["entry"])
    home.entry.add_to_hass(hass)
    hass_storage[key(home)] = stored["store"]
    await home.start()
    assert {name: home.state(name) for name in stored["states"]} == stored["states"]

    inverter = goodwe.Inverter(sky, address=1)
    inverter.limit_percent = 40
    home.ports.add(inverter)
    await home.wait(3700)
    assert inverter.limit_percent == 80  # the timed limit has ended


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored.clear(),
        lambda stored: stored.pop("data"),
        lambda stored: stored.update(data=[1]),
        lambda stored: stored.update(data={"devices": 7}),
        lambda stored: stored.update(version=0),
        lambda stored: stored["data"]["devices"]["123456N312"].update(
            counters={"energy_total": {"reading": "x"}}
        ),
    ],
)
async def test_a_damaged_store_stops_nothing_and_makes_no_jump(hass_storage, home, sky, damage):
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter)
    inverter.array._total_wh = 0  # a new board: the figure now rests on a stored offset
    await home.wait(900)
    total = home.number("energy_total")
    await home.stop()
    damage(hass_storage[key(home)])
    if not hass_storage[key(home)]:
        del hass_storage[key(home)]
    await home.start()
    await home.wait(120)
    assert total > 64256
    assert home.number("energy_total") == pytest.approx(total + 0.35, abs=0.2)


async def test_with_nothing_stored_at_night_the_total_is_not_zero(hass, hass_storage, home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    await home.stop()
    del hass_storage[key(home)]
    restore_state.async_get(hass).last_states.clear()
    sky.hold(0)
    await home.start()
    assert home.state("energy_total") == "unavailable"


async def test_the_store_of_a_newer_version_is_left_alone(hass_storage, home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    await home.stop()
    hass_storage[key(home)] = {"version": 99, "key": key(home), "data": {"new": 1}}
    await home.start()
    assert home.state("ac_power") == "10000"
    await home.stop()
    assert hass_storage[key(home)]["data"] == {"new": 1}


async def test_the_store_is_written_every_five_minutes_and_goes_with_the_entry(
    hass, hass_storage, home, sky
):
    await home.add("comlynx", comlynx.Inverter(sky))
    writes = 0
    for _ in range(150):
        await home.wait(10)
        writes += hass_storage.pop(key(home), None) is not None
    assert writes in (4, 5)
    await hass.config_entries.async_remove(home.entry.entry_id)
    assert key(home) not in hass_storage


@pytest.mark.parametrize("version", [1, 2, 3])
async def test_each_version_of_a_totals_second_copy_opens(hass, hass_storage, home, sky, version):
    sample = RELEASED / ("version_1.json" if version == 1 else "version_2.json")
    (device,) = json.loads(sample.read_text())["store"]["data"]["devices"].values()
    copy = {
        "version": version,
        "record" if version == 3 else "counter": device["counters"]["energy_total"],
    }
    await home.add("goodwe", goodwe.Inverter(sky))
    await home.stop()
    del hass_storage[key(home)]
    last = restore_state.async_get(hass).last_states[home.entity_id("energy_total")]
    assert last.extra_data.as_dict().keys() == {"version", "counter", "record"}
    last.extra_data = restore_state.RestoredExtraData(copy)
    home.socket.unplug()
    await home.start()
    assert home.state("energy_total") == "59412.0"
