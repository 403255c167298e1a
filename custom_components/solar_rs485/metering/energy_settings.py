"""Reads and changes Home Assistant's Energy settings, as one list of sources."""

from collections.abc import Mapping
from typing import Any, Final, cast

from homeassistant.components.energy.data import (
    ENERGY_SOURCE_SCHEMA,
    EnergyPreferencesUpdate,
    async_get_manager,
)
from homeassistant.core import HomeAssistant

CONSUMER: Final = "consumer"  # the settings list these apart, and give them no type

type Source = dict[str, Any]


def has_energy(hass: HomeAssistant) -> bool:
    return {"energy", "recorder"} <= hass.config.components


async def async_get_sources(hass: HomeAssistant) -> list[Source]:
    if (preferences := (await async_get_manager(hass)).data) is None:
        return []
    consumers = [{**consumer, "type": CONSUMER} for consumer in preferences["device_consumption"]]
    return [*map(dict, preferences["energy_sources"]), *consumers]


async def async_set_sources(hass: HomeAssistant, sources: list[Source]) -> None:
    if sources == await async_get_sources(hass):
        return
    consumers = [
        {field: value for field, value in source.items() if field != "type"}
        for source in sources
        if source["type"] == CONSUMER
    ]
    others = [source for source in sources if source["type"] != CONSUMER]
    update = {"energy_sources": others, "device_consumption": consumers}
    await (await async_get_manager(hass)).async_update(cast("EnergyPreferencesUpdate", update))


async def async_add_source(hass: HomeAssistant, source: Source, alike: set[str]) -> bool:
    """Say whether it was added. A source of its type with one of `alike` stands for it already."""
    present = await async_get_sources(hass)
    for other in present:
        is_rival = other["type"] == "grid" or alike & statistics_in(other)
        if energy_in(source) & statistics_in(other) or (
            other["type"] == source["type"] and is_rival
        ):
            return False
    await async_set_sources(hass, [*present, _complete(source)])
    return True


def statistics_in(source: Mapping[str, Any]) -> set[str]:
    fields = (*source.items(), *source.get("power_config", {}).items())
    return {value for field, value in fields if field.startswith("stat_") and value}


def energy_in(source: Source) -> set[str]:
    fields = ("stat_energy", "stat_consumption")
    return {value for field, value in source.items() if field.startswith(fields) and value}


def renamed(source: Source, names: Mapping[str, str]) -> Source:
    def follow(value: object) -> object:
        if isinstance(value, dict):
            return renamed(value, names)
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
