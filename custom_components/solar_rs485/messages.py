"""How errors, our own texts and foreign text reach the user."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers.translation import async_get_translations

from .const import DOMAIN
from .device import Device
from .protocols.model.errors import ExplainedError, PortError, RejectedError

_DETAILS_WITH_KEYS: Final = ("name", "setting", "other")


def plain(text: str) -> str:
    """Keep text from a device or a user from being read as Markdown or HTML."""
    return re.sub(r"[\\`*_\[\]()<>&#|~!:@.]", lambda match: f"&#{ord(match[0])};", text)


@contextmanager
def translated_errors(subject: Device | str) -> Iterator[None]:
    """A device and its entities are named as their owner knows them."""
    try:
        yield
    except PortError as error:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="port_down",
            translation_placeholders={"detail": str(error)},
        ) from error
    except ExplainedError as error:
        details = {"device": subject if isinstance(subject, str) else subject.name, **error.details}
        if isinstance(subject, Device) and not error.cause.startswith("unknown_"):
            details |= {d: subject.name_of(details[d]) for d in _DETAILS_WITH_KEYS if d in details}
        kind = ServiceValidationError if isinstance(error, RejectedError) else HomeAssistantError
        raise kind(
            translation_domain=DOMAIN, translation_key=error.cause, translation_placeholders=details
        ) from error


async def async_error_text(hass: HomeAssistant, error: ExplainedError) -> str:
    return (await async_texts(hass, "exceptions"))(f"{error.cause}.message", **error.details)


async def async_common_texts(hass: HomeAssistant) -> Callable[..., str]:
    return await async_texts(hass, "common")


async def async_texts(hass: HomeAssistant, section: str) -> Callable[..., str]:
    """Return a function that takes a text's key and the values of its placeholders."""
    texts = await async_get_translations(hass, hass.config.language, section, [DOMAIN])

    def filled(key: str, /, **details: object) -> str:
        return texts.get(f"component.{DOMAIN}.{section}.{key}", "").format(**details)

    return filled
