"""The ledger's lives, through a wire, Home Assistant and the real recorder."""

import os
from dataclasses import replace
from datetime import timedelta

import pytest

from simulator import goodwe
from simulator.sky import Sky
from tests.harness.recorder import dashboard_sum, numbers, recorded
from tools.lives.energy_judge import Judge
from tools.lives.expected_offers import Offer
from tools.lives.plant import STILL_S, Plant
from tools.lives.scenario import DAY, HOUR, NTP_AFTER_S, Kind, draw_scenario

OUTAGES = {Kind.STOP, Kind.CRASH}
LONGEST_S = DAY  # of an event that must be simulated second by second


def short_scenario(seed, now):
    """One cluster of events, on the plant that the simulator has."""
    scenario = draw_scenario(seed, days=1.01)
    events = []
    for event in scenario.events:
        longest_s = LONGEST_S * (5 if event.kind in OUTAGES else 1)
        if event.kind not in {Kind.INTERVAL, Kind.ZONE}:
            events.append(
                event._replace(at=event.at - DAY + 3 * HOUR, lasts=min(event.lasts, longest_s))
            )
    rest_at = max([HOUR, *(event.ends for event in events)]) + 1.5 * DAY
    plant = {
        "rated_kw": 10,
        "knows_rating": True,
        "count_kwh": 0.1,
        "wraps_at": None,
        "power_error": 0,
    }
    site = {
        "start": now,
        "latitude": 0.0,
        "longitude": 30.0,
        "has_recorder": True,
        "interval_s": 300,
    }
    return replace(scenario, **plant, **site, events=tuple(events), rests_at=(rest_at,))


class Life(Sky):
    """Lends the scenario's weather and registers to a simulated GoodWe."""

    def __init__(self, scenario, now):
        super().__init__(now)
        self.plant = Plant(scenario)
        self.judge, self.read_at = Judge(self.plant), None
        self.inverter = goodwe.Inverter(self)

    @property
    def age(self):
        return (self.now() - self.plant.scenario.start).total_seconds()

    def light(self, moment=None):
        age = self.age if moment is None else (moment - self.plant.scenario.start).total_seconds()
        return max(self.plant.slot(age).power_kw / 10, 1e-9) if self.plant.answers(age) else 0

    def on_request(self, wire):
        age = self.age
        self.plant.advance(age)
        if self.plant.answers(age) and goodwe.decode(wire).code == 0x0101:
            self.judge.note_reading(age, watched=age - (self.read_at or -DAY) < 400)
            self.read_at, registers = age, self.plant.registers(age)
            total = divmod(round(registers["energy_total"] * 10), 0x10000)
            today = round(registers["energy_today"] * 10)
            self.inverter.overrides |= {0x12: total[0], 0x13: total[1], 0x20: today}


def shown_total(home):
    (total,) = numbers([home.hass.states.get(home.entity_id("energy_total"))]) or [None]
    return total


async def open_offer(home):
    """Return the amount that the repair's dialog shows, if there is a repair."""
    if not home.repairs():
        return None
    (dialog,) = await home.repair()
    is_stall = home.repairs()[0].translation_key == "counter_stopped"
    return Offer(float(dialog["description_placeholders"]["amount"]), is_stall)


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("seed", range(int(os.environ.get("LIVES", "1"))))
async def test_a_life(host_clock, recorder, hass_storage, home, sky, warnings, seed):
    life = Life(scenario := short_scenario(seed, sky.now() - timedelta(hours=1)), sky.now)
    print(scenario.describe())
    first = life.plant.register_kwh(life.age)
    await home.add(
        "goodwe", life.inverter, on_request=life.on_request, scan_interval=scenario.interval_s
    )
    states, ntp_at = home.record(), 0
    coming = sorted(event for event in scenario.events if event.kind in OUTAGES)

    while life.age < scenario.rests_at[0] + STILL_S - 600:
        await home.wait(max(1, min(300, coming[0].at - life.age if coming else 300)))
        if coming and coming[0].at <= life.age and (event := coming.pop(0)).ends > life.age:
            await recorded(home)
            life.judge.note_stop(life.age)
            life.judge.note_boot(event.ends, event.size)
            host_clock.error, ntp_at = timedelta(seconds=event.size), event.ends + NTP_AFTER_S
            life.read_at, downtime = None, {"seconds": event.ends - life.age}
            crashes = event.kind is Kind.CRASH
            await (home.crash(hass_storage, **downtime) if crashes else home.restart(**downtime))
        if life.age > ntp_at:
            steps = (event.size for event in life.plant.current if event.kind is Kind.CLOCK)
            host_clock.error = timedelta(seconds=sum(steps))
        total = shown_total(home)
        life.judge.check(life.age, total, asks=bool(home.repairs()))

    if offer := await open_offer(home):
        life.judge.check_offer(life.age, total, offer)
    life.judge.check_rest(life.age, total, asks=bool(home.repairs()))
    shown = numbers(states("energy_total"))
    assert shown == sorted(shown)
    drawn = await dashboard_sum(home, home.entity_id("energy_total"), "hour")
    assert total - first - 2 <= drawn <= total - first + 0.1  # the first minutes draw nothing
    if offer and offer.kwh:
        count = seed % 2 == 0
        await home.repair("count" if count else "leave_out")
        life.judge.check_answer(life.age, total, shown_total(home), offer.kwh if count else 0)
    assert [message for message in warnings() if "stays silent" not in message] == []
