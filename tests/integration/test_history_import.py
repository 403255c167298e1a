"""A logger's file, from the options to the bars of the Energy dashboard."""

import asyncio
import json
from datetime import date, datetime
from itertools import accumulate
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.components.recorder import statistics
from homeassistant.core import callback
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.recorder import get_instance
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from homeassistant.util.file import WriteError
from sqlalchemy.exc import SQLAlchemyError

from custom_components.solar_rs485.metering.history.importer import SIGNAL_PROGRESS
from simulator import comlynx, csi, goodwe, toshiba
from tests.harness.home import notification_messages
from tests.harness.recorder import bars, local, put_statistic, recorded, watt_hours
from tests.harness.uploads import answer, confirm, days_from, import_days, suggested, table, upload

TLX = "solar_rs485:123456n312_earlier_production"
CSI = "solar_rs485:cs25k2306250017_earlier_production"
SPRING = days_from(date(2025, 3, 20), 70)
SECOND = "CS25K2306250018"
TODAY = date(2026, 6, 17)


@pytest.fixture
async def inverter(energy, home, sky):
    await home.add("csi", inverter := csi.Inverter(sky), scan_interval=120)
    return inverter


def young_tlx(sky):
    inverter = comlynx.Inverter(sky)
    inverter.installed = date(2025, 1, 1)
    return inverter


def sources(energy):
    return [source["stat_energy_from"] for source in energy.data["energy_sources"]]


async def test_a_solar_log_goes_to_the_chosen_devices(energy, hass, home, sky, warnings):
    second = csi.Inverter(sky, serial=SECOND, address=2)
    await home.add("csi", csi.Inverter(sky, address=1), second)
    content = 'da[dx++]="02.05.19|20001;900|40002;900"\r\n'
    step = await upload(home, content + 'da[dx++]="01.05.19|10000;900|0;0"', scan_interval=30)
    assert "| 2019-05-01 | 2019-05-02 | 2 | 30.0 |" in step["description_placeholders"]["table"]
    assert suggested(step) == {}
    assert (await answer(home, step, {}))["errors"] == {"base": "history_no_device"}

    one, two = map(str, step["data_schema"].schema)
    chosen = {one: home.device(SECOND).id, two: home.device("CS25K2306250017").id}
    step = await answer(home, step, chosen)
    assert (await bars(home, CSI, "day"), home.entry.options) == ([], {})
    assert (await confirm(home, step))["type"] is FlowResultType.CREATE_ENTRY

    other = CSI.replace("17_", "18_")
    assert await watt_hours(home, CSI) == {date(2019, 5, 2): 40002}
    assert await watt_hours(home, other) == {date(2019, 5, 1): 10000, date(2019, 5, 2): 20001}
    assert {CSI, other} < set(sources(energy))
    assert home.entry.options["scan_interval"] == 30
    assert "history_file" not in home.entry.options
    assert ["has been imported" in message for message in notification_messages(hass)] == [True]
    assert warnings() == []


async def test_what_the_file_leaves_open_is_asked(home, inverter):
    step = await upload(home, "1/7/25;12,5\n2/7/25;13,25\n")
    assert step["step_id"] == "history_questions"
    assert ({*map(str, step["data_schema"].schema)}, suggested(step)) == (
        {"unit", "date_order"},
        {},
    )
    step = await answer(home, step, {"unit": "kwh", "date_order": "mdy"})
    await confirm(home, await answer(home, step, suggested(step)), add_to_energy=False)
    assert await watt_hours(home, CSI) == {date(2025, 1, 7): 12500, date(2025, 2, 7): 13250}


async def test_a_bad_file_gets_its_line_and_changes_nothing(hass_storage, home, inverter):
    stored = {key for key in hass_storage if "history" in key}
    step = await upload(home, table(SPRING) + "2025-06-31,5\n", scan_interval=7)
    assert (step["step_id"], step["errors"]) == ("init", {"history_file": "file_bad_date"})
    assert step["description_placeholders"] == {"line": "72", "value": "2025-06-31"}
    assert (suggested(step)["scan_interval"], home.entry.options["scan_interval"]) == (7, 120)
    assert (await bars(home, CSI, "day"), stored) == ([], set())
    step = await answer(home, step, {"history_file": "0" * 32})
    assert step["errors"] == {"history_file": "file_gone"}


