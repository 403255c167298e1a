"""Options of an entry that an entity sets, and so an automation may set at any rate."""

from datetime import datetime
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later

from .write_rate import WriteRate


class EntityOptions:
    """Each change of an entry rewrites the file of all entries, so frequent ones wait."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        self._rate = WriteRate(hass.loop.time)
        self._waiting: dict[str, Any] = {}
        self._cancel_timer: CALLBACK_TYPE | None = None

    def get(self, option: str) -> Any:
        return self._waiting.get(option, self._entry.options.get(option))

    @callback
    def async_set(self, option: str, value: object) -> None:
        self._waiting[option] = value
        if (wait_s := self._rate.wait_s()) <= 0:
            self.async_flush()
        elif self._cancel_timer is None:
            self._cancel_timer = async_call_later(self._hass, wait_s, self.async_flush)

    @callback
    def async_flush(self, _: datetime | None = None) -> None:
        if self._cancel_timer is not None:
            self._cancel_timer()
            self._cancel_timer = None
        options, self._waiting = {**self._entry.options, **self._waiting}, {}
        if options != self._entry.options:
            self._hass.config_entries.async_update_entry(self._entry, options=options)
            self._rate.count()
