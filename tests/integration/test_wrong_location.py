"""An owner who skipped the map. The simulator's sun is that of 30° E."""

import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from simulator import goodwe


def repairs(home):
    return [issue.translation_key for issue in home.repairs()]


@pytest.mark.parametrize("place", [(52.4, -116.0), (0.0, 75.0), (-50.0, 30.0)])
async def test_it_is_named_once_in_place_of_false_alarms(hass, home, sky, place):
    hass.config.latitude, hass.config.longitude = place
    sky.hold(None)
    faults = async_capture_events(hass, "solar_rs485_fault")
    changes = async_capture_events(hass, "repairs_issue_registry_updated")
    await home.add("goodwe", goodwe.Inverter(sky), scan_interval=300)
    await home.wait(31 * 3600)
    await home.restart(minutes=5)
    await home.wait(600)
    assert (repairs(home), len(changes), faults) == (["wrong_location"], 1, [])
    hass.config.latitude, hass.config.longitude = 0.0, 30.0
    await home.wait(310)
    assert repairs(home) == []


async def test_downtime_is_booked_from_the_first_minutes_on(hass, home, sky):
    hass.config.longitude = -120.0
    await home.add("goodwe", inverter := goodwe.Inverter(sky))
    await home.wait(200)
    await home.restart(minutes=30)
    await home.wait(800)
    assert home.number("energy_total") == pytest.approx(inverter.array.total_wh / 1000, abs=0.3)
    assert repairs(home) == []


async def test_an_old_reading_is_no_production_by_night(hass, home, sky):
    sky.hold(None)
    await home.add("goodwe", goodwe.Inverter(sky))
    hass.config_entries.async_update_entry(home.entry, pref_disable_polling=True)
    await home.restart()
    await home.add(
        "goodwe",
        other := goodwe.Inverter(sky, serial="1010KDTU16500999"),
        url="/dev/b",
        scan_interval=300,
    )
    await home.wait(12 * 3600)
    other.connected = False
    await home.wait(11 * 3600)
    assert home.attributes("problem")["faults"] == ["silent_in_daylight"]
