"""Keeps entities and totals going when a device moves to another bus, or is replaced."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Final, NamedTuple

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICES
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_platform
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..device import Device, device_id_of, unique_id_of
from ..entry_data import async_offer_to_energy_again
from ..metering.energy_settings import async_hand_over
from ..protocols.model import Identity, Kind
from ..protocols.model.stored import DamagedError
from ..protocols.monitor.liveness import Connection
from ..storage import BusStore, dump

if TYPE_CHECKING:
    from ..coordinator import BusConfigEntry

_INVERTERS: Final = {Kind.SOLAR, Kind.HYBRID}
_RUNNING: Final = {ConfigEntryState.LOADED, ConfigEntryState.SETUP_IN_PROGRESS}


class Inverter(NamedTuple):
    """One that an entry has, whether that runs or not."""

    entry: "BusConfigEntry"
    id: str
    identity: Identity


def running_devices(hass: HomeAssistant) -> Iterator[tuple["BusConfigEntry", Device]]:
    for entry in hass.config_entries.async_entries(DOMAIN):
        if entry.state in _RUNNING and hasattr(entry, "runtime_data"):
            yield from ((entry, device) for device in entry.runtime_data.devices.values())


def running_device(hass: HomeAssistant, device_id: str) -> Device | None:
    return next((device for _, device in running_devices(hass) if device.id == device_id), None)


def earlier_entry(hass: HomeAssistant, entry_id: str, device_id: str) -> "BusConfigEntry | None":
    """Return the other entry that has a device, and its entities."""
    registry = er.async_get(hass)
    entity_id = registry.async_get_entity_id(
        "sensor", DOMAIN, unique_id_of(device_id, "connection")
    )
    owner = registry.entities[entity_id].config_entry_id if entity_id else None
    return hass.config_entries.async_get_entry(owner) if owner and owner != entry_id else None


async def async_move(
    hass: HomeAssistant, device_id: str, source: "BusConfigEntry", target: "BusConfigEntry"
) -> Any:
    """Give a device's registry entries to another bus. Returns what was stored of it."""
    stored = await _async_detach(hass, source, device_id)
    _async_reassign(hass, source, device_id, target, device_id)
    return stored


async def async_replace(
    hass: HomeAssistant, old: Inverter, entry: "BusConfigEntry", device: Device
) -> None:
    """Let a device go on with the registry entries and totals of the one that it replaces."""
    await async_hand_over(hass, device, old.id)
    stored = await _async_detach(hass, old.entry, old.id)
    await _async_remove_entities(hass, device)
    _async_reassign(hass, old.entry, old.id, entry, device.id)
    with suppress(DamagedError):
        device.unit.counters.carry_on(stored.get("counters"))
    device.candidates.clear()
    async_offer_to_energy_again(hass, entry, unique_id_of(device.id, ""))
    await hass.config_entries.async_reload(entry.entry_id)


@callback
def async_note_candidates(hass: HomeAssistant, device: Device) -> None:
    """A new inverter may stand for any other that is never heard again."""
    if device.unit.identity.kind in _INVERTERS:
        others = {other.id for other in _inverters(hass)} - {device.id}
        device.candidates.note(others, hass.loop.time())


def replaced_by(hass: HomeAssistant, device: Device) -> list[Inverter]:
    """Return those that a device seems to have replaced."""
    if not device.candidates:
        return []
    running = {other.id: other for _, other in running_devices(hass)}
    heard_at = {key: other.unit.liveness.heard_at for key, other in running.items()}
    device.candidates.drop_heard(heard_at, hass.loop.time())
    return [
        old
        for old in (_inverters(hass) if device.candidates else ())
        if old.id in device.candidates
        and (_is_gone(running[old.id], device) if old.id in running else old.entry.disabled_by)
    ]


def _inverters(hass: HomeAssistant) -> Iterator[Inverter]:
    for entry in hass.config_entries.async_entries(DOMAIN):
        for identity in map(Identity.from_dict, entry.data.get(CONF_DEVICES, ())):
            if identity.kind in _INVERTERS:
                yield Inverter(entry, device_id_of(identity, entry.entry_id), identity)


def _is_gone(old: Device, new: Device) -> bool:
    """One that sleeps may yet wake, unless the new one answers at its address."""
    if old.unit.connection is Connection.ASLEEP:
        return new.unit.online and new.unit.identity.address == old.unit.identity.address
    return old.unit.connection in {Connection.NO_RESPONSE, Connection.PORT_DOWN}


async def _async_detach(hass: HomeAssistant, entry: "BusConfigEntry", device_id: str) -> Any:
    """Take a device out of its entry, running or not. Returns what was stored of it."""
    if device := running_device(hass, device_id):
        device.unit.counters.lose_sight(asleep=False)
        entry.runtime_data.async_forget(device)
        await _async_remove_entities(hass, device)
        return dump(device.stored_parts)
    kept = [
        identity
        for identity in entry.data[CONF_DEVICES]
        if device_id_of(Identity.from_dict(identity), entry.entry_id) != device_id
    ]
    hass.config_entries.async_update_entry(entry, data={**entry.data, CONF_DEVICES: kept})
    return (await BusStore(hass, entry.entry_id, {}).async_load()).get(device_id, {})


async def _async_remove_entities(hass: HomeAssistant, device: Device) -> None:
    """Take them out of their platforms. The registry keeps them."""
    for platform in entity_platform.async_get_platforms(hass, DOMAIN):
        for entity_id, entity in list(platform.entities.items()):
            if getattr(entity, "device", None) is device:
                await platform.async_remove_entity(entity_id)


@callback
def _async_reassign(
    hass: HomeAssistant,
    source: "BusConfigEntry",
    old_id: str,
    target: "BusConfigEntry",
    new_id: str,
) -> None:
    if (device_entry := _registry_entry(hass, source, old_id)) is None:
        return
    if twin := _registry_entry(hass, target, new_id):
        dr.async_get(hass).async_remove_device(twin.id)
    entities, prefix = er.async_get(hass), unique_id_of(old_id, "")
    own = er.async_entries_for_device(entities, device_entry.id, include_disabled_entities=True)
    own = [entity for entity in own if entity.platform == DOMAIN]
    # The registry deletes the entities that a device leaves behind, and refuses those ahead of it.
    for entity in own:
        entities.async_update_entity(entity.entity_id, device_id=None)
    dr.async_get(hass).async_update_device(
        device_entry.id,
        new_config_entry_id=target.entry_id,
        new_identifiers={(DOMAIN, new_id)},
        via_device_id=None,
    )
    for entity in own:
        was_entry_disabled = entity.disabled_by is er.RegistryEntryDisabler.CONFIG_ENTRY
        entities.async_update_entity(
            entity.entity_id,
            config_entry_id=target.entry_id,
            config_subentry_id=None,
            device_id=device_entry.id,
            disabled_by=None if was_entry_disabled else entity.disabled_by,
        )
        if new_id != old_id:
            unique_id = unique_id_of(new_id, entity.unique_id.removeprefix(prefix))
            entities.async_update_entity(entity.entity_id, new_unique_id=unique_id)


def _registry_entry(
    hass: HomeAssistant, entry: "BusConfigEntry", device_id: str
) -> dr.DeviceEntry | None:
    return dr.async_get(hass).async_get_device_by_identifier((DOMAIN, device_id), entry.entry_id)
