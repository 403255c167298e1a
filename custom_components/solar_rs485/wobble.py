"""Spares the recorder, and so an SD card: a small wobble of a secondary value may wait a minute."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Final, NamedTuple

from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

from .protocols.model import Quantity, Value
from .protocols.monitor.unit import Unit

LONGEST_WAIT_S: Final = 60


class Band(NamedTuple):
    """A change is a wobble while it is less than an amount, or than a share of what is shown."""

    amount: float = 0
    share: float = 0

    def holds(self, shown: Value, value: Value) -> bool:
        if not (isinstance(shown, int | float) and isinstance(value, int | float)):
            return False
        if not (shown and value):
            return False  # starting and stopping are steps, however small
        change, limit = abs(value - shown), max(self.amount, self.share * abs(shown))
        return change < limit and not math.isclose(change, limit)


BANDS: Final = {
    Quantity.VOLTAGE: Band(share=0.02),
    Quantity.FREQUENCY: Band(0.05),
    Quantity.TEMPERATURE: Band(1),
    Quantity.POWER_FACTOR: Band(0.02),
    Quantity.ROTATION: Band(share=0.01),
    Quantity.CURRENT: Band(0.05, 0.05),
    Quantity.SMALL_CURRENT: Band(2, 0.05),
    Quantity.POWER: Band(20, 0.05),
    Quantity.APPARENT_POWER: Band(20, 0.05),
    Quantity.REACTIVE_POWER: Band(20, 0.05),
    Quantity.IRRADIANCE: Band(5, 0.05),
    Quantity.RESISTANCE: Band(share=0.05),
}


def band_of(unit: Unit, key: str) -> Band | None:
    """Return None for what never waits. Of the powers, only the panels' are secondary."""
    row = unit.parameters.get(key)
    if row is None or key in unit.settings:
        return None
    if row.quantity is Quantity.POWER and not key.startswith("pv"):
        return None
    return BANDS.get(row.quantity)


class Damper:
    """Decides which value of one key is shown, and calls `on_due` when a wait has ended."""

    def __init__(
        self, hass: HomeAssistant, unit: Unit, key: str, band: Band, on_due: Callable[[], None]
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
        is_wobble = self._band.holds(self._shown, value) and self._condition == self._unit.condition
        if not is_wobble or now >= self._due_at:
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
