"""One unit on the bus, as Home Assistant knows it."""

import asyncio
import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any, Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from .const import DOMAIN
from .protocols.control.device_control import Control
from .protocols.model import Identity
from .protocols.model.stored import Stored, checked
from .protocols.monitor.bus_unit import Unit
from .protocols.monitor.fault_days import FaultDays

FIRST_CONTACT_S: Final = 30
PLATFORMS: Final = (
    Platform.SENSOR,
    Platform.BINARY_SENSOR,
    Platform.EVENT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SWITCH,
    Platform.TIME,
    Platform.BUTTON,
)


def device_id_of(identity: Identity, entry_id: str) -> str:
    """Never from the port, which may change."""
    return identity.serial or f"{entry_id}_{identity.address}"


def unique_id_of(device_id: str, key: str) -> str:
    return f"{device_id}-{key}"


def find_entity(
    hass: HomeAssistant, device_id: str, key: str, platform: Platform = Platform.SENSOR
) -> er.RegistryEntry | None:
    registry = er.async_get(hass)
    entity_id = registry.async_get_entity_id(platform, DOMAIN, unique_id_of(device_id, key))
    return registry.async_get(entity_id) if entity_id else None


def find_device_entry(hass: HomeAssistant, entry_id: str, device_id: str) -> dr.DeviceEntry | None:
    return dr.async_get(hass).async_get_device_by_identifier((DOMAIN, device_id), entry_id)


def other_entry_with(hass: HomeAssistant, entry_id: str, device_id: str) -> ConfigEntry | None:
    """Return the other entry that has a device's entities."""
    owner = (entity := find_entity(hass, device_id, "connection")) and entity.config_entry_id
    return hass.config_entries.async_get_entry(owner) if owner and owner != entry_id else None


class ReplacementCandidates(set[str]):
    """The ids of the devices that one may have replaced. Only its own methods change it."""

    _noted_at = math.inf

    def note(self, device_ids: Iterable[str], now: float) -> None:
        self.update(device_ids)
        self._noted_at = now

    def drop_heard(self, heard_at: Mapping[str, float], now: float) -> None:
        """Those that were restored count as noted now."""
        self._noted_at = min(self._noted_at, now)
        self.difference_update(
            [key for key in self if heard_at.get(key, -math.inf) > self._noted_at]
        )

    def dump(self) -> list[str]:
        return sorted(self)

    def restore(self, stored: Any) -> None:
        self.update(checked(list[str], stored))


class Device:
    """Joins a unit and its control to the registries, which have the owner's names and choices."""

    def __init__(self, hass: HomeAssistant, entry_id: str, control: Control) -> None:
        self._hass, self._entry_id = hass, entry_id
        self.control = control
        self.unit = control.unit
        self.id = device_id_of(self.unit.identity, entry_id)
        self.registered: Identity | None = None
        """The identity that the registry and the entities last heard of."""
        self.candidates = ReplacementCandidates()
        self.fault_days = FaultDays()

    @property
    def registry_entry(self) -> dr.DeviceEntry | None:
        return find_device_entry(self._hass, self._entry_id, self.id)

    @property
    def name(self) -> str:
        entry = self.registry_entry
        return (entry and (entry.name_by_user or entry.name)) or self.unit.label

    @property
    def name_without_serial(self) -> str:
        """For a repair that is stored, as Home Assistant adds those to the diagnostics."""
        identity = self.unit.identity
        address = self.unit.family.format_address(identity.address)
        return self.name.replace(identity.serial, f"@ {address}") if identity.serial else self.name

    @property
    def is_disabled(self) -> bool:
        return (entry := self.registry_entry) is not None and entry.disabled

    @property
    def stored_parts(self) -> Mapping[str, Stored]:
        own: dict[str, Stored] = {"replaces": self.candidates}
        if self.unit.has_panels:
            own["fault_days"] = self.fault_days
        return {**self.unit.stored_parts, **self.control.stored_parts, **own}

    def entity(self, key: str) -> er.RegistryEntry | None:
        entities = (find_entity(self._hass, self.id, key, platform) for platform in PLATFORMS)
        return next(filter(None, entities), None)

    def has_disabled(self, key: str) -> bool:
        return (entity := self.entity(key)) is not None and entity.disabled

    def name_of(self, key: str) -> str:
        """Return the name of a key's entity. Actions take the key of what has none."""
        entity = self.entity(key)
        return (entity and (entity.name or entity.original_name)) or key

    async def async_wait_for_first_contact(self) -> None:
        """An automation that runs at the start can come before the first poll."""
        if self.unit.connection is not None:
            return
        tried = asyncio.Event()

        def on_publish() -> None:
            if self.unit.connection is not None:
                tried.set()

        unwatch = self.unit.watch("connection", on_publish)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(FIRST_CONTACT_S):
                    await tried.wait()
        finally:
            unwatch()

    @callback
    def async_register(self, bus_id: str, neighbours: Collection[Unit]) -> None:
        identity = self.registered = self.unit.identity
        name = f"{identity.manufacturer} {identity.model}"
        if sum(unit.identity.model == identity.model for unit in neighbours) > 1:
            name += f" {identity.serial or self.unit.family.format_address(identity.address)}"
        dr.async_get(self._hass).async_get_or_create(
            config_entry_id=self._entry_id,
            identifiers={(DOMAIN, self.id)},
            manufacturer=identity.manufacturer,
            model=identity.model,
            model_id=identity.model_id,
            name=identity.name or name,
            serial_number=identity.serial,
            sw_version=identity.firmware,
            via_device_id=bus_id,
        )
        bus = self._hass.config_entries.async_get_entry(self._entry_id)
        if bus and not bus.pref_disable_new_entities and not self.is_disabled:
            self._async_enable_totals()

    @callback
    def _async_enable_totals(self) -> None:
        """Release 0.1.0 started some disabled. What the owner has disabled stays so."""
        for key in [key for key, row in self.unit.parameters.items() if row.counter and row.shown]:
            entity = self.entity(key)
            if entity and entity.disabled_by is er.RegistryEntryDisabler.INTEGRATION:
                er.async_get(self._hass).async_update_entity(entity.entity_id, disabled_by=None)
