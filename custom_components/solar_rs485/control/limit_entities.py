"""Which source holds an inverter's power limit, and the button that lifts all limits."""

from functools import partial
from typing import Any, Final, override

from homeassistant.components.button import ButtonEntity
from homeassistant.components.sensor import SensorEntity
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN, Platform

from ..coordinator import BusConfigEntry
from ..device import Device
from ..entity import AlwaysAvailableEntity, async_allowed
from ..messages import translated_errors
from ..permissions import async_is_admin
from ..protocols.model import POWER_LIMIT, Command

NO_SOURCE: Final = "none"
NOT_ACTING: Final = "not_acting"
_OWN_STATES: Final = (NO_SOURCE, NOT_ACTING, STATE_UNKNOWN, STATE_UNAVAILABLE)
LIFT_KEY: Final = "lift_power_limits"


def has_power_limit(device: Device) -> bool:
    return POWER_LIMIT in device.unit.settings


def may_lift_limits(entry: BusConfigEntry, device: Device) -> bool:
    """The button comes and goes with the access that the limit needs."""
    if not has_power_limit(device):
        return False
    lift = Command(LIFT_KEY, access=device.unit.settings[POWER_LIMIT].access)
    return bool(async_allowed(entry, device, [lift], Platform.BUTTON))


class LimitSourceSensor(AlwaysAvailableEntity, SensorEntity):
    """Also while the inverter sleeps, as the limit acts again when it wakes."""

    def __init__(self, device: Device) -> None:
        super().__init__(device, "power_limit_source")

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        for key in self.device.control.limiter.held.keys:  # read without access to write, too
            self.async_on_remove(self.unit.watch(key, partial(self._async_on_publish)))

    @override
    def fingerprint(self) -> object:
        return self.native_value, self.extra_state_attributes

    @property
    @override
    def native_value(self) -> str | None:
        limiter = self.device.control.limiter
        if self.device.control.effect.refutes(POWER_LIMIT):
            return NOT_ACTING
        if lowest := limiter.lowest:
            return f'"{lowest[0]}"' if lowest[0] in _OWN_STATES else lowest[0]
        return None if limiter.is_unread else NO_SOURCE

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        lowest = self.device.control.limiter.lowest
        return {"percent": lowest[1] if lowest else None}


class LiftLimitsButton(AlwaysAvailableEntity, ButtonEntity):
    """An inverter that is away gets it when it is back."""

    def __init__(self, device: Device) -> None:
        super().__init__(device, LIFT_KEY)

    @override
    async def async_press(self) -> None:
        admin = await async_is_admin(self.hass, self._context)
        with translated_errors(self.device):
            await self.device.control.lift_limits(admin=admin)
