"""The home's location and sun position, ignored while PV output shows the location is wrong."""

from contextlib import suppress
from typing import Any, Final

from astral.sun import elevation
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.helpers.sun import get_astral_observer
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..issues import Issues
from ..protocols.model.stored import DamagedError
from ..protocols.monitor.place_check import PlaceCheck
from ..protocols.monitor.site import Site
from ..protocols.monitor.sun import Place

_UNKNOWN_ELEVATION: Final = 1.0  # degrees: light enough to produce in, too little to demand it


class HomeLocation:
    """What it stores is learnt again within a day, so a save that fails is not repeated."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._check = PlaceCheck()
        self._store = Store[dict[str, Any]](hass, 1, f"{DOMAIN}.location")
        self._issues = Issues(hass)

    def site(self) -> Site:
        return Site(dt_util.now, self._sun_elevation, self._trusted_place, self._hass.loop.time)

    async def async_restore(self) -> None:
        with suppress(
            DamagedError, HomeAssistantError, LookupError, NotImplementedError, TypeError
        ):
            self._check.restore((await self._store.async_load() or {})["finding"])

    async def async_check(self, *, produces: bool) -> None:
        place, before = self._place, self._check.dump()
        self._check.take(
            place, dt_util.utcnow().timestamp(), self._hass.loop.time(), produces=produces
        )
        self._issues.async_set(
            "wrong_location",
            active=self._check.refutes(place),
            location=f"{place.latitude:.2f}°, {place.longitude:.2f}°",
        )
        if (finding := self._check.dump()) != before:
            with suppress(OSError):
                await self._store.async_save({"finding": finding})

    async def async_forget(self) -> None:
        self._check.restore(None)
        self._issues.async_clear("wrong_location", "")
        with suppress(OSError):
            await self._store.async_remove()

    @property
    def _place(self) -> Place:
        return Place(self._hass.config.latitude, self._hass.config.longitude)

    def _trusted_place(self) -> Place | None:
        return None if self._check.doubts(place := self._place) else place

    def _sun_elevation(self) -> float:
        if self._trusted_place() is None:
            return _UNKNOWN_ELEVATION
        degrees: float = elevation(get_astral_observer(self._hass), dt_util.utcnow())
        return degrees
