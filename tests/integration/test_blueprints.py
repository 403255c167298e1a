"""Each blueprint, installed as its owner would and run against the simulator."""

import re
from contextlib import asynccontextmanager
from datetime import timedelta
from pathlib import Path

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util.yaml import parse_yaml
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.solar_rs485.protocols.model.advice import Advice
from simulator import csi, goodwe, hp9335c
from simulator.families import EXAMPLES
from tests.harness.home import set_up_automation

ROOT = Path(__file__).parents[2]
PRICE = "sensor.price"
MINUTE, HOUR = 60, 3600
LIMITED_INVERTERS = {"csi": csi.Inverter, "goodwe": goodwe.Inverter}


@asynccontextmanager
async def starting(home):
    """Automations that are set up inside are armed as after a restart of Home Assistant."""
    home.hass.set_state(CoreState.starting)
    yield
    home.hass.set_state(CoreState.running)
    home.hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await home.wait(1)


@pytest.fixture
def notifications(hass):
    return async_mock_service(hass, "persistent_notification", "create")


def titles(notifications):
    return [call.data["title"] for call in notifications]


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


class Market:
    """An inverter at 80 % sun, and the price that it is paid."""

    def __init__(self, home, sky, automate, inverter):
        self.home, self.sky, self.inverter, self._automate = home, sky, inverter, automate

    @property
    def percent(self):
        return round(100 * self.inverter.array.power_w / self.inverter.array.rated_w)

    async def follow(self, **inputs):
        inputs = {"power_limit": self.home.entity_id("power_limit"), "low_limit": 10} | inputs
        await self._automate("derate_on_negative_price", price=PRICE, **inputs)

    async def pay(self, price, seconds=90):
        self.home.hass.states.async_set(PRICE, price)
        await self.home.wait(seconds)

    async def sleep(self):
        for light in (0.02, 0):
            self.sky.hold(light)
            await self.home.wait(MINUTE)
        assert self.home.state("connection") == "asleep"

    async def wake(self):
        self.sky.hold(0.8)
        await self.home.wait(3 * MINUTE)


@pytest.fixture(params=LIMITED_INVERTERS)
async def market(request, home, sky, automate):
    inverter = LIMITED_INVERTERS[request.param](sky)
    await home.add(request.param, inverter)
    market = Market(home, sky, automate, inverter)
    await market.pay(0.2, seconds=0)
    return market


async def test_the_limit_follows_the_sign_of_the_price(market, warnings):
    await market.follow()
    await market.pay(-0.01)
    assert market.percent == 10
    await market.pay(0)
    assert market.percent == 80
    assert not warnings()


async def test_a_price_limit_with_another_name_leaves_the_first_alone(market):
    await market.home.act("set_power_limit", percent=50, source="price")
    await market.home.act("set_power_limit", percent=20, source="Very low")
    await market.follow(source="very  low ")
    await market.pay(-0.01)
    assert market.percent == 10
    await market.pay(0.01)
    assert market.percent == 50


async def test_the_threshold_and_both_limits_can_be_chosen(market):
    await market.follow(threshold=0.05, low_limit=0, normal_limit=70)
    await market.pay(0.04)
    assert market.percent == 0
    await market.pay(0.06)
    assert market.percent == 70


@pytest.mark.parametrize("sign", [-1, 1])
async def test_a_price_that_keeps_its_sign_causes_no_further_write(market, sign):
    await market.follow()
    await market.pay(-sign)
    await market.pay(sign)
    market.inverter.writes.clear()
    for cents in range(1, 7):
        await market.pay("unavailable", 2 * MINUTE)
        await market.pay(sign * cents / 100, 8 * MINUTE)
    assert not market.inverter.writes


async def test_a_flickering_price_is_waited_out(market):
    await market.follow()
    market.inverter.writes.clear()
    for price in (-0.01, 0.01) * 10:
        await market.pay(price, 20)
    assert not market.inverter.writes


@pytest.mark.parametrize("missing", ["unavailable", "unknown", None])
async def test_the_limit_is_lifted_when_the_price_stays_away(market, hass, warnings, missing):
    await market.follow()
    await market.pay(-1, 5 * MINUTE)
    if missing:
        hass.states.async_set(PRICE, missing)
    else:
        hass.states.async_remove(PRICE)
    await market.home.wait(14 * MINUTE)
    assert market.percent == 10
    await market.home.wait(16 * MINUTE)
    assert market.percent == 80
    assert not warnings()


