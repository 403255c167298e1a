"""`get_yield_report` and its blueprint, against the bars of the Energy dashboard."""

import json
from datetime import date
from pathlib import Path

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.helpers import device_registry as dr
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockUser,
    async_mock_service,
)

from simulator import comlynx, csi, toshiba
from tests.harness.recorder import recorded, watt_hours
from tests.harness.uploads import days_from, import_days

ONE, OTHER = "CS25K2306250017", "CS25K2306250018"
MAY = days_from(date(2026, 5, 1), 31)
MAY_BEFORE = days_from(date(2025, 5, 1), 31, lambda _: 8000)
HOUR = 3600


async def report(home, period, context=None, **fields):
    await recorded(home)
    return await home.hass.services.async_call(
        "solar_rs485", "get_yield_report", {"period": period} | fields, True, context, None, True
    )


def gaps(part):
    return part["yield_kwh"], part["missing_days"], part["estimated_days"]


@pytest.fixture
async def inverter(recorder, home, sky):
    await home.add("csi", inverter := csi.Inverter(sky), scan_interval=300)
    return inverter


@pytest.fixture
async def pair(recorder, home, sky):
    inverters = csi.Inverter(sky, address=1), csi.Inverter(sky, serial=OTHER, address=2)
    await home.add("csi", *inverters, scan_interval=300)
    await import_days(home, MAY_BEFORE | MAY, ONE)
    await import_days(home, days_from(date(2026, 5, 2), 30, lambda n: 1001 * (n == 3)), OTHER)


async def test_a_month_is_right_to_the_watt_hour(home, pair):
    found = await report(home, " Month ")
    assert (found["start"], found["end"], found["is_over"]) == ("2026-05-01", "2026-05-31", True)
    plant, (one, other) = found["plant"], found["inverters"]
    assert gaps(one) == (sum(MAY.values()) / 1000, 0, 0)
    assert gaps(other) == (1.001, 1, 0)
    assert gaps(plant) == ((sum(MAY.values()) + 1001) / 1000, 1, 0)
    assert (gaps(one["year_before"]), gaps(other["year_before"])) == ((248, 0, 0), (None, 31, 0))
    assert plant["best_day"] == {"date": "2026-05-29", "yield_kwh": 12.836}
    assert other["best_day"] == {"date": "2026-05-05", "yield_kwh": 1.001}
    assert (plant["curtailed_kwh"], plant["faults"]) == (None, None)
    assert other["device_id"] == home.device(OTHER).id

    chosen = await report(home, "day", date="2.5.2026", device_id=home.device(OTHER).id)
    assert gaps(chosen["plant"]) == (0, 0, 0)
    assert gaps((await report(home, "year"))["plant"]) == (248, 365, 0)


async def test_a_retired_inverter_keeps_its_past_and_is_not_missed(hass, home, pair):
    dr.async_get(hass).async_update_device(
        home.device(OTHER).id, disabled_by=dr.DeviceEntryDisabler.USER
    )
    await home.wait(60)
    assert gaps((await report(home, "month"))["plant"]) == ((sum(MAY.values()) + 1001) / 1000, 0, 0)
    assert len((await report(home, "month", date="2025-05"))["inverters"]) == 1


async def test_days_from_a_coarse_log_are_estimated_and_never_the_best(recorder, home, sky):
    inverter = comlynx.Inverter(sky)
    inverter.installed = date(2026, 4, 1)
    await home.add("comlynx", inverter, scan_interval=300)
    await home.use("import_history", "press")
    april = (await report(home, "month", date=date(2026, 4, 9)))["plant"]
    made = inverter.produced_wh(date(2026, 4, 1), date(2026, 4, 30)) / 1000
    assert (gaps(april), april["best_day"]) == ((made, 0, 30), None)
    assert gaps((await report(home, "day"))["plant"])[1:] == (0, 0)


async def test_own_days_with_downtime_a_limit_and_a_fault(home, inverter, sky):
    sky.hold(None)
    await home.wait(7 * HOUR)  # the 17th began before us
    await home.restart(hours=10)
    await home.wait(5 * HOUR)
    await home.act("set_power_limit", percent=10, duration=HOUR)
    await home.wait(2 * HOUR)
    inverter.set_fault(3)
    await home.wait(900)
    inverter.set_fault(None)
    await home.wait(7 * HOUR)  # the 18th is whole
    await home.restart(days=1, hours=10)  # the 19th is missed, and booked on the 20th
    await home.wait(14 * HOUR)
    await home.restart(hours=6)

    bars = await watt_hours(home, home.entity_id("energy_total"))
    june = await report(home, "month", date="2026-06-21")
    assert june["is_over"] is False
    assert gaps(june["plant"]) == (sum(bars.values()) / 1000, 18, 2)
    assert june["plant"]["best_day"] == {
        "date": "2026-06-18",
        "yield_kwh": bars[date(2026, 6, 18)] / 1000,
    }
    curtailed = await watt_hours(home, home.entity_id("curtailed_energy_total"))
    assert june["plant"]["curtailed_kwh"] == sum(curtailed.values()) / 1000 > 1
    (fault,) = june["plant"]["faults"]
    assert (fault["days"], fault["first_day"], bool(fault["advice"])) == (1, "2026-06-18", True)
    assert (await report(home, "day"))["plant"]["faults"] == []


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        ({"period": "week"}, "Allowed: day, month, year"),
        ({"period": "day", "date": "1/7/2025"}, "not a date"),
        ({"period": "day", "date": "2025-07"}, "not a date"),
        ({"period": "day", "date": "2025-02-30"}, "not a date"),
        ({"period": "year", "date": "0001"}, "not a date"),
        ({"period": "month", "date": "2026-07-01"}, "in the future"),
        ({"period": "day", "device_id": "nothing"}, "about inverters"),
    ],
)
async def test_bad_input_is_named(home, inverter, fields, sentence):
    with pytest.raises(ServiceValidationError, match=sentence):
        await report(home, **fields)


