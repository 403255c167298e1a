"""Through serialx and the kernel, in real time."""

import asyncio
import os
import shutil
import signal
import socket
import subprocess
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest
import serial.rfc2217
import serialx

from custom_components.solar_rs485.protocols.wire import connection, rfc2217
from simulator import comlynx, toshiba
from simulator.endpoints import serve_pty, serve_tcp
from simulator.line import Line
from simulator.sky import Sky
from tests.harness.home import Home, add_entry, search, settle

pytestmark = pytest.mark.usefixtures("socket_enabled")


@pytest.fixture
def home(hass):
    return Home(hass)


@pytest.fixture
def sky():
    sky = Sky()
    sky.hold(0.8)
    return sky


async def poll(home):
    await home.entry.runtime_data.async_refresh()


def descriptors():
    return len(list(Path("/proc/self/fd").iterdir()))


async def test_a_pty_is_locked_replugged_and_closed(hass, home, sky, tmp_path):
    line, link = Line([toshiba.Drive(sky)], paced=False), tmp_path / "ttyUSB0"
    async with serve_pty(line, link) as port:
        home.entry = await add_entry(hass, port, "toshiba", addresses="0")
        assert (await search(hass, str(link.readlink())))["reason"] == "already_configured"
    await poll(home)
    assert home.state("connection") == "port_down"

    async with serve_pty(line, link):
        before = descriptors()
        await poll(home)
        assert (home.number("output_frequency"), descriptors()) == (42, before + 1)
        await hass.config_entries.async_reload(home.entry.entry_id)
        await settle(hass)
        assert home.state("connection") == "online"
        await home.stop()
        assert descriptors() == before


async def test_real_port_errors_name_their_cause(hass, sky, tmp_path):
    (tmp_path / "file").touch()
    async with serve_tcp(Line([])) as closed:
        pass
    async with serve_pty(Line([])) as busy, serialx.async_serial_for_url(busy, baudrate=9600):
        for port, cause in {
            busy: "port_busy",
            str(tmp_path / "none"): "port_missing",
            str(tmp_path / "file"): "port_failed",
            closed: "gateway_unreachable",
            "telnet://localhost:1": "invalid_port",
        }.items():
            assert (await search(hass, port))["errors"] == {"base": cause}


@asynccontextmanager
async def gateway(program, pty, port, mode="raw"):
    options = "LOCAL kickolduser" + (" remctl" if mode == "telnet" else "")
    command = {
        "socat": [f"TCP-LISTEN:{port},bind=127.0.0.1,reuseaddr,fork,nodelay", f"{pty},rawer"],
        "ser2net": ["-n", "-u", "-C", f"127.0.0.1,{port}:{mode}:0:{pty}:19200 {options}"],
    }[program]
    process = await asyncio.create_subprocess_exec(
        program, *command, start_new_session=True, stderr=subprocess.DEVNULL
    )
    try:
        listening = f"0100007F:{port:04X} 00000000:0000 0A"
        async with asyncio.timeout(20):
            while listening not in await asyncio.to_thread(Path("/proc/net/tcp").read_text):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        yield
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        await process.wait()


@pytest.mark.parametrize("program", ["socat", "ser2net"])
async def test_a_real_gateway_that_goes_and_returns(hass, home, sky, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    line = Line([comlynx.Inverter(sky)])
    line.flaws.echo = True
    async with serve_pty(line) as pty:
        async with gateway(program, pty, port):
            home.entry = await add_entry(hass, f"127.0.0.1:{port}", "comlynx", addresses="12.6.177")
            assert home.state("ac_power") == "10000"
        await poll(home)
        assert (home.state("connection"), home.state("ac_power")) == ("port_down", "unavailable")
        sky.hold(0.4)
        async with gateway(program, pty, port):
            await poll(home)
            assert (home.state("connection"), home.state("ac_power")) == ("online", "5000")
            await home.stop()


async def test_an_rfc2217_server_is_given_the_line_settings(hass, home, sky):
    line, remote_port = Line([toshiba.Drive(sky)]), serial.serial_for_url("loop://")

    async def serve(reader, writer):
        manager = serial.rfc2217.PortManager(remote_port, writer)
        line.attach(lambda data: writer.write(b"".join(manager.escape(data))))
        with suppress(ConnectionError):
            while data := await reader.read(4096):
                line.receive(b"".join(manager.filter(data)))
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"rfc2217://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        home.entry = await add_entry(hass, url, "toshiba", addresses="0")
        assert home.number("output_frequency") == 42
        assert (remote_port.baudrate, remote_port.parity) == (19200, "E")
        await home.stop()


async def test_ser2net_in_rfc2217_mode_works_and_is_named_if_taken_for_raw(hass, home, sky):
    if not shutil.which("ser2net"):
        pytest.skip("ser2net is not installed")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    async with (
        serve_pty(Line([comlynx.Inverter(sky)])) as pty,
        gateway("ser2net", pty, port, "telnet"),
    ):
        result = await search(hass, f"127.0.0.1:{port}", "comlynx", addresses="12.6.177")
        assert result["errors"] == {"base": "gateway_mode"}
        url = f"rfc2217://127.0.0.1:{port}"
        home.entry = await add_entry(hass, url, "comlynx", addresses="12.6.177")
        assert home.state("ac_power") == "10000"
        await home.stop()


async def test_a_raw_gateway_that_is_taken_for_rfc2217_is_named(hass, monkeypatch):
    monkeypatch.setattr(rfc2217, "_NEGOTIATION_S", 0.1)
    async with serve_tcp(Line([])) as url:
        result = await search(hass, url.replace("socket", "rfc2217"))
    assert result["errors"] == {"base": "gateway_mode"}


async def test_an_rfc2217_server_that_turns_us_away_is_named(hass, monkeypatch):
    monkeypatch.setattr(connection, "SLOT_PAUSES_S", (0,))
    async with await asyncio.start_server(lambda _, to: to.close(), "127.0.0.1", 0) as server:
        result = await search(hass, f"rfc2217://127.0.0.1:{server.sockets[0].getsockname()[1]}")
    assert result["errors"] == {"base": "gateway_hangs_up"}