@pytest.mark.parametrize(
    ("limit", "price", "percent"), [(100, -1, 10), (10, 1, 80), (10, "unavailable", 10)]
)
async def test_the_limit_is_right_at_once_after_a_restart(market, home, limit, price, percent):
    await home.act("set_power_limit", percent=limit, source="price")
    async with starting(home):
        await home.restart(minutes=2)
        await market.pay(price, 30)
        await market.follow()
    await home.wait(10)
    assert market.percent == percent


@pytest.mark.parametrize(
    ("evening", "morning", "percent"), [(1, -1, 10), (-1, 1, 80), (-1, -2, 10)]
)
async def test_the_limit_is_right_when_the_inverter_wakes(
    market, warnings, evening, morning, percent
):
    await market.follow()
    await market.pay(evening)
    await market.sleep()
    await market.pay(morning)
    await market.wake()
    assert market.percent == percent
    assert not warnings()


async def test_a_limit_set_by_hand_stays_while_the_price_is_positive(market, home):
    await market.follow()
    await home.act("set_power_limit", percent=60)
    await home.restart(minutes=1)
    await market.pay(0.3, 20 * MINUTE)
    assert market.percent == 60


@pytest.mark.parametrize("other", [{"percent": 70}, {"percent": 0, "duration": HOUR}])
async def test_the_price_lifts_only_its_own_limit(market, home, other):
    await market.follow(low_limit=0)
    await home.act("set_power_limit", **other)
    await market.pay(-1)
    assert market.percent == 0
    await market.pay(1)
    assert market.percent == other["percent"]


async def test_a_price_that_stops_is_let_go_after_a_day(market, home, clock):
    await market.follow()
    await market.pay(-1)
    clock.jump(hours=23)
    await home.wait(16 * MINUTE)
    assert market.percent < 80
    clock.jump(hours=1)
    await home.wait(16 * MINUTE)
    assert market.percent == 80


@pytest.mark.parametrize("cap", ["on", "off"])
async def test_the_price_leaves_a_standing_cap_as_it_was(home, sky, automate, warnings, cap):
    await home.add("goodwe", goodwe.Inverter(sky), grid_power_entity="sensor.grid")
    await home.use("allowed_export", "set_value", value=3000)
    await home.use("export_control", f"turn_{cap}")
    switch = home.entity_id("export_control")
    await automate("derate_on_negative_price", price=PRICE, export_control=switch)
    for price, states in ((1, (cap, "off")), (-1, ("on", "on")), (1, (cap, "off"))):
        home.hass.states.async_set(PRICE, price)
        await home.wait(65)
        assert (home.state("export_control"), home.state("zero_export")) == states
    assert (float(home.state("allowed_export")), warnings()) == (3000, [])


@pytest.mark.parametrize("key", ["zero_export", "allowed_export"])
async def test_the_price_leaves_a_cap_whose_entities_are_disabled(home, sky, automate, key):
    await home.add("goodwe", goodwe.Inverter(sky), grid_power_entity="sensor.grid")
    await home.use("allowed_export", "set_value", value=3000)
    await home.use("export_control", "turn_on")
    by_owner = er.RegistryEntryDisabler.USER
    er.async_get(home.hass).async_update_entity(home.entity_id(key), disabled_by=by_owner)
    home.hass.states.async_set(PRICE, 1)
    switch = home.entity_id("export_control")
    await automate("derate_on_negative_price", price=PRICE, export_control=switch)
    await home.wait(1000)
    assert home.state("export_control") == "on"


async def test_a_long_negative_price_is_not_taken_for_a_forgotten_limit(home, sky, automate):
    await home.add("goodwe", inverter := goodwe.Inverter(sky), scan_interval=300)
    await automate(
        "derate_on_negative_price", price=PRICE, power_limit=home.entity_id("power_limit")
    )
    for hour in range(13):
        home.hass.states.async_set(PRICE, -1 - hour)
        await home.wait(7200)
    assert (home.repairs(), len(inverter.writes)) == ([], 2)  # one on each day


