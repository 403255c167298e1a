"""Names the fault in the logbook, where the event entity only says that there was one."""

from collections.abc import Callable

from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.translation import async_get_cached_translations

from .const import DOMAIN
from .event import EVENT_FAULT
from .fault_words import FaultWording

type Describer = Callable[[Event], dict[str, str]]


@callback
def async_describe_events(
    hass: HomeAssistant, async_describe_event: Callable[[str, str, Describer], None]
) -> None:
    @callback
    def describe(event: Event) -> dict[str, str]:
        news = event.data
        texts = async_get_cached_translations(hass, hass.config.language, "entity", DOMAIN)
        changes = f"component.{DOMAIN}.entity.event.fault.state_attributes.event_type.state"
        change = texts.get(f"{changes}.{news['event_type']}", news["event_type"])
        # Worded now, as older releases recorded no summary, and the language may have changed.
        words = FaultWording(hass).words(news["fault"], news["code"], news["description"])
        device = dr.async_get(hass).async_get(news[ATTR_DEVICE_ID])
        # The dashboard shows the state and the code. An entity id would hide the message.
        return {
            "name": (device and (device.name_by_user or device.name)) or "",
            "message": f"{change}: {words.summary}",
            "state": news["event_type"],
            "code": str(news["code"] or ""),
        }

    async_describe_event(DOMAIN, EVENT_FAULT, describe)
