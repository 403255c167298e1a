"""One unit on the bus, as Home Assistant knows it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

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

    def note(self, device_ids: Iterable[str]) -> None:
        self.update(device_ids)

    def drop(self, device_ids: Iterable[str]) -> None:
        self.difference_update(device_ids)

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
