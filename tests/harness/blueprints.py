"""What the tests of the blueprints share."""

from contextlib import asynccontextmanager

from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import entity_registry as er

from simulator import csi, goodwe

LIMITED_INVERTERS = {"csi": csi.Inverter, "goodwe": goodwe.Inverter}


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
