"""Chromium on the real frontend."""

import os
import re
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from tools.demo.server import HOST

PATIENCE_MS = 90_000


@asynccontextmanager
async def logged_in(url, login, folder):
    """Yield the page at `url`. Its last screen is left in `folder`."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=os.environ.get("LIVE_BROWSER") or None,
            args=[f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}"],
        )
        page = await browser.new_page(
            base_url=url,
            locale="en-GB",
            service_workers="block",
            viewport={"width": 1400, "height": 1000},
        )
        # Home Assistant would fetch other integrations' icons from the internet.
        others_icons = re.compile("/api/brands/(?!integration/solar_rs485/)")
        await page.route(others_icons, lambda route: route.abort())
        page.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        await page.goto(url)
        await page.locator("input[name=username]").fill(login.username)
        await page.locator("input[name=password]").fill(login.password)
        await page.get_by_role("button", name="Log in").click()
        try:
            yield page
        finally:
            await page.screenshot(path=folder / "last-screen.png")
            await browser.close()


def section(page, heading):
    title = page.locator("hui-heading-card").filter(has_text=heading)
    return page.locator("hui-section").filter(has=title)


def tile(within, name):
    return within.locator("hui-tile-card").filter(has_text=name)


async def expect_no_broken_card(page):
    await expect(page.locator("hui-error-card, hui-warning")).to_have_count(0, timeout=1)


def status(page):
    return page.locator("solar-rs485-status")


def banner(page, title):
    return status(page).locator("ha-alert").filter(has_text=title)


async def cut_off_texts(within):
    """Return the texts that end in an ellipsis."""
    return await within.locator("*").evaluate_all(
        """(all) => all
            .filter((e) => e.scrollWidth > e.clientWidth && getComputedStyle(e).textOverflow === "ellipsis")
            .map((e) => e.textContent.trim())"""
    )
