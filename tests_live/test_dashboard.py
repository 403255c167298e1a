"""The dashboard through a plant's life: a day, trouble, a night, and an inverter's retirement.

It is one story, as each start of Home Assistant and each silence costs real time.
"""

import asyncio
import re
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from zoneinfo import ZoneInfo

from playwright.async_api import expect

from simulator import csi, goodwe, toshiba
from simulator.console import DAYLIGHT, DUSK
from simulator.endpoints import serve_pty, serve_tcp
from simulator.line import Line
from simulator.sky import Sky
from tools.demo import buses, furnish, house
from tools.demo.client import connect
from tools.demo.server import Server

from .browser import banner, cut_off_texts, expect_no_broken_card, logged_in, section, status, tile
from .common import LOGIN, assert_no_complaint_about_us, free_port

BARN, SHED, HYBRID = "CS25K2306250017", "CS25K2306250018", "95048ESU18700456"
DRIVE_NAME = "<i>Well</i> {pump} *1*"
OVERVIEW = f"/{furnish.DASHBOARD_PATH}/overview"


class Plant:
    """Two inverters and a hybrid on adapters, and a drive behind a gateway."""

    def __init__(self):
        self.sky = Sky()
        self.sky.hold(DAYLIGHT)
        self.barn = csi.Inverter(self.sky, 1, BARN)
        self.shed = csi.Inverter(self.sky, 2, SHED)
        self.drive_line = Line([toshiba.Drive(self.sky)])
        self.gateway = AsyncExitStack()
        self.client = self.page = None
        self._gateway_port = free_port()

    async def start_gateway(self):
        return await self.gateway.enter_async_context(
            serve_tcp(self.drive_line, self._gateway_port)
        )

    async def entity(self, key, serial=""):
        entities = await self.client.entities(key)
        (entity,) = (each for each in entities if each["unique_id"].startswith(serial))
        return entity

    async def change_device(self, key, serial="", **changes):
        device_id = (await self.entity(key, serial))["device_id"]
        await self.client.command("config/device_registry/update", device_id=device_id, **changes)

    async def record(self, statistic_id, amounts):
        """Give a statistic these kWh, by the hour in which they were made."""
        source = statistic_id.partition(":")[0] if ":" in statistic_id else "recorder"
        metadata = {"statistic_id": statistic_id, "source": source, "name": None, "has_sum": True}
        metadata |= {"mean_type": 0, "unit_class": "energy", "unit_of_measurement": "kWh"}
        sums = zip(amounts, accumulate(amounts.values()), strict=True)
        rows = [{"start": hour.isoformat(), "sum": total} for hour, total in sums]
        await self.client.command("recorder/import_statistics", metadata=metadata, stats=rows)


async def test_a_plants_life(tmp_path):
    plant = Plant()
    furnish.install(tmp_path / "config")
    async with (
        plant.gateway,
        serve_pty(Line([plant.barn, plant.shed]), tmp_path / "ttyUSB0") as first,
        serve_pty(Line([goodwe.Hybrid(plant.sky)]), tmp_path / "ttyUSB1") as second,
        Server(tmp_path / "config", free_port()) as server,
        connect(server.url, LOGIN, new=True) as plant.client,
    ):
        await set_up(plant, first, second)
        async with logged_in(server.url + OVERVIEW, LOGIN, tmp_path) as plant.page:
            await check_day(plant)
            await check_years_card(plant)
            await check_controls(plant)
            await check_trouble(plant)
            await check_german_phone(plant)
            await check_night(plant)
            await check_retirement(plant)
            await check_taking_control(plant)
    rest, lost_ports = re.subn(r".* ERROR .* The port is down: .*\n", "", server.log.read_text())
    assert lost_ports == 1
    (other_records := tmp_path / "other-records.log").write_text(rest)
    assert_no_complaint_about_us(other_records)


async def set_up(plant, first, second):
    client = plant.client
    zone = ZoneInfo(f"Etc/GMT{datetime.now(UTC).hour - 12:+}")  # at noon, so that no day ends
    # The home's names are German, which are the longest. The profile is English at first.
    await client.command("config/core/update", time_zone=zone.key, language="de")
    await set_profile(client, "en", "language")
    inverters_entry, _, _ = await asyncio.gather(
        buses.add(client, buses.Bus(first, "csi", {"addresses": "1, 2"})),
        buses.add(client, buses.Bus(second, "goodwe")),
        buses.add(client, buses.Bus(await plant.start_gateway(), "toshiba", {"addresses": "0"})),
    )
    await house.choose_meter(client, inverters_entry)
    await client.post(f"/api/states/{house.METER}", {"state": 0})
    await furnish.add_dashboard(client)
    for serial, name in ((BARN, "Barn"), (SHED, "Shed"), (HYBRID, "House")):
        await plant.change_device("connection", serial, name_by_user=name)
    await plant.change_device("stop", name_by_user=DRIVE_NAME)

    midnight = datetime.now(zone).replace(hour=0, minute=0, second=0, microsecond=0)
    last_month = (midnight.replace(day=1) - timedelta(days=1)).replace(day=15)
    year_before = last_month.replace(year=last_month.year - 1)
    total = (await plant.entity("energy_total", BARN))["entity_id"]
    await plant.record(total, {last_month: 1000})
    await plant.record(imported(BARN), {year_before: 2000})
    await plant.record(imported(SHED), {year_before: 400, last_month: 200})
    await plant.record(imported("REPLACED"), {year_before: 30})
    await plant.record(imported(HYBRID), {last_month: 4, midnight: 5})
    # These end at a sum of 0, from which the recorder goes on.
    solar = {midnight - timedelta(days=1000): -7, midnight - timedelta(hours=1): 0, midnight: 7}
    await plant.record((await plant.entity("pv_energy_total"))["entity_id"], solar)


