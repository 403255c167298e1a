"""The actions. Values are checked by `Control`, whose errors name the allowed range."""

from collections.abc import Awaitable, Callable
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
from .const import CONF_ADDRESSES, DOMAIN
from .coordinator import BusConfigEntry
from .device import Device
from .messages import async_is_admin, translated_errors
from .protocols.families.registry import addresses_of
from .protocols.inputs import parse_addresses
from .protocols.model import POWER_LIMIT, Period, Setting, Value
from .protocols.model.errors import RejectedError
from .protocols.model.values import allowed_values
from .protocols.model.wording import parse_key

LONGEST_DURATION: Final = timedelta(days=366)
SCHEDULE_MODES: Final = ("charge", "discharge")

type _Action = Callable[[Device, ServiceCall], Awaitable[ServiceResponse]]


async def _set(device: Device, call: ServiceCall, changes: dict[str, object], **how: Any) -> None:
    await device.control.set(changes, admin=await async_is_admin(call.hass, call.context), **how)


async def _set_power_limit(device: Device, call: ServiceCall) -> None:
    duration = None if call.data.get("duration") is None else _duration(call.data["duration"])
    source = call.data.get("source") or ""
    await _set(device, call, {POWER_LIMIT: call.data["percent"]}, duration=duration, source=source)


def _duration(given: object) -> timedelta:
    try:
        duration: timedelta = cv.time_period(given.strip() if isinstance(given, str) else given)
    except (vol.Invalid, OverflowError, ValueError):
        duration = timedelta()
    if not timedelta() < duration <= LONGEST_DURATION:
        raise RejectedError("invalid_duration", value=given)
    return duration


async def _set_clock(device: Device, call: ServiceCall) -> None:
    await _set(device, call, {"clock": call.data.get("datetime") or dt_util.now()})


async def _set_power_factor(device: Device, call: ServiceCall) -> None:
    changes = {
        "power_factor_setpoint": call.data["power_factor"],
        "power_factor_direction": call.data["direction"],
    }
    await _set(device, call, changes)


async def _set_battery_schedule(device: Device, call: ServiceCall) -> None:
    if (mode := parse_key(call.data["mode"])) not in SCHEDULE_MODES:
        allowed = ", ".join(SCHEDULE_MODES)
        raise RejectedError("invalid_value", setting="mode", value=mode, allowed=allowed)
    fields = ("start", "end", "percent")
    await _set(device, call, {f"{mode}_{field}": call.data[field] for field in fields})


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
    with translated_errors(entry.title):
        if background_search_of(call.hass, entry):
            raise RejectedError("still_looking")
        family = entry.runtime_data.poller.family
        addresses = parse_addresses(call.data[CONF_ADDRESSES], addresses_of(family.key))
        findings = await entry.runtime_data.async_rescan(addresses)
    return {
        "new_devices": [
            {"model": d.model, "serial": d.serial, "address": family.format_address(d.address)}
            for d in findings.devices
        ],
        "unsupported": list(findings.unsupported),
        "sharing_an_address": list(findings.crowded),
    }


async def _on_device(action: _Action, call: ServiceCall) -> ServiceResponse:
    (device_id,) = call.data[ATTR_DEVICE_ID]
    device_entry, entry = service.async_get_device_and_config_entry(call.hass, DOMAIN, device_id)
    with translated_errors(device_entry.name_by_user or device_entry.name or device_id):
        if (device := entry.runtime_data.find_device(device_entry)) is None:
            raise RejectedError("not_a_unit")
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
_QUERIES: Final[dict[str, _Action]] = {"get_settings": _get_settings, "get_history": _get_history}


@callback
def async_register_services(hass: HomeAssistant) -> None:
    register = partial(hass.services.async_register, DOMAIN)
    # A device given under `target` arrives as a list.
    one_device = vol.All(cv.ensure_list, [cv.string], vol.Length(min=1, max=1))
    device = {vol.Required(ATTR_DEVICE_ID): one_device}
    for name, (action, fields) in _WRITES.items():
        register(name, partial(_on_device, action), vol.Schema(device | fields))
    for name, action in _QUERIES.items():
        register(name, partial(_on_device, action), vol.Schema(device), SupportsResponse.ONLY)
    rescan_fields = {
        vol.Required(ATTR_CONFIG_ENTRY_ID): cv.string,
        vol.Optional(CONF_ADDRESSES, default=""): cv.string,
    }
    register("rescan", _rescan, vol.Schema(rescan_fields), SupportsResponse.OPTIONAL)