async def test_the_price_can_switch_export_control(home, sky, automate, warnings):
    await home.add("goodwe", goodwe.Inverter(sky), grid_power_entity="sensor.grid")
    switch = home.entity_id("export_control")
    await automate("derate_on_negative_price", price=PRICE, export_control=switch)
    for price, state in ((-1, "on"), (1, "off")):
        home.hass.states.async_set(PRICE, price)
        await home.wait(65)
        assert home.state("export_control") == state
    assert not warnings()


async def test_a_lift_that_was_refused_is_tried_again(home, sky, automate):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    market = Market(home, sky, automate, inverter)
    await market.follow()
    await market.pay(-1)
    inverter.refused.add(0x031E)
    await market.pay(1)
    assert market.percent == 10
    inverter.refused.clear()
    await home.wait(15 * MINUTE)
    assert market.percent == 80


def show_in(home, key, unit):
    registry = er.async_get(home.hass)
    registry.async_update_entity_options(
        home.entity_id(key), "sensor", {"unit_of_measurement": unit}
    )


@pytest.mark.parametrize("protocol", LIMITED_INVERTERS)
@pytest.mark.parametrize(("offset_s", "left_s"), [(-3600, 0), (90, 0), (45, 45)])
async def test_a_clock_is_set_only_beyond_the_tolerance(
    home, sky, automate, warnings, protocol, offset_s, left_s
):
    inverter = LIMITED_INVERTERS[protocol](sky)
    await home.add(protocol, inverter)
    await automate("keep_clock_right", drift=home.entity_id("clock_drift"))
    inverter.clock_offset = timedelta(seconds=offset_s)
    await home.wait(11 * MINUTE)
    assert inverter.clock_offset.total_seconds() == pytest.approx(left_s, abs=2)
    assert not warnings()


@pytest.mark.parametrize("unit", ["s", "min"])
async def test_a_clock_that_is_wrong_at_the_start_is_set(home, sky, automate, unit):
    inverter = csi.Inverter(sky)
    inverter.clock_offset = timedelta(minutes=5)
    async with starting(home):
        await home.add("csi", inverter)
        show_in(home, "clock_drift", unit)
        await home.wait(1)
        await automate("keep_clock_right", drift=home.entity_id("clock_drift"))
    assert home.attributes("clock_drift")["unit_of_measurement"] == unit
    assert inverter.clock_offset.total_seconds() == pytest.approx(0, abs=2)


async def test_a_clock_is_set_again_once_the_hosts_is(host_clock, home, sky, automate):
    inverter = csi.Inverter(sky)
    host_clock.error = timedelta(hours=-2)
    async with starting(home):
        await home.add("csi", inverter, scan_interval=60)
        await automate("keep_clock_right", drift=home.entity_id("clock_drift"))
    await home.wait(MINUTE)
    assert inverter.clock_offset.total_seconds() == pytest.approx(-2 * HOUR, abs=2)
    host_clock.error = timedelta()
    await home.wait(12 * MINUTE)
    assert inverter.clock_offset.total_seconds() == pytest.approx(0, abs=2)

    for _ in range(3):  # but one that keeps jumping is left for six hours
        inverter.clock_offset = timedelta(hours=1)
        await home.wait(12 * MINUTE)
    assert len(inverter.writes) == 3


async def test_a_clock_that_never_holds_a_date_is_set_once_in_six_hours(home, sky, automate):
    inverter = csi.Inverter(sky)
    inverter.overrides[0x0B25] = 0  # the month
    await home.add("csi", inverter, scan_interval=120)
    await automate("keep_clock_right", drift=home.entity_id("clock_drift"))
    assert home.state("clock_drift") == "unknown"
    await home.wait(6 * HOUR)
    assert len(inverter.writes) == 1
    await home.wait(3 * HOUR)
    assert len(inverter.writes) == 2


async def reload(home):
    """`home.restart` would wait for the automation's run, which lasts until the mains return."""
    assert await home.hass.config_entries.async_reload(home.entry.entry_id)


@pytest.fixture
async def ups(home, sky):
    ups = hp9335c.Ups(sky)
    await home.add("hp9335c", ups)
    return ups


