"""Set-up and reconfiguration."""

import asyncio
from collections.abc import Mapping
from typing import Any, Final, Self, override

import voluptuous as vol
from homeassistant.config_entries import (
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    OptionsFlowWithReload,
)
from homeassistant.const import CONF_DEVICES, CONF_PORT, CONF_PROTOCOL
from homeassistant.core import callback
from homeassistant.data_entry_flow import AbortFlow, section
from homeassistant.helpers import selector

from .advice import NO_ADVICE, async_explain
from .const import (
    CONF_ADDRESSES,
    CONF_ADVANCED,
    CONF_BAUDRATE,
    CONF_PARITY,
    DOMAIN,
)
from .fields import choice, whole_number
from .handover import Vigil
from .messages import plain
from .options_flow import BusOptionsFlow
from .port_names import is_same_port, short_name, stable_name
from .port_users import async_check_free
from .protocols.detection import Detection, detect
from .protocols.families.family import Family
from .protocols.families.registry import FAMILIES
from .protocols.inputs import parse_addresses, parse_port
from .protocols.model.errors import Cause, ExplainedError, LinkError
from .protocols.wire.bus import Bus
from .protocols.wire.port import PARITIES, LineSettings
from .protocols.wire.urls import shown_port

AUTO: Final = "auto"
CONF_ASSIGN: Final = "assign"


_PORT: Final = {vol.Required(CONF_PORT): selector.SerialPortSelector()}
_LINE: Final = vol.Schema(
    {
        vol.Optional(CONF_BAUDRATE): whole_number(300, 921600),
        vol.Optional(CONF_PARITY): choice(CONF_PARITY, list(PARITIES)),
        vol.Optional(CONF_ADDRESSES): selector.TextSelector(),
    }
)
USER_SCHEMA: Final = vol.Schema(
    {
        **_PORT,
        vol.Required(CONF_PROTOCOL, default=AUTO): choice(CONF_PROTOCOL, [AUTO, *FAMILIES]),
        vol.Optional(CONF_ADVANCED): section(_LINE, {"collapsed": True}),
    }
)
RECONFIGURE_SCHEMA: Final = vol.Schema({**_PORT, vol.Optional(CONF_ADVANCED): section(_LINE)})
ASSIGN_SCHEMA: Final = vol.Schema({vol.Required(CONF_ASSIGN, default=False): bool})