def imported(serial):
    return f"solar_rs485:{serial.lower()}_earlier_production"


async def set_profile(client, language, number_format):
    profile = {"language": language, "number_format": number_format}
    await client.command("frontend/set_user_data", key="language", value=profile)


async def check_years_card(plant):
    """The dashboard uses it only for a large plant."""
    card = {
        "type": "custom:solar-rs485-years",
        "statistics": [imported(BARN), imported("REPLACED")],
    }
    await plant.client.command("lovelace/dashboards/create", url_path="my-own", title="Own")
    config = {"views": [{"cards": [card]}]}
    await plant.client.command("lovelace/config/save", url_path="my-own", config=config)
    await plant.page.goto("/my-own")
    await expect(plant.page.locator("solar-rs485-years tr")).to_contain_text(["2,030 kWh"])
    await plant.page.goto(OVERVIEW)


async def expect_last_month(page, *figures):
    row = page.locator("solar-rs485-months tbody tr").nth(1)
    await expect(row.get_by_role("cell")).to_have_text(figures)


async def open_page_of(page, name):
    await tile(section(page, re.compile("Inverters|Wechselrichter")), name).click()
    await expect(page.locator("hui-root .main-title")).to_have_text(name)


async def check_day(plant):
    page = plant.page
    await expect(banner(page, "All is well")).to_contain_text("Readings are coming in")
    await expect(status(page)).not_to_contain_text("at least")
    await expect_last_month(page, "1,204", "2,430")
    await open_page_of(page, "House")
    await expect(status(page)).to_contain_text(re.compile(r"Today: 12\.\d kWh"))
    await page.go_back()


async def check_controls(plant):
    page, client = plant.page, plant.client
    await tile(section(page, DRIVE_NAME), "Stoppen").click()
    question = page.locator("dialog-box")
    await expect(question).to_contain_text(f"Stop {DRIVE_NAME}?")
    await expect(question).to_contain_text("The motor slows down and stops.")
    await question.get_by_role("button", name="Stop the motor").click()
    await expect(tile(section(page, DRIVE_NAME), "Status")).to_contain_text("Ready")

    allowed = await plant.entity("allowed_export")
    card = tile(page, allowed["original_name"])
    await card.locator("button.plus").click()
    await expect(card.locator("state-display")).to_have_text("100 W")
    await card.click(position={"x": 150, "y": 20})
    field = page.locator("ha-more-info-dialog input[type=number]")
    await field.fill("3681")
    await field.press("Enter")
    await expect(card.locator("state-display")).to_have_text("3,681 W")
    await page.keyboard.press("Escape")
    await client.call("number.set_value", entity_id=allowed["entity_id"], value=7)
    await expect(card.locator("state-display")).to_have_text("7 W")


async def check_trouble(plant):
    page = plant.page
    plant.barn.set_fault(plant.barn.typical_fault)
    plant.shed.connected = False
    await plant.gateway.aclose()
    lost = banner(page, "The adapter or gateway cannot be reached")
    await expect(lost).to_contain_text(DRIVE_NAME)
    await expect(lost).to_contain_text("Check that the adapter is plugged in")
    await expect(banner(page, "No answer")).to_contain_text(re.compile("Shed.*data cable"))
    await expect(banner(page, "(code 29)")).to_contain_text("Barn")
    await expect(banner(page, "All is well")).to_have_count(0)
    await expect(status(page).get_by_role("heading")).to_contain_text("at least")
    await expect(status(page)).to_contain_text("Today: at least")

    # These states are put in by hand. No simulated device here can reach them.
    state = f"/api/states/{(await plant.entity('export_control_status'))['entity_id']}"
    await plant.client.post(state, {"state": "idle", "attributes": {"leaves_out_inverters": True}})
    await expect(banner(page, "cannot limit an inverter")).to_contain_text("Repairs")
    await plant.client.post(state, {"state": "off", "attributes": {"meter": house.METER}})
    state = f"/api/states/{(await plant.entity('status', SHED))['entity_id']}"
    for supply, title in (("no_output", "gives no power"), ("on_bypass", "on bypass")):
        await plant.client.post(state, {"state": supply})
        await expect(banner(page, title)).to_contain_text("Shed")

    # This is what "Recreate entity IDs" does.
    fault = (await plant.entity("fault", BARN))["entity_id"]
    renaming = {"entity_id": fault, "new_entity_id": "event.barn_fault"}
    await plant.client.command("config/entity_registry/update", **renaming)
    await page.reload()
    row = section(page, "Faults").get_by_role("listitem")
    await expect(row).to_contain_text(re.compile(r"\(code 29\)Barn"))
    plant.barn.set_fault(None)
    plant.shed.connected = True
    await plant.start_gateway()


