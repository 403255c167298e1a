"""The newest Home Assistant, killed and started again on its folder."""

import asyncio
import json

from playwright.async_api import expect

from tools.demo import buses, furnish
from tools.demo.client import connect, wait_until
from tools.demo.server import Server

from .browser import logged_in
from .common import LOGIN, free_port

# An integration that is set up before ours, and takes as long as the test wants.
SLOW_START = """\
import asyncio
from pathlib import Path

async def async_setup(hass, config):
    while await hass.async_add_executor_job(Path(hass.config.path("hold")).exists):
        await asyncio.sleep(0.1)
    return True
"""


def hold_up_stage_one(folder):
    integration = folder / "custom_components/mqtt_eventstream"
    integration.mkdir()
    manifest = {"domain": integration.name, "name": "Slow", "version": "1.0.0"}
    (integration / "manifest.json").write_text(json.dumps(manifest))
    (integration / "__init__.py").write_text(SLOW_START)
    with (folder / "configuration.yaml").open("a") as configuration:
        configuration.write(f"{integration.name}:\n")
    (folder / "hold").touch()


async def test_after_a_kill_the_dashboard_opens_from_the_first_page_and_fills(port, tmp_path):
    folder = tmp_path / "config"
    furnish.install(folder)

    async def is_on_disk():
        wanted = {
            "core.entity_registry": "energy_total",
            "core.device_registry": "solar_rs485",
            "lovelace_resources": "dashboard.js",
            "lovelace_dashboards": furnish.DASHBOARD_PATH,
            "auth": '"refresh_tokens"',
        }
        files = {folder / ".storage" / name: text for name, text in wanted.items()}
        return all(file.exists() and text in file.read_text() for file, text in files.items())

    async with Server(folder, free_port()) as server:
        async with connect(server.url, LOGIN, new=True) as client:
            await buses.add(client, buses.Bus(port, "csi", {"addresses": "100"}))
            await furnish.add_dashboard(client)
            (total,) = await client.entities("energy_total")
            before = await client.wait_for_number(total["entity_id"])
        async with logged_in(f"{server.url}/{furnish.DASHBOARD_PATH}", LOGIN, tmp_path) as page:
            heading = page.locator("hui-heading-card").filter(has_text="Solar power")
            await expect(heading).to_be_visible()
            await wait_until(is_on_disk, "the registries")
            await asyncio.sleep(2)  # for the browser's token
            await page.goto("about:blank")
            hold_up_stage_one(folder)
            await server.restart(kill=True)

            first_page = await page.goto(f"{server.url}/{furnish.DASHBOARD_PATH}")
            assert "solar_rs485/dashboard.js" not in await first_page.text()
            await expect(heading).to_be_visible()
            (folder / "hold").unlink()
            await expect(page.get_by_text("20,000 W").first).to_be_visible()
        async with connect(server.url, LOGIN, new=False) as client:
            assert await client.wait_for_number(total["entity_id"]) >= before
