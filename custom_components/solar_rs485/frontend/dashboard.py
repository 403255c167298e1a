"""Serves the dashboard strategy to the frontend.

Home Assistant serves pages before it sets us up. For those, a copy of the script in `www` is
listed among the dashboards' resources. Browsers keep these files for a month, so the script's
address ends with its edition, and it loads its modules from a folder of that name.
"""

import shutil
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
from .retired_inverters import async_register_retired_inverters

SCRIPT: Final = Path(__file__).with_suffix(".js")
MODULES: Final = SCRIPT.with_name("modules")
_EDITION_DIGITS: Final = 12
_URL: Final = f"/{DOMAIN}/{SCRIPT.name}"
_COPY_URL: Final = f"/local{_URL}"


async def async_serve_dashboard(hass: HomeAssistant) -> None:
    if "frontend" not in hass.config.components:
        return
    async_register_retired_inverters(hass)
    edition = await hass.async_add_executor_job(_edition)
    # `/local` is served only if `www` was there at the start.
    await hass.http.async_register_static_paths(
        [
            StaticPathConfig(f"{root}/{DOMAIN}/{name}", str(path))
            for root in ("", "/local")
            for name, path in ((SCRIPT.name, SCRIPT), (edition, MODULES))
        ]
    )
    add_extra_js_url(hass, f"{_URL}?{edition}")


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


def _modules() -> list[Path]:
    return sorted(MODULES.glob("*.js"))


def _edition() -> str:
    content = b"".join(file.read_bytes() for file in (SCRIPT, *_modules()))
    return sha256(content).hexdigest()[:_EDITION_DIGITS]


def _write_copy(copy: Path) -> str:
    edition = _edition()
    targets = {module: copy.parent / edition / module.name for module in _modules()}
    for source, target in (targets | {SCRIPT: copy}).items():
        content = source.read_bytes()
        if not target.exists() or target.read_bytes() != content:
            target.parent.mkdir(parents=True, exist_ok=True)
            write_utf8_file_atomic(str(target), content, mode="wb")
    _remove_editions(copy, keep=edition)
    return edition


def _remove_editions(copy: Path, keep: str | None = None) -> None:
    for folder in copy.parent.glob("[0-9a-f]" * _EDITION_DIGITS):
        if folder.name != keep:
            shutil.rmtree(folder, ignore_errors=True)


def _remove_copy(copy: Path) -> None:
    _remove_editions(copy)
    with suppress(OSError):
        copy.unlink()
        copy.parent.rmdir()
