"""A few of the lives that `scripts/fuzz lives host` runs, and faults that they must notice."""

import asyncio

import pytest

from custom_components.solar_rs485.coordinator import BusCoordinator
from custom_components.solar_rs485.protocols.control.limiter import Limiter
from custom_components.solar_rs485.protocols.monitor.energy.ledger import Ledger
from custom_components.solar_rs485.storage.bus_store import BusStore
from tools.host import releases
from tools.lives import host


@pytest.mark.parametrize("seed", range(3))
def test_the_promises_of_the_host_hold(seed):
    assert host.live(seed) is None


async def wait(*_):
    await asyncio.sleep(2)


async def fail(*_):
    raise KeyError


def nothing(*_, **__):
    pass


@pytest.mark.skipif(not releases.are_available(), reason="the seeds are for lives with upgrades")
@pytest.mark.parametrize(
    ("owner", "name", "fault", "seed", "complaint"),
    [
        (BusStore, "async_restore", wait, 0, "the start took"),
        (Ledger, "resume_from_recorder", nothing, 0, "bars"),
        (Limiter, "end_all", nothing, 2, "a limit was left"),
        (BusCoordinator, "async_recheck", fail, 0, "Traceback"),
    ],
)
def test_a_life_notices(monkeypatch, owner, name, fault, seed, complaint):
    monkeypatch.setattr(owner, name, fault)
    assert complaint in host.live(seed)