async def test_days_that_cannot_be_are_named_and_left_out(home, inverter):
    step = await upload(home, table({day: 1000 * wh for day, wh in SPRING.items()}))
    assert (await answer(home, step, suggested(step)))["errors"] == {"base": "history_too_high"}
    plan = await import_days(home, SPRING | {date(2025, 1, 1): 10**7, date(2027, 1, 1): 5})
    assert "can make are left out: 1, the first on 2025-01-01" in plan
    assert "future are left out: 1, the first on 2027-01-01" in plan
    assert await watt_hours(home, CSI) == SPRING


async def test_a_name_in_a_file_stays_text(home, inverter):
    step = await upload(home, "Date;<img src=x> [a](b) (kWh);B (kWh)\n2025-01-01;1;2\n")
    assert not {*"<[("} & {*step["description_placeholders"]["table"]}


async def test_only_a_bus_with_inverters_offers_the_import(recorder, hass, home, sky):
    await home.add("toshiba", toshiba.Drive(sky))
    step = await hass.config_entries.options.async_init(home.entry.entry_id)
    assert "history_file" not in step["data_schema"].schema


@pytest.mark.parametrize("order", ["log first", "file first"])
async def test_file_log_and_own_readings_count_once(recorder, home, sky, order):
    inverter = young_tlx(sky)
    await home.add("comlynx", inverter, scan_interval=120)
    await home.wait(7200)
    sky.hold(1e-9)
    await home.wait(7200)
    days = days_from(date(2025, 3, 20), 40) | days_from(date(2026, 6, 1), 17)
    days = {day: round(inverter.produced_wh(day, day)) for day in days}
    steps = [lambda: home.use("import_history", "press"), lambda: import_days(home, days)]
    for step in steps if order == "log first" else steps[::-1]:
        await step()

    imported, own = (
        await watt_hours(home, TLX),
        await watt_hours(home, home.entity_id("energy_total")),
    )
    imported[TODAY] += own[TODAY]
    assert {day: imported[day] for day in days} == pytest.approx(days, abs=2)
    assert sum(imported.values()) == pytest.approx(
        inverter.produced_wh(date(2025, 1, 1), TODAY), abs=200
    )
    hours = [row for row in await bars(home, TLX, "hour") if abs(row["change"]) > 1e-6]
    assert all(0 < row["change"] < 12.5001 and 4 <= local(row["start"]).hour <= 18 for row in hours)
    assert local(hours[-1]["start"]).hour <= 12


async def test_our_own_days_are_left_out_and_the_same_file_writes_nothing(
    hass, home, inverter, sky, monkeypatch
):
    sky.hold(None)
    await home.wait(7 * 3600)
    own = await watt_hours(home, home.entity_id("energy_total"))
    await home.restart(days=2)
    days = days_from(date(2026, 6, 15), 4, lambda _: 100_000)
    assert "has already are left out: 1, the first on 2026-06-18" in await import_days(home, days)
    assert await watt_hours(home, CSI) == days_from(date(2026, 6, 15), 2, lambda _: 100_000) | {
        TODAY: 100_000 - own[TODAY]
    }

    writes = []
    monkeypatch.setattr(get_instance(hass), "async_import_statistics", lambda *a: writes.append(a))
    await import_days(home, days)
    await home.restart()
    await home.wait(300)
    assert writes == []


async def test_older_days_go_in_piece_by_piece_and_no_false_bar_shows_meanwhile(
    hass, home, inverter, monkeypatch
):
    await import_days(home, SPRING)
    older, pieces, bars_seen = days_from(date(2024, 1, 1), 100), [], []
    write = statistics.import_statistics

    def watched(instance, metadata, rows, kind):
        pieces.append(len(rows))
        since = dt_util.utc_from_timestamp(0)
        seen = statistics.statistics_during_period(
            hass, since, None, {CSI}, "hour", None, {"change"}
        )
        bars_seen.extend(row["change"] for row in seen[CSI])
        return write(instance, metadata, rows, kind)

    monkeypatch.setattr(statistics, "import_statistics", watched)
    progress = []
    hass.bus.async_listen(
        "data_entry_flow_progress_update", lambda e: progress.append(e.data["progress"])
    )
    await import_days(home, older)
    assert await watt_hours(home, CSI) == older | SPRING
    assert -1e-6 < min(bars_seen) <= max(bars_seen) < 2
    assert max(pieces) < 400 < 1000 < sum(pieces) < 1400  # the later days are not written again
    assert (progress == sorted(progress), len(progress) > 4, progress[-1]) == (True, True, 1)


