"""An entry that was made while nothing answered."""

import pytest
from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.exceptions import ServiceValidationError

from custom_components.solar_rs485.const import DOMAIN
from custom_components.solar_rs485.diagnostics import async_get_config_entry_diagnostics
from simulator import comlynx, csi, goodwe, hp9335c
from tests.harness.home import search
from tests.harness.ports import PORT


def notifications(hass):
    return [*persistent_notification._async_get_or_create_notifications(hass).values()]


async def keep_looking(home, protocol="auto", **advanced):
    """Fail once, and do as the error says."""
    flows = home.hass.config_entries.flow
    failed = await search(home.hass, PORT, protocol, **advanced)
    given = {"port": PORT, "protocol": protocol, "advanced": advanced, "keep_looking": True}
    last = await flows.async_configure(failed["flow_id"], given)
    assert (last["step_id"], last["description_placeholders"]["devices"]) == ("confirm", "")
    home.entry = (await flows.async_configure(failed["flow_id"], {}))["result"]
    await home.hass.async_block_till_done()
    assert home.entry.state is ConfigEntryState.LOADED


async def test_an_evening_s_entry_finds_each_inverter_as_it_wakes(hass, home, ports, sky, clock):
    clock.jump(hours=17)  # an hour before sunrise
    early, late = comlynx.Inverter(sky), comlynx.Inverter(sky, "ULX", 0x1203, "654321N312")
    early.connected = late.connected = False
    ports.add(early, late)
    await keep_looking(home)
    await home.set_options(scan_interval=300)
    assert (home.entry.title.startswith("Solar RS485 ("), home.entities()) == (True, [])
    await home.restart(minutes=50)
    await home.wait(600)
    early.connected = True
    await home.wait(600)
    assert home.state("connection") == "online"
    (notice,) = notifications(hass)
    assert (notice["title"], "Danfoss TLX" in notice["message"]) == (home.entry.title, True)
    assert home.entry.title.startswith("Danfoss ComLynx (")

    late.connected = True
    await home.wait(2400)
    assert home.state("connection", "654321N312") == "online"
    assert (early.writes, late.writes, home.repairs()) == ([], [], [])


async def test_a_day_of_sun_in_vain_tells_what_was_heard_until_it_is_mended(
    home, ports, sky, clock
):
    clock.jump(hours=9)
    line = ports.add().line
    line.flaws.echo = True
    await keep_looking(home, "hp9335c")
    await home.restart(hours=10)
    await home.wait(400)
    assert home.repairs() == []
    await home.restart(hours=9)
    await home.wait(400)
    (repair,) = home.repairs()
    assert "hears only itself" in repair.translation_placeholders["heard"]
    line.devices.append(hp9335c.Ups(sky))
    await home.wait(500)
    assert (home.repairs(), home.state("connection")) == ([], "online")


@pytest.mark.parametrize("protocol", ["csi", "goodwe"])
async def test_what_waiting_cannot_mend_is_told_at_once_and_kept(home, ports, sky, protocol):
    devices, said = {
        "csi": ([csi.Inverter(sky, serial=f"CSI000000000000000{n}") for n in (1, 2)], "share one"),
        "goodwe": ([goodwe.Inverter(sky, "GW10K-ET", "9010KETU000W0001")], "GW10K-ET"),
    }[protocol]
    line = ports.add().line
    await keep_looking(home, protocol)
    line.devices += devices
    await home.wait(600)
    line.devices.clear()
    await home.wait(600)
    (repair,) = home.repairs()
    assert said in repair.translation_placeholders["heard"]
    assert not any(device.writes for device in devices)


@pytest.mark.parametrize(("plugged", "step"), [(True, "confirm"), (False, "user")])
async def test_ticked_from_the_start_it_still_needs_a_port(hass, ports, plugged, step):
    socket, flows = ports.add(), hass.config_entries.flow
    if not plugged:
        socket.unplug()
    flow_id = (await flows.async_init(DOMAIN, context={"source": "user"}))["flow_id"]
    await flows.async_configure(flow_id, {"port": PORT, "keep_looking": True})
    await hass.async_block_till_done()
    assert (await flows.async_configure(flow_id))["step_id"] == step


async def test_an_entry_without_a_protocol_can_be_used_like_any_other(hass, home, ports, warnings):
    old, new = ports.add(), ports.add(url="/dev/ttyNew")
    await keep_looking(home, baudrate=4800, addresses="7")
    entry, flows = home.entry, hass.config_entries.flow
    await home.wait(120)
    report = await async_get_config_entry_diagnostics(hass, entry)
    assert (report["heard"], report["searches"], PORT in str(report)) == ("silence", 1, False)
    assert "csi at 4800 8N1" in report["search_trace"]
    with pytest.raises(ServiceValidationError, match="has no device yet"):
        await hass.services.async_call(DOMAIN, "rescan", {"config_entry_id": entry.entry_id}, True)

    context = {"source": "reconfigure", "entry_id": entry.entry_id}
    flow_id = (await flows.async_init(DOMAIN, context=context))["flow_id"]
    await flows.async_configure(flow_id, {"port": new.url, "advanced": {}})
    await home.wait(2)
    assert (entry.title, entry.data["baudrate"]) == ("Solar RS485 (ttyNew)", None)
    assert (old.transport, bool(new.transport)) == (None, True)

    await hass.config_entries.async_set_disabled_by(entry.entry_id, ConfigEntryDisabler.USER)
    assert (entry.state, new.transport) == (ConfigEntryState.NOT_LOADED, None)
    await hass.config_entries.async_remove(entry.entry_id)
    assert warnings() == []
