"""A new user's first minutes, in the real frontend."""

import re

from playwright.async_api import expect

from simulator import comlynx
from simulator.console import DAYLIGHT
from simulator.endpoints import serve_pty
from simulator.line import Line
from simulator.sky import Sky
from tools.demo import furnish
from tools.demo.client import wait_until

from .browser import banner, expect_no_broken_card, logged_in, section, tile
from .common import LOGIN, home_assistant

NAME = "Danfoss TLX 12.5k"
AWKWARD_NAME = '<b>Barn</b> {{ 1 / 0 }} *"west"* www.example.com'
MESSAGE = "{{ trigger.description }}"


async def test_from_add_integration_to_dashboards_and_a_fault_automation(tmp_path):
    sky = Sky()
    sky.hold(DAYLIGHT)
    inverter = comlynx.young_inverter(sky)
    furnish.install(tmp_path / "config")
    async with (
        serve_pty(Line([inverter]), tmp_path / "ttyUSB0") as port,
        home_assistant(tmp_path / "config") as (server, client),
        logged_in(f"{server.url}/config/integrations/dashboard", LOGIN, tmp_path) as page,
    ):
        await add_integration(page, port, inverter.serial)
        await add_fault_automation(page, client)
        await check_energy(page, client)
        await add_dashboard(page)

        await expect(page.get_by_role("heading", name="10.0 kW")).to_be_visible()
        await expect(tile(page, "Total energy")).to_contain_text("64,25")
        await expect(section(page, "Strings").locator("hui-distribution-card")).to_contain_text(
            "PV3"
        )
        await expect(section(page, "Yield by year").locator("canvas")).to_be_visible()
        await expect_no_broken_card(page)
        await take_pictures(page, tmp_path)

        # The open page follows a new name, and shows it as it was typed.
        (fault,) = await client.entities("fault")
        renaming = {"device_id": fault["device_id"], "name_by_user": AWKWARD_NAME}
        await client.command("config/device_registry/update", **renaming)
        inverter.set_fault(246)
        alert = banner(page, "Grid event (code 246)")
        await expect(alert).to_contain_text(AWKWARD_NAME)
        await expect(alert.locator("a, b, em")).to_have_count(0)
        await expect(alert).to_contain_text(await advice_of(client))
        row = section(page, "Faults").get_by_role("listitem")
        await expect(row).to_contain_text("Raised: Grid event (code 246)")
        await expect(row).to_contain_text(AWKWARD_NAME)
        notifications = await client.command("persistent_notification/get")
        assert "Grid event" in [notification["message"] for notification in notifications]


async def advice_of(client):
    (problem,) = await client.entities("problem")
    (fault,) = (await client.get(f"/api/states/{problem['entity_id']}"))["attributes"]["details"]
    return fault["advice"]


async def add_integration(page, port, serial):
    await page.get_by_role("button", name="Add integration").click()
    catalogue = page.locator("dialog-add-integration")
    await catalogue.get_by_role("textbox").fill("Solar RS485")
    await catalogue.get_by_role("button", name="Solar RS485").click()

    dialog = page.locator("dialog-data-entry-flow")
    submit = dialog.get_by_role("button", name="Submit")
    await dialog.get_by_role("button", name="Port").click()
    await dialog.get_by_text("Enter manually", exact=True).click()
    await dialog.get_by_role("textbox", name="Port").fill(port)
    await submit.click()
    await expect(dialog.get_by_text(serial)).to_be_visible()
    await submit.click()
    await dialog.get_by_role("button", name="Skip and finish").click()


async def add_fault_automation(page, client):
    await page.goto("/config/automation/edit/new")
    sidebar = page.locator("ha-automation-sidebar")
    await add_element(page, "Add trigger", "Fault raised")
    await sidebar.get_by_role("button", name="Add target").click()
    await page.get_by_role("option", name=re.compile(f"^{NAME}")).click()
    await add_element(page, "Add action", "Create persistent notification")
    await expect(sidebar).to_contain_text("Message body")
    await sidebar.get_by_role("textbox").first.fill(MESSAGE)
    await expect(sidebar.locator("ha-code-editor").get_by_role("textbox")).to_have_text(MESSAGE)
    await page.get_by_role("button", name="Save").click()
    await page.locator("ha-dialog-automation-save").get_by_role("button", name="Save").click()
    await expect(page).not_to_have_url(re.compile("/new$"))
    saved = await client.get(f"/api/config/automation/config/{page.url.rpartition('/')[2]}")
    assert saved["actions"][0]["data"] == {"message": MESSAGE}


async def add_element(page, button, name):
    await page.get_by_role("button", name=button).click()
    dialog = page.locator("add-automation-element-dialog")
    await dialog.get_by_role("textbox").fill(name)
    await dialog.get_by_role("button", name=name).first.click()
    # Until it has faded, the page behind takes no focus, and what is typed is lost.
    await expect(dialog.locator("dialog[open]")).to_have_count(0)


async def check_energy(page, client):
    async def has_sensor_and_history():
        validation = await client.command("energy/validate")
        return validation["energy_sources"] == [[], []]  # two sources, with no complaint

    await wait_until(has_sensor_and_history, "valid Energy settings")
    await page.goto("/energy")
    await expect(page.get_by_role("row", name="Solar total")).to_contain_text("kWh")


async def add_dashboard(page):
    await page.goto("/config/lovelace/dashboards")
    await page.get_by_role("button", name="Add dashboard").click()
    offer = page.locator("dashboard-card").filter(has_text="Solar RS485")
    await expect(offer).to_contain_text("of your own devices")
    await offer.click()
    create = page.get_by_role("button", name="Create", exact=True)
    await create.click()
    await expect(create).to_be_hidden()
    await expect(page.locator("ha-sidebar")).to_contain_text("Solar RS485")
    await page.goto("/solar-rs485")


async def take_pictures(page, folder):
    """For a person to look at. Nothing may need scrolling sideways."""
    for name, width, height in (("narrow", 390, 2400), ("wide", 1400, 1400)):
        await page.set_viewport_size({"width": width, "height": height})
        for scheme in ("dark", "light"):
            await page.emulate_media(color_scheme=scheme)
            await page.wait_for_timeout(1500)  # the charts are animated
            await page.screenshot(path=folder / f"{name}-{scheme}.png")
        assert await page.evaluate("document.documentElement.scrollWidth") <= width