async def test_an_import_that_the_database_refuses_goes_on_later(hass, home, inverter, monkeypatch):
    write, calls = statistics.import_statistics, []

    def failing(*arguments):
        calls.append(None)
        if len(calls) > 2:
            raise SQLAlchemyError("database or disk is full")
        return write(*arguments)

    monkeypatch.setattr(statistics, "import_statistics", failing)
    step = await upload(home, table(SPRING))
    step = await confirm(home, await answer(home, step, suggested(step)))
    assert step["reason"] == "history_unfinished"
    assert "disk is not full" in step["description_placeholders"]["detail"]
    assert 0 < len(await watt_hours(home, CSI)) < len(SPRING)
    monkeypatch.setattr(statistics, "import_statistics", write)
    await home.wait(1200)
    assert await watt_hours(home, CSI) == SPRING


async def test_nothing_is_written_that_could_not_be_saved(home, inverter):
    async def full(*_):
        raise WriteError("No space left on device")

    step = await upload(home, table(SPRING))
    step = await answer(home, step, suggested(step))
    with patch.object(Store, "_async_write_data", full):
        assert (await answer(home, step, {}))["errors"] == {"base": "history_failed"}
    assert await bars(home, CSI, "day") == []


async def test_the_import_goes_on_when_the_dialog_is_closed(hass, home, inverter):
    step = await upload(home, table(SPRING), scan_interval=60)
    step = await answer(home, await answer(home, step, suggested(step)), {})
    assert step["type"] is FlowResultType.SHOW_PROGRESS
    hass.config_entries.options.async_abort(step["flow_id"])
    await home.wait(30)
    assert (await watt_hours(home, CSI), home.entry.options["scan_interval"]) == (SPRING, 60)


async def test_an_import_that_a_restart_cuts_short_goes_on(hass, home, inverter):
    days, halfway = days_from(date(2024, 1, 1), 200), asyncio.Event()
    step = await upload(home, table(days))
    step = await answer(home, step, suggested(step))
    async_dispatcher_connect(
        hass, SIGNAL_PROGRESS, callback(lambda _, s: s > 0.3 and halfway.set())
    )
    await answer(home, step, {})
    await halfway.wait()
    assert notification_messages(hass) == [
        "Importing **Canadian Solar CSI 25 kW earlier production**: 32 %"
    ]
    await home.stop()
    await home.wait(5)
    assert 0 < len(await watt_hours(home, CSI)) < len(days)
    assert ["has not ended" in message for message in notification_messages(hass)] == [True]
    await home.start()
    await home.wait(30)
    assert (await watt_hours(home, CSI), notification_messages(hass)) == (days, [])


async def test_deleting_the_statistic_starts_afresh_and_an_adjustment_stays(hass, home, inverter):
    await import_days(home, SPRING)
    get_instance(hass).async_clear_statistics([CSI])
    await home.restart()
    await home.wait(300)
    assert await bars(home, CSI, "day") == []

    may, june = days_from(date(2024, 5, 1), 3), days_from(date(2024, 6, 1), 3)
    await import_days(home, may)
    noon = datetime(2024, 5, 2, 12, tzinfo=dt_util.get_default_time_zone())
    get_instance(hass).async_adjust_statistics(CSI, noon, 2, "kWh")
    await import_days(home, june)
    assert await watt_hours(home, CSI) == may | june | {noon.date(): may[noon.date()] + 2000}


async def test_what_a_release_imported_is_spread_with_its_sums(recorder, hass, home, sky):
    amounts = {date(2025, 1, 1): 7000, date(2026, 1, 1): 300.5, date(2026, 2, 1): 400}
    amounts |= {date(2026, 6, 8): 200, date(2026, 6, 15): 50.001, date(2026, 6, 16): 60}
    zone = dt_util.get_default_time_zone()
    noons = (datetime(*day.timetuple()[:3], 12, tzinfo=zone) for day in amounts)
    await put_statistic(home, TLX, dict(zip(noons, accumulate(amounts.values()), strict=True)))
    await home.add("comlynx", young_tlx(sky), scan_interval=120)
    await home.use("import_history", "press")

    months = await watt_hours(home, TLX, "month")
    assert sum(months.pop(date(2025, month, 1)) for month in range(1, 13)) == 7_000_000
    assert months == {
        date(2026, 1, 1): 300_500,
        date(2026, 2, 1): 400_000,
        date(2026, 6, 1): 310_001,
    }
    assert (await watt_hours(home, TLX))[date(2026, 6, 15)] == 50_001
    assert max(row["change"] for row in await bars(home, TLX, "hour")) < 12.5


