"""`scripts/demo` as a person runs it, and the log of all families at work."""

import asyncio
import json
import re
import shutil
import signal
import socket
from contextlib import asynccontextmanager, suppress

import psutil
import pytest
from playwright.async_api import expect

from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from tools import ROOT
from tools.demo.client import Login, connect
from tools.demo.furnish import DASHBOARD_PATH
from tools.demo.server import HOST

from .browser import banner, expect_no_broken_card, logged_in, section, tile
from .common import assert_no_complaint_about_us, free_port

POWER_KEYS = {"toshiba": "input_power", "hp9335c": "output_power"}


@pytest.fixture
def http_port():
    port = free_port()
    yield port
    shutil.rmtree(ROOT / ".demo" / str(port), ignore_errors=True)


async def start(http_port, *arguments):
    return await asyncio.create_subprocess_exec(
        *(ROOT / "scripts/demo", "--http-port", str(http_port), *arguments),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )


@asynccontextmanager
async def demo(http_port, *arguments, end_with):
    """Log in with what it prints. Every run must keep to loopback, and end cleanly."""
    process = await start(http_port, *arguments)
    try:
        printed = (await process.stdout.readuntil(b"Ctrl-C ends the demo.")).decode()
        told = dict(re.findall(r"^(Open|Username|Password|Log) +(.+)", printed, re.MULTILINE))
        url = f"http://{HOST}:{http_port}"
        assert told["Open"].startswith(url)
        async with connect(url, Login(told["Username"], told["Password"]), new=False) as client:
            yield process, printed, client
        family = [
            psutil.Process(process.pid),
            *psutil.Process(process.pid).children(recursive=True),
        ]
        assert listening(family) == {(HOST, http_port)}
    finally:
        with suppress(ProcessLookupError):
            process.send_signal(end_with)
        rest, _ = await process.communicate()
    assert process.returncode == 0
    assert b"Traceback" not in rest
    assert [member for member in family if member.is_running()] == []
    assert_no_complaint_about_us(ROOT / told["Log"])


def listening(processes):
    return {
        tuple(connection.laddr)
        for process in processes
        for connection in process.net_connections("inet")
        if not connection.raddr
    }


async def entries_by_protocol(client):
    entries = await client.command("config_entries/get", domain="solar_rs485")
    return {
        protocol: entry["entry_id"]
        for entry in entries
        for protocol, family in FAMILIES.items()
        if entry["title"].startswith(family.name)
    }


async def powers(client, protocol, entry_id):
    entities = await client.entities(POWER_KEYS.get(protocol, "ac_power"), entry_id)
    return [await client.wait_for_number(entity["entity_id"]) for entity in entities]


async def check_furnishings(client):
    home = await client.command("frontend/get_system_data", key="core")
    assert home["value"]["default_panel"] == DASHBOARD_PATH

    sources = (await client.command("energy/get_prefs"))["energy_sources"]
    assert {source["type"] for source in sources} == {"solar", "grid", "battery"}
    assert any(source["stat_energy_from"].endswith("earlier_production") for source in sources)

    blueprints = await client.command("blueprint/list", domain="automation")
    loaded = {name for name, blueprint in blueprints.items() if "error" not in blueprint}
    assert loaded >= {
        f"solar_rs485/{path.name}"
        for path in ROOT.glob("custom_components/*/frontend/blueprints/*")
    }


async def check_dashboard(page):
    await expect(banner(page, "Grid event")).to_contain_text("Danfoss TLX")
    for heading in ("Solar power", "Yield by day", "Yield by year"):
        await expect(section(page, heading).locator("canvas")).to_be_visible()
    for device, name in (("D-ES", "Battery level"), ("VF-S15", "Stop"), ("HP9335C", "runtime")):
        await expect(tile(section(page, device), name)).to_be_visible()
    await expect(tile(section(page, "Export control"), "Allowed export")).to_be_visible()
    await expect_no_broken_card(page)

    await tile(section(page, "Inverters"), "GW20K-SDT").click()
    await expect(section(page, "Strings").locator("canvas")).to_be_visible()
    await expect_no_broken_card(page)
    await page.go_back()

    await tile(section(page, "Inverters"), "Canadian Solar").click()
    await expect(section(page, "Strings").locator("canvas")).to_be_visible()
    await expect_no_broken_card(page)
    slider = section(page, "Power limit").get_by_role("slider")
    await slider.click()  # in the middle, which is about half of 25 kW
    await expect(page.get_by_role("heading", name=re.compile(r"^1[23]\.\d kW"))).to_be_visible()


async def test_all_families_at_work_and_then_a_replay(http_port, tmp_path):
    async with demo(http_port, "--days", "40", end_with=signal.SIGINT) as (process, _, client):
        entries = await entries_by_protocol(client)
        assert set(entries) == set(FAMILIES)
        for protocol, entry_id in entries.items():
            assert min(await powers(client, protocol, entry_id)) > 0
        await check_furnishings(client)

        process.stdin.write(b"fault 1\n")
        url = f"http://{HOST}:{http_port}/{DASHBOARD_PATH}"
        async with logged_in(url, Login("demo", "demo"), tmp_path) as page:
            await check_dashboard(page)
        limited = await powers(client, "csi", entries["csi"])

        async def download_and_reload(protocol, entry_id):
            download = await client.get(f"/api/diagnostics/config_entry/{entry_id}")
            (tmp_path / f"{protocol}.json").write_text(json.dumps(download))
            await client.reload(entry_id)
            assert await powers(client, protocol, entry_id)

        await asyncio.gather(*(download_and_reload(*item) for item in entries.items()))

    # The same port, so this is also a second run in the same folder.
    replay = ("--replay", tmp_path / "csi.json")
    async with demo(http_port, *replay, end_with=signal.SIGTERM) as (_, _, client):
        ((protocol, entry_id),) = (await entries_by_protocol(client)).items()
        assert await powers(client, protocol, entry_id) == limited


async def test_failed_search_names_its_cause_and_leaves_home_assistant_running(http_port, tmp_path):
    unplugged = ("--port", tmp_path / "ttyUSB0")
    async with demo(http_port, *unplugged, end_with=signal.SIGINT) as (_, printed, client):
        assert "The port does not exist" in printed
        assert await entries_by_protocol(client) == {}


async def test_busy_http_port_is_refused(http_port):
    with socket.create_server((HOST, http_port)):
        process = await start(http_port)
        output, _ = await process.communicate()
    assert process.returncode == 1
    assert f"Port {http_port} cannot be used: Address already in use" in output.decode()