async def test_a_leap_day_and_a_home_without_inverters(recorder, home, sky):
    await home.add("toshiba", toshiba.Drive(sky))
    found = await report(home, "day", date="2024-02-29 12:00:00")
    assert (found["inverters"], gaps(found["plant"])) == ([], (None, 1, 0))
    assert found["plant"]["year_before"]["start"] == "2023-02-28"


async def test_it_is_for_whoever_may_see_the_totals(hass, home, inverter):
    reader, stranger = MockUser().add_to_hass(hass), MockUser().add_to_hass(hass)
    reader.mock_policy({"entities": {"all": {"read": True}}})
    assert len((await report(home, "day", Context(reader.id)))["inverters"]) == 1
    with pytest.raises(Unauthorized):
        await report(home, "day", Context(stranger.id))


async def test_the_blueprint_tells_it_in_words(hass, home, automate, inverter):
    await import_days(home, MAY_BEFORE | MAY)
    sent = async_mock_service(hass, "persistent_notification", "create")
    await automate("send_yield_report", periods=["month"], peak_power=4, price=0.3, currency="EUR")
    await hass.services.async_call("automation", "trigger", {"entity_id": "all"}, True)
    await home.wait(5)
    assert [(call.data["title"], call.data["message"]) for call in sent] == [
        (
            "Solar yield for May 2026",
            "Your plant made 334.8 kWh. That is 83.7 kWh per kWp. It is worth 100.43 EUR.\n\n"
            "A year before, it made 248.0 kWh. This time it made 35 % more.\n\n"
            "The best day was 29 May, with 12.8 kWh.",
        )
    ]


async def test_the_blueprint_sends_each_report_on_its_day(hass, home, automate, pair, clock):
    dr.async_get(hass).async_update_device(home.device(OTHER).id, name_by_user="[Barn](x)")
    sent = async_mock_service(hass, "persistent_notification", "create")
    await automate("send_yield_report", periods=["day", "month", "year"], send_at="12:30:00")
    await home.wait(HOUR)
    await home.restart(days=14)
    await home.wait(HOUR)
    days = ["16 June 2026", "30 June 2026", "June 2026"]
    assert [call.data["title"].removeprefix("Solar yield for ") for call in sent] == days
    assert sent[0].data["message"].startswith("No yield is known for this day.")
    assert "Missing: 29 days. Estimated: 1 day." in sent[-1].data["message"]
    assert ("Barn (x): " in sent[-1].data["message"], "No fault" in sent[-1].data["message"]) == (
        True,
        True,
    )


async def test_the_days_of_faults_open_as_they_were_stored(recorder, hass, hass_storage, home):
    stored = json.loads((Path(__file__).parent / "released/version_2_3.json").read_text())
    home.entry = MockConfigEntry(domain="solar_rs485", **stored["entry"])
    home.entry.add_to_hass(hass)
    hass_storage[f"solar_rs485.{home.entry.entry_id}"] = stored["store"]
    await home.start()
    (fault,) = (await report(home, "month"))["plant"]["faults"]
    assert (fault["days"], fault["first_day"], fault["last_day"]) == (3, "2026-05-01", "2026-05-20")
    assert (await report(home, "month", date="2026-03"))["plant"]["faults"] is None


async def test_the_dashboards_years_are_those_of_the_energy_dashboard(home, pair, hass_ws_client):
    imported = [f"solar_rs485:{serial.lower()}_earlier_production" for serial in (ONE, OTHER)]
    with home.clock.held():
        client = await hass_ws_client(home.hass)
        asked = {"type": "solar_rs485/yearly_yields", "statistic_ids": [*imported, "sensor.gone"]}
        await client.send_json_auto_id(asked)
        years = dict((await client.receive_json())["result"])
        await client.close()
    assert years == pytest.approx({2026: (sum(MAY.values()) + 1001) / 1000, 2025: 248})


async def test_a_new_inverter_reports_the_past_of_the_one_it_replaces(home, inverter, sky):
    await import_days(home, MAY)
    inverter.set_fault(3)
    await home.wait(400)
    home.line.devices[:] = []
    await home.wait(900)
    home.line.devices.append(csi.Inverter(sky, serial=OTHER))
    await home.wait(900)
    await home.repair("carry_on", {})
    may = await report(home, "month")
    assert (gaps(may["plant"]), len(may["inverters"])) == ((sum(MAY.values()) / 1000, 0, 0), 1)
    assert 3 in [
        f["code"] for f in (await report(home, "day", date="2026-06-17"))["plant"]["faults"]
    ]


async def test_an_evenings_fault_is_not_the_next_days(recorder, home, sky):
    await home.add("comlynx", inverter := comlynx.Inverter(sky), scan_interval=300)
    inverter.set_fault(115)
    await home.wait(600)
    sky.hold(0)
    await home.wait(600)
    inverter.set_fault(None)
    await home.restart(hours=12)
    await home.wait(HOUR)
    (fault,) = (await report(home, "month", date="2026-06"))["plant"]["faults"]
    assert (fault["code"], fault["days"]) == (115, 1)
