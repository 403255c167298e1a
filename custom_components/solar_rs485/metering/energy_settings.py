"""Which sensors belong in the Energy settings, and how they join what is there."""

from collections.abc import Iterator, Mapping
from typing import Any, Final, NamedTuple, cast

from homeassistant.components.energy.data import (
    ENERGY_SOURCE_SCHEMA,
    EnergyPreferencesUpdate,
    async_get_manager,
)
from homeassistant.components.recorder import is_entity_recorded
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..device import Device, unique_id_of
from ..protocols.model import Kind

CONSUMER: Final = "consumer"  # the settings list these apart, and give them no type

type Source = dict[str, Any]


class Role(NamedTuple):
    """One source that a device can be. Both mappings give our key for a field of the settings."""

    type: str
    energy: Mapping[str, str]
    extras: Mapping[str, str]

    @property
    def key(self) -> str:
        return next(iter(self.energy.values()))


_ROLES: Final = {
    Kind.SOLAR: [Role("solar", {"stat_energy_from": "energy_total"}, {"stat_rate": "ac_power"})],
    Kind.HYBRID: [
        Role("solar", {"stat_energy_from": "pv_energy_total"}, {"stat_rate": "pv_power"}),
        Role(
            "grid",
            {"stat_energy_from": "grid_energy_imported", "stat_energy_to": "grid_energy_exported"},
            {"stat_rate": "grid_power"},
        ),
        Role(
            "battery",
            {
                "stat_energy_from": "battery_energy_discharged",
                "stat_energy_to": "battery_energy_charged",
            },
            {"stat_rate": "battery_power", "stat_soc": "battery_soc"},
        ),
    ],
    Kind.DRIVE: [
        Role(CONSUMER, {"stat_consumption": "energy_consumed"}, {"stat_rate": "input_power"})
    ],
    Kind.UPS: [
        Role(CONSUMER, {"stat_consumption": "output_energy"}, {"stat_rate": "output_power"})
    ],
}


def has_energy(hass: HomeAssistant) -> bool:
    return {"energy", "recorder"} <= hass.config.components


def roles_of(device: Device) -> Iterator[Role]:
    """Yield those that the device has sensors for. A guess is none."""
    known = {key for key, row in device.unit.parameters.items() if not row.guessed}
    for role in _ROLES[device.unit.identity.kind]:
        if known.issuperset(role.energy.values()):
            yield role._replace(extras={f: key for f, key in role.extras.items() if key in known})


def is_ready(hass: HomeAssistant, device: Device, role: Role) -> bool:
    """A new device's entities come one by one."""
    entities = (_sensor(hass, device.id, key) for key in {**role.energy, **role.extras}.values())
    return all(e and (e.disabled or hass.states.get(e.entity_id)) for e in entities)


def source_for(hass: HomeAssistant, device: Device, role: Role) -> Source | None:
    """A sensor that is disabled or not recorded is left out, and without its energy the source."""
    source = {
        field: entity.entity_id
        for field, key in {**role.energy, **role.extras}.items()
        if (entity := _sensor(hass, device.id, key))
        and not entity.disabled
        and is_entity_recorded(hass, entity.entity_id)
    }
    return {"type": role.type, **source} if source.keys() >= role.energy.keys() else None


def entity_ids_of(hass: HomeAssistant, device: Device) -> dict[str, str]:
    entities = {key: _sensor(hass, device.id, key) for key in device.unit.parameters}
    return {key: entity.entity_id for key, entity in entities.items() if entity}


async def async_add_source(hass: HomeAssistant, source: Source, alike: set[str]) -> bool:
    """Say whether it was added. A source of its type with one of `alike` stands for it already."""
    manager = await async_get_manager(hass)
    present = _sources(manager.data)
    for other in present:
        is_rival = other["type"] == "grid" or alike & statistics_in(other)
        if _energy_in(source) & statistics_in(other) or (
            other["type"] == source["type"] and is_rival
        ):
            return False
    await manager.async_update(_preferences([*present, _complete(source)]))
    return True


async def async_hand_over(hass: HomeAssistant, device: Device, earlier_id: str) -> None:
    """A device gives up its entities for an earlier one's. Its sources follow, or else go."""
    if not has_energy(hass):
        return
    manager = await async_get_manager(hass)
    present = _sources(manager.data)
    own = entity_ids_of(hass, device)
    earlier = {key: _sensor(hass, earlier_id, key) for key in device.unit.parameters}
    theirs = {key: entity.entity_id for key, entity in earlier.items() if entity}
    heirs = {entity_id: theirs[key] for key, entity_id in own.items() if key in theirs}
    taken = {s["type"] for s in present if _energy_in(s) & {*theirs.values()}}
    kept = [
        _renamed(source, heirs)
        for source in present
        if not (lost := _energy_in(source) & {*own.values()})
        or (lost <= heirs.keys() and source["type"] not in taken)
    ]
    if kept != present:
        await manager.async_update(_preferences(kept))


async def async_rename(hass: HomeAssistant, old_id: str, new_id: str) -> None:
    manager = await async_get_manager(hass)
    present = _sources(manager.data)
    if (renamed := [_renamed(source, {old_id: new_id}) for source in present]) != present:
        await manager.async_update(_preferences(renamed))


def statistics_in(source: Mapping[str, Any]) -> set[str]:
    fields = (*source.items(), *source.get("power_config", {}).items())
    return {value for field, value in fields if field.startswith("stat_") and value}


def _energy_in(source: Source) -> set[str]:
    fields = ("stat_energy", "stat_consumption")
    return {value for field, value in source.items() if field.startswith(fields) and value}


def _renamed(source: Source, names: Mapping[str, str]) -> Source:
    def follow(value: object) -> object:
        if isinstance(value, dict):
            return _renamed(value, names)
        return names.get(value, value) if isinstance(value, str) else value

    return {field: follow(value) for field, value in source.items()}


def _complete(source: Source) -> Source:
    """Fill in what the Energy editor would. The schema drops what this version no longer has."""
    if source["type"] == CONSUMER:
        return source
    more: Source = {}
    if source["type"] == "solar":
        more["config_entry_solar_forecast"] = None
    elif "stat_rate" in source:
        more["power_config"] = {"stat_rate": source["stat_rate"]}
    if source["type"] == "grid":
        more["cost_adjustment_day"] = 0
    return cast("list[Source]", ENERGY_SOURCE_SCHEMA([source | more]))[0]


def _sources(preferences: Mapping[str, Any] | None) -> list[Source]:
    if preferences is None:
        return []
    consumers = ({**consumer, "type": CONSUMER} for consumer in preferences["device_consumption"])
    return [*preferences["energy_sources"], *consumers]


def _preferences(sources: list[Source]) -> EnergyPreferencesUpdate:
    consumers = [
        {field: value for field, value in source.items() if field != "type"}
        for source in sources
        if source["type"] == CONSUMER
    ]
    others = [source for source in sources if source["type"] != CONSUMER]
    update = {"energy_sources": others, "device_consumption": consumers}
    return cast("EnergyPreferencesUpdate", update)


def _sensor(hass: HomeAssistant, device_id: str, key: str) -> er.RegistryEntry | None:
    registry = er.async_get(hass)
    entity_id = registry.async_get_entity_id(Platform.SENSOR, DOMAIN, unique_id_of(device_id, key))
    return registry.async_get(entity_id) if entity_id else None
