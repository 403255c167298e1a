"""Tracks the Energy dashboard sources that we added, and updates them as devices change."""

from collections.abc import Iterable

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er

from ..device import Device, find_entity, unique_id_of
from ..entry_data import CONF_ENERGY_ADDED, CONF_ENERGY_DONE, CONF_IMPORT_HISTORY, async_update_data
from ..issues import Issue, Issues
from ..messages import plain
from .energy_roles import entity_ids_of
from .energy_settings import (
    async_add_source,
    async_get_sources,
    async_set_sources,
    energy_in,
    has_energy,
    renamed,
)
from .history.statistic_writer import statistic_id_of


def was_offered(entry: ConfigEntry, device: Device, key: str) -> bool:
    return unique_id_of(device.id, key) in entry.data.get(CONF_ENERGY_DONE, ())


@callback
def async_note_offered(
    hass: HomeAssistant, entry: ConfigEntry, device: Device, key: str, *, was_added: bool
) -> None:
    for name in (CONF_ENERGY_DONE, CONF_ENERGY_ADDED) if was_added else (CONF_ENERGY_DONE,):
        _async_change(hass, entry, name, add=[unique_id_of(device.id, key)])


async def async_add_earlier_production(
    hass: HomeAssistant, entry: ConfigEntry, device: Device
) -> None:
    source = {"type": "solar", "stat_energy_from": statistic_id_of(device.id)}
    if await async_add_source(hass, source, set()):
        added = [unique_id_of(device.id, CONF_IMPORT_HISTORY)]
        _async_change(hass, entry, CONF_ENERGY_ADDED, add=added)


@callback
def async_forget_sources(hass: HomeAssistant, entry: ConfigEntry, device_id: str) -> None:
    """Have a device's sensors offered again."""
    _async_change(hass, entry, CONF_ENERGY_DONE, drop=_noted(entry, CONF_ENERGY_DONE, device_id))


@callback
def async_move_sources(
    hass: HomeAssistant, source: ConfigEntry, old_id: str, target: ConfigEntry, new_id: str
) -> None:
    """Call when a device's entities go to another entry or id."""
    for name in (CONF_ENERGY_DONE, CONF_ENERGY_ADDED):
        noted = _noted(source, name, old_id)
        # Imported history is no entity, and stays under the id of the device that gave it.
        moved = [
            i if i.endswith(CONF_IMPORT_HISTORY) else new_id + i.removeprefix(old_id) for i in noted
        ]
        _async_change(hass, source, name, drop=noted)
        _async_change(hass, target, name, add=moved)


async def async_take_out_sources(
    hass: HomeAssistant, entry: ConfigEntry, device_id: str | None = None
) -> None:
    """Of an entry that is being deleted, or of one of its devices."""
    noted = _noted(entry, CONF_ENERGY_ADDED, device_id)
    if device_id is not None:
        async_forget_sources(hass, entry, device_id)
        _async_change(hass, entry, CONF_ENERGY_ADDED, drop=noted)
    if not (ours := {i for unique_id in noted if (i := _statistic_id(hass, unique_id))}):
        return
    try:
        sources = await async_get_sources(hass)
        kept = [
            {
                f: value
                for f, value in source.items()
                if f != "included_in_stat" or value not in ours
            }
            for source in sources
            if not energy_in(source) & ours
        ]
        await async_set_sources(hass, kept)
    except (HomeAssistantError, LookupError, OSError, TypeError):
        issue = Issue("sources", {"bus": plain(entry.title)})
        Issues(hass, entry.entry_id).async_raise("energy_left", issue)


async def async_follow_rename(hass: HomeAssistant, old_id: str, entity: er.RegistryEntry) -> None:
    """An entity that takes over the id of a source of the owner's leaves that source alone."""
    if not has_energy(hass):
        return
    sources = await async_get_sources(hass)
    taken_over = {s["type"] for s in sources if entity.entity_id in energy_in(s)}
    kept = [s for s in sources if not (old_id in energy_in(s) and s["type"] in taken_over)]
    entry = hass.config_entries.async_get_entry(entity.config_entry_id or "")
    if entry and kept != sources:
        _async_change(hass, entry, CONF_ENERGY_ADDED, drop=[entity.unique_id])
    await async_set_sources(hass, [renamed(s, {old_id: entity.entity_id}) for s in kept])


async def async_hand_over_sources(hass: HomeAssistant, device: Device, earlier_id: str) -> None:
    """A device gives up its entities for an earlier one's. Its sources follow, or else go."""
    if not has_energy(hass):
        return
    present, keys = await async_get_sources(hass), device.unit.parameters
    own, theirs = entity_ids_of(hass, device.id, keys), entity_ids_of(hass, earlier_id, keys)
    new_ids = {entity_id: theirs[key] for key, entity_id in own.items() if key in theirs}
    taken = {s["type"] for s in present if energy_in(s) & {*theirs.values()}}
    kept = [
        renamed(source, new_ids)
        for source in present
        if not (lost := energy_in(source) & {*own.values()})
        or (lost <= new_ids.keys() and source["type"] not in taken)
    ]
    await async_set_sources(hass, kept)


def _noted(entry: ConfigEntry, name: str, device_id: str | None) -> list[str]:
    return [i for i in entry.data.get(name, ()) if device_id in (None, i.rpartition("-")[0])]


def _statistic_id(hass: HomeAssistant, unique_id: str) -> str | None:
    device_id, _, key = unique_id.rpartition("-")
    if key == CONF_IMPORT_HISTORY:
        return statistic_id_of(device_id)
    return entity.entity_id if (entity := find_entity(hass, device_id, key)) else None


@callback
def _async_change(
    hass: HomeAssistant,
    entry: ConfigEntry,
    name: str,
    *,
    add: Iterable[str] = (),
    drop: Iterable[str] = (),
) -> None:
    before = {*entry.data.get(name, ())}
    if (after := before.difference(drop).union(add)) != before:
        async_update_data(hass, entry, {name: sorted(after)})
