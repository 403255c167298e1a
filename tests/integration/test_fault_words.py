"""Faults are summed up and advised on in the home's language, and described in English."""

import re

import pytest
from homeassistant.core import Event
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.solar_rs485 import logbook
from custom_components.solar_rs485.event import EVENT_FAULT
from custom_components.solar_rs485.fault_words import FaultWording, async_fault_words
from custom_components.solar_rs485.protocols.model.advice import Advice
from simulator import comlynx, csi
from tests.harness.faults import ALL_FAULTS


@pytest.mark.parametrize("language", ["da", "de", "nl", "pt-BR"])
async def test_every_fault_is_translated_and_keeps_its_figures(hass, language):
    english = await async_fault_words(hass)
    hass.config.language = language
    words = await async_fault_words(hass)
    for fault in ALL_FAULTS:
        facts = fault.key, fault.code, fault.description
        summary, advice = words(*facts)
        assert summary not in (fault.description, english(*facts).summary), fault
        assert sorted(re.findall(r"\d", summary)) == sorted(re.findall(r"\d", fault.description))
        assert english(*facts).advice == fault.advice != advice


@pytest.mark.parametrize(
    ("key", "description", "summary"),
    [
        ("grid", "Grid fault", "Netzfehler"),
        ("grid", "Grid voltage low", "Netzspannung niedrig"),
        ("trip_earth_fault", "Earth fault (EF2)", "Erdschluss (EF2)"),
        ("code_113", "Undocumented code 113", "Undokumentierter Code 113"),
        (
            "not_producing",
            "Idle although the sun is up: nothing since 2026-06-05 10:30",
            "Keine Erzeugung trotz Tageslicht: nichts seit 2026-06-05 10:30",
        ),
        (
            "grid_overvoltage",
            "Grid voltage too high: 254 V for ten minutes",
            "Netzspannung zu hoch: 254 V über zehn Minuten",
        ),
        (
            "grid_overvoltage",
            "Grid voltage too high: the inverter has left the grid more than once in a day",
            "Netzspannung zu hoch: Der Wechselrichter hat sich an einem Tag mehrmals vom Netz getrennt",
        ),
        (
            "input_dead",
            "String 2 has given nothing since 2026-06-05 10:30: 100 % is missing",
            "String 2 liefert seit 2026-06-05 10:30 nichts: 100 % fehlen",
        ),
        ("gone", "What {no} table has", "What {no} table has"),
    ],
)
async def test_a_recorded_description_is_summed_up(hass, key, description, summary):
    hass.config.language = "de"
    assert (await async_fault_words(hass))(key, 1, description).summary == summary


async def test_english_serves_without_a_translation_and_before_one_is_loaded(hass):
    facts, english = ("grid_lost", 9, "Grid lost"), ("Grid lost", Advice.GRID_LOST.value)
    assert FaultWording(hass).words(*facts) == english
    hass.config.language = "fi"
    assert (await async_fault_words(hass))(*facts) == english


async def test_the_event_and_the_problem_sensor_say_the_same(hass, home, sky):
    hass.config.language = "de"
    inverter, events = csi.Inverter(sky), async_capture_events(hass, EVENT_FAULT)
    await home.add("csi", inverter)
    assert home.attributes("problem")["details"] == []
    inverter.set_fault(30)
    await home.wait(25)
    (event,) = events
    (details,) = home.attributes("problem")["details"]
    assert details == {
        "fault": "relay_fault",
        "code": 30,
        "severity": "fault",
        "summary": "Relaisfehler",
        "advice": event.data["advice"],
    }
    assert details["advice"].startswith("Das Gerät hat einen Fehler")
    for told in (event.data, home.attributes("fault")):
        assert (details | {"description": "Relay fault"}).items() <= told.items()
    assert home.entity("fault_relay_fault").original_name == "Relaisfehler"
    problem = hass.states.get(home.entity_id("problem"))
    assert {"details", "faults"} & problem.state_info["unrecorded_attributes"] == {"details"}


async def test_an_active_fault_follows_a_change_of_language(hass, home, sky):
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter)
    inverter.set_fault(115)
    await home.wait(30)
    await home.restart()
    (details,) = home.attributes("problem")["details"]
    assert (details["summary"], details["advice"]) == ("PV event", Advice.INSULATION.value)
    await hass.config.async_update(language="nl")
    await async_fault_words(hass)
    await home.wait(30)
    assert home.attributes("problem")["details"][0]["advice"].startswith("De isolatie")


async def test_the_logbook_translates_what_an_older_release_recorded(hass, home, sky):
    hass.config.language = "nl"
    await home.add("csi", csi.Inverter(sky))
    describers = {}
    logbook.async_describe_events(hass, lambda _, kind, how: describers.update({kind: how}))
    fault = {"fault": "grid_lost", "code": 29, "description": "Grid lost", "severity": "fault"}
    event = Event(EVENT_FAULT, {"event_type": "raised", "device_id": home.device().id, **fault})
    assert describers[EVENT_FAULT](event)["message"] == "Opgetreden: Netuitval"
