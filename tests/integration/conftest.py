import logging
import shutil
from contextlib import AsyncExitStack
from datetime import timedelta
from types import SimpleNamespace

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.helpers.recorder import get_instance
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import async_mock_service
from pytest_homeassistant_custom_component.syrupy import HomeAssistantSnapshotExtension

from custom_components.solar_rs485.frontend.blueprint_installer import SHIPPED
from tests.conftest import ZONE
from tests.harness.home import Home, set_up_automation

HOME_ASSISTANTS_COMPLAINTS = ("Detected that custom integration", "Detected blocking", "deprecat")


@pytest.fixture
def mock_recorder_before_hass(request):
    if "recorder" in request.fixturenames:
        request.getfixturevalue("async_test_recorder")


@pytest.fixture(autouse=True)
async def site(mock_recorder_before_hass, hass, enable_custom_integrations, caplog):
    """A site at which the real sun and the simulator's rise and set at about the same time."""
    await hass.config.async_set_time_zone(ZONE)
    hass.config.latitude, hass.config.longitude = 0.0, 30.0
    caplog.set_level(logging.WARNING, "sqlalchemy.engine")
    caplog.set_level(logging.INFO)
    yield
    messages = [record.getMessage() for record in caplog.get_records("call")]
    assert not [m for m in messages if any(words in m for words in HOME_ASSISTANTS_COMPLAINTS)]


@pytest.fixture
def enable_statistics():
    """Lets the recorder compile on its own timer, as it does in a real home."""
    return True


@pytest.fixture
def persistent_database():
    """One in memory has a single connection, which the recorder keeps between commits."""
    return True


@pytest.fixture
async def recorder(hass, clock, async_test_recorder, monkeypatch):
    """The clock waits for its thread, or each wait would bury it in years of new work."""
    config = {"commit_interval": 300, "include": {"entity_globs": ["sensor.*energy*"]}}
    async with AsyncExitStack() as stack:
        with clock.held():
            instance = await stack.enter_async_context(async_test_recorder(hass, config))
        block_till_done = instance.async_block_till_done

        async def block_with_the_clock_held():
            with clock.held():
                await block_till_done()

        monkeypatch.setattr(instance, "async_block_till_done", block_with_the_clock_held)
        yield
        clock.slow_down()


@pytest.fixture
async def energy(recorder, hass, clock):
    get_instance(hass).entity_filter = None  # power is recorded too
    with clock.held():
        assert await async_setup_component(hass, "energy", {})
    return await async_get_manager(hass)


@pytest.fixture
async def automate(hass, tmp_path):
    """Call with a blueprint's name and its inputs."""
    shutil.copytree(SHIPPED, tmp_path / "blueprints/automation/solar_rs485")
    hass.config.config_dir = str(tmp_path)

    async def automate(name, **inputs):
        blueprint = {"path": f"solar_rs485/{name}.yaml", "input": inputs}
        await set_up_automation(hass, {"use_blueprint": blueprint})

    yield automate
    if hass.services.has_service("automation", "turn_off"):
        await hass.services.async_call("automation", "turn_off", {"entity_id": "all"}, True)


@pytest.fixture
def notifications(hass):
    return async_mock_service(hass, "persistent_notification", "create")


@pytest.fixture
async def ports(ports, hass):
    """Unloads the entries while their timers' clock is still running."""
    yield ports
    for entry in hass.config_entries.async_loaded_entries("solar_rs485"):
        await hass.config_entries.async_unload(entry.entry_id)


@pytest.fixture
def home(hass, ports, clock):
    return Home(hass, ports, clock)


@pytest.fixture
def host_clock(monkeypatch):
    """Set its `error`. The sun and the devices keep the true time."""
    clock, true_now = SimpleNamespace(error=timedelta()), dt_util.now
    monkeypatch.setattr(dt_util, "now", lambda time_zone=None: true_now(time_zone) + clock.error)
    return clock


@pytest.fixture
def snapshot(snapshot):
    return snapshot.use_extension(HomeAssistantSnapshotExtension)


@pytest.fixture
def warnings(caplog):
    """Call it for what the integration and the statistics have logged above INFO."""
    watched = ("custom_components", "homeassistant.components", "homeassistant.helpers", "serialx")
    return lambda: [
        record.getMessage()
        for record in caplog.records
        if record.levelno > logging.INFO and record.name.startswith(watched)
    ]