async def test_days_go_when_the_total_takes_over_a_sensor_that_has_them(hass, home, inverter):
    await import_days(home, SPRING)
    since = datetime(2025, 5, 1, tzinfo=dt_util.get_default_time_zone())
    await put_statistic(home, "sensor.old_cloud", {since: 0})
    er.async_get(hass).async_update_entity(
        home.entity_id("energy_total"), new_entity_id="sensor.old_cloud"
    )
    await home.wait(300)
    assert await watt_hours(home, CSI) == {
        day: wh for day, wh in SPRING.items() if day < since.date()
    }


async def test_a_new_inverter_gets_no_day_that_the_one_it_replaces_has(home, inverter, sky):
    await import_days(home, SPRING)
    home.line.devices[:] = []
    await home.wait(400)
    home.line.devices.append(csi.Inverter(sky, serial=SECOND))
    await home.wait(400)
    await home.repair("carry_on", {})
    await home.wait(300)
    more = days_from(date(2025, 3, 18), 2) | days_from(date(2025, 9, 1), 2)
    await import_days(home, more | SPRING, SECOND)
    assert await watt_hours(home, CSI) == SPRING
    assert await watt_hours(home, CSI.replace("17_", "18_")) == more


async def test_the_morning_of_a_logger_that_made_way_for_us_is_kept(energy, home, sky):
    inverter = csi.Inverter(sky)
    await home.wait(3600)
    morning = {TODAY: round(inverter.array.today_wh)}
    await home.add("csi", inverter, scan_interval=120)
    await home.wait(2 * 3600)
    await import_days(home, morning)
    assert await watt_hours(home, CSI) == morning == {TODAY: 20_000}


async def test_an_adjusted_day_outlasts_the_import_of_the_log(recorder, hass, home, sky):
    await home.add("comlynx", young_tlx(sky), scan_interval=120)
    await import_days(home, {date(2019, 5, 2): 9000})
    noon = datetime(2019, 5, 2, 12, tzinfo=dt_util.get_default_time_zone())
    get_instance(hass).async_adjust_statistics(TLX, noon, 2, "kWh")
    await home.use("import_history", "press")
    assert (await watt_hours(home, TLX))[noon.date()] == 11_000


async def test_the_same_file_follows_a_corrected_location(hass, home, inverter):
    await import_days(home, december := {date(2025, 12, 20): 9000})
    await hass.config.async_update(latitude=55.7, longitude=12.6)
    await import_days(home, december)
    hours = [
        local(row["start"]).hour for row in await bars(home, CSI, "hour") if row["change"] > 1e-6
    ]
    assert (hours[0], hours[-1], await watt_hours(home, CSI)) == (9, 15, december)


async def test_an_import_keeps_the_options_that_another_dialog_has_saved(home, inverter):
    step = await upload(home, table(SPRING), write_budget=7)
    step = await answer(home, step, suggested(step))
    await home.set_options(write_access="read_only")
    await confirm(home, step)
    assert (home.entry.options["write_access"], home.entry.options["write_budget"]) == (
        "read_only",
        7,
    )


async def test_a_files_days_return_to_the_energy_settings_with_their_bus(
    energy, hass, home, inverter
):
    await import_days(home, SPRING)
    await hass.config_entries.async_remove(home.entry.entry_id)
    assert sources(energy) == []
    await home.add("csi", inverter)
    assert CSI in sources(energy)


async def test_a_hybrid_takes_its_days_too(energy, home, sky):
    await home.add("goodwe", goodwe.Hybrid(sky))
    await import_days(home, SPRING)
    assert await watt_hours(home, sources(energy)[-1]) == SPRING


async def test_a_released_history_file_opens_whole(hass_storage, energy, home, sky):
    sample = json.loads((Path(__file__).parent / "released/history/version_1.json").read_text())
    hass_storage[sample["key"]] = sample
    await home.add("csi", csi.Inverter(sky))
    await recorded(home)
    assert await watt_hours(home, CSI, "month") == {
        date(2019, 5, 1): 61_003,
        date(2019, 6, 1): 500_000,
    }
