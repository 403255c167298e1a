"""Counters for which the power fills in: a battery's, and a drive's that a power-off clears."""

from datetime import timedelta

import pytest

from custom_components.solar_rs485.protocols.model import (
    CounterSpec,
    Identity,
    Kind,
    Parameter,
    Quantity,
)
from custom_components.solar_rs485.protocols.monitor.energy.ledger import Ledger
from custom_components.solar_rs485.protocols.monitor.site import Site

from .test_ledger import NOON


class Equipment:
    """One power and one counter, polled every minute."""

    def __init__(self, kind, power_key, key, spec, count, register):
        self.uptime, self.register, self.made = 0, register, 0.0
        self._power_key, self._key, self._count = power_key, key, count
        site = Site(
            lambda: NOON + timedelta(seconds=self.uptime), lambda: 0, uptime=lambda: self.uptime
        )
        rows = [
            Parameter(power_key, Quantity.POWER),
            Parameter(key, Quantity.ENERGY, scale=count, counter=spec),
        ]
        identity = Identity(
            protocol="", address=1, kind=kind, manufacturer="", model="", rated_power_w=5000
        )
        self.ledger = Ledger(site)
        self.ledger.track_counters(identity, {row.key: row for row in rows})
        self.run(12, kw=0)
        self._first = self.ledger[key].value

    def run(self, minutes, kw=2.5, counted=1.0):
        for _ in range(minutes):
            self.uptime += 60
            self.made += kw / 60
            self.register += kw / 60 * counted
            said = round((self.register + 1e-9) // self._count * self._count, 6)
            self.ledger.take({self._power_key: kw * 1000, self._key: said})
            self.ledger.keep_time()
            assert not self.ledger.discrepancies

    def go_away(self, hours, kwh=0):
        self.ledger.lose_contact(asleep=False)
        self.uptime += hours * 3600
        self.made += kwh
        self.register += kwh
        self.ledger.keep_time()

    @property
    def booked(self):
        return self.ledger[self._key].highest - self._first


def battery():
    spec = CounterSpec(per_hour=10)
    return Equipment(Kind.HYBRID, "battery_power", "battery_energy_discharged", spec, 0.1, 5000)


def drive(count, register=0):
    spec = CounterSpec(wraps_at=65536 * count, volatile=True)
    return Equipment(Kind.DRIVE, "input_power", "energy_consumed", spec, count, register)


@pytest.mark.parametrize("counted", [0, 0.25, 0.5, 0.8, 2])
def test_battery_power_corrects_a_counter_that_disagrees(counted):
    hybrid = battery()
    hybrid.run(960, counted=counted)
    assert 40 * 0.9 <= hybrid.booked <= 40 * 1.1 + 1.6 + 0.6  # with standby and slack, at 10 kW


def test_a_counter_within_the_tolerance_is_followed_exactly():
    hybrid = battery()
    hybrid.run(960, counted=0.95)
    assert hybrid.booked == pytest.approx(38, abs=0.11)


@pytest.mark.parametrize("catches_up", [False, True])
@pytest.mark.parametrize("in_outage", [False, True])
def test_after_a_stall_nothing_is_lost_or_counted_twice(catches_up, in_outage):
    hybrid = battery()
    hybrid.run(480, counted=0)
    hybrid.register += 20 * catches_up
    hybrid.run(0 if in_outage else 10)
    hybrid.go_away(48, kwh=12)
    hybrid.run(10)
    assert hybrid.booked == pytest.approx(hybrid.made, abs=0.7)


@pytest.mark.parametrize("kwh", [1.8, 3.7])
def test_a_drive_that_is_switched_off_after_each_run_keeps_its_fractions(kwh):
    pump = drive(count=1)
    for _ in range(20):
        pump.run(120, kw=kwh / 2)
        pump.go_away(22)
        pump.register = 0
    assert pump.booked == pytest.approx(20 * kwh, abs=1.5)


def test_a_power_off_in_a_long_outage_is_no_wrap():
    pump = drive(count=0.1, register=4000)
    pump.go_away(150 * 24)
    pump.register = 0
    pump.run(30)
    assert pump.booked == pytest.approx(pump.made, abs=0.2)
