"""The actions. Values are checked by `Control`, whose errors name the allowed range."""

from collections.abc import Awaitable, Callable, Mapping
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any, Final

import voluptuous as vol
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_DEVICE_ID
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import service
from homeassistant.util import dt as dt_util

from .commissioning.background_search import background_search_of
from .commissioning.rescan import Rescan
from .const import CONF_ADDRESSES, DOMAIN
from .coordinator import BusConfigEntry
from .device import Device, find_device_entry
from .installation.installation import installation_of
from .messages import translated_errors
from .metering.reported_inverters import async_all_inverters
from .metering.statistic_rows import async_catch_up
from .metering.yield_report import async_yield_report
from .monitoring.grid_voltage import grid_report
from .permissions import async_check_control, async_check_read, async_is_admin
from .protocols.families.registry import addresses_of
from .protocols.inputs import parse_addresses
from .protocols.model import POWER_LIMIT, Kind, Period, Setting, Value
from .protocols.model.errors import RejectedError
from .protocols.model.key_text import parse_key
from .protocols.model.value_parsing import allowed_values, check_length
from .protocols.monitor.yields.daylight import Daylight
from .protocols.monitor.yields.report_period import ReportPeriod

LONGEST_DURATION: Final = timedelta(days=366)
SCHEDULE_MODES: Final = ("charge", "discharge")

type _Action = Callable[[Device, ServiceCall], Awaitable[ServiceResponse]]


async def _set(device: Device, call: ServiceCall, changes: dict[str, object], **how: Any) -> None:
    await device.control.set(changes, admin=await async_is_admin(call.hass, call.context), **how)


async def _set_own(
    device: Device, call: ServiceCall, changes: dict[str, object], **how: Any
) -> None:
    """For an action with settings of its own, whose keys its caller has never seen."""
    if device.unit.driver.settings and not changes.keys() <= device.control.settings.keys():
        raise RejectedError("action_not_offered", action=call.service)
    await _set(device, call, changes, **how)


async def _set_power_limit(device: Device, call: ServiceCall) -> None:
    duration = None if call.data.get("duration") is None else _duration(call.data["duration"])
    source = call.data.get("source") or ""
    await _set_own(
        device, call, {POWER_LIMIT: call.data["percent"]}, duration=duration, source=source
    )


def _duration(given: object) -> timedelta:
    try:
        duration: timedelta = cv.time_period(given.strip() if isinstance(given, str) else given)
    except (vol.Invalid, OverflowError, TypeError, ValueError):
        shown = given.values() if isinstance(given, Mapping) else [given]
        raise RejectedError("invalid_duration", value=":".join(map(str, shown))) from None
    if not timedelta() < duration <= LONGEST_DURATION:
        raise RejectedError(
            "invalid_duration", value=duration if isinstance(given, Mapping) else given
        )
    return duration


async def _set_clock(device: Device, call: ServiceCall) -> None:
    await _set_own(device, call, {"clock": call.data.get("datetime") or dt_util.now()})


async def _set_power_factor(device: Device, call: ServiceCall) -> None:
    changes = {
        "power_factor_setpoint": call.data["power_factor"],
        "power_factor_direction": call.data["direction"],
    }
    await _set_own(device, call, changes)


async def _set_battery_schedule(device: Device, call: ServiceCall) -> None:
    if (mode := parse_key(call.data["mode"])) not in SCHEDULE_MODES:
        allowed = ", ".join(SCHEDULE_MODES)
        raise RejectedError("invalid_value", setting="mode", value=mode, allowed=allowed)
    fields = ("start", "end", "percent")
    await _set_own(device, call, {f"{mode}_{field}": call.data[field] for field in fields})


async def _hold_battery(device: Device, call: ServiceCall) -> None:
    if not device.control.can_hold_battery:
        raise RejectedError("action_not_offered", action=call.service)
    duration = _duration(call.data["duration"])
    admin = await async_is_admin(call.hass, call.context)
    await device.control.hold_battery(duration, admin=admin)


