"""Run in a network namespace of its own. Prints the limits that two gateways received."""

import asyncio
import json
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

# Last, as the folder has a select.py. From here the protocols load without Home Assistant.
sys.path.append(str(Path(__file__).parents[3] / "custom_components/solar_rs485"))

from protocols.model.errors import NoReplyError
from protocols.wire import bus as bus_module
from protocols.wire import modbus, port

DROP = "table inet lossy { chain in { type filter hook input priority 0; policy drop; }; }"


def run(*command):
    subprocess.run(command, check=True)


async def start_gateway(limits):
    """It answers only the client that asks, and keeps older connections open."""

    async def serve(reader, writer):
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while request := await reader.readexactly(8):
                limits.append(request[5])
                writer.write(request)

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    url = f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
    bus = bus_module.Bus(url, port.LineSettings(9600), modbus.dialect({}))
    bus.echoes = False
    return bus


async def set_limit(bus, percent):
    with suppress(NoReplyError):
        await bus.exchange(modbus.write(1, 0, [percent], 0.2), tries=1)
        return True
    return False


async def main():
    if [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))]:
        sys.exit("This drops every packet, so it needs a network namespace of its own.")
    run("ip", "link", "set", "lo", "up")
    received = {"reset": [], "closed": []}
    ours, ordinary = buses = [await start_gateway(limits) for limits in received.values()]
    await ours.open()
    with patch.object(port, "_discard_on_close"):
        await ordinary.open()

    run("nft", DROP)
    with patch.object(bus_module, "STALLED_PATH_S", 0):
        outcomes = await asyncio.gather(*(set_limit(bus, 0) for bus in buses))
    run("nft", "delete table inet lossy")
    outcomes += await asyncio.gather(*(set_limit(bus, 80) for bus in buses))
    async with asyncio.timeout(60):  # until the kernel has tried again
        while 0 not in received["closed"]:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    await asyncio.sleep(0.5)
    print(json.dumps({"succeeded": outcomes, **received}))


asyncio.run(main())
