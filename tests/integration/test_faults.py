import pytest
from homeassistant.core import CoreState
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from simulator import csi
from tests.harness.devices import TYPICAL


async def automate(home):
    """Return the calls of an automation that reports each fault event."""
    calls = async_mock_service(home.hass, "test", "report")
    trigger = {
        "trigger": "event.received",
        "target": {"entity_id": home.entity_id("fault")},
        "options": {"event_type": ["raised", "cleared"]},
    }
    names = ("event_type", "fault", "code", "description", "severity")
    data = {name: f"{{{{ trigger.to_state.attributes.{name} }}}}" for name in names}
    automation = {
        "mode": "queued",
        "triggers": trigger,
        "actions": {"action": "test.report", "data": data},
    }
    assert await async_setup_component(home.hass, "automation", {"automation": automation})
    return calls


def changes(calls):
    return [(call.data["event_type"], call.data["code"]) for call in calls]


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_an_automation_sees_a_fault_once_across_restart_and_lost_link(home, sky, protocol):
    device = TYPICAL[protocol](sky)
    await home.add(protocol, device)
    calls = await automate(home)
    assert home.state("problem") == "off"

    device.set_fault(device.typical_fault)
    await home.wait(25)
    (raised,) = (call.data for call in calls)
    assert (raised["event_type"], raised["code"]) == ("raised", device.typical_fault)
    assert raised["description"]
    assert raised["severity"] in ("fault", "warning")
    assert (home.state("problem"), home.attributes("problem")["faults"]) == (
        "on",
        [raised["fault"]],
    )

    device.connected = False
    await home.wait(90)
    await home.restart(minutes=1)
    assert home.state("problem") == "on"
    device.connected = True
    await home.wait(90)
    assert (len(calls), home.state("problem")) == (1, "on")

    device.set_fault(None)
    await home.wait(25)
    assert changes(calls) == [("raised", device.typical_fault), ("cleared", device.typical_fault)]
    assert (home.state("problem"), home.attributes("problem")["faults"]) == ("off", [])


async def test_several_changes_in_one_poll_each_fire_and_an_unnamed_bit_has_its_number(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    calls = await automate(home)
    inverter.overrides |= {0x8401: 0x1000, 0x8407: 0x0001}
    await home.wait(10)
    assert home.state("fault_grid_lost") == "on"
    inverter.overrides |= {0x8401: 0, 0x8402: 0x0018}
    await home.wait(10)
    assert sorted(changes(calls)) == [
        ("cleared", 29),
        ("raised", 29),
        ("raised", 36),
        ("raised", 37),
        ("raised", 113),
    ]
    assert "code_113" in home.attributes("problem")["faults"]
    assert home.state("fault_grid_lost") == "off"


async def test_a_fault_that_rose_while_stopped_waits_for_the_automations(hass, home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    await home.stop()
    inverter.set_fault(29)
    hass.set_state(CoreState.not_running)
    await home.start()
    assert (home.state("problem"), home.state("fault")) == ("on", "unknown")
    hass.set_state(CoreState.running)
    await home.wait(15)
    assert home.attributes("fault")["code"] == 29
