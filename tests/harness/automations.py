"""Sets automations up, and reads what they have told."""

from contextlib import asynccontextmanager
from pathlib import Path

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from simulator import csi, goodwe

ROOT = Path(__file__).parents[2]
MINUTE, HOUR = 60, 3600
LIMITED_INVERTERS = {"csi": csi.Inverter, "goodwe": goodwe.Inverter}


async def set_up_automation(hass, config):
    assert await async_setup_component(hass, "automation", {"automation": config})
    assert [state.state for state in hass.states.async_all("automation")] == ["on"]


@asynccontextmanager
async def starting(home):
    """Automations that are set up inside are armed as after a restart of Home Assistant."""
    home.hass.set_state(CoreState.starting)
    yield
    home.hass.set_state(CoreState.running)
    home.hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await home.wait(1)


def titles(notifications):
    return [call.data["title"] for call in notifications]


def show_in(home, key, unit):
    registry = er.async_get(home.hass)
    registry.async_update_entity_options(
        home.entity_id(key), "sensor", {"unit_of_measurement": unit}
    )
