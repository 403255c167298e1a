"""Lifts timed and named power limits when an entry is removed or disabled; reports the rest."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from typing import Final

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..coordinator import policy_of
from ..device import Device, other_entry_with
from ..issues import Issue, Issues
from ..messages import plain
from ..protocols.control.device_control import Control
from ..protocols.control.limit_compliance import NO_LIMIT
from ..protocols.model import Identity
from ..protocols.model.errors import PortError
from ..protocols.monitor.poller import Poller
from ..protocols.wire.urls import is_remote
from ..storage.bus_store import BusStore

TIME_LIMIT_S: Final = 60
POLLS: Final = 4
GATEWAY_PAUSE_S: Final = 5  # in which it frees the connection that we have just closed


async def async_end_limits(hass: HomeAssistant, entry: ConfigEntry, poller: Poller) -> None:
    """For an entry that no longer runs. The port stays shut unless a limit is to be ended or read."""
    controls = (Control(unit, poller.bus, policy_of(entry)) for unit in poller.units)
    devices = {
        device.id: device
        for device in (Device(hass, entry.entry_id, control) for control in controls)
        if not other_entry_with(hass, entry.entry_id, device.id)
    }
    issues = Issues(hass, entry.entry_id)
    store = BusStore(hass, entry.entry_id, devices, issues)
    await store.async_restore()
    if limited := [device for device in devices.values() if _is_open(device.control)]:
        try:
            with suppress(PortError, TimeoutError):
                async with asyncio.timeout(TIME_LIMIT_S):
                    await _async_end(poller, limited)
        finally:
            await poller.bus.close()
            await store.async_close()
    for device in devices.values():
        async_report_limits(issues, device)


def _is_open(control: Control) -> bool:
    limiter = control.limiter
    return limiter.is_needed or limiter.is_unread or control.battery_hold.ends_at is not None


async def _async_end(poller: Poller, devices: Collection[Device]) -> None:
    controls = [device.control for device in devices]
    for control in controls:
        control.limiter.end_all()
        control.battery_hold.end()
    poller.interval_s = TIME_LIMIT_S / POLLS
    for _ in range(POLLS):
        try:
            await poller.poll(only_missing=True)
        except PortError:
            await asyncio.sleep(GATEWAY_PAUSE_S if is_remote(poller.bus.url) else 0)
            continue
        for control in controls:
            limiter = control.limiter
            await (limiter.tend() if limiter.is_needed else limiter.read())
            await control.battery_hold.tend()
        if not any(map(_is_open, controls)):
            return
        await poller.register_devices()
        for device in devices:
            poller.admit(device.unit.identity)  # which has it asked again at once


@callback
def async_report_limits(issues: Issues, device: Device) -> None:
    """A plain limit may be the grid operator's rule, so it stays."""
    limiter, address = device.control.limiter, device.unit.identity.address
    name = plain(device.name_without_serial)
    if limiter.is_needed:
        issues.async_raise("limit_left", Issue(address, {"device": name}))
    else:
        issues.async_clear("limit_left", address)
    async_report_battery(issues, device)
    if (percent := limiter.plain_percent) < NO_LIMIT:
        details = {"device": name, "percent": f"{percent:g}"}
        issues.async_raise("plain_limit_stays", Issue(address, details))
    else:
        issues.async_clear("plain_limit_stays", address)


@callback
def async_report_battery(issues: Issues, device: Device) -> None:
    address, level = device.unit.identity.address, device.control.battery_hold.earlier_level
    if level is None:
        issues.async_clear("battery_left", address)
    else:
        details = {"device": plain(device.name_without_serial), "percent": f"{level:g}"}
        issues.async_raise("battery_left", Issue(address, details))


@callback
def async_clear_limit_reports(issues: Issues, identity: Identity) -> None:
    issues.async_clear("limit_left", identity.address)
    issues.async_clear("plain_limit_stays", identity.address)
    issues.async_clear("battery_left", identity.address)
