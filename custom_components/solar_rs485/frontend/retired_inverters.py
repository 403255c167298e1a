"""Tells the dashboard of inverters that are disabled or deleted, as their yield still counts.

The frontend knows only enabled entities, but the statistics of the others remain.
"""

from collections import defaultdict
from typing import Any, Final

import voluptuous as vol
from homeassistant.components import websocket_api
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN

_TOTALS: Final = ("pv_energy_total", "energy_total")  # a hybrid's yield is that of its panels


@callback
def async_register_retired_inverters(hass: HomeAssistant) -> None:
    websocket_api.async_register_command(hass, _list_retired_inverters)


@websocket_api.websocket_command({vol.Required("type"): f"{DOMAIN}/retired_inverters"})
@callback
def _list_retired_inverters(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, message: dict[str, Any]
) -> None:
    """Answer with each one's totals. The first that has statistics is its yield."""
    totals: dict[str, dict[str, str]] = defaultdict(dict)
    for entity in _retired_entities(er.async_get(hass)):
        serial, _, key = entity.unique_id.rpartition("-")
        if key in _TOTALS:
            totals[serial][key] = entity.entity_id
    inverters = [
        {"serial": serial, "totals": [own[key] for key in _TOTALS if key in own]}
        for serial, own in totals.items()
    ]
    connection.send_result(message["id"], inverters)


def _retired_entities(
    registry: er.EntityRegistry,
) -> list[er.RegistryEntry | er.DeletedRegistryEntry]:
    """A deleted one does not count where another has gone on with its statistic or its total."""
    ours = [entity for entity in registry.entities.values() if entity.platform == DOMAIN]
    in_use = {entity.unique_id for entity in ours}
    deleted = {
        entity.entity_id: entity
        for entity in registry.deleted_entities.values()
        if entity.platform == DOMAIN
        and entity.unique_id not in in_use
        and not registry.async_is_registered(entity.entity_id)
    }
    return [*(entity for entity in ours if entity.disabled), *deleted.values()]
