import pytest

from custom_components.solar_rs485.protocols.families.toshiba import FAMILY
from simulator.toshiba import Drive


@pytest.fixture
def drive(sky):
    """Its terminals run the pump forward at 42 Hz."""
    return Drive(sky)


@pytest.fixture
async def line(bench, drive):
    return await bench(FAMILY, drive).start(addresses=[0])
