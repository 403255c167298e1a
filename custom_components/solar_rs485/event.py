"""An event for each fault that rises or clears."""

from typing import Final, override

from homeassistant.components.event import EventEntity
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN
from .coordinator import BusConfigEntry
from .entity import AlwaysAvailableEntity, async_add_device_entities
from .fault_words import FaultWording

PARALLEL_UPDATES = 0

EVENT_FAULT: Final = f"{DOMAIN}_fault"
"""For the triggers and the logbook. Unlike the entity's state, it does not return at a reload."""


async def async_setup_entry(
    hass: HomeAssistant, entry: BusConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    await async_add_device_entities(
        entry, async_add_entities, lambda device: [FaultEvent(device, "fault")]
    )


class FaultEvent(AlwaysAvailableEntity, EventEntity):
    """Changes wait until Home Assistant has started, as no automation listens before that."""

    _attr_event_types = ["raised", "cleared"]  # noqa: RUF012
    _unrecorded_attributes = frozenset({"advice", "heading", "message"})

    @callback
    @override
    def _async_on_publish(self) -> None:
        while self.hass.state is CoreState.running and (news := self.unit.faults.take_change()):
            change, fault = news
            wording = FaultWording(self.hass)
            details = {
                "fault": fault.key,
                "code": fault.code,
                "description": fault.description,
                "severity": fault.severity.value,
                **wording.words(fault.key, fault.code, fault.description)._asdict(),
                "heading": wording.heading(news),
                "message": wording.message(news),
            }
            self._trigger_event(change, details)
            self.async_write_ha_state()
            assert self.device_entry is not None
            source = {"entity_id": self.entity_id, "device_id": self.device_entry.id}
            self.hass.bus.async_fire(EVENT_FAULT, {"event_type": change, **source, **details})
            self.coordinator.async_save_soon()  # or a crash would tell it again
