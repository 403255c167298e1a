"""Texts that we put together ourselves, in the language of the installation."""

from collections.abc import Callable

from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations

from .const import DOMAIN


async def async_common_texts(hass: HomeAssistant) -> Callable[..., str]:
    return await async_texts(hass, "common")


async def async_texts(hass: HomeAssistant, section: str) -> Callable[..., str]:
    """Return a function that takes a text's key and the values of its placeholders."""
    texts = await async_get_translations(hass, hass.config.language, section, [DOMAIN])

    def filled(key: str, /, **details: object) -> str:
        return texts.get(f"component.{DOMAIN}.{section}.{key}", "").format(**details)

    return filled
