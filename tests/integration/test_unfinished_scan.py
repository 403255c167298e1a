"""What follows a search that ended at the first device."""

from homeassistant.components import persistent_notification

from simulator import comlynx, goodwe, toshiba
from tests.harness.home import add_entry


async def test_the_scan_outlasts_a_restart_and_a_silence_and_then_ends(hass, home, ports, sky):
    inverters = [comlynx.Inverter(sky, "TLX", a, f"{a:06}N312") for a in (0x1203, 0x12B1)]
    socket = ports.add(*inverters)
    home.entry = await add_entry(hass)
    assert len(home.entry.data["devices"]) == 1
    await home.stop()
    for inverter in inverters:
        inverter.connected = False
    await home.start()
    await home.wait(60)
    for inverter in inverters:
        inverter.connected = True
    await home.wait(150)
    assert [unit.online for unit in home.entry.runtime_data.poller.units] == [True, True]

    ping_to_all = socket.sent[0]
    socket.sent.clear()
    await home.restart()
    await home.wait(30)
    assert ping_to_all not in socket.sent


async def test_a_goodwe_that_holds_another_master_s_address_follows(hass, home, ports, sky):
    new, held = goodwe.Inverter(sky), goodwe.Hybrid(sky, address=0x0B)
    ports.add(new, held)
    home.entry = await add_entry(hass)
    await home.wait(60)
    assert [(u.identity.address, u.online) for u in home.entry.runtime_data.poller.units] == [
        (1, True),
        (0x0B, True),
    ]


async def test_a_device_that_cannot_be_read_is_still_named(hass, home, ports, sky):
    ports.add(goodwe.Inverter(sky), goodwe.Inverter(sky, "GW10K-ET", "9010KETU000W0001", address=3))
    home.entry = await add_entry(hass)
    await home.wait(60)
    (notice,) = persistent_notification._async_get_or_create_notifications(hass).values()
    assert "~~GoodWe GW10K-ET~~" in notice["message"]


async def test_a_watchdog_that_the_rest_of_the_scan_starts_is_fed(hass, home, ports, sky):
    late = toshiba.Drive(sky, 5)
    late.key_in({0x0803: 30, 0x0804: 1, 0x0808: 0, 0x0805: 50})  # too slow for the quick pass
    ports.add(toshiba.Drive(sky), late)
    home.entry = await add_entry(hass)
    assert len(home.entry.data["devices"]) == 1
    await home.wait(90)
    assert (late.pump.hertz, [r.translation_key for r in home.repairs()]) == (42, ["watchdog"])
