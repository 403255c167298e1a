"""What the Energy dashboard adds up, in the real recorder."""

import os
import random
from dataclasses import replace
from datetime import date, datetime

import pytest
from homeassistant.components import persistent_notification
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from simulator import comlynx, goodwe
from simulator.line import Flaws
from tests.harness.recorder import bars, numbers, recorded

IMPORTED = "solar_rs485:123456n312_earlier_production"


async def changes(home, statistic_id, period):
    """Return what the Energy dashboard would draw, by the first day of each bar."""
    zone = home.entry.runtime_data.poller.units[0].site.now().tzinfo
    return {
        datetime.fromtimestamp(row["start"], zone).date(): row["change"]
        for row in await bars(home, statistic_id, period)
    }


def spoil_counters(chance):
    """Return a tamperer that now and then puts a wrong total and day into a valid reply."""
    last_was_spoilt = False

    def tamper(_, reply):
        nonlocal last_was_spoilt
        frame = goodwe.decode(reply)
        last_was_spoilt = len(frame.data) == 66 and not last_was_spoilt and chance.random() < 0.05
        if not last_was_spoilt:
            return reply
        data = bytearray(frame.data)
        for field in (slice(36, 40), slice(64, 66)):
            size, true = field.stop - field.start, int.from_bytes(data[field])
            wrong = chance.choice(
                [0, -1, max(true - 2, 0), true + 300, true // 2, chance.getrandbits(32)]
            )
            data[field] = (wrong % 256**size).to_bytes(size)
        return goodwe.encode(replace(frame, data=bytes(data)))

    return tamper


@pytest.mark.timeout(1200)
async def test_days_of_glitches_nights_and_restarts(recorder, home, sky, clock, warnings):
    days = int(os.environ.get("DAYS", "6"))  # scripts/fuzz runs 30
    clock.jump(days=131 - days // 2, hours=-5)  # across the end of summer time, on 25 October
    sky.hold(1e-9)  # half an hour awake but idle gives the statistics an exact start
    chance, inverter = random.Random(4), goodwe.Inverter(sky)
    await home.add("goodwe", inverter, scan_interval=120)
    await home.wait(1800)
    sky.hold(None, clouds=True)
    first_wh, produced = inverter.array.total_wh, {}
    home.line.flaws, home.line.tamper = (
        Flaws(lost=0.05, damaged=0.05, junk=0.05),
        spoil_counters(chance),
    )

    for day in range(days):
        today, before_wh = sky.now().date(), inverter.array.total_wh
        await home.wait(chance.uniform(1, 8) * 3600)
        await home.restart(minutes=chance.choice([1, 5, 45]))
        while sky.now().hour < 19:
            await home.wait(1800)
        await recorded(home)
        produced[today] = (inverter.array.total_wh - before_wh) / 1000
        if day % 5:  # most nights are skipped, with Home Assistant stopped
            await home.restart(hours=10)
        while sky.now().hour != 5:
            await home.wait(1800)

    for key in ("energy_total", "energy_today"):
        by_day = await changes(home, home.entity_id(key), "day")
        assert {day: by_day[day] for day in produced} == pytest.approx(produced, abs=0.1001)
    by_day = await changes(home, home.entity_id("energy_total"), "day")
    assert sum(by_day.values()) == pytest.approx(
        (inverter.array.total_wh - first_wh) / 1000, abs=0.1001
    )
    assert warnings() == []


async def test_a_catch_up_is_shown_in_one_step(home, sky):
    await home.add("goodwe", goodwe.Inverter(sky), scan_interval=60)
    await home.wait(600)
    before, states = home.number("energy_total"), home.record()
    await home.restart(hours=1)
    await home.wait(200)
    rises = [total - before for total in numbers(states("energy_total"))]
    assert min(rise for rise in rises if rise > 0.2) > 7.9


async def test_get_history_gives_dates_and_kilowatt_hours(home, sky):
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter)
    history = await home.act("get_history")
    may = inverter.produced_wh(date(2026, 5, 1), date(2026, 5, 31)) / 1000
    assert history["production"]["months"][1] == {
        "start": "2026-05-01",
        "end": "2026-05-31",
        "value": may,
    }
    assert [
        len(history["irradiation"][period]) for period in ("days", "weeks", "months", "years")
    ] == [7, 5, 12, 21]
    assert (history["production"]["unit"], history["irradiation"]["unit"]) == ("kWh", "kWh/m²")
    assert home.number("energy_this_year") == pytest.approx(
        history["production"]["years"][0]["value"], abs=0.1
    )

    inverter.connected = False
    with pytest.raises(HomeAssistantError, match="did not answer"):
        await home.act("get_history")


async def test_an_import_counts_nothing_twice_and_a_second_changes_nothing(
    recorder, hass, home, sky
):
    inverter = comlynx.Inverter(sky)
    inverter.installed = date(2024, 1, 1)
    await home.add("comlynx", inverter, scan_interval=60)
    await home.wait(2 * 3600)
    sky.hold(1e-9)
    await home.wait(2 * 3600)
    await recorded(home)
    await home.use("import_history", "press")

    imported, own = (
        await changes(home, IMPORTED, "month"),
        await changes(home, home.entity_id("energy_total"), "month"),
    )
    logged = inverter.produced_wh(date(2000, 1, 1), sky.now().date()) / 1000
    assert own[date(2026, 6, 1)] > 19
    assert sum(imported.values()) + sum(own.values()) == pytest.approx(logged, abs=0.002)
    assert sum(imported[date(2024, month, 1)] for month in range(1, 13)) == pytest.approx(
        inverter.produced_wh(date(2024, 1, 1), date(2024, 12, 31)) / 1000
    )
    assert max(row["change"] for row in await bars(home, IMPORTED, "hour")) <= 12.5 + 1e-6
    (notice,) = persistent_notification._async_get_or_create_notifications(hass).values()
    assert "earlier production" in notice["message"]

    await home.restart(days=40)
    await home.use("import_history", "press")
    assert await changes(home, IMPORTED, "month") == imported


async def test_an_import_needs_the_recorder(home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    with pytest.raises(ServiceValidationError, match="recorder"):
        await home.use("import_history", "press")
