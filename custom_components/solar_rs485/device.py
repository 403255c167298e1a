"""One unit on the bus, as Home Assistant knows it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from .const import DOMAIN
from .protocols.control.control import Control
from .protocols.model import Identity
from .protocols.model.stored import Stored
from .protocols.monitor.unit import Unit


def device_id_of(identity: Identity, entry_id: str) -> str:
    """Never from the port, which may change."""
    return identity.serial or f"{entry_id}_{identity.address}"


def unique_id_of(device_id: str, key: str) -> str:
    return f"{device_id}-{key}"


@dataclass(eq=False)
class Device:
    """Joins a unit to its registry entry."""

    id: str
    unit: Unit
    control: Control
    name: str = ""
    registered: Identity | None = None
    """The identity that the registry and the entities last heard of."""

    @property
    def stored_parts(self) -> Mapping[str, Stored]:
        return {**self.unit.stored_parts, **self.control.stored_parts}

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
