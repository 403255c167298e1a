"""A house behind the GoodWe AA55 bus's solar inverters, so that export control has a meter to follow."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Final

from aiohttp import ClientError

from custom_components.solar_rs485.const import CONF_GRID_POWER_ENTITY, CONF_WRITE_BUDGET
from simulator import goodwe
from simulator.house import House
from simulator.line import Line
from simulator.sky import Sky

from . import DemoError
from .client import OPTIONS_FLOWS, Client, Login, connect

PROTOCOL: Final = "goodwe"
METER: Final = "sensor.grid_meter"
METER_PERIOD_S: Final = 2.0
REPORTS_PER_LOGIN: Final = 600  # a token lasts half an hour
WRITE_BUDGET: Final = 1000  # a visitor flips the switch more often than an owner does
_ATTRIBUTES: Final = {
    "friendly_name": "Grid meter",
    "device_class": "power",
    "state_class": "measurement",
    "unit_of_measurement": "W",
}


def example_house(sky: Sky, lines: Mapping[str, Line]) -> House:
    devices = lines[PROTOCOL].devices
    return House(sky, [device.array for device in devices if type(device) is goodwe.Inverter])


async def run_meter(url: str, login: Login, house: House) -> None:
    """Report until cancelled, also across a restart of Home Assistant."""
    while True:
        with suppress(ClientError, DemoError):
            async with connect(url, login, new=False) as client:
                for _ in range(REPORTS_PER_LOGIN):
                    state = {"state": round(house.read_meter()), "attributes": _ATTRIBUTES}
                    await client.post(f"/api/states/{METER}", state)
                    await asyncio.sleep(METER_PERIOD_S)
        await asyncio.sleep(METER_PERIOD_S)


async def choose_meter(client: Client, entry_id: str) -> None:
    flow = await client.post(OPTIONS_FLOWS, {"handler": entry_id})
    options = {CONF_GRID_POWER_ENTITY: METER, CONF_WRITE_BUDGET: WRITE_BUDGET}
    await client.post(f"{OPTIONS_FLOWS}/{flow['flow_id']}", options)
