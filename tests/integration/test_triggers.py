"""The named triggers, and the logbook's line for a fault."""

import pytest
import voluptuous as vol
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.trigger import async_get_all_descriptions, async_validate_trigger_config
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events, async_mock_service

from custom_components.solar_rs485 import logbook
from custom_components.solar_rs485.event import EVENT_FAULT
from custom_components.solar_rs485.protocols.model import Fault, Severity
from simulator import comlynx

OF_THE_FAULT = ("fault", "code", "description", "severity", "summary", "advice", "message")
TOLD = ("id", *OF_THE_FAULT, "device_id", "device_name")


@pytest.fixture
async def inverters(home, sky):
    pair = comlynx.Inverter(sky, serial="A1"), comlynx.Inverter(sky, address=0xC602, serial="B2")
    await home.add("comlynx", *pair)
    return pair


@pytest.fixture
async def automate(hass, home):
    """Call with a target and options. Returns the calls, which hold the trigger's variables."""

    async def automate(target, **options):
        triggers = [
            {"trigger": f"solar_rs485.fault_{change}", "id": change, "target": target}
            | ({"options": options} if options else {})
            for change in ("raised", "cleared")
        ]
        data = {name: f"{{{{ trigger.{name} }}}}" for name in TOLD}
        data["problem"] = f"{{{{ states('{home.entity_id('problem', 'A1')}') }}}}"
        action = {"action": "test.tell", "data": data}
        config = {"triggers": triggers, "actions": action, "mode": "queued"}
        assert await async_setup_component(hass, "automation", {"automation": config})
        return async_mock_service(hass, "test", "tell")

    return automate


async def test_each_change_of_the_chosen_device_fires_once_and_a_reload_never(
    home, inverters, automate
):
    device = home.device("A1")
    calls = await automate({"device_id": device.id})
    for inverter in inverters:
        inverter.set_fault(246)
    await home.wait(30)
    await home.restart()
    await home.wait(30)
    (raised,) = calls
    event = home.attributes("fault", "A1")
    assert raised.data == {name: event[name] for name in OF_THE_FAULT} | {
        "id": "raised",
        "device_id": device.id,
        "device_name": device.name,
        "problem": "on",
    }

    await home.stop()
    inverters[0].set_fault(None)
    await home.start()
    await home.wait(30)
    assert [(call.data["id"], call.data["code"]) for call in calls[1:]] == [("cleared", 246)]


async def test_an_area_follows_its_devices(hass, home, inverters, automate):
    barn = ar.async_get(hass).async_create("Barn")
    calls = await automate({"area_id": barn.id})
    dr.async_get(hass).async_update_device(home.device("B2").id, area_id=barn.id, name_by_user="W")
    for inverter in inverters:
        inverter.set_fault(246)
    await home.wait(30)
    assert [call.data["device_name"] for call in calls] == ["W"]


@pytest.mark.parametrize(
    ("options", "told"), [({}, ["warning", "fault"]), ({"severity": "fault"}, ["fault"])]
)
async def test_the_least_severity(home, inverters, automate, options, told):
    calls = await automate({"entity_id": home.entity_id("fault", "A1")}, **options)
    faults = [Fault(severity.value, 1, "Text", severity, group="test") for severity in Severity]
    home.entry.runtime_data.devices["A1"].unit.faults.update("test", faults)
    await home.wait(15)
    assert [call.data["severity"] for call in calls] == told


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({}, "target"),
        ({"target": {}}, "at least one device or area"),
        ({"target": {"area_id": "barn"}, "options": {"severity": "grave"}}, "severity"),
    ],
)
async def test_a_bad_trigger_is_refused(hass, given, complaint):
    with pytest.raises(vol.Invalid, match=complaint):
        await async_validate_trigger_config(
            hass, [{"platform": "solar_rs485.fault_raised", **given}]
        )


async def test_the_editor_is_offered_both(hass, inverters):
    descriptions = await async_get_all_descriptions(hass)
    for change in ("raised", "cleared"):
        field = descriptions[f"solar_rs485.fault_{change}"]["fields"]["severity"]
        assert field["selector"]["select"]["options"] == list(Severity)


async def test_the_logbook_names_the_fault(hass, home, inverters):
    events, describers = async_capture_events(hass, EVENT_FAULT), {}
    logbook.async_describe_events(hass, lambda _, kind, how: describers.update({kind: how}))
    inverters[0].set_fault(246)
    await home.wait(30)
    (line,) = map(describers[EVENT_FAULT], events)
    assert line["message"] == f"Raised: {home.attributes('fault', 'A1')['description']}"
    assert (line["name"], line["state"]) == (home.device("A1").name, "raised")
