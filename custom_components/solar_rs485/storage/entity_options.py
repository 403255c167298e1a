"""Options of an entry that an entity sets, and so an automation may set at any rate."""

from collections import defaultdict
from datetime import datetime
from typing import Any, Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

from .write_rate import WriteRate

PERIOD_S: Final = 300.0


class EntityOptions:
    """Each change of an entry rewrites the file of all entries, so frequent ones wait."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        self._rates = defaultdict[str, WriteRate](lambda: WriteRate(hass.loop.time, PERIOD_S))
        self._waiting: dict[str, Any] = {}
        self._cancel_timer: CALLBACK_TYPE | None = None

    def get(self, option: str) -> Any:
        return self._waiting.get(option, self._entry.options.get(option))

    @callback
    def async_set(self, option: str, value: object) -> None:
        self._waiting[option] = value
        if (wait_s := self._rates[option].wait_s()) <= 0:
            self.async_flush()
        elif self._cancel_timer is None:
            self._cancel_timer = async_call_later(self._hass, wait_s, self.async_flush)

    @callback
    def async_flush(self, _: datetime | None = None) -> None:
        if self._cancel_timer is not None:
            self._cancel_timer()
            self._cancel_timer = None
        stored, waiting, self._waiting = self._entry.options, self._waiting, {}
        for option in [option for option in waiting if waiting[option] != stored.get(option)]:
            self._rates[option].count()
        self._hass.config_entries.async_update_entry(self._entry, options={**stored, **waiting})
