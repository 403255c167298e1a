"""Running programs, and reading Home Assistant's log."""

import asyncio
import re
import socket
from contextlib import asynccontextmanager

from tools.demo.client import Login, connect
from tools.demo.server import HOST, Server

LOGIN = Login("owner", "secret")
SERIAL = "CS25K2306250017"  # of the inverter on the `port` fixture

_RECORD_START = re.compile(r"^(?=\d{4}-\d\d-\d\d \d\d:)", re.MULTILINE)


def free_port():
    with socket.create_server((HOST, 0)) as server:
        return server.getsockname()[1]


async def run(*command, cwd=None):
    """Return what it prints. The event loop goes on meanwhile, as the simulator is on it."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*command, cwd=cwd, stdout=pipe, stderr=pipe)
    output, errors = await process.communicate()
    assert process.returncode == 0, errors.decode()
    return output.decode()


@asynccontextmanager
async def home_assistant(folder):
    """A new configuration, round whatever has been installed in the folder."""
    async with (
        Server(folder, free_port()) as server,
        connect(server.url, LOGIN, new=True) as client,
    ):
        yield server, client
    assert_no_complaint_about_us(server.log)


def assert_no_complaint_about_us(log):
    """Deprecations, blocking calls and tracebacks all name the integration or its files."""
    records = _RECORD_START.split(log.read_text())
    ours = [record for record in records if re.search("solar.rs485|serialx", record, re.IGNORECASE)]
    # Every custom integration gets this one, so it shows that the log is being understood.
    assert "We found a custom integration solar_rs485" in ours[0]
    assert not ours[1:], "".join(ours[1:])
