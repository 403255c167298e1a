"""What the entities of export control share."""

from typing import override

from homeassistant.const import Platform
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from ..const import DOMAIN
from ..coordinator import BusCoordinator
from ..entity import BusEntity
from .export_control import BusExportControl


class ExportEntity(BusEntity):
    """Writes its state only on a change."""

    def __init__(self, coordinator: BusCoordinator, key: str) -> None:
        super().__init__(coordinator, key)
        self.export = coordinator.feature(BusExportControl)
        self._written: object = None

    @override
    async def async_added_to_hass(self) -> None:
        self._written = self.state, self.extra_state_attributes
        self.async_on_remove(self.export.async_listen(self._async_on_review))

    @callback
    def async_entity_id_changed(self, old_entity_id: str) -> None:
        """Nothing here depends on the entity id."""

    @callback
    def _async_on_review(self) -> None:
        if (shown := (self.state, self.extra_state_attributes)) != self._written:
            self._written = shown
            self.async_write_ha_state()


@callback
def async_sync_export_entity(
    entity: ExportEntity, platform: Platform, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add it once export control is offered. Until then, remove what is left of it."""
    if entity.export.is_offered:
        async_add_entities([entity])
        return
    registry = er.async_get(entity.coordinator.hass)
    if entity_id := registry.async_get_entity_id(platform, DOMAIN, str(entity.unique_id)):
        registry.async_remove(entity_id)

    @callback
    def add_if_offered() -> None:
        if entity.export.is_offered:
            stop_listening()
            async_add_entities([entity])

    stop_listening = entity.export.async_listen(add_if_offered)
