"""Set-up and reconfiguration."""

import asyncio
from collections.abc import Mapping
from typing import Any, Self, override

import voluptuous as vol
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    OptionsFlowWithReload,
)
from homeassistant.const import CONF_PORT, CONF_PROTOCOL
from homeassistant.core import callback
from homeassistant.data_entry_flow import AbortFlow

from .commissioning.background_search import WAITED_OUT
from .commissioning.connection_check import async_check_connection
from .commissioning.error_advice import NO_ADVICE, async_explain
from .commissioning.forms import (
    ASSIGN_SCHEMA,
    CONF_ASSIGN,
    CONF_KEEP_LOOKING,
    RECONFIGURE_SCHEMA,
    USER_SCHEMA,
    as_typed,
    confirm_schema,
)
from .commissioning.options_flow import BusOptionsFlow
from .commissioning.port_names import is_same_port, short_name, stable_name
from .commissioning.port_users import async_check_free
from .commissioning.search_summary import async_summary
from .const import CONF_ADDRESSES, CONF_ADVANCED, CONF_BAUDRATE, CONF_PARITY, DOMAIN
from .control.watchdog import KeepAlive
from .entry_data import (
    AUTO,
    awaits_first_device,
    families_of,
    found_data,
    looking_data,
    looking_since_now,
    name_of,
)
from .messages import plain
from .protocols.detection import Detection, detect
from .protocols.families.family import Family
from .protocols.families.registry import check_one_has_all
from .protocols.inputs import parse_addresses, parse_port
from .protocols.model.errors import Cause, ExplainedError, LinkError
from .protocols.wire.bus import Bus
from .protocols.wire.urls import shown_port


