"""Through serialx and the kernel."""

import os
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from custom_components.solar_rs485 import protocols
from custom_components.solar_rs485.protocols.wire.port import LineSettings, Port

WITHOUT_A_PRIVATE_NAME = """
import asyncio, sys
import serialx.platforms.serial_rfc2217.types as types
del types.SetLinestateMaskCmd
sys.path.append(sys.argv[1])
from protocols.model.errors import PortError
from protocols.wire.port import LineSettings, Port

async def main():
    for url in sys.argv[2:]:
        port = Port(print, print)
        try:
            await port.open(url, LineSettings(9600))
            print("open")
        except PortError as error:
            print(error.cause)
        await port.close()

asyncio.run(main())
"""


@pytest.fixture
def terminal():
    ends = os.openpty()
    yield ends[1]
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(("parity", "checked"), [("none", False), ("even", True), ("odd", True)])
async def test_parity_is_checked_where_it_is_sent(terminal, parity, checked):
    port = Port(print, print)
    await port.open(os.ttyname(terminal), LineSettings(19200, parity), rts_low=True)
    input_flags, *_, speed, _ = termios.tcgetattr(terminal)
    await port.close()
    assert (input_flags, speed) == (termios.INPCK * checked, termios.B19200)


def test_only_rfc_2217_needs_the_private_names_of_serialx(terminal, tmp_path):
    (tmp_path / "protocols").symlink_to(Path(protocols.__file__).parent)
    urls = os.ttyname(terminal), "rfc2217://127.0.0.1:1", tmp_path / "missing"
    command = [sys.executable, "-c", WITHOUT_A_PRIVATE_NAME, tmp_path, *urls]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.stdout.split() == ["open", "port_failed", "port_missing"], result.stderr
