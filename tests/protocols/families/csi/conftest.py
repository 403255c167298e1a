import pytest

from custom_components.solar_rs485.protocols.families.csi import FAMILY
from simulator.csi import Inverter


@pytest.fixture
def inverter(sky):
    return Inverter(sky, meter=True)


@pytest.fixture
async def line(bench, inverter):
    """The inverter, found and polled for everything."""
    return await bench(FAMILY, inverter).start(thorough=False)
