"""The triggers `fault_raised` and `fault_cleared`."""

from collections.abc import Mapping
from typing import Any, ClassVar, Final, override

import voluptuous as vol
from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, CONF_OPTIONS, CONF_TARGET
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids
from homeassistant.helpers.trigger import (
    Trigger,
    TriggerActionRunner,
    TriggerConfig,
    TriggerNotTriggeredReporter,
)
from homeassistant.helpers.typing import ConfigType

from .event import EVENT_FAULT
from .protocols.model import Severity

CONF_SEVERITY: Final = "severity"
SEVERITIES: Final = [severity.value for severity in Severity]  # the least first


def _names_something(target: ConfigType) -> ConfigType:
    if not TargetSelection(target).has_any_target:
        raise vol.Invalid("choose at least one device or area")
    return target


SCHEMA: Final = vol.Schema(
    {
        vol.Required(CONF_TARGET): vol.All(cv.TARGET_FIELDS, _names_something),
        vol.Required(CONF_OPTIONS, default=dict): {
            vol.Required(CONF_SEVERITY, default=SEVERITIES[0]): vol.In(SEVERITIES)
        },
    }
)


class FaultTrigger(Trigger):
    """The target is looked up at each fault, so it follows devices that come, go or move."""

    change: ClassVar[str]

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        validated: ConfigType = SCHEMA(config)
        return validated

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        assert config.target is not None
        assert config.options is not None
        self._target = TargetSelection(config.target)
        self._severities = SEVERITIES[SEVERITIES.index(config.options[CONF_SEVERITY]) :]

    @override
    async def async_attach_runner(
        self,
        run_action: TriggerActionRunner,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        @callback
        def on_fault(event: Event) -> None:
            device = dr.async_get(self._hass).async_get(event.data[ATTR_DEVICE_ID])
            name = device and (device.name_by_user or device.name)
            variables = {**event.data, "device_name": name}
            # `trigger.description` is the fault's. Home Assistant also quotes it as the cause.
            cause = variables["description"]
            # Later, so that the device's other entities have their new states by then.
            self._hass.loop.call_soon(run_action, variables, cause, event.context)

        return self._hass.bus.async_listen(EVENT_FAULT, on_fault, self._concerns)

    @callback
    def _concerns(self, news: Mapping[str, Any]) -> bool:
        if news["event_type"] != self.change or news["severity"] not in self._severities:
            return False
        chosen = async_extract_referenced_entity_ids(self._hass, self._target)
        return news[ATTR_ENTITY_ID] in chosen.referenced | chosen.indirectly_referenced


class FaultRaised(FaultTrigger):
    """A fault or warning has begun."""

    change = "raised"


class FaultCleared(FaultTrigger):
    """It has ended."""

    change = "cleared"


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    return {"fault_raised": FaultRaised, "fault_cleared": FaultCleared}
