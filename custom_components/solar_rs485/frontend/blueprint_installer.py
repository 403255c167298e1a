"""Puts the blueprints among the owner's, and keeps those current that the owner has not touched."""

from hashlib import sha256
from pathlib import Path
from typing import Final

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.util.file import write_utf8_file_atomic

from ..const import DOMAIN, LOGGER

SHIPPED: Final = Path(__file__).with_name("blueprints")

type Digests = dict[str, str]
"""By file name, of what was last delivered. A name that has no file was deleted by the owner."""


async def async_install_blueprints(hass: HomeAssistant) -> None:
    store = Store[Digests](hass, 1, f"{DOMAIN}.blueprints")
    stored = await store.async_load()
    before = stored if isinstance(stored, dict) else {}
    folder = Path(hass.config.path("blueprints", "automation", DOMAIN))
    after = await hass.async_add_executor_job(_deliver, folder, before)
    if after != before:
        await store.async_save(after)


def _deliver(folder: Path, delivered: Digests) -> Digests:
    digests = dict(delivered)
    for source in sorted(SHIPPED.glob("*.yaml")):
        copy, newest = folder / source.name, _digest(source)
        try:
            found = _digest(copy) if copy.exists() else None
            if found != newest and found == delivered.get(source.name) and not copy.is_symlink():
                folder.mkdir(parents=True, exist_ok=True)
                write_utf8_file_atomic(str(copy), source.read_bytes(), mode="wb")
                found = newest
        except (OSError, HomeAssistantError) as error:
            LOGGER.warning("The blueprint %s could not be installed: %s", copy, error)
            continue
        if found == newest or source.name not in digests:
            digests[source.name] = newest
    return digests


def _digest(path: Path) -> str:
    return sha256(path.read_bytes()).hexdigest()