async def _get_grid_report(device: Device, call: ServiceCall) -> ServiceResponse:
    return grid_report(device, call.service)


async def _set_setting(device: Device, call: ServiceCall) -> None:
    await _set(device, call, {call.data["setting"]: call.data["value"]}, store=call.data["store"])


async def _run_command(device: Device, call: ServiceCall) -> None:
    admin = await async_is_admin(call.hass, call.context)
    await device.control.run(call.data["command"], admin=admin)


async def _get_settings(device: Device, call: ServiceCall) -> ServiceResponse:
    control = device.control
    await control.read_settings()
    return {
        "settings": {key: _describe(device, row) for key, row in control.settings.items()},
        "commands": {
            command.key: {"access": command.access.name.lower()}
            for command in device.unit.driver.commands
        },
    }


def _describe(device: Device, setting: Setting) -> dict[str, Any]:
    description: dict[str, Any] = {
        "value": _as_json(device.unit.value(setting.key)),
        "unit": setting.quantity.unit,
        "allowed": allowed_values(setting),
        "access": setting.access.name.lower(),
        "assumed": not setting.readable,
        "wears_memory": setting.wears,
        "writes_today": device.control.writes_today.get(setting.key, 0),
    }
    if setting.unconfirmed:
        description["unconfirmed"] = True
    if setting.options:
        description["options"] = list(setting.options)
    elif setting.maximum > setting.minimum:
        description |= {"min": setting.minimum, "max": setting.maximum, "step": setting.scale}
    return description


def _as_json(value: Value) -> bool | float | str | None:
    return value.isoformat() if isinstance(value, time | datetime) else value


async def _get_history(device: Device, call: ServiceCall) -> ServiceResponse:
    response: dict[str, Any] = {}
    for log, entries in (await device.control.read_logs()).items():
        response[log] = {"unit": "kWh" if log == "production" else "kWh/m²"}
        for period in (Period.DAY, Period.WEEK, Period.MONTH, Period.YEAR):
            response[log][f"{period}s"] = [
                {"start": e.start.isoformat(), "end": e.end.isoformat(), "value": e.value}
                for e in entries
                if e.period is period
            ]
    return response


async def _rescan(call: ServiceCall) -> ServiceResponse:
    entry: BusConfigEntry = service.async_get_config_entry(
        call.hass, DOMAIN, call.data[ATTR_CONFIG_ENTRY_ID]
    )
    bus = find_device_entry(call.hass, entry.entry_id, entry.entry_id)
    await async_check_control(call.hass, call.context, bus.id if bus else None)
    with translated_errors(entry.title):
        if background_search_of(call.hass, entry):
            raise RejectedError("still_looking")
        family = entry.runtime_data.poller.family
        addresses = parse_addresses(call.data[CONF_ADDRESSES], addresses_of(family.key))
        findings = await entry.runtime_data.feature(Rescan).async_rescan(addresses)
    return {
        "new_devices": [
            {"model": d.model, "serial": d.serial, "address": family.format_address(d.address)}
            for d in findings.devices
        ],
        "unsupported": list(findings.unsupported),
        "sharing_an_address": list(findings.crowded),
    }


async def _get_yield_report(call: ServiceCall) -> ServiceResponse:
    hass, now, chosen = call.hass, dt_util.now(), call.data.get(ATTR_DEVICE_ID)
    with translated_errors(call.service):
        period = ReportPeriod.parse(call.data["period"], call.data.get("date"), now.date())
        await async_catch_up(hass)
        inverters = await async_all_inverters(hass)
        for device_id in chosen or ():
            if not any(device_id in inverter.registry_ids for inverter in inverters):
                raise RejectedError("no_inverter")
        if chosen:
            inverters = [each for each in inverters if {*each.registry_ids} & {*chosen}]
        totals = [each.total_id for each in inverters if each.total_id]
        await async_check_read(hass, call.context, totals)
        sun = Daylight.at(installation_of(hass).location.site().place(), now)
        return await async_yield_report(hass, inverters, period, sun)