@pytest.fixture
def guard_ups(home, automate):
    def tell(title):
        return [{"action": "persistent_notification.create", "data": {"title": title}}]

    return lambda **inputs: automate(
        "ups_battery_low",
        status=home.entity_id("status"),
        runtime=home.entity_id("battery_runtime"),
        alarm=home.entity_id("fault_battery_low"),
        when_low=tell("low"),
        when_mains_return=tell("mains"),
        **inputs,
    )


@pytest.mark.parametrize("unit", ["min", "h"])
async def test_each_power_cut_acts_once_when_the_runtime_is_short(
    home, ups, guard_ups, notifications, warnings, unit
):
    show_in(home, "battery_runtime", unit)
    await guard_ups()
    ups.remaining_minutes = 15
    ups.set_mains(False)
    await home.wait(4 * MINUTE)
    assert not notifications
    await home.wait(3 * MINUTE)
    assert titles(notifications) == ["low"]

    await reload(home)
    await home.wait(MINUTE)
    ups.set_mains(True)
    await home.wait(MINUTE)
    assert titles(notifications) == ["low", "mains"]

    ups.set_mains(False)
    await home.wait(MINUTE)
    assert titles(notifications) == ["low", "mains", "low"]
    assert not warnings()


async def test_a_short_power_cut_or_a_flat_battery_on_mains_does_nothing(
    home, ups, guard_ups, notifications
):
    await guard_ups()
    ups.set_mains(False)
    await home.wait(MINUTE)
    await reload(home)
    await home.wait(3 * MINUTE)
    ups.set_mains(True)
    ups.remaining_minutes = 2
    await home.wait(3 * MINUTE)
    assert not notifications


async def test_the_alarm_of_the_ups_acts_whatever_the_runtime(home, ups, guard_ups, notifications):
    await guard_ups(least_minutes=1)
    ups.remaining_minutes = hp9335c.LOW_MINUTES
    ups.set_mains(False)
    await home.wait(MINUTE)
    assert titles(notifications) == ["low"]


@pytest.mark.parametrize(("mains", "told"), [(False, ["low"]), (True, [])])
async def test_a_lost_link_acts_only_on_battery(home, ups, guard_ups, notifications, mains, told):
    await guard_ups()
    ups.set_mains(mains)
    await home.wait(MINUTE)
    ups.connected = False
    await home.wait(3 * MINUTE)
    assert titles(notifications) == told


async def test_a_battery_that_is_low_at_the_start_acts(home, ups, guard_ups, notifications):
    ups.remaining_minutes = 9
    ups.set_mains(False)
    async with starting(home):
        await home.wait(MINUTE)
        await guard_ups()
    assert titles(notifications) == ["low"]


async def test_a_battery_that_runs_empty_is_no_return_of_the_mains(
    home, ups, guard_ups, notifications
):
    await guard_ups()
    ups.remaining_minutes = 2
    ups.set_mains(False)
    await home.wait(5 * MINUTE)
    assert home.state("status") == "no_output"
    assert titles(notifications) == ["low"]


def worked_example(word, **names):
    """The manual's automation that has the word, with the reader's own ids put in."""
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/automations.md").read_text(), re.S)
    (text,) = [example for example in examples if word in example]
    for name, own in names.items():
        text = re.sub(rf"\w+\.{name}\b", own, text)
    return parse_yaml(text)


async def test_the_manual_tells_of_a_lost_grid(home, hass, sky, notifications):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    barn = ar.async_get(hass).async_create("Barn")
    dr.async_get(hass).async_update_device(home.device().id, area_id=barn.id)
    await set_up_automation(hass, worked_example("barn"))
    for code in (9, None):
        inverter.set_fault(code)
        await home.wait(MINUTE)
    told = f"{home.device().name}: Grid lost. {Advice.GRID_LOST.value}"
    assert [call.data["message"] for call in notifications] == [told]


async def test_the_manual_derates_a_hot_inverter_for_an_hour(home, hass, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    example = worked_example("cool down", inverter_temperature=home.entity_id("temperature"))
    await set_up_automation(hass, example)
    inverter.overrides[0x0F] = 750  # tenths of a degree
    await home.wait(6 * MINUTE)
    assert inverter.limit_percent == 60
    await home.wait(HOUR)
    assert inverter.limit_percent == 100
