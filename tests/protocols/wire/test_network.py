"""Against the kernel's TCP and pymodbus, in real time."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from custom_components.solar_rs485.protocols.model.errors import DeviceError, RefusedError
from custom_components.solar_rs485.protocols.wire import bus as bus_module
from custom_components.solar_rs485.protocols.wire import modbus
from custom_components.solar_rs485.protocols.wire.port import LineSettings

IN_NAMESPACE = ("unshare", "--map-root-user", "--net")


def test_a_write_that_failed_while_packets_were_dropped_never_arrives():
    if not all(map(shutil.which, ("unshare", "nft", "ip"))):
        pytest.skip("unshare, nftables or iproute2 is not installed")
    trial = subprocess.run([*IN_NAMESPACE, "nft", "add table inet t"], capture_output=True)
    if trial.returncode:
        pytest.skip(f"no network namespace with nftables can be made: {trial.stderr.decode()}")
    script = Path(__file__).with_name("dropped_packets.py")
    seen = json.loads(subprocess.check_output([*IN_NAMESPACE, sys.executable, "-P", script]))
    assert seen["succeeded"] == [False, False, True, True]
    assert seen["reset"] == [80]
    assert sorted(seen["closed"]) == [0, 80], "an ordinary close does deliver it"


async def test_a_modbus_tcp_server_is_recognised_read_and_written(socket_enabled, monkeypatch):
    monkeypatch.setattr(bus_module, "SLOW_PATH_S", 0)
    data = SimData(10, values=[1, 2, 3], datatype=DataType.REGISTERS)
    server = ModbusTcpServer(SimDevice(7, [data]), address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    url = f"socket://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"

    async def read(address, registers):
        request = modbus.read(address, modbus.Function.READ_HOLDING, registers, 0.5)
        return [*modbus.decode_words(await bus.exchange(request), registers).values()]

    try:
        async with bus_module.Bus(url, LineSettings(9600), modbus.dialect({})) as bus:
            assert (await read(7, range(10, 13)), bus.modbus_tcp) == ([1, 2, 3], True)
            modbus.check(await bus.exchange(modbus.write(7, 10, [40], 0.5)))
            modbus.check(await bus.exchange(modbus.write(7, 11, [50, 60], 0.5)))
            assert await read(7, range(10, 13)) == [40, 50, 60]
            with pytest.raises(RefusedError):
                await read(7, range(99, 100))
            with pytest.raises(DeviceError):
                await read(8, range(10, 11))
    finally:
        await server.shutdown()
