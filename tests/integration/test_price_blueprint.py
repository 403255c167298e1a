"""The blueprint that lowers the power while the price is negative."""

import pytest
from homeassistant.helpers import entity_registry as er

from simulator import goodwe
from tests.harness.blueprints import LIMITED_INVERTERS, starting

PRICE = "sensor.price"
MINUTE, HOUR = 60, 3600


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
