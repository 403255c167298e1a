import asyncio
import re
import sys

import pytest

from custom_components.solar_rs485 import protocols
from simulator import comlynx
from tools import ROOT


async def test_the_example_in_the_manual(ports, sky, monkeypatch, capsys):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/command-line.md").read_text(), re.S
    )
    ports.add(comlynx.Inverter(sky), url="/dev/ttyUSB0")
    monkeypatch.setitem(sys.modules, "solar_rs485", protocols)
    started = []
    monkeypatch.setattr(asyncio, "run", started.append)  # the simulated clock's loop is running
    exec(example, {})
    await started.pop()
    assert capsys.readouterr().out == "TLX 12.5k 10000 W []\n"


async def test_arguments_are_taken_as_typed(ports, sky):
    ports.add(comlynx.Inverter(sky), url="socket://gateway:23")
    found = await protocols.scan(
        " Gateway:23", protocol="ComLynx ", parity="None", addresses="12-6-177"
    )
    assert [device.serial for device in found.devices] == ["123456N312"]


@pytest.mark.parametrize("argument", ["protocol", "parity"])
async def test_a_bad_argument_is_named(argument):
    with pytest.raises(protocols.RejectedError) as caught:
        await protocols.scan("/dev/ttyUSB0", **{argument: "other"})
    assert (caught.value.details["setting"], caught.value.details["value"]) == (argument, "other")
