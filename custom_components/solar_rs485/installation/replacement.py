"""Offers to let a new inverter carry on the entities and totals of one that is gone."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Final, NamedTuple, override

from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN
from ..coordinator import BusConfigEntry, Feature
from ..device import Device, device_id_of
from ..entry_data import identities_of
from ..issues import Issue
from ..messages import plain
from ..metering.history.importer import importer_of
from ..metering.our_energy_sources import async_forget_sources, async_hand_over_sources
from ..protocols.model import Identity, Kind
from ..protocols.model.errors import ExplainedError
from ..protocols.model.stored import DamagedError
from ..protocols.monitor.liveness import Connection
from .device_transfer import async_detach, async_reassign, async_remove_entities
from .running_devices import running_devices

_INVERTERS: Final = {Kind.SOLAR, Kind.HYBRID}


class Inverter(NamedTuple):
    """One that an entry has, whether that runs or not."""

    entry: BusConfigEntry
    id: str
    identity: Identity


class Replacements(Feature):
    """The candidates are stored with their devices, so the repairs need not be."""

    @override
    async def async_after_cycle(self) -> None:
        issues = (
            Issue(
                f"{device.unit.identity.address}_",
                {"name": device.name, "device": plain(device.name)},
                {"device": device.id},
            )
            for device in self.devices.values()
            if replaced_by(self.hass, device) and not device.is_disabled
        )
        self.issues.async_set_all("device_replaced", issues)

    @callback
    @override
    def async_on_new_device(self, device: Device) -> None:
        """A new inverter may stand for any other that is never heard again."""
        if device.registry_entry is None and device.unit.identity.kind in _INVERTERS:
            others = {other.id for other in _inverters(self.hass)} - {device.id}
            device.candidates.note(others, self.hass.loop.time())


async def async_replace(
    hass: HomeAssistant, old: Inverter, entry: BusConfigEntry, device: Device
) -> None:
    """Let a device go on with the registry entries and totals of the one that it replaces."""
    with suppress(ExplainedError):  # a full disk must not stop the replacement
        await importer_of(hass).async_note_replacement(device, old.id)
    await async_hand_over_sources(hass, device, old.id)
    stored = await async_detach(hass, old.entry, old.id)
    await async_remove_entities(hass, device)
    async_reassign(hass, old.entry, old.id, entry, device.id)
    with suppress(DamagedError):
        device.unit.counters.carry_on(stored.get("counters"))
    with suppress(DamagedError):
        device.fault_days.restore(stored.get("fault_days"))
    device.candidates.clear()
    async_forget_sources(hass, entry, device.id)
    await hass.config_entries.async_reload(entry.entry_id)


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
        for identity in identities_of(entry):
            if identity.kind in _INVERTERS:
                yield Inverter(entry, device_id_of(identity, entry.entry_id), identity)


def _is_gone(old: Device, new: Device) -> bool:
    """One that sleeps may yet wake, unless the new one answers at its address."""
    if old.unit.connection is Connection.ASLEEP:
        return new.unit.online and new.unit.identity.address == old.unit.identity.address
    return old.unit.connection in {Connection.NO_RESPONSE, Connection.PORT_DOWN}