async def check_german_phone(plant):
    page = plant.page
    await page.set_viewport_size({"width": 360, "height": 740})
    for number_format, today, figures in (
        ("comma_decimal", r"\d\.\d kWh", ("1,204", "2,430")),
        ("language", r"\d,\d kWh", ("1.204", "2.430")),
    ):
        await set_profile(plant.client, "de", number_format)
        await expect(status(page)).to_contain_text(re.compile(f"Heute: .*{today}"))
        await expect_last_month(page, *figures)
    await expect(banner(page, "Alles in Ordnung")).to_be_visible()
    await plant.change_device("connection", SHED, name_by_user=None)  # a twin's name is long
    await expect(tile(section(page, "Wechselrichter"), SHED)).to_be_visible()
    assert await cut_off_texts(page.locator("hui-view")) == []
    await plant.change_device("connection", SHED, name_by_user="Shed")
    await open_page_of(page, "Barn")
    await expect(section(page, "Strings").locator("canvas")).to_be_visible()
    assert await cut_off_texts(page.locator("hui-view")) == []
    await page.set_viewport_size({"width": 1400, "height": 1000})
    await set_profile(plant.client, "en", "language")


async def check_night(plant):
    page = plant.page
    await page.goto(OVERVIEW)
    plant.sky.hold(DUSK)
    for name in ("Barn", "Shed"):
        await expect(tile(section(page, "Inverters"), name)).to_contain_text("500 W")
    plant.sky.hold(0)
    for name in ("Barn", "Shed"):
        await expect(tile(section(page, "Power limit"), name)).to_contain_text("Asleep")
    await expect(banner(page, "All is well")).to_contain_text("sleep")
    await expect(status(page)).not_to_contain_text("at least")
    warning_signs = page.locator("ha-tile-badge").filter(visible=True)
    await expect(warning_signs).to_have_count(0)
    await open_page_of(page, "Barn")
    await expect(tile(section(page, "Solar power"), "Asleep")).to_be_visible()
    await expect(warning_signs).to_have_count(0)
    await page.go_back()


async def check_retirement(plant):
    page, client = plant.page, plant.client
    await open_page_of(page, "Shed")
    title, months = page.locator("hui-root .main-title"), page.locator("solar-rs485-months ha-card")
    color = await months.get_attribute("style")
    await plant.change_device("connection", BARN, disabled_by="user")
    await plant.change_device("connection", SHED, name_by_user="Annex")
    await expect(title).to_have_text("Annex")
    await expect(months).to_have_attribute("style", color)
    await page.goto(OVERVIEW)
    await expect(tile(section(page, "Inverters"), "Barn")).to_have_count(0)
    await expect_last_month(page, "1,204", "2,430")

    await open_page_of(page, "Annex")
    entry_id = (await plant.entity("connection", SHED))["config_entry_id"]
    await client.command("config_entries/disable", entry_id=entry_id, disabled_by="user")
    await expect(page.get_by_text("This inverter is disabled")).to_be_visible()
    await expect(title).to_have_text("Annex")
    await expect_last_month(page, "200", "400")

    await page.evaluate(
        "(id) => document.querySelector('home-assistant').hass.callApi('DELETE', `config/config_entries/entry/${id}`)",
        entry_id,
    )
    await expect(title).to_have_text("Solar RS485")
    await expect(page.get_by_text("This inverter is disabled")).to_be_visible()
    await page.goto(OVERVIEW)
    await expect_last_month(page, "1,204", "2,430")


async def check_taking_control(plant):
    page = plant.page
    await page.get_by_role("button", name="Edit dashboard").click()
    dialog = page.locator("hui-dialog-save-config")
    await dialog.get_by_role("button", name="Take control").click()
    await page.get_by_role("button", name="Done").click()
    saved = await plant.client.command("lovelace/config", url_path=furnish.DASHBOARD_PATH)
    assert "strategy" not in saved
    await page.reload()
    await expect(banner(page, "All is well")).to_be_visible()
    await expect_last_month(page, "1,204", "2,430")
    await expect_no_broken_card(page)
