"""Delays small changes of secondary sensors by up to a minute, to reduce recorder writes."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Final, NamedTuple

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

from ..protocols.model import Quantity, Value
from ..protocols.monitor.bus_unit import Unit

LONGEST_WAIT_S: Final = 60


class Deadband(NamedTuple):
    """A change is small while it is less than an amount, or than a share of what is shown."""

    amount: float = 0
    share: float = 0

    def holds(self, shown: Value, value: Value) -> bool:
        if not (isinstance(shown, int | float) and isinstance(value, int | float)):
            return False
        if not (shown and value):
            return False  # starting and stopping are steps, however small
        change, limit = abs(value - shown), max(self.amount, self.share * abs(shown))
        return change < limit and not math.isclose(change, limit)


DEADBANDS: Final = {
    Quantity.VOLTAGE: Deadband(share=0.02),
    Quantity.FREQUENCY: Deadband(0.05),
    Quantity.TEMPERATURE: Deadband(1),
    Quantity.POWER_FACTOR: Deadband(0.02),
    Quantity.ROTATION: Deadband(share=0.01),
    Quantity.CURRENT: Deadband(0.05, 0.05),
    Quantity.SMALL_CURRENT: Deadband(2, 0.05),
    Quantity.POWER: Deadband(20, 0.05),
    Quantity.APPARENT_POWER: Deadband(20, 0.05),
    Quantity.REACTIVE_POWER: Deadband(20, 0.05),
    Quantity.IRRADIANCE: Deadband(5, 0.05),
    Quantity.RESISTANCE: Deadband(share=0.05),
}


def deadband_of(unit: Unit, key: str) -> Deadband | None:
    """Return None for what never waits. Of the powers, only the panels' are secondary."""
    row = unit.parameters.get(key)
    if row is None or key in unit.settings:
        return None
    if row.quantity is Quantity.POWER and not key.startswith("pv"):
        return None
    return DEADBANDS.get(row.quantity)


class DeadbandFilter:
    """Decides which value of one key is shown, and calls `on_due` when a wait has ended."""

    def __init__(
        self, hass: HomeAssistant, unit: Unit, key: str, band: Deadband, on_due: Callable[[], None]
    ) -> None:
        self._hass = hass
        self._unit = unit
        self._key = key
        self._band = band
        self._on_due = on_due
        self._timer: CALLBACK_TYPE | None = None
        self.release()

    @property
    def value(self) -> Value:
        return self._shown if self._timer else self._unit.value(self._key)

    @callback
    def review(self) -> None:
        """Take the unit's value, or let it wait. None waits behind a new status or fault."""
        if (value := self._unit.value(self._key)) == self._shown:
            return
        now = self._hass.loop.time()
        is_small = self._band.holds(self._shown, value) and self._condition == self._unit.condition
        if not is_small or now >= self._due_at:
            self._take(due_at=now + LONGEST_WAIT_S)
        elif self._timer is None:
            job = HassJob(self._on_timer, cancel_on_shutdown=True)
            self._timer = async_call_later(self._hass, self._due_at - now, job)

    @callback
    def release(self) -> None:
        """Show the present value, and do not let the next one wait."""
        self._take(due_at=-math.inf)

    def _take(self, due_at: float) -> None:
        if self._timer is not None:
            self._timer()
            self._timer = None
        self._shown: Value = self._unit.value(self._key)
        self._condition = self._unit.condition
        self._due_at = due_at

    @callback
    def _on_timer(self, _: datetime) -> None:
        self._take(due_at=self._hass.loop.time() + LONGEST_WAIT_S)
        self._on_due()
