"""An inverter that moves to another bus, or is replaced, keeps the Energy dashboard going."""

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from simulator import comlynx, csi, goodwe
from tests.harness.home import Home
from tests.harness.ports import PORT
from tests.harness.recorder import numbers

OLD, NEW = "CS25K2306250017", "CS25K2406250099"
SECOND_PORT = "/dev/ttyRS485b"


def ids(home, serial):
    return {
        e.unique_id.partition("-")[2]: (e.id, e.entity_id, e.disabled_by)
        for e in home.entities(serial)
    }


@pytest.mark.parametrize("first_bus", ["running", "disabled"])
async def test_a_moved_inverter_takes_its_entities_and_totals_along(
    hass, home, sky, ports, clock, warnings, first_bus
):
    stays, moves = comlynx.Inverter(sky), comlynx.Inverter(sky, address=0xC6B2, serial="777777N312")
    await home.add("comlynx", stays, moves, scan_interval=30)
    moves.array._total_wh = 0  # its total now rests on a stored offset
    await home.wait(120)
    before, device = ids(home, moves.serial), home.device(moves.serial)
    dr.async_get(hass).async_update_device(device.id, name_by_user="Barn")
    home.line.devices.remove(moves)
    if first_bus == "disabled":
        await hass.config_entries.async_set_disabled_by(
            home.entry.entry_id, ConfigEntryDisabler.USER
        )

    second = await Home(hass, ports, clock).add("comlynx", moves, url=SECOND_PORT)
    await home.wait(120)
    assert (ids(second, moves.serial), home.entities(moves.serial)) == (before, [])
    assert (second.device().id, second.device().name_by_user) == (device.id, "Barn")
    assert second.number("energy_total") == pytest.approx(
        64_256 + moves.array.total_wh / 1000, abs=0.5
    )
    assert [identity["serial"] for identity in home.entry.data["devices"]] == [stays.serial]
    assert (second.state("problem"), warnings()) == ("off", [])


async def test_an_inverter_that_answers_on_two_buses_stays_where_it_is(
    hass, home, sky, ports, clock
):
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter, scan_interval=60)
    second = await Home(hass, ports, clock).add("comlynx", inverter, url=SECOND_PORT)
    assert (second.entities(inverter.serial), home.state("connection")) == ([], "online")


@pytest.fixture
async def swapped(home, sky):
    old, new = csi.Inverter(sky, serial=OLD), csi.Inverter(sky, serial=NEW, total_wh=5000)
    await home.add("csi", old, scan_interval=60)
    old.connected = False
    await home.wait(150)
    home.line.devices.append(new)
    await home.wait(600)


async def test_a_new_inverter_carries_on_the_old_ones_entities(hass, home, swapped, warnings):
    before, total, states = (
        ids(home, OLD),
        home.number("energy_total", OLD),
        home.record(),
    )
    await home.restart(seconds=1)
    *_, done = await home.repair("carry_on", {"replaced": OLD})
    await home.wait(600)
    assert (done["type"], home.repairs(), warnings()) == ("create_entry", [], [])
    assert (ids(home, NEW), home.entities(OLD)) == (before, [])
    assert home.device().serial_number == NEW
    assert home.number("energy_total") == pytest.approx(total + 20 * 18 / 60, abs=1)  # one count
    assert numbers(states("energy_total")) == sorted(numbers(states("energy_total")))
    assert len(er.async_get(hass).entities) == len(home.entities())


async def test_an_additional_inverter_is_asked_about_once(home, swapped):
    await home.repair("keep_apart")
    await home.restart(seconds=1)
    await home.wait(120)
    assert (home.repairs(), len(home.entry.data["devices"])) == ([], 2)


@pytest.mark.parametrize("disabled_by", [None, ConfigEntryDisabler.USER])
async def test_an_inverter_of_another_make_can_carry_on_too(
    hass, home, sky, ports, clock, disabled_by
):
    old = comlynx.Inverter(sky)
    await home.add("comlynx", old, scan_interval=60)
    entity_id, total, old.connected = (
        home.entity_id("energy_total"),
        home.number("energy_total"),
        False,
    )
    await home.wait(150)
    await hass.config_entries.async_set_disabled_by(home.entry.entry_id, disabled_by)
    url = PORT if disabled_by else SECOND_PORT
    second = await Home(hass, ports, clock).add("goodwe", goodwe.Inverter(sky), url=url)
    await second.repair("carry_on", {"replaced": old.serial})
    await home.wait(180)
    assert second.entity_id("energy_total") == entity_id
    assert 0.2 < second.number("energy_total") - total < 0.6


async def test_one_that_answers_again_has_not_been_replaced(hass, home, sky, ports, clock):
    old = comlynx.Inverter(sky)
    await home.add("comlynx", old, scan_interval=60)
    old.connected = False
    await home.wait(150)
    await Home(hass, ports, clock).add("goodwe", goodwe.Inverter(sky), url=SECOND_PORT)
    seen = [len(home.repairs())]
    for old.connected in (True, False):
        await home.wait(150)
        seen.append(len(home.repairs()))
    assert seen == [1, 0, 0]


async def test_the_offer_outlasts_a_change_of_options(hass, home, sky, ports, clock):
    old = comlynx.Inverter(sky)
    await home.add("comlynx", old, scan_interval=60)
    old.connected = False
    await home.wait(150)
    second = await Home(hass, ports, clock).add("goodwe", goodwe.Inverter(sky), url=SECOND_PORT)
    await second.set_options(scan_interval=30)
    await home.wait(60)
    assert [repair.translation_key for repair in home.repairs()] == ["device_replaced"]