def _may_start(device: Device, call: ServiceCall) -> bool:
    """Whether it could undo a stop that was asked for while it waited."""
    if call.service == "set_setting":
        return device.unit.identity.kind is Kind.DRIVE
    stops = {command.key for command in device.unit.driver.commands if command.stops}
    return call.service == "run_command" and parse_key(call.data["command"]) not in stops


async def _on_device(action: _Action, call: ServiceCall) -> ServiceResponse:
    with translated_errors(call.service):
        if len(device_ids := call.data[ATTR_DEVICE_ID]) != 1:
            raise RejectedError("one_device_needed")
        for given in call.data.values():
            check_length(given)
    await async_check_control(call.hass, call.context, device_ids[0])
    known, entry = service.async_get_device_and_config_entry(call.hass, DOMAIN, device_ids[0])
    device = entry.runtime_data.find_device(known) if hasattr(entry, "runtime_data") else None
    with translated_errors(device or known.name_by_user or known.name or known.id):
        if device is None:
            raise RejectedError("not_a_unit")
        if device.is_disabled:
            raise RejectedError("device_disabled")
        stops = device.control.writer.stops
        await device.async_wait_for_first_contact()
        if _may_start(device, call):
            device.control.writer.check_no_stop_since(stops)
        return await action(device, call)


def _required(*fields: str) -> dict[Any, Any]:
    return {vol.Required(field): cv.match_all for field in fields}


_WRITES: Final[dict[str, tuple[_Action, dict[Any, Any]]]] = {
    "set_power_limit": (
        _set_power_limit,
        {
            **_required("percent"),
            vol.Optional("duration"): cv.match_all,
            vol.Optional("source"): vol.Any(None, cv.string),
        },
    ),
    "set_clock": (_set_clock, {vol.Optional("datetime"): cv.match_all}),
    "set_power_factor": (_set_power_factor, _required("power_factor", "direction")),
    "set_battery_schedule": (
        _set_battery_schedule,
        {vol.Required("mode"): cv.string, **_required("start", "end", "percent")},
    ),
    "hold_battery": (_hold_battery, _required("duration")),
    "set_setting": (
        _set_setting,
        {
            vol.Required("setting"): cv.string,
            **_required("value"),
            vol.Optional("store", default=False): cv.boolean,
        },
    ),
    "run_command": (_run_command, {vol.Required("command"): cv.string}),
}
_QUERIES: Final[dict[str, _Action]] = {
    "get_settings": _get_settings,
    "get_history": _get_history,
    "get_grid_report": _get_grid_report,
}


@callback
def async_register_services(hass: HomeAssistant) -> None:
    register = partial(hass.services.async_register, DOMAIN)
    # A device given under `target` arrives as a list.
    device = {vol.Required(ATTR_DEVICE_ID): vol.All(cv.ensure_list, [cv.string])}
    for name, (action, fields) in _WRITES.items():
        register(name, partial(_on_device, action), vol.Schema(device | fields))
    for name, action in _QUERIES.items():
        register(name, partial(_on_device, action), vol.Schema(device), SupportsResponse.ONLY)
    report_fields = {
        vol.Required("period"): cv.string,
        vol.Optional("date"): cv.match_all,
        vol.Optional(ATTR_DEVICE_ID): vol.All(cv.ensure_list, [cv.string]),
    }
    register(
        "get_yield_report", _get_yield_report, vol.Schema(report_fields), SupportsResponse.ONLY
    )
    rescan_fields = {
        vol.Required(ATTR_CONFIG_ENTRY_ID): cv.string,
        vol.Optional(CONF_ADDRESSES, default=""): cv.string,
    }
    register("rescan", _rescan, vol.Schema(rescan_fields), SupportsResponse.OPTIONAL)
