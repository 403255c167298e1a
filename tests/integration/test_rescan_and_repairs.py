"""Living with it: new and gone devices, and repair issues."""

import pytest
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import issue_registry as ir

from custom_components.solar_rs485 import async_remove_config_entry_device
from custom_components.solar_rs485.const import DOMAIN
from simulator import comlynx, csi, goodwe, hp9335c, toshiba
from simulator.line import Flaws
from tests.harness.devices import TYPICAL

OTHER_MASTERS = {
    "comlynx": "7eff03eefe11040015cc677e",
    "goodwe": "aa55c07f0106000245",
    "goodwe_modbus": "f7030300007c50f9",
    "csi": "0103000a0001a408",
    "toshiba": "2f0552fd000000 83",
    "hp9335c": b"~10022A410000FDA5\r".hex(),
}


def issues(hass):
    return [
        issue.translation_key
        for (domain, _), issue in ir.async_get(hass).issues.items()
        if domain == DOMAIN
    ]


async def rescan(home, **fields):
    data = {"config_entry_id": home.entry.entry_id, **fields}
    return await home.hass.services.async_call(
        DOMAIN, "rescan", data, blocking=True, return_response=True
    )


async def test_the_rescan_action_returns_and_adds_what_is_new(home, sky):
    await home.add("csi", csi.Inverter(sky))
    newcomer = csi.Inverter(sky, 42, "CS42")
    newcomer.assigned = True
    home.line.devices.append(newcomer)
    assert (await rescan(home))["new_devices"] == []
    (found,) = (await rescan(home, addresses="0x2A"))["new_devices"]
    assert (found["serial"], found["address"]) == ("CS42", "42")
    await home.restart()
    assert home.number("ac_power", "CS42") == 20000

    home.socket.unplug()
    with pytest.raises(HomeAssistantError, match="port is down"):
        await rescan(home)


@pytest.mark.parametrize(
    ("protocol", "newcomer"),
    [
        ("comlynx", lambda sky: comlynx.Inverter(sky, address=0xC601, serial="NEW")),
        ("toshiba", lambda sky: toshiba.Drive(sky, 70)),
        ("hp9335c", lambda sky: hp9335c.Ups(sky, 2)),
    ],
)
async def test_the_rescan_button(hass, home, sky, protocol, newcomer):
    await home.add(protocol, TYPICAL[protocol](sky))
    first, states = home.entity("connection").unique_id.removesuffix("-connection"), home.record()
    home.line.devices.append(newcomer(sky))
    await home.use("rescan", "press")
    await home.wait(90)
    connections = [e for e in home.entities() if e.unique_id.endswith("-connection")]
    assert [hass.states.get(e.entity_id).state for e in connections] == ["online", "online"]
    assert states("connection", first) == []


async def test_only_a_device_that_is_gone_can_be_deleted(hass, home, sky):
    gone, stays = comlynx.examples(sky)[:2]
    await home.add("comlynx", gone, stays)
    device, registry = home.device(gone.serial), dr.async_get(hass)
    bus = registry.async_get(device.via_device_id)
    for kept, advice in ((device, "Disconnect it"), (bus, "delete its entry")):
        with pytest.raises(ServiceValidationError, match=advice):
            await async_remove_config_entry_device(hass, home.entry, kept)
    gone.connected = False
    await home.wait(60)
    assert await async_remove_config_entry_device(hass, home.entry, device)
    registry.async_remove_device(device.id)
    await home.restart()
    assert home.entities(gone.serial) == []
    assert home.state("connection") == "online"

    gone.connected = True
    await rescan(home)
    await hass.async_block_till_done()
    assert home.state("connection", gone.serial) == "online"


async def test_a_port_that_stays_missing(hass, home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    home.socket.unplug()
    for seconds, expected in ((240, []), (120, ["port_down"])):
        await home.wait(seconds)
        assert issues(hass) == expected
    home.socket.plug_in()
    await home.wait(15)
    assert issues(hass) == []


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_a_second_master(hass, home, sky, protocol):
    await home.add(protocol, TYPICAL[protocol](sky))
    for _ in range(21):
        home.line.send(bytes.fromhex(OTHER_MASTERS[protocol]))
        await home.wait(30)
    assert issues(hass) == ["second_master"]
    await home.wait(1200)
    assert issues(hass) == []


async def test_a_line_that_stays_noisy(hass, home, sky):
    await home.add("csi", csi.Inverter(sky))
    home.line.flaws = Flaws(damaged=0.1)
    for expected in ([], ["noisy_line"]):
        await home.wait(610)
        assert issues(hass) == expected
    home.line.flaws = Flaws()
    await home.wait(1200)
    assert issues(hass) == []


async def test_a_counter_that_starts_over_is_reported_until_the_entry_goes(hass, home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    inverter.array._total_wh = 700_000
    await home.wait(700)
    assert issues(hass) == ["counter_changed"]
    await hass.config_entries.async_remove(home.entry.entry_id)
    assert issues(hass) == []


async def test_a_drive_that_forgets_its_total_is_not_reported(hass, home, sky):
    drive = toshiba.Drive(sky)
    await home.add("toshiba", drive, scan_interval=60)
    total, consumed = home.number("energy_consumed"), drive.pump.consumed_wh
    drive.power_cycle()
    await home.wait(3 * 3600)
    assert home.number("energy_consumed") - total == pytest.approx(
        (drive.pump.consumed_wh - consumed) / 1000, abs=1
    )
    assert issues(hass) == []
