"""How errors and foreign text reach the user."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.core import Context, HomeAssistant
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .const import DOMAIN
from .protocols.model.errors import ExplainedError, PortError, RejectedError


def plain(text: str) -> str:
    """Keep text from a device or a user from being read as Markdown or HTML."""
    return re.sub(r"[\\`*_\[\]()<>&#|~!:@.]", lambda match: f"&#{ord(match[0])};", text)


@contextmanager
def translated_errors(device_name: str) -> Iterator[None]:
    try:
        yield
    except PortError as error:
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="port_down",
            translation_placeholders={"detail": str(error)},
        ) from error
    except ExplainedError as error:
        kind = ServiceValidationError if isinstance(error, RejectedError) else HomeAssistantError
        raise kind(
            translation_domain=DOMAIN,
            translation_key=error.cause,
            translation_placeholders={"device": device_name, **error.details},
        ) from error


async def async_is_admin(hass: HomeAssistant, context: Context | None) -> bool:
    """As for Home Assistant's own admin actions, an automation, which has no user, counts."""
    if context is None or context.user_id is None:
        return True
    user = await hass.auth.async_get_user(context.user_id)
    return user is not None and user.is_admin
