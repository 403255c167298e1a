"""Takes a device and its entities from one entry or id to another."""

from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_platform
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..control.leftover_limits import async_clear_limit_reports
from ..coordinator import BusConfigEntry
from ..device import Device, device_id_of, find_device_entry, unique_id_of
from ..entry_data import async_store_devices, identities_of
from ..issues import Issues
from ..metering.our_energy_sources import async_move_sources
from ..storage.bus_store import dump
from ..storage.entry_file import EntryFile
from .running_devices import running_device


async def async_detach(hass: HomeAssistant, entry: BusConfigEntry, device_id: str) -> Any:
    """Take a device out of its entry, running or not. Returns what was stored of it."""
    kept = []
    for identity in identities_of(entry):
        if device_id_of(identity, entry.entry_id) == device_id:
            async_clear_limit_reports(Issues(hass, entry.entry_id), identity)
        else:
            kept.append(identity)
    if device := running_device(hass, device_id):
        device.unit.counters.lose_contact(asleep=False)
        entry.runtime_data.async_forget(device)
        await async_remove_entities(hass, device)
        return dump(device.stored_parts)
    async_store_devices(hass, entry, kept)
    return (await EntryFile(hass, entry.entry_id).async_read()).get(device_id, {})


async def async_remove_entities(hass: HomeAssistant, device: Device) -> None:
    """Take them out of their platforms. The registry keeps them."""
    for platform in entity_platform.async_get_platforms(hass, DOMAIN):
        for entity_id, entity in list(platform.entities.items()):
            if getattr(entity, "device", None) is device:
                await platform.async_remove_entity(entity_id)


@callback
def async_reassign(
    hass: HomeAssistant,
    source: BusConfigEntry,
    old_id: str,
    target: BusConfigEntry,
    new_id: str,
) -> None:
    async_move_sources(hass, source, old_id, target, new_id)
    if (device_entry := find_device_entry(hass, source.entry_id, old_id)) is None:
        return
    if twin := find_device_entry(hass, target.entry_id, new_id):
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
