"""A Solar-Log's file, from the options' dialog to the Energy dashboard and the report."""

import re
from datetime import date, timedelta

import pytest
from playwright.async_api import expect

from simulator import csi
from simulator.console import DAYLIGHT
from simulator.endpoints import serve_pty
from simulator.line import Line
from simulator.sky import Sky
from tools import ROOT
from tools.demo import buses, furnish

from .browser import logged_in
from .common import LOGIN, home_assistant

SAMPLE = ROOT.parent / "shared/data/loggers/days_hist.js"
SERIALS = ("CS25K2306250017", "CS25K2306250018")
SHOW_PERIOD = """([first, last]) => {
    const { connection } = document.querySelector("home-assistant").hass;
    for (const key of Object.keys(connection).filter((key) => key.startsWith("_energy"))) {
        connection[key].setPeriod(new Date(`${first}T00:00`), new Date(`${last}T23:59:59.999`));
        connection[key].refresh();
    }
}"""
BARS = """(chart) => {
    const sums = new Map();
    for (const point of chart.data.flatMap((series) => series.data)) {
        const [time, kwh] = point.value ?? point;
        sums.set(+time, (sums.get(+time) ?? 0) + kwh);
    }
    return [...sums].sort(([a], [b]) => a - b).map(([, kwh]) => Math.round(kwh * 1000)).filter(Boolean);
}"""


@pytest.fixture
def logger_file(tmp_path):
    """A real logger's where the public data lies beside the clone, and else one like it."""
    if SAMPLE.exists():
        return SAMPLE
    days = (date(2007, 7, 31) - timedelta(days=n) for n in range(90))
    lines = (
        f'da[dx++]="{d:%d.%m.%y}|{4001 + 97 * d.day};900|{9003 + 211 * d.day};1800"' for d in days
    )
    (tmp_path / "days_hist.js").write_text("\r\n".join(lines))
    return tmp_path / "days_hist.js"


async def test_a_loggers_file_shows_in_the_energy_dashboard_and_the_report(tmp_path, logger_file):
    entries = re.findall(r'"(\d\d)\.06\.07\|(\d+);\d+\|(\d+);', logger_file.read_text())
    june = [(int(one), int(other)) for _, one, other in sorted(entries)]
    assert len(june) == 30
    sky = Sky()
    sky.hold(DAYLIGHT)
    inverters = [csi.Inverter(sky, serial=s, address=n) for n, s in enumerate(SERIALS, 1)]
    furnish.install(tmp_path / "config")
    async with (
        serve_pty(Line(inverters), tmp_path / "ttyUSB0") as port,
        home_assistant(tmp_path / "config") as (server, client),
    ):
        await client.command("config/core/update", latitude=49.3, longitude=11.9)
        await buses.add(client, buses.Bus(port, "csi", {"addresses": "1, 2"}))
        url = f"{server.url}/config/integrations/integration/solar_rs485"
        async with logged_in(url, LOGIN, tmp_path) as page:
            await import_file(page, logger_file, tmp_path)

            await page.goto(f"{server.url}/energy/electricity")
            chart = page.locator("hui-energy-solar-graph-card ha-chart-base")
            await expect(chart).to_be_visible()
            assert await bars(page, chart, "2007-06-01", "2007-06-30") == [*map(sum, june)]
            await page.screenshot(path=tmp_path / "energy-month.png")
            hours = await bars(page, chart, "2007-06-05", "2007-06-05")
            assert sum(hours) == sum(june[4])
            assert max(hours) < sum(hours) / 8

        call = {"domain": "solar_rs485", "service": "get_yield_report", "return_response": True}
        asked = {"period": "month", "date": "2007-06-15"}
        report = (await client.command("call_service", service_data=asked, **call))["response"]
    assert report["plant"]["yield_kwh"] == sum(map(sum, june)) / 1000
    assert report["plant"]["best_day"]["yield_kwh"] == max(map(sum, june)) / 1000
    yields = {each["name"][-15:]: each["yield_kwh"] for each in report["inverters"]}
    assert yields == {s: sum(day[n] for day in june) / 1000 for n, s in enumerate(SERIALS)}


async def import_file(page, path, folder):
    await page.get_by_role("button", name="Configure").click()
    dialog = page.locator("dialog-data-entry-flow")
    await dialog.locator("input[type=file]").set_input_files(path)
    await expect(dialog.locator("ha-file-upload")).to_contain_text(path.name)
    await dialog.get_by_role("button", name="Submit").click()

    await expect(dialog.get_by_role("table")).to_contain_text("2007-")
    for field, serial in zip(
        await dialog.locator("ha-selector-select").all(), SERIALS, strict=True
    ):
        await field.click()
        await field.get_by_text(serial).click()
    await page.screenshot(path=folder / "import.png")
    await dialog.get_by_role("button", name="Submit").click()
    await expect(dialog.get_by_text("Import these days?")).to_be_visible()
    await page.screenshot(path=folder / "confirm.png")
    await dialog.get_by_role("button", name="Submit").click()
    await dialog.get_by_role("button", name="Finish").click()


async def bars(page, chart, first, last):
    """Return the Wh of each bar that the solar chart draws."""
    before = await chart.evaluate(BARS)
    await page.evaluate(SHOW_PERIOD, [first, last])
    while (drawn := await chart.evaluate(BARS)) in (before, []):
        await page.wait_for_timeout(200)
    return drawn
