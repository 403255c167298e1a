"""Serves the dashboard strategy to the frontend.

Home Assistant serves pages before it sets us up. For those, a copy of the script in `www` is
listed among the dashboards' resources.
"""

from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, Final

from homeassistant.components.frontend import add_extra_js_url
from homeassistant.components.http import StaticPathConfig
from homeassistant.components.lovelace.const import LOVELACE_DATA
from homeassistant.components.lovelace.resources import ResourceStorageCollection
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.util.file import write_utf8_file_atomic

from ..const import DOMAIN, LOGGER

SCRIPT: Final = Path(__file__).with_suffix(".js")
_URL: Final = f"/{DOMAIN}/{SCRIPT.name}"
_COPY_URL: Final = f"/local{_URL}"


async def async_serve_dashboard(hass: HomeAssistant) -> None:
    if "frontend" not in hass.config.components:
        return
    # `/local` is served only if `www` was there at the start.
    paths = [StaticPathConfig(url, str(SCRIPT)) for url in (_URL, _COPY_URL)]
    await hass.http.async_register_static_paths(paths)
    add_extra_js_url(hass, f"{_URL}?{await hass.async_add_executor_job(_edition)}")


async def async_add_resource(hass: HomeAssistant) -> None:
    if (resources := await _async_resources(hass)) is None:
        return
    try:
        url = f"{_COPY_URL}?{await hass.async_add_executor_job(_write_copy, _copy(hass))}"
    except (OSError, HomeAssistantError) as error:
        LOGGER.warning("The dashboard will open only once Home Assistant has started: %s", error)
        return
    if not (ours := _ours(resources)):
        await resources.async_create_item({"res_type": "module", "url": url})
    elif ours[0]["url"] != url:
        await resources.async_update_item(ours[0]["id"], {"url": url})


async def async_remove_resource(hass: HomeAssistant) -> None:
    if (resources := await _async_resources(hass)) is not None:
        for resource in _ours(resources):
            await resources.async_delete_item(resource["id"])
        await hass.async_add_executor_job(_remove_copy, _copy(hass))


async def _async_resources(hass: HomeAssistant) -> ResourceStorageCollection | None:
    """None also where the owner keeps them in YAML."""
    lovelace = hass.data.get(LOVELACE_DATA)
    if lovelace is None or not isinstance(lovelace.resources, ResourceStorageCollection):
        return None
    await lovelace.resources.async_get_info()  # which loads them
    return lovelace.resources


def _ours(resources: ResourceStorageCollection) -> list[dict[str, Any]]:
    return [item for item in resources.async_items() if item["url"].partition("?")[0] == _COPY_URL]


def _copy(hass: HomeAssistant) -> Path:
    return Path(hass.config.path("www", DOMAIN, SCRIPT.name))


def _edition() -> str:
    """Browsers keep the file for a month, so each edition has an address of its own."""
    return sha256(SCRIPT.read_bytes()).hexdigest()[:12]


def _write_copy(copy: Path) -> str:
    script = SCRIPT.read_bytes()
    if not copy.exists() or copy.read_bytes() != script:
        copy.parent.mkdir(parents=True, exist_ok=True)
        write_utf8_file_atomic(str(copy), script, mode="wb")
    return _edition()


def _remove_copy(copy: Path) -> None:
    with suppress(OSError):
        copy.unlink()
        copy.parent.rmdir()