class BusConfigFlow(ConfigFlow, domain=DOMAIN):
    """Pick a port, search it, confirm what was found."""

    VERSION = 1
    MINOR_VERSION = 3

    def __init__(self) -> None:
        self._input: Mapping[str, Any] = {}
        self._port: str | None = None
        self._addresses: list[int] = []
        self._search: asyncio.Task[Detection] | None = None
        self._found: Detection | None = None
        self._attempts: list[tuple[Family, Bus]] = []
        self._keep_alive: KeepAlive | None = None
        self._error: ExplainedError | None = None

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlowWithReload:
        return BusOptionsFlow()

    @callback
    @override
    def async_remove(self) -> None:
        if self._keep_alive is not None:
            self._keep_alive.async_cancel()

    @override
    def is_matching(self, other_flow: Self) -> bool:
        return other_flow._search is not None and other_flow._port == self._port

    @override
    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return await self._async_form("user", USER_SCHEMA)
        was_in_vain = self._is_unanswered and _search_of(user_input) == _search_of(self._input)
        self._found = self._error = None
        try:
            port = await self._async_take_input(user_input, user_input[CONF_PROTOCOL])
        except ExplainedError as error:
            return await self._async_form("user", USER_SCHEMA, error)
        if self.hass.config_entries.flow.async_has_matching_flow(self):
            return self.async_abort(reason="already_in_progress")
        if was_in_vain and user_input[CONF_KEEP_LOOKING]:
            return await self.async_step_confirm()
        line = user_input.get(CONF_ADVANCED, {})
        search = detect(
            port,
            protocol=None if user_input[CONF_PROTOCOL] == AUTO else user_input[CONF_PROTOCOL],
            baudrate=line.get(CONF_BAUDRATE),
            parity=line.get(CONF_PARITY),
            addresses=self._addresses,
            progress=self.async_update_progress,
            on_attempt=lambda family, bus: self._attempts.append((family, bus)),
            stop_at_first=True,
        )
        self._search = self.hass.async_create_task(search, eager_start=False)
        return await self.async_step_search()

    async def async_step_search(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Closing the dialog cancels the task, which closes the port."""
        assert self._search is not None
        if not self._search.done():
            return self.async_show_progress(
                step_id="search", progress_action="search", progress_task=self._search
            )
        search, self._search = self._search, None
        try:
            self._found = search.result()
        except LinkError as error:
            self._error = error
            waits = self._is_unanswered and self._input[CONF_KEEP_LOOKING]
            return self.async_show_progress_done(next_step_id="confirm" if waits else "failed")
        crowded = self._found.findings.crowded
        return self.async_show_progress_done(next_step_id="assign" if crowded else "confirm")

    async def async_step_failed(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        return await self._async_form("user", USER_SCHEMA, self._error)

    async def async_step_assign(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        assert self._found is not None
        family, line, findings = self._found
        if user_input is None:
            serials = plain(", ".join(findings.crowded))
            return self.async_show_form(
                step_id="assign",
                data_schema=ASSIGN_SCHEMA,
                description_placeholders={"serials": serials},
            )
        if user_input[CONF_ASSIGN]:
            assert self._port is not None
            assert family.assign is not None
            taken = {*self._addresses, *(identity.address for identity in findings.devices)}
            try:
                async with family.bus(self._port, line) as bus:
                    _, searched = self._attempts[-1]
                    bus.modbus_tcp = searched.modbus_tcp
                    bus.latency.least_s = searched.latency.allowance_s
                    findings.devices += await family.assign(bus, findings.crowded, taken)
            except LinkError as error:
                return await self._async_form("user", USER_SCHEMA, error)
        if not findings.devices:
            return await self._async_form("user", USER_SCHEMA, LinkError(Cause.ADDRESS_CONFLICT))
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        assert self._port is not None
        found = self._found
        protocol = found.family.key if found else self._input[CONF_PROTOCOL]
        if found and self._keep_alive is None:
            self._keep_alive = KeepAlive(
                self.hass, found.family, self._port, found.line, found.findings.devices
            )
        if user_input is None:
            watchdog_s = self._keep_alive.shortest_s if self._keep_alive else 0
            return self.async_show_form(
                step_id="confirm",
                data_schema=confirm_schema(protocol),
                errors={"base": "watchdog"} if watchdog_s else None,
                description_placeholders={
                    **({"detail": f"{watchdog_s:g}"} if watchdog_s else {}),
                    **await async_summary(self.hass, found),
                },
            )
        if self._keep_alive is not None:
            await self._keep_alive.async_end()
        await self._async_abort_if_taken(self._port)  # another flow may have finished meanwhile
        line = self._input.get(CONF_ADVANCED, {})
        return self.async_create_entry(
            title=f"{name_of(protocol)} ({self._port_title(self._port)})",
            data={
                **self._connection_data(line),
                **(found_data(found) if found else looking_data(protocol)),
                **user_input,
            },
        )

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        entry = self._get_reconfigure_entry()
        data, protocol = entry.data, entry.data[CONF_PROTOCOL]
        if user_input is None:
            self._input = as_typed(data)
            return await self._async_form("reconfigure", RECONFIGURE_SCHEMA)
        try:
            port = await self._async_take_input(user_input, protocol, data[CONF_PORT])
            if entry.state is not ConfigEntryState.LOADED or not (
                await self.hass.async_add_executor_job(is_same_port, port, data[CONF_PORT])
            ):
                line = _line_for(entry, user_input)
                await async_check_connection(self.hass, entry, port, line, self._attempts)
        except ExplainedError as error:
            return await self._async_form("reconfigure", RECONFIGURE_SCHEMA, error)
        if CONF_ADVANCED not in user_input:
            self._addresses = data[CONF_ADDRESSES]
        return self.async_update_reload_and_abort(
            entry,
            title=entry.title.replace(
                f"({self._port_title(data[CONF_PORT])})", f"({self._port_title(port)})"
            ),
            data_updates=self._connection_data(_line_for(entry, user_input))
            | (looking_since_now() if awaits_first_device(entry) else {}),
        )

    @property
    def _is_unanswered(self) -> bool:
        """The last search failed in a way that waiting may mend."""
        return self._error is not None and self._error.cause in WAITED_OUT

    async def _async_take_input(
        self, user_input: Mapping[str, Any], protocol: str, stored_port: str = ""
    ) -> str:
        self._input, self._attempts = user_input, []
        typed = user_input.get(CONF_ADVANCED, {}).get(CONF_ADDRESSES, "")
        self._addresses = parse_addresses(
            typed, {address for family in families_of(protocol) for address in family.addresses}
        )
        check_one_has_all(families_of(protocol), self._addresses, typed)
        port = parse_port(user_input[CONF_PORT])
        if port == shown_port(stored_port):  # the form showed it without its key
            port = stored_port
        port = await self.hass.async_add_executor_job(stable_name, port)
        await self._async_abort_if_taken(port)
        await async_check_free(self.hass, port)
        self._port = port
        return port

    async def _async_abort_if_taken(self, port: str) -> None:
        for entry in self._async_current_entries(include_ignore=False):
            # A disabled one keeps its inverter's entities for the one that replaces it.
            is_rival = entry.entry_id != self.context.get("entry_id") and not entry.disabled_by
            if is_rival and (
                await self.hass.async_add_executor_job(is_same_port, port, entry.data[CONF_PORT])
            ):
                raise AbortFlow("already_configured")

    def _port_title(self, port: str) -> str:
        """An ESPHome port's path is the id of its device's entry."""
        owner = self.hass.config_entries.async_get_entry(port.partition("?")[0].rpartition("/")[2])
        return f"{owner.title} {short_name(port)}" if owner else short_name(port)

    def _connection_data(self, line: Mapping[str, Any]) -> dict[str, Any]:
        return {
            CONF_PORT: self._port,
            CONF_BAUDRATE: line.get(CONF_BAUDRATE),
            CONF_PARITY: line.get(CONF_PARITY),
            CONF_ADDRESSES: self._addresses,
        }

    async def _async_form(
        self, step_id: str, schema: vol.Schema, error: ExplainedError | None = None
    ) -> ConfigFlowResult:
        placeholders = NO_ADVICE
        if error:
            is_new = self.source != SOURCE_RECONFIGURE
            chosen = self._input if is_new else self._get_reconfigure_entry().data
            protocol = chosen.get(CONF_PROTOCOL, AUTO)
            port = self._port or ""
            placeholders = await async_explain(self.hass, error, port, protocol, self._attempts)
        filled_in = {key: value for key, value in self._input.items() if value}
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(schema, filled_in),
            errors={"base": str(error.cause)} if error else None,
            description_placeholders=placeholders,
        )


def _search_of(user_input: Mapping[str, Any]) -> object:
    return user_input[CONF_PORT], user_input[CONF_PROTOCOL], user_input.get(CONF_ADVANCED, {})


def _line_for(entry: ConfigEntry, user_input: Mapping[str, Any]) -> Mapping[str, Any]:
    """An empty field keeps what was found or, while nothing is, means that all are tried."""
    given: Mapping[str, Any] = user_input.get(CONF_ADVANCED, entry.data)
    return given if awaits_first_device(entry) else {**entry.data, **given}
