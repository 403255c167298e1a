"""Our Modbus against two that others wrote, in real time."""

import asyncio
import re
import shutil
from datetime import datetime
from subprocess import PIPE
from urllib.parse import urlsplit

import pytest
from pymodbus import FramerType
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from custom_components.solar_rs485.protocols.families.csi import FAMILY
from custom_components.solar_rs485.protocols.model.errors import RefusedError
from simulator.csi import Inverter
from simulator.endpoints import serve_pty, serve_tcp
from simulator.line import Line
from simulator.sky import Sky

REGISTERS = {
    0x050E: [1000, 0],
    0x090C: [50],
    0x0B07: [0x5045, 0x4552, *[0] * 8, 100],
    0x0B24: [24, 6, 25, 13, 45, 30],
    0x8100: [455] * 3 + [100] * 3 + [299] + [0xFFFB] * 4 + [99] * 4 + [2200] * 3,
    0x8300: [2, 452, 401, 0xFFDD],
}


@pytest.fixture
def inverter():
    sky = Sky()
    sky.hold(0.8)
    return Inverter(sky)


@pytest.fixture
async def pymodbus_url(socket_enabled):
    data = [SimData(a, values=words, datatype=DataType.REGISTERS) for a, words in REGISTERS.items()]
    server = ModbusTcpServer(SimDevice(100, data), framer=FramerType.RTU, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    yield f"socket://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    await server.shutdown()


async def test_our_client_against_a_pymodbus_server(pymodbus_url):
    async with FAMILY.bus(pymodbus_url) as bus:
        driver = FAMILY.driver(await FAMILY.identify(bus, 100, None))
        assert (driver.identity.model, driver.identity.serial) == ("CSI 50 kW", "PEER")

        async def value(key):
            (read,) = (read for read in driver.reads if key in read.keys)
            return read.decode(await bus.exchange(read.request)).values[key]

        moment = datetime(2027, 1, 2, 3, 4, 5)
        await driver.write(bus, {"reactive_power_setpoint": -30, "clock": moment}, store=False)
        expected = {
            "ac_power": 29900,
            "reactive_power": -500,
            "temperature": -3.5,
            "reactive_power_setpoint": -30,
            "clock": moment,
        }
        assert {key: await value(key) for key in expected} == expected
        with pytest.raises(RefusedError, match="register"):
            await value("grid_frequency")


async def test_our_simulator_against_a_pymodbus_client(socket_enabled, inverter):
    inverter.sends_exceptions = True
    async with serve_tcp(Line([inverter])) as url:
        port = urlsplit(url).port
        async with AsyncModbusTcpClient("127.0.0.1", port=port, framer=FramerType.RTU) as client:
            await client.write_register(0x050E, 500, device_id=100)
            await client.write_registers(0x0601, [0, 1], device_id=100)
            limit = await client.read_holding_registers(0x050E, count=2, device_id=100)
            power = await client.read_input_registers(0x8106, device_id=100)
            hole = await client.read_input_registers(0x8300, count=7, device_id=100)
    assert (limit.registers, power.registers, hole.exception_code) == ([500, 0], [125], 2)


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
async def test_our_simulator_against_mbpoll(inverter):
    async def mbpoll(arguments):
        command = f"mbpoll -m rtu -b 9600 -P none -a 100 -o 5 -0 -1 {arguments}"
        process = await asyncio.create_subprocess_exec(*command.split(), stdout=PIPE)
        output, _ = await process.communicate()
        assert process.returncode == 0
        return [int(word) for word in re.findall(rb"^\[\d+\]:\s+(\d+)", output, re.MULTILINE)]

    async with serve_pty(Line([inverter])) as path:
        await mbpoll(f"-t 4 -r {0x051A} {path} 300")
        assert await mbpoll(f"-t 3 -r {0x8103} -c 4 {path}") == [25, 25, 25, 75]
