"""Which sensors of a device belong where in the Energy settings."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Final, NamedTuple

from homeassistant.components.recorder import is_entity_recorded
from homeassistant.core import HomeAssistant

from ..device import Device, find_entity
from ..protocols.model import Kind
from .energy_settings import CONSUMER, Source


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


class SolarKeys(NamedTuple):
    """The sensors that tell what an inverter's panels give."""

    energy: str
    power: str


def solar_keys(kind: Kind) -> SolarKeys:
    solar = _ROLES[kind][0]
    return SolarKeys(solar.key, solar.extras["stat_rate"])


def roles_of(device: Device) -> Iterator[Role]:
    """Yield those that the device has sensors for. A guess is none."""
    known = {key for key, row in device.unit.parameters.items() if not row.guessed}
    for role in _ROLES[device.unit.identity.kind]:
        if known.issuperset(role.energy.values()):
            yield role._replace(extras={f: key for f, key in role.extras.items() if key in known})


def is_ready(hass: HomeAssistant, device: Device, role: Role) -> bool:
    """A new device's entities come one by one."""
    entities = (device.entity(key) for key in {**role.energy, **role.extras}.values())
    return all(e and (e.disabled or hass.states.get(e.entity_id)) for e in entities)


def source_for(hass: HomeAssistant, device: Device, role: Role) -> Source | None:
    """A sensor that is disabled or not recorded is left out, and without its energy the source."""
    source = {
        field: entity.entity_id
        for field, key in {**role.energy, **role.extras}.items()
        if (entity := device.entity(key))
        and not entity.disabled
        and is_entity_recorded(hass, entity.entity_id)
    }
    return {"type": role.type, **source} if source.keys() >= role.energy.keys() else None


def entity_ids_of(hass: HomeAssistant, device_id: str, keys: Iterable[str]) -> dict[str, str]:
    entities = {key: find_entity(hass, device_id, key) for key in keys}
    return {key: entity.entity_id for key, entity in entities.items() if entity}
