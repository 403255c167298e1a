"""The blueprints that tell of a fault, and of an inverter that does not wake."""

import pytest

from custom_components.solar_rs485.protocols.model.advice import Advice
from simulator import csi, hp9335c
from simulator.families import EXAMPLES
from tests.harness.blueprints import starting, titles

MINUTE, HOUR = 60, 3600


@pytest.fixture
async def watch_faults(home, automate):
    async def watch(protocol, device, **inputs):
        await home.add(protocol, device)
        await automate("notify_on_fault", fault_events=[home.entity_id("fault")], **inputs)

    return watch


@pytest.mark.parametrize("protocol", EXAMPLES)
async def test_a_fault_and_its_clearing_are_each_told_once(
    home, sky, watch_faults, notifications, warnings, protocol
):
    device = EXAMPLES[protocol](sky)[0]
    await watch_faults(protocol, device)
    assert home.state("fault") == "unknown"

    device.set_fault(device.typical_fault)
    await home.wait(MINUTE)
    fault = home.attributes("fault")
    heading = f"{home.device().name}: {fault['severity']}"
    assert titles(notifications) == [f"{heading} raised"]
    told = f"{fault['summary']} (code {fault['code']})"
    assert notifications[0].data["message"] == f"{told}. {fault['advice']}"

    await home.restart(minutes=1)
    await home.wait(MINUTE)
    device.set_fault(None)
    await home.wait(MINUTE)
    await home.restart(minutes=1)
    await home.wait(MINUTE)
    assert titles(notifications) == [f"{heading} raised", f"{heading} cleared"]
    assert notifications[1].data["message"] == told
    assert len({call.data["notification_id"] for call in notifications}) == 1
    assert not warnings()


@pytest.mark.parametrize("protocol", EXAMPLES)
async def test_what_changes_during_a_reload_is_told(
    home, sky, watch_faults, notifications, protocol
):
    device = EXAMPLES[protocol](sky)[0]
    await watch_faults(protocol, device)
    for code in (device.typical_fault, None):
        await home.stop()
        device.set_fault(code)
        await home.start()
        await home.wait(MINUTE)
    assert [title.split()[-1] for title in titles(notifications)] == ["raised", "cleared"]


async def test_a_fault_found_while_starting_is_told(home, sky, automate, notifications):
    ups = hp9335c.Ups(sky)
    ups.set_fault(ups.typical_fault)
    async with starting(home):
        await home.add("hp9335c", ups)
        await automate("notify_on_fault", fault_events=[home.entity_id("fault")])
    await home.wait(MINUTE)
    assert [call.data["message"] for call in notifications] == [
        f"Output overload (code 50). {Advice.OVERLOAD.value}"
    ]


async def test_every_fault_of_one_reply_is_told(home, sky, watch_faults, notifications):
    ups, codes = hp9335c.Ups(sky), range(23, 90)
    slow = [{"delay": 1}, {"action": "persistent_notification.create", "data": {"n": "{{ code }}"}}]
    await watch_faults("hp9335c", ups, notify=slow)
    for code in codes:
        ups.set_fault(code)
    await home.wait(2 * MINUTE)
    assert [call.data["n"] for call in notifications] == list(codes)


async def test_warnings_can_be_left_out(home, sky, watch_faults, notifications):
    ups = hp9335c.Ups(sky)
    await watch_faults("hp9335c", ups, include_warnings=False)
    ups.set_fault(50)
    ups.set_fault(3)
    await home.wait(MINUTE)
    assert home.attributes("problem")["faults"] == ["output_overload", "rectifier_fault"]
    assert [call.data["message"] for call in notifications] == [
        f"Rectifier fault (code 3). {Advice.UPS.value}"
    ]


async def test_a_fault_is_told_in_the_language_of_the_home(home, sky, watch_faults, notifications):
    home.hass.config.language = "da"
    ups, told = hp9335c.Ups(sky), ("title", "message", "summary", "advice")
    data = {name: f"{{{{ {name} }}}}" for name in told}
    await watch_faults(
        "hp9335c", ups, notify=[{"action": "persistent_notification.create", "data": data}]
    )
    ups.set_fault(3)
    await home.wait(MINUTE)
    title, message, summary, advice = (notifications[0].data[name] for name in told)
    assert (title, summary) == (f"{home.device().name}: fejl opstået", "Ensretterfejl")
    assert message == f"Ensretterfejl (kode 3). {advice}"
    assert advice.startswith("UPS-anlægget kan muligvis ikke")


async def test_only_an_inverter_that_stays_asleep_is_reported(home, sky, automate, notifications):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter, scan_interval=120)
    sensors = [home.entity_id("fault_silent_in_daylight")]
    await automate("inverter_did_not_wake", silent_sensors=sensors)
    sky.hold(None)
    await home.wait(16 * HOUR)
    assert home.state("connection") == "asleep"
    assert not notifications

    inverter.connected = False
    await home.wait(5 * HOUR)
    await home.restart(minutes=1)
    await home.wait(10 * MINUTE)
    assert titles(notifications) == [f"{home.device().name} is silent"]
    assert "its DC switch, its breaker" in notifications[0].data["message"]

    inverter.connected = True
    await home.wait(5 * MINUTE)
    assert titles(notifications)[1:] == [f"{home.device().name} answers again"]