class BusConfigFlow(ConfigFlow, domain=DOMAIN):
    """Pick a port, search it, confirm what was found."""

    VERSION = 1

    def __init__(self) -> None:
        self._input: Mapping[str, Any] = {}
        self._port: str | None = None
        self._addresses: list[int] = []
        self._search: asyncio.Task[Detection] | None = None
        self._found: Detection
        self._attempts: list[tuple[Family, Bus]] = []
        self._vigil: Vigil | None = None
        self._error: ExplainedError | None = None

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlowWithReload:
        return BusOptionsFlow()

    @callback
    @override
    def async_remove(self) -> None:
        if self._vigil is not None:
            self._vigil.async_cancel()

    @override
    def is_matching(self, other_flow: Self) -> bool:
        return other_flow._search is not None and other_flow._port == self._port

    @override
    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return await self._async_form("user", USER_SCHEMA)
        try:
            port = await self._async_take_input(user_input, user_input[CONF_PROTOCOL])
        except ExplainedError as error:
            return await self._async_form("user", USER_SCHEMA, error)
        if self.hass.config_entries.flow.async_has_matching_flow(self):
            return self.async_abort(reason="already_in_progress")
        line = user_input.get(CONF_ADVANCED, {})
        search = detect(
            port,
            protocol=None if user_input[CONF_PROTOCOL] == AUTO else user_input[CONF_PROTOCOL],
            baudrate=line.get(CONF_BAUDRATE),
            parity=line.get(CONF_PARITY),
            addresses=self._addresses,
            progress=self.async_update_progress,
            on_attempt=lambda family, bus: self._attempts.append((family, bus)),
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
            return self.async_show_progress_done(next_step_id="failed")
        crowded = self._found.findings.crowded
        return self.async_show_progress_done(next_step_id="assign" if crowded else "confirm")

    async def async_step_failed(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        return await self._async_form("user", USER_SCHEMA, self._error)

    async def async_step_assign(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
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
        family, line, findings = self._found
        assert self._port is not None
        if self._vigil is None:
            self._vigil = Vigil(self.hass, family, self._port, line, findings.devices)
        if user_input is None:
            watchdog_s = self._vigil.shortest_s
            serials = {identity.serial for identity in findings.devices}
            skipped = findings.unsupported + [s for s in findings.crowded if s not in serials]
            skipped += map(str, findings.unfinished)
            lines = [f"- {plain(family.describe(identity))}" for identity in findings.devices]
            lines += [f"- ~~{plain(name)}~~" for name in skipped]
            return self.async_show_form(
                step_id="confirm",
                errors={"base": "watchdog"} if watchdog_s else None,
                description_placeholders={
                    **({"detail": f"{watchdog_s:g}"} if watchdog_s else {}),
                    "protocol": family.name,
                    "line": str(line),
                    "devices": "\n".join(lines),
                },
            )
        await self._vigil.async_end()
        await self._async_abort_if_taken(self._port)  # another flow may have finished meanwhile
        return self.async_create_entry(
            title=f"{family.name} ({self._port_title(self._port)})",
            data={
                CONF_PROTOCOL: family.key,
                **self._connection_data(line),
                CONF_DEVICES: [identity.as_dict() for identity in findings.devices],
            },
        )

    async def async_step_reconfigure(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        """Only the port is tried, so that this also works at night."""
        entry = self._get_reconfigure_entry()
        data, family = entry.data, FAMILIES[entry.data[CONF_PROTOCOL]]
        if user_input is None:
            addresses = ", ".join(map(family.format_address, data[CONF_ADDRESSES]))
            advanced = {**data, CONF_ADDRESSES: addresses}
            self._input = {CONF_PORT: shown_port(data[CONF_PORT]), CONF_ADVANCED: advanced}
            return await self._async_form("reconfigure", RECONFIGURE_SCHEMA)
        given = {**data, **user_input.get(CONF_ADVANCED, {})}
        line = LineSettings(given[CONF_BAUDRATE], given[CONF_PARITY])
        try:
            port = await self._async_take_input(user_input, family.key, data[CONF_PORT])
            if entry.state is not ConfigEntryState.LOADED or not (
                await self.hass.async_add_executor_job(is_same_port, port, data[CONF_PORT])
            ):
                async with family.bus(port, line):
                    pass
        except ExplainedError as error:
            return await self._async_form("reconfigure", RECONFIGURE_SCHEMA, error)
        if CONF_ADVANCED not in user_input:
            self._addresses = data[CONF_ADDRESSES]
        return self.async_update_reload_and_abort(
            entry,
            title=entry.title.replace(
                f"({self._port_title(data[CONF_PORT])})", f"({self._port_title(port)})"
            ),
            data_updates=self._connection_data(line),
        )

    async def _async_take_input(
        self, user_input: Mapping[str, Any], protocol: str, stored_port: str = ""
    ) -> str:
        self._input, self._attempts = user_input, []
        families = FAMILIES.values() if protocol == AUTO else [FAMILIES[protocol]]
        self._addresses = parse_addresses(
            user_input.get(CONF_ADVANCED, {}).get(CONF_ADDRESSES, ""),
            {address for family in families for address in family.addresses},
        )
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
            if entry.entry_id != self.context.get("entry_id") and (
                await self.hass.async_add_executor_job(is_same_port, port, entry.data[CONF_PORT])
            ):
                raise AbortFlow("already_configured")

    def _port_title(self, port: str) -> str:
        """An ESPHome port's path is the id of its device's entry."""
        owner = self.hass.config_entries.async_get_entry(port.partition("?")[0].rpartition("/")[2])
        return f"{owner.title} {short_name(port)}" if owner else short_name(port)

    def _connection_data(self, line: LineSettings) -> dict[str, Any]:
        return {
            CONF_PORT: self._port,
            CONF_BAUDRATE: line.baudrate,
            CONF_PARITY: line.parity,
            CONF_ADDRESSES: self._addresses,
        }

    async def _async_form(
        self, step_id: str, schema: vol.Schema, error: ExplainedError | None = None
    ) -> ConfigFlowResult:
        placeholders = NO_ADVICE
        if error:
            protocol = self._input.get(CONF_PROTOCOL, AUTO)
            port = self._port or ""
            placeholders = await async_explain(self.hass, error, port, protocol, self._attempts)
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(schema, self._input),
            errors={"base": str(error.cause)} if error else None,
            description_placeholders=placeholders,
        )
