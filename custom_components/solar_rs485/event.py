"""An event for each fault that rises or clears."""

from typing import override

from homeassistant.components.event import EventEntity
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import BusConfigEntry
from .entity import AlwaysAvailableEntity, async_add_device_entities

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_device_entities(
        entry, async_add_entities, lambda device: [FaultEvent(device, "fault")]
    )


class FaultEvent(AlwaysAvailableEntity, EventEntity):
    """Changes wait until Home Assistant has started, as no automation listens before that."""

    _attr_event_types = ["raised", "cleared"]  # noqa: RUF012

    @callback
    @override
    def _async_on_publish(self) -> None:
        while self.hass.state is CoreState.running and (news := self.unit.faults.take_change()):
            change, fault = news
            self._trigger_event(
                change,
                {
                    "fault": fault.key,
                    "code": fault.code,
                    "description": fault.description,
                    "severity": fault.severity.value,
                },
            )
            self.async_write_ha_state()
            self.coordinator.async_save_soon()  # or a crash would tell it again
