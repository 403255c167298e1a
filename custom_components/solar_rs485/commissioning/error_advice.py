"""Builds the config flow's error text: advice for the port and protocol, and a bus trace."""

from collections.abc import Sequence
from typing import Final

from homeassistant.core import HomeAssistant

from ..messages import async_common_texts
from ..protocols.capture import search_trace
from ..protocols.families.family import Family
from ..protocols.model.errors import (
    LINE_CAUSES,
    ExplainedError,
    UnfinishedSearchError,
    UnsupportedSearchError,
)
from ..protocols.wire.bus import Bus
from ..protocols.wire.urls import port_kind
from .port_users import PortTakenError

NO_ADVICE: Final = {"detail": "", "advice": "", "trace": ""}


async def async_explain(
    hass: HomeAssistant,
    error: ExplainedError,
    port: str,
    protocol: str,
    attempts: Sequence[tuple[Family, Bus]],
) -> dict[str, str]:
    """Return the form's placeholders. The error is shown as text, and the trace as Markdown."""
    text = await async_common_texts(hass)
    shown = NO_ADVICE | {"detail": error.details["detail"]}
    if isinstance(error, PortTakenError):
        shown["advice"] = text("port_user", title=shown["detail"])
    elif isinstance(error, UnfinishedSearchError):
        shown["detail"] = "; ".join(map(str, error.devices))
        steps = dict.fromkeys(device.step for device in error.devices)
        shown["advice"] = " ".join(text(f"step_{step}") for step in steps)
    elif isinstance(error, UnsupportedSearchError) and error.outgrown:
        shown["advice"] = text(f"outgrown_{error.outgrown}")
    elif error.cause in LINE_CAUSES:
        shown["advice"] = f"{text(f'advice_{port_kind(port)}')} {text(f'advice_{protocol}')}"
    if trace := search_trace(attempts):
        summary = f"<summary>{text('search_trace')}</summary>"
        shown["trace"] = f"\n\n<details>{summary}\n\n```\n{trace}\n```\n\n</details>"
    return shown
