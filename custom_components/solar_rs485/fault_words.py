"""A fault's summary and advice in the home's language."""

import re
from collections.abc import Callable
from typing import Final, NamedTuple

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_cached_translations, async_get_translations

from .const import DOMAIN
from .protocols.model.fault_kinds import advice_for
from .protocols.model.fault_phrases import phrase_in
from .protocols.model.key_text import parse_key
from .protocols.monitor.faults import FaultChange

_DISPLAY_CODE: Final = re.compile(r" \(\S+\)$")  # as in "Drive overheated (OH)"


class FaultWords(NamedTuple):
    """What has happened, and what to do."""

    summary: str
    advice: str


class FaultWording:
    """Uses the texts that Home Assistant has loaded, and English for any that it has not."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._texts = {
            section: async_get_cached_translations(hass, hass.config.language, section, DOMAIN)
            for section in ("common", "entity")
        }

    def words(self, key: str, code: int, description: str) -> FaultWords:
        """Take what every release has stored and recorded of a fault."""
        advice = advice_for(key, code, description)
        return FaultWords(
            self._summary(key, description) or description,
            self._text("common", f"fault_advice_{advice.key}") or advice.value,
        )

    def heading(self, news: FaultChange) -> str:
        change, severity = news.change, news.fault.severity
        return self._text("common", f"fault_heading_{severity}_{change}") or f"{severity} {change}"

    def message(self, news: FaultChange) -> str:
        fault = news.fault
        told, advice = self.words(fault.key, fault.code, fault.description)
        if fault.code:
            with_code = self._text("common", "fault_with_code") or "{summary} ({code})"
            told = with_code.format(summary=told, code=fault.code)
        return f"{told}. {advice}" if news.change == "raised" else told

    def _summary(self, key: str, description: str) -> str | None:
        """The entities' names and states serve, so that no text is translated twice."""
        name = self._text("entity", f"binary_sensor.fault_{key}.name")
        if found := phrase_in(description):
            phrase, match = found
            text = self._text("common", f"fault_phrase_{phrase.key}")
            return text and text.format(**match.groupdict() | ({"name": name} if name else {}))
        if key.startswith("trip_") and (display := _DISPLAY_CODE.search(description)):
            trip = self._text("entity", f"sensor.trip.state.{key.removeprefix('trip_')}")
            return trip and trip + display[0]
        # Where the key is only a category, the description names the event.
        if (event := parse_key(description)) != key:
            return self._text("entity", f"sensor.latest_event.state.{event}") or name
        return name

    def _text(self, section: str, path: str) -> str | None:
        return self._texts[section].get(f"component.{DOMAIN}.{section}.{path}")


async def async_fault_words(hass: HomeAssistant) -> Callable[[str, int, str], FaultWords]:
    """Return a function that takes a fault's key, code and English description."""
    await async_get_translations(hass, hass.config.language, "common", [DOMAIN])
    return FaultWording(hass).words
