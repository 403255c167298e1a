from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
import serialx

import custom_components.solar_rs485  # noqa: F401  before the plugin's own package hides ours
from simulator.sky import Sky

from .harness.bench import Bench
from .harness.clock import Clock
from .harness.ports import Ports

ZONE = "Europe/Copenhagen"
START = datetime(2026, 6, 17, 12, 0, tzinfo=ZoneInfo(ZONE))


@pytest.fixture
async def clock(freezer, monkeypatch):
    freezer.move_to(START)
    clock = Clock(freezer, monkeypatch)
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
