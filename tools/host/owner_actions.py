"""What an owner does and sees in a running Home Assistant."""

import asyncio
from datetime import UTC, datetime
from typing import Any, Final

from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.config_entries import ConfigEntry, ConfigEntryDisabler
from homeassistant.core import Context
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.recorder import get_instance

from custom_components.solar_rs485.const import DOMAIN
from simulator.ports import PORT

from .simulated_host import Host

_COMMIT_S: Final = 6


class Owner:
    """Has one entry with one device, whose entities are named by key."""

    def __init__(self, host: Host) -> None:
        self._host = host

    @property
    def entry(self) -> ConfigEntry | None:
        return next(iter(self._host.hass.config_entries.async_entries(DOMAIN)), None)

    @property
    def entities(self) -> list[er.RegistryEntry]:
        return [e for e in er.async_get(self._host.hass).entities.values() if e.platform == DOMAIN]

    @property
    def repairs(self) -> dict[str | None, ir.IssueEntry]:
        issues = ir.async_get(self._host.hass).issues.values()
        return {i.translation_key: i for i in issues if i.domain == DOMAIN and i.active}

    def confirm_repairs(self, *kinds: str) -> None:
        hass = self._host.hass
        for issue in list(ir.async_get(hass).issues.values()):
            if issue.domain == DOMAIN and issue.translation_key in kinds:
                self._host.call(ir.async_delete_issue, hass, DOMAIN, issue.issue_id)

    def entity(self, key: str) -> er.RegistryEntry:
        (entity,) = (e for e in self.entities if e.unique_id.endswith(f"-{key}"))
        return entity

    def state(self, key: str) -> str | None:
        state = self._host.hass.states.get(self.entity(key).entity_id)
        return state.state if state else None

    def add(self, protocol: str, addresses: str = "", **answers: bool) -> None:
        async def fill_in() -> None:
            flows = self._host.hass.config_entries.flow
            step = await flows.async_init(DOMAIN, context={"source": "user"})
            given = {"port": PORT, "protocol": protocol, "advanced": {"addresses": addresses}}
            step = await flows.async_configure(step["flow_id"], given)
            while step["type"] is not FlowResultType.CREATE_ENTRY:
                assert not step.get("errors"), step
                await asyncio.sleep(0.5)
                is_form = step["type"] is FlowResultType.FORM
                step = await flows.async_configure(step["flow_id"], answers if is_form else None)

        self._host.call(fill_in)

    def set_options(self, **options: object) -> None:
        flows = self._host.hass.config_entries.options
        step = self._host.call(flows.async_init, self._entry_id)
        self._host.call(flows.async_configure, step["flow_id"], options)
        self._host.call(self._host.hass.async_block_till_done)

    def act(self, action: str, context: Context | None = None, **fields: object) -> None:
        data = {"device_id": self.entity("connection").device_id, **fields}
        self._call_action(DOMAIN, action, data, context)

    def use(self, key: str, action: str, **fields: object) -> None:
        entity = self.entity(key)
        self._call_action(entity.domain, action, {"entity_id": entity.entity_id, **fields}, None)

    def reload(self) -> None:
        self._host.call(self._host.hass.config_entries.async_reload, self._entry_id)

    def delete(self) -> None:
        self._host.call(self._host.hass.config_entries.async_remove, self._entry_id)

    def disable_entry(self, *, disabled: bool = True) -> None:
        by = ConfigEntryDisabler.USER if disabled else None
        self._host.call(self._host.hass.config_entries.async_set_disabled_by, self._entry_id, by)

    def change_device(self, **changes: Any) -> None:
        update = dr.async_get(self._host.hass).async_update_device
        self._host.call(update, self.entity("connection").device_id, **changes)

    def change_entity(self, key: str, **changes: Any) -> None:
        update = er.async_get(self._host.hass).async_update_entity
        self._host.call(update, self.entity(key).entity_id, **changes)

    def show_in(self, key: str, unit: str) -> None:
        update = er.async_get(self._host.hass).async_update_entity_options
        self._host.call(update, self.entity(key).entity_id, "sensor", {"unit_of_measurement": unit})

    def energy_sources(self) -> list[str]:
        """Return the statistics of energy that the Energy settings name."""
        settings = self._host.call(async_get_manager, self._host.hass).data or {}
        sources = [*settings.get("energy_sources", ()), *settings.get("device_consumption", ())]
        fields = ("stat_energy", "stat_consumption")
        return [v for source in sources for f, v in source.items() if f.startswith(fields) and v]

    def bars(self, statistic_id: str, period: str = "5minute") -> list[float]:
        """Return what the Energy dashboard draws, in kWh."""
        hass, since = self._host.hass, datetime(2000, 1, 1, tzinfo=UTC)
        self._host.wait(_COMMIT_S)
        query = (hass, since, None, {statistic_id}, period, {"energy": "kWh"}, {"change"})
        rows = self._host.call(
            get_instance(hass).async_add_executor_job, statistics_during_period, *query
        )
        return [round(row["change"] or 0, 4) for row in rows.get(statistic_id, [])]

    @property
    def _entry_id(self) -> str:
        assert self.entry is not None
        return self.entry.entry_id

    def _call_action(self, domain: str, action: str, data: object, context: Context | None) -> None:
        call = self._host.hass.services.async_call
        self._host.call(call, domain, action, data, blocking=True, context=context)
