"""Which totals the dashboard is told of, once their inverters are out of service."""

import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.solar_rs485.const import DOMAIN
from custom_components.solar_rs485.frontend.retired_inverters import (
    async_register_retired_inverters,
)
from simulator import comlynx, goodwe
from tests.harness.home import Home


@pytest.fixture
def retired(hass, hass_ws_client):
    """Call for the totals by serial number."""
    async_register_retired_inverters(hass)

    async def retired():
        client = await hass_ws_client(hass)
        await client.send_json_auto_id({"type": f"{DOMAIN}/retired_inverters"})
        answer = await client.receive_json()
        await client.close()
        return {inverter["serial"]: inverter["totals"] for inverter in answer["result"]}

    return retired


async def test_a_disabled_hybrid_is_named_with_its_solar_yield_first(hass, home, sky, retired):
    hybrid = goodwe.Hybrid(sky)
    await home.add("goodwe", hybrid)
    totals = [home.entity_id("pv_energy_total"), home.entity_id("energy_total")]
    assert await retired() == {}
    dr.async_get(hass).async_update_device(
        home.device().id, disabled_by=dr.DeviceEntryDisabler.USER
    )
    await home.wait(60)
    assert await retired() == {hybrid.serial: totals}


async def test_a_deleted_one_counts_until_another_entity_has_its_id(hass, home, sky, retired):
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter)
    total = home.entity_id("energy_total")
    await hass.config_entries.async_remove(home.entry.entry_id)
    assert await retired() == {inverter.serial: [total]}
    heir = er.async_get(hass).async_get_or_create(
        "sensor", "other", "1", suggested_object_id=total.removeprefix("sensor.")
    )
    assert (heir.entity_id, await retired()) == (total, {})


async def test_a_replacement_is_not_counted_twice(hass, home, sky, ports, clock, retired):
    """Its own first entities are deleted, and what they counted goes into the old total."""
    old = comlynx.Inverter(sky)
    await home.add("comlynx", old, scan_interval=60)
    total = home.entity_id("energy_total")
    old.connected = False
    await home.wait(150)
    new = await Home(hass, ports, clock).add("goodwe", goodwe.Inverter(sky), url="/dev/ttyUSB1")
    assert new.entity_id("energy_total") != total
    await new.repair("carry_on", {"replaced": old.serial})
    assert (new.entity_id("energy_total"), await retired()) == (total, {})
