"""A GoodWe that moves from AA55 to Modbus keeps its entities and totals, however it gets there."""

import pytest
from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntryDisabler

from custom_components.solar_rs485.const import DOMAIN
from simulator import goodwe, goodwe_modbus
from tests.harness.home import Home
from tests.harness.ports import PORT


def on_modbus(old, **given):
    new = goodwe_modbus.Inverter(old.sky, old.model, old.serial, rated_w=10000, **given)
    new.array = old.array
    return new


def ids(home):
    return {
        e.unique_id: (e.id, e.entity_id, e.disabled_by, e.device_id) for e in home.entities("1010K")
    }


def notices(hass):
    notifications = persistent_notification._async_get_or_create_notifications(hass)
    return [n["message"] for key, n in notifications.items() if "other_protocol" in key]


async def rescan(home, **fields):
    fields["config_entry_id"] = home.entry.entry_id
    return await home.hass.services.async_call(
        DOMAIN, "rescan", fields, blocking=True, return_response=True
    )


@pytest.mark.parametrize(
    "way", ["by itself", "zeros", "rescan", "reconfigure", "second bus", "new entry"]
)
async def test_entities_and_totals_go_on(hass, home, sky, ports, clock, warnings, way):
    old = goodwe.Inverter(sky)
    await home.add("goodwe", old)
    old.array._total_wh = 1000  # its total now rests on a stored offset
    await home.wait(300)
    before, total_id, states = ids(home), home.entity_id("energy_total"), home.record()
    offset = home.number("energy_total") - old.array.total_wh / 1000
    assert offset > 58000

    new = on_modbus(old, address=247 if way not in ("rescan", "reconfigure") else 200)
    old.overrides = dict.fromkeys(range(0x21), 0)
    home.line.devices[:] = [old, new] if way == "zeros" else [] if way == "second bus" else [new]
    await home.wait(30)
    if way == "rescan":
        assert (await rescan(home, addresses="200"))["new_devices"] == []
    elif way == "reconfigure":
        context = {"source": "reconfigure", "entry_id": home.entry.entry_id}
        flow = await hass.config_entries.flow.async_init(DOMAIN, context=context)
        given = {"port": PORT, "advanced": {"addresses": "200"}}
        await hass.config_entries.flow.async_configure(flow["flow_id"], given)
    elif way == "second bus":
        home = await Home(hass, ports, clock).add("auto", new, url="/dev/second")
    elif way == "new entry":
        await hass.config_entries.async_set_disabled_by(
            home.entry.entry_id, ConfigEntryDisabler.USER
        )
        home = await Home(hass, ports, clock).add("goodwe", new)
    await home.wait(200)

    assert (home.entry.data["protocol"], home.entry.title[:13]) == (
        "goodwe_modbus",
        "GoodWe Modbus",
    )
    assert {key: ids(home).get(key) for key in before} == before
    enabled = [entity.entity_id for entity in home.entities(old.serial) if not entity.disabled]
    assert [name for name in enabled if hass.states.get(name).state == "unavailable"] == []
    assert home.number("energy_total") == pytest.approx(offset + new.array.total_wh / 1000, abs=0.2)
    totals = [e.data["new_state"] for e in states.events if e.data["entity_id"] == total_id]
    numbers = [float(s.state) for s in totals if s and s.state not in ("unavailable", "unknown")]
    assert numbers == sorted(numbers)
    await home.use("power_limit", "set_value", value=40)
    assert (new.limit_percent, home.repairs(), warnings()) == (40, [], [])


async def test_one_that_speaks_both_stays_where_it_is_read_also_at_dawn(home, sky):
    old = goodwe.Inverter(sky)
    await home.add("goodwe", old, scan_interval=60)
    home.line.devices.append(on_modbus(old))
    await rescan(home)
    for dark_s in (50, 110, 700):
        sky.hold(0)
        await home.wait(dark_s)
        sky.hold(0.8)
        await home.wait(200)
    assert (home.entry.data["protocol"], home.number("ac_power")) == ("goodwe", 8000)


async def test_no_inverter_is_left_behind_and_the_owner_is_told(hass, home, sky):
    stays, moves = goodwe.Inverter(sky, "GW8K-DT", "1008KDTU16500001"), goodwe.Inverter(sky)
    await home.add("goodwe", stays, moves)
    home.line.devices[:] = [stays, on_modbus(moves)]
    await home.wait(200)
    assert (home.entry.data["protocol"], home.state("connection", stays.serial)) == (
        "goodwe",
        "online",
    )
    assert [moves.serial in text and "second adapter" in text for text in notices(hass)] == [True]

    home.line.devices[0] = on_modbus(stays, address=246)
    await home.wait(800)
    assert [identity["address"] for identity in home.entry.data["devices"]] == [246, 247]
    assert (home.state("connection", moves.serial), notices(hass)) == ("online", [])


async def test_an_unload_does_not_wait_for_the_other_protocol(hass, home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    home.line.devices.clear()
    while not any(request[0] == 247 for request in home.socket.sent):
        await home.wait(0.1)
    sent = len(home.socket.sent)
    await home.stop()
    await home.wait(10)
    assert len(home.socket.sent) == sent
    home.line.devices.append(goodwe.Inverter(sky))
    await home.start()
    await home.wait(60)
    assert home.state("connection") == "online"
