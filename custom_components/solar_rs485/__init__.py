"""Solar RS485: inverters, drives and UPSs on a serial bus."""

from functools import partial

from homeassistant.const import CONF_PORT
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .commissioning.background_search import BackgroundSearch, background_search_of
from .commissioning.port_users import async_check_free, async_check_not_ours
from .commissioning.protocol_change import ProtocolChange
from .commissioning.rescan import Rescan
from .const import DOMAIN
from .control.battery_holds import BatteryHolds
from .control.drives import Drives, async_report_left_drives
from .control.export_control import BusExportControl
from .control.leftover_limits import async_end_limits, async_report_limits
from .control.limit_notifications import LimitNotifications
from .control.limit_repairs import LimitRepairs
from .control.power_limits import PowerLimits
from .coordinator import BusConfigEntry, BusCoordinator, poller_for
from .device import PLATFORMS
from .entry_data import CONF_ENERGY_ADDED, CONF_ENERGY_DONE, awaits_first_device
from .frontend.blueprint_installer import async_install_blueprints
from .frontend.dashboard import async_add_resource, async_remove_resource, async_serve_dashboard
from .installation.installation import Installation, InstallationMember, installation_of
from .installation.moved_devices import MovedDevices
from .installation.replacement import Replacements
from .issues import Issues
from .messages import translated_errors
from .metering.counter_repairs import CounterRepairs
from .metering.energy_setup import EnergySetup
from .metering.fault_calendar import FaultCalendar
from .metering.history.upkeep import HistoryUpkeep
from .metering.our_energy_sources import async_take_out_sources
from .metering.yearly_yields import async_register_yearly_yields
from .monitoring.bus_health import BusHealth
from .monitoring.fault_events import UnwantedFaultEvents
from .protocols.model.errors import RejectedError
from .protocols.monitor.poller import Poller
from .services import async_register_services
from .storage.entry_file import EntryFile

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    async_register_services(hass)
    async_register_yearly_yields(hass)
    await async_install_blueprints(hass)
    await Installation(hass).async_start()
    await async_serve_dashboard(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    """Load from what is stored, and wait for nothing else: no recorder, port or device."""
    await async_check_not_ours(hass, entry)
    entry.async_create_background_task(hass, async_add_resource(hass), f"{DOMAIN} dashboard")
    if awaits_first_device(entry):
        BackgroundSearch(hass, entry).async_start()
        return True
    installation = installation_of(hass)
    entry.runtime_data = coordinator = BusCoordinator(hass, entry, installation.location.site())
    _guard_port(hass, entry, coordinator.poller)
    coordinator.add_features(
        MovedDevices(coordinator),
        InstallationMember(coordinator, installation),
        BatteryHolds(coordinator),
        PowerLimits(coordinator),
        LimitRepairs(coordinator),
        LimitNotifications(coordinator),
        BusExportControl(coordinator, installation.meters),
        Drives(coordinator),
        BusHealth(coordinator),
        UnwantedFaultEvents(coordinator),
        FaultCalendar(coordinator),
        CounterRepairs(coordinator),
        Replacements(coordinator),
        ProtocolChange(coordinator),
        Rescan(coordinator),
        EnergySetup(coordinator),
        HistoryUpkeep(coordinator),
    )
    await coordinator.async_restore()
    # The entities come first, as they decide what is read.
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    await coordinator.async_start()
    return True


async def async_migrate_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    """Before 1.3, an entry did not tell what it added to the Energy settings from what was there."""
    if entry.version == 1 and entry.minor_version < 3:
        done = entry.data.get(CONF_ENERGY_DONE)
        data = {**entry.data, CONF_ENERGY_ADDED: done} if done else entry.data
        hass.config_entries.async_update_entry(entry, data=data, minor_version=3)
    return entry.version == 1


async def async_unload_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    is_unloaded = True
    if not background_search_of(hass, entry):
        await entry.runtime_data.async_shutdown()
        is_unloaded = await hass.config_entries.async_unload_platforms(entry, PLATFORMS)
    if entry.disabled_by:
        await _async_leave_devices(hass, entry)
    return is_unloaded


async def async_remove_entry(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    await _async_leave_devices(hass, entry)
    await async_take_out_sources(hass, entry)
    await EntryFile(hass, entry.entry_id).async_remove()
    if not hass.config_entries.async_entries(DOMAIN):
        await async_remove_resource(hass)
        await installation_of(hass).location.async_forget()


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: BusConfigEntry, device_entry: dr.AnyDeviceEntry
) -> bool:
    """Let the user delete a device that no longer answers."""
    with translated_errors(device_entry.name_by_user or device_entry.name or entry.title):
        if not hasattr(entry, "runtime_data"):
            raise RejectedError("bus_not_loaded")
        if (device := entry.runtime_data.find_device(device_entry)) is None:
            raise RejectedError("bus_not_removable")
        if device.unit.online:
            raise RejectedError("still_online")
    issues = entry.runtime_data.issues
    issues.async_clear("limit_differs", device.unit.identity.address)
    issues.async_clear("limit_not_acting", device.unit.identity.address)
    async_report_limits(issues, device)
    async_report_left_drives(hass, entry, [device.unit.identity])
    await async_take_out_sources(hass, entry, device.id)
    entry.runtime_data.async_forget(device)
    return True


async def _async_leave_devices(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    """An unload is not told that a deletion follows, so the port is opened once more."""
    Issues(hass, entry.entry_id).async_remove()
    if not awaits_first_device(entry):
        async_report_left_drives(hass, entry)
        poller = poller_for(entry, installation_of(hass).location.site())
        _guard_port(hass, entry, poller)
        await async_end_limits(hass, entry, poller)


def _guard_port(hass: HomeAssistant, entry: BusConfigEntry, poller: Poller) -> None:
    poller.bus.connection.check_free = partial(async_check_free, hass, entry.data[CONF_PORT])
