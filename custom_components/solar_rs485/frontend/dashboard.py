"""Serves the dashboard strategy to the frontend."""

from hashlib import sha256
from pathlib import Path
from typing import Final

from homeassistant.components.frontend import add_extra_js_url
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant

from ..const import DOMAIN

SCRIPT: Final = Path(__file__).with_suffix(".js")


async def async_serve_dashboard(hass: HomeAssistant) -> None:
    if "frontend" not in hass.config.components:
        return
    url = f"/{DOMAIN}/{SCRIPT.name}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(SCRIPT))])
    # Browsers keep the file for a month, so each edition has an address of its own.
    edition = sha256(await hass.async_add_executor_job(SCRIPT.read_bytes)).hexdigest()[:12]
    add_extra_js_url(hass, f"{url}?{edition}")
