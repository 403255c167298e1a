"""What a user would download, and a bus to use it on."""

import subprocess

import pytest

from simulator import csi
from simulator.console import DAYLIGHT
from simulator.endpoints import serve_pty
from simulator.line import Line
from simulator.sky import Sky
from tools import ROOT


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([ROOT / "scripts/package", folder], check=True)
    return folder


@pytest.fixture
async def port(tmp_path):
    """One 25 kW Canadian Solar inverter under a steady sun, where it gives 20 kW."""
    sky = Sky()
    sky.hold(DAYLIGHT)
    async with serve_pty(Line([csi.Inverter(sky)]), tmp_path / "ttyUSB0") as path:
        yield path
