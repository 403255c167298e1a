import asyncio
import gc
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
import serialx

import custom_components.solar_rs485  # noqa: F401  before the plugin's own package hides ours
from simulator.clock import JumpingClock
from simulator.ports import Ports
from simulator.sky import Sky
from tools.frozen_time import frozen_loop_time

from .harness.poller_bench import Bench

ZONE = "Europe/Copenhagen"
START = datetime(2026, 6, 17, 12, 0, tzinfo=ZoneInfo(ZONE))


def pytest_collection_finish():
    """Or each full collection would walk all of Home Assistant's modules."""
    gc.freeze()


@pytest.fixture
def hass_config_dir(tmp_path_factory):
    """Set-up writes the blueprints there, and the plugin's own folder is shared by all tests."""
    return str(tmp_path_factory.mktemp("config"))


@pytest.fixture
async def clock(freezer):
    freezer.move_to(START)
    loop = asyncio.get_running_loop()
    loop.set_debug(False)  # it takes a traceback for each of millions of callbacks
    clock = JumpingClock(loop, frozen_loop_time(loop, freezer))
    yield clock
    clock.slow_down()


@pytest.fixture
def sky(clock):
    """Steady light at 80 %, until a test calls `hold`."""
    sky = Sky(lambda: datetime.now(START.tzinfo))
    sky.hold(0.8)
    return sky


@pytest.fixture
def ports(clock, monkeypatch):
    ports = Ports()
    monkeypatch.setattr(serialx, "create_serial_connection", ports.create_serial_connection)
    return ports


@pytest.fixture
async def bench(ports, sky):
    """Call with a family and simulated devices."""
    benches = []

    def build(family, *devices, line=None, **socket):
        benches.append(Bench(family, ports.add(*devices, **socket), sky, line))
        return benches[-1]

    yield build
    for built in benches:
        await built.bus.close()
