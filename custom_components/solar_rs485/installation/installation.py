"""The one object that owns what all buses share."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Final, override

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..control.export_options import async_rename_in_options
from ..control.grid_meter import GridMeters
from ..coordinator import BusCoordinator, Feature
from ..device import Device
from ..metering.our_energy_sources import async_follow_rename
from ..protocols.monitor.place_check import produces_well
from ..protocols.monitor.production.production_watch import ProductionWatch
from .home_location import HomeLocation
from .running_devices import running_devices

MOST_PEERS: Final = 7  # more would not improve their median, and each inverter asks
_KEY: Final[HassKey["Installation"]] = HassKey(DOMAIN)


def installation_of(hass: HomeAssistant) -> "Installation":
    """An entry can be deleted although the integration was never set up."""
    return hass.data.get(_KEY) or Installation(hass)


class Installation:
    """The home's location, the grid meters, the Energy settings, and the inverters as peers."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self.location = HomeLocation(hass)
        self.meters = GridMeters(hass, self.location.site())

    async def async_start(self) -> None:
        self._hass.data[_KEY] = self
        self._hass.bus.async_listen(
            er.EVENT_ENTITY_REGISTRY_UPDATED, self._async_on_rename, _is_rename
        )
        await self.location.async_restore()

    def production_watches(self) -> Iterator[ProductionWatch]:
        """All inverters stand under one sky, and so can be compared."""
        units = (device.unit for _, device in running_devices(self._hass))
        return (unit.production for unit in units if unit.has_panels)

    def free_outputs(self, but: Device) -> list[float]:
        """Of the inverters that only the light holds back, as shares of their ratings."""
        others = (device for _, device in running_devices(self._hass) if device is not but)
        outputs = (device.control.free_output for device in others)
        return list(islice(filter(None, outputs), MOST_PEERS))

    async def async_check_location(self) -> None:
        units = (device.unit for _, device in running_devices(self._hass))
        await self.location.async_check(produces=any(map(produces_well, units)))

    async def _async_on_rename(self, event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        """Neither an entry's options nor the Energy settings follow an entity id by themselves."""
        assert event.data["action"] == "update"
        hass, old_id, new_id = self._hass, event.data["old_entity_id"], event.data["entity_id"]
        for entry in hass.config_entries.async_entries(DOMAIN):
            async_rename_in_options(hass, entry, old_id, new_id)
        self.meters.async_follow_rename(old_id, new_id)
        if (entity := er.async_get(hass).async_get(new_id)) and entity.platform == DOMAIN:
            await async_follow_rename(hass, old_id, entity)


@callback
def _is_rename(change: er.EventEntityRegistryUpdatedData) -> bool:
    return "old_entity_id" in change


class InstallationMember(Feature):
    """Makes a bus's devices part of the installation."""

    def __init__(self, coordinator: BusCoordinator, installation: Installation) -> None:
        super().__init__(coordinator)
        self._installation = installation

    @callback
    @override
    def async_on_new_device(self, device: Device) -> None:
        device.unit.join_plant(self._installation.production_watches)
        device.control.curtailment.peers = partial(self._installation.free_outputs, device)

    @override
    async def async_after_cycle(self) -> None:
        await self._installation.async_check_location()
