"""One unit on the bus, as Home Assistant knows it."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from .const import DOMAIN
from .protocols.control.control import Control
from .protocols.model import Identity
from .protocols.model.stored import Stored, checked
from .protocols.monitor.unit import Unit


def device_id_of(identity: Identity, entry_id: str) -> str:
    """Never from the port, which may change."""
    return identity.serial or f"{entry_id}_{identity.address}"


def unique_id_of(device_id: str, key: str) -> str:
    return f"{device_id}-{key}"


class Candidates(set[str]):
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


@dataclass(eq=False)
class Device:
    """Joins a unit to its registry entry."""

    id: str
    unit: Unit
    control: Control
    name: str = ""
    registered: Identity | None = None
    """The identity that the registry and the entities last heard of."""
    candidates: Candidates = field(default_factory=Candidates)

    @property
    def stored_parts(self) -> Mapping[str, Stored]:
        return {**self.unit.stored_parts, **self.control.stored_parts, "replaces": self.candidates}

    @property
    def urgent_state(self) -> object:
        """What must be stored as soon as it changes."""
        faults, control = self.unit.faults, self.control.stored_parts.values()
        return faults.active, len(faults.changes), [part.dump() for part in control]

    @callback
    def async_register(
        self, hass: HomeAssistant, entry_id: str, bus_id: str, neighbours: Collection[Unit]
    ) -> None:
        identity = self.registered = self.unit.identity
        name = f"{identity.manufacturer} {identity.model}"
        if sum(unit.identity.model == identity.model for unit in neighbours) > 1:
            name += f" {identity.serial or self.unit.family.format_address(identity.address)}"
        entry = dr.async_get(hass).async_get_or_create(
            config_entry_id=entry_id,
            identifiers={(DOMAIN, self.id)},
            manufacturer=identity.manufacturer,
            model=identity.model,
            model_id=identity.model_id,
            name=identity.name or name,
            serial_number=identity.serial,
            sw_version=identity.firmware,
            via_device_id=bus_id,
        )
        self.name = entry.name_by_user or identity.name or name
        bus = hass.config_entries.async_get_entry(entry_id)
        if bus and not bus.pref_disable_new_entities:
            self._async_enable_totals(er.async_get(hass))

    @callback
    def _async_enable_totals(self, registry: er.EntityRegistry) -> None:
        """Release 0.1.0 started some disabled. What the owner has disabled stays so."""
        for key in [key for key, row in self.unit.parameters.items() if row.counter and row.shown]:
            entity_id = registry.async_get_entity_id("sensor", DOMAIN, unique_id_of(self.id, key))
            entity = registry.async_get(entity_id or "")
            if entity and entity.disabled_by is er.RegistryEntryDisabler.INTEGRATION:
                registry.async_update_entity(entity.entity_id, disabled_by=None)
