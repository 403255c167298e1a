"""A new user's first minutes, in the real frontend."""

import os
import re

import pytest
from playwright.async_api import async_playwright, expect

from tools.demo import furnish
from tools.demo.server import HOST

from .common import LOGIN, SERIAL, home_assistant

PATIENCE_MS = 90_000


@pytest.fixture
async def page(tmp_path):
    folder = tmp_path / "config"
    furnish.install(folder)
    async with home_assistant(folder) as (server, _), async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=os.environ.get("LIVE_BROWSER") or None,
            args=[f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}"],
        )
        page = await browser.new_page(
            base_url=server.url,
            locale="en-GB",
            service_workers="block",
            viewport={"width": 1400, "height": 1000},
        )
        # Home Assistant would fetch other integrations' icons from the internet.
        others_icons = re.compile("/api/brands/(?!integration/solar_rs485/)")
        await page.route(others_icons, lambda route: route.abort())
        page.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        yield page
        await page.screenshot(path=tmp_path / "last-screen.png")
        await browser.close()


async def choose_protocol(dialog, name):
    await dialog.get_by_role("button", name="Protocol").click()
    await dialog.get_by_text(name).click()


async def test_from_add_integration_to_a_lowered_power(port, page):
    await page.goto("/config/integrations/dashboard")
    await page.locator("input[name=username]").fill(LOGIN.username)
    await page.locator("input[name=password]").fill(LOGIN.password)
    await page.get_by_role("button", name="Log in").click()

    await page.get_by_role("button", name="Add integration").click()
    catalogue = page.locator("dialog-add-integration")
    await catalogue.get_by_role("textbox").fill("Solar RS485")
    await catalogue.get_by_role("button", name="Solar RS485").click()

    # The wrong protocol finds nothing, and the form comes back as it was left.
    dialog = page.locator("dialog-data-entry-flow")
    submit = dialog.get_by_role("button", name="Submit")
    await dialog.get_by_role("button", name="Port").click()
    await dialog.get_by_text("Enter manually").click()
    await dialog.get_by_role("textbox", name="Port").fill(port)
    await choose_protocol(dialog, "Danfoss ComLynx")
    await submit.click()
    await expect(dialog.get_by_text("Nothing answered.")).to_be_visible()
    await expect(dialog.get_by_role("button", name="Port")).to_contain_text(port)
    await expect(dialog.get_by_role("button", name="Protocol")).to_contain_text("Danfoss ComLynx")

    await choose_protocol(dialog, "Detect automatically")
    await submit.click()
    await expect(dialog.get_by_text("Searching the bus.")).to_be_visible()
    await expect(dialog.get_by_text(re.compile(r"^\s*[1-9]\d*\s*%\s*$"))).to_be_visible()
    await expect(dialog.get_by_text(SERIAL)).to_be_visible()
    await submit.click()
    await dialog.get_by_role("button", name="Skip and finish").click()

    await page.get_by_role("button", name="Canadian Solar CSI 25 kW").click()
    await expect(page.get_by_text(f"Serial number: {SERIAL}")).to_be_visible()
    power = page.locator("hui-sensor-entity-row").filter(has_text="AC power")
    await expect(power).to_contain_text("20,000 W")

    limit = page.locator("hui-number-entity-row").filter(has_text="Power limit")
    await expect(limit).to_contain_text("100.0%")
    await limit.locator("ha-slider").click()  # in the middle, which is about half of 25 kW
    await expect(power).to_contain_text(re.compile(r"1[23],\d00\sW"))
