"""A real Home Assistant core, with real registries and files, and our entry in it."""

import gc
import importlib
import logging
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from tempfile import TemporaryDirectory
from types import MappingProxyType

from homeassistant import bootstrap, loader
from homeassistant.config_entries import SOURCE_USER, ConfigEntries, ConfigEntry, ConfigEntryState
from homeassistant.const import CONF_DEVICES, CONF_PORT, CONF_PROTOCOL, CONF_SCAN_INTERVAL
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

import custom_components.solar_rs485 as integration
from custom_components.solar_rs485.const import (
    CONF_ADDRESSES,
    CONF_BAUDRATE,
    CONF_PARITY,
    DEFAULT_OPTIONS,
    DOMAIN,
)
from custom_components.solar_rs485.coordinator import BusConfigEntry
from custom_components.solar_rs485.device import PLATFORMS
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model import Identity

DEFAULT_INTERVAL_S = int(str(DEFAULT_OPTIONS[CONF_SCAN_INTERVAL]))


def import_platforms() -> None:
    """Spare each measurement's process these imports."""
    for name in (*PLATFORMS, "config_flow", "diagnostics"):
        importlib.import_module(f"{integration.__name__}.{name}")


@asynccontextmanager
async def home_assistant() -> AsyncIterator[HomeAssistant]:
    logging.getLogger(loader.__name__).setLevel(logging.ERROR)  # it warns of any custom integration
    with TemporaryDirectory() as config_dir:
        hass = HomeAssistant(config_dir)
        hass.config.skip_pip = True
        loader.async_setup(hass)
        hass.config_entries = ConfigEntries(hass, {})
        await bootstrap.async_load_base_functionality(hass)
        # Only the config flow uses it, and it would start a web server and scan the real ports.
        hass.config.components.add("usb")
        await hass.async_start()
        try:
            yield hass
        finally:
            await hass.async_stop()


async def add_entry(
    hass: HomeAssistant,
    url: str,
    identities: Sequence[Identity],
    *,
    polling: bool = True,
    **options: object,
) -> BusConfigEntry:
    """Add what the config flow would. Without `polling` only `async_refresh` polls."""
    family = FAMILIES[identities[0].protocol]
    entry: BusConfigEntry = ConfigEntry(
        domain=DOMAIN,
        title=family.name,
        data={
            CONF_PROTOCOL: family.key,
            CONF_PORT: url,
            CONF_BAUDRATE: family.lines[0].baudrate,
            CONF_PARITY: family.lines[0].parity,
            CONF_ADDRESSES: [],
            CONF_DEVICES: [identity.as_dict() for identity in identities],
        },
        options=options,
        pref_disable_polling=not polling,
        source=SOURCE_USER,
        version=1,
        minor_version=1,
        unique_id=None,
        discovery_keys=MappingProxyType({}),
        subentries_data=None,
    )
    await hass.config_entries.async_add(entry)
    if entry.state is not ConfigEntryState.LOADED:
        raise RuntimeError(f"the entry did not load: {entry.state}, {entry.reason}")
    return entry


def entity_id(hass: HomeAssistant, identity: Identity, key: str) -> str:
    found = er.async_get(hass).async_get_entity_id("sensor", DOMAIN, f"{identity.serial}-{key}")
    if found is None:
        raise RuntimeError(f"{identity.serial} has no sensor {key}")
    return found


def heap_bytes() -> int:
    """Add up the live Python objects. The resident size would hide a leak in freed pages."""
    gc.collect()
    waiting, seen, total = gc.get_objects(), set[int](), 0
    while waiting:
        if id(item := waiting.pop()) not in seen:
            seen.add(id(item))
            total += sys.getsizeof(item)
            waiting += gc.get_referents(item)
    return total
