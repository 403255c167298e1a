"""The other tests trust a quiet log. This shows that a blocking call would break the quiet."""

import shutil

import pytest

from tools import ROOT
from tools.demo import buses

from .common import home_assistant

BLOCKING_SETUP = """
async def async_setup_entry(hass, entry):
    open(__file__).close()
    return True
"""


async def test_blocking_call_is_noticed(port, tmp_path):
    target = tmp_path / "config/custom_components/solar_rs485"
    shutil.copytree(ROOT / "custom_components/solar_rs485", target)
    module = target / "__init__.py"
    module.write_text(module.read_text() + BLOCKING_SETUP)

    with pytest.raises(AssertionError, match="Detected blocking call to open"):
        async with home_assistant(tmp_path / "config") as (_, client):
            await buses.add(client, buses.Bus(port, "csi", {"addresses": "100"}))
