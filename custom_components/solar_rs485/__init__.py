"""Solar RS485: inverters, drives and UPSs on a serial bus."""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.typing import ConfigType

from .commissioning.background_search import BackgroundSearch, background_search_of
from .commissioning.rescan import RestOfScan
from .const import DOMAIN
from .control.drives import Handover, async_report_left
from .coordinator import BusConfigEntry, BusCoordinator
from .entry_data import is_looking
from .frontend.blueprint_installer import async_deliver_blueprints
from .frontend.dashboard import async_serve_dashboard
from .metering.energy_setup import EnergyDashboard, async_follow_renames
from .monitoring.bus_health import async_delete_issues
from .services import async_register_services
from .storage import BusStore

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)
PLATFORMS = (
    Platform.SENSOR,
    Platform.BINARY_SENSOR,
    Platform.EVENT,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SWITCH,
    Platform.TIME,
    Platform.BUTTON,
)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    async_register_services(hass)
    async_follow_renames(hass)
    await async_serve_dashboard(hass)
    await async_deliver_blueprints(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    """Load from what is stored, so that neither night nor a missing port keeps totals away."""
    if is_looking(entry):
        BackgroundSearch(hass, entry).async_start()
        return True
    entry.runtime_data = coordinator = BusCoordinator(hass, entry)
    await coordinator.async_restore()
    # The entities come first, as they decide what is read.
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    await Handover(coordinator).async_start()
    await coordinator.async_start()
    RestOfScan(coordinator).async_start()
    EnergyDashboard(coordinator).async_start()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: BusConfigEntry) -> bool:
    if background_search_of(hass, entry):
        return True
    await entry.runtime_data.async_shutdown()
    if entry.disabled_by:
        async_report_left(hass, entry)
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: BusConfigEntry) -> None:
    await BusStore(hass, entry.entry_id, {}).async_remove()
    async_delete_issues(hass, entry.entry_id)
    async_report_left(hass, entry)


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: BusConfigEntry, device_entry: dr.AnyDeviceEntry
) -> bool:
    """Let the user delete a device that no longer answers."""
    if not hasattr(entry, "runtime_data"):
        return False
    coordinator = entry.runtime_data
    device = coordinator.find_device(device_entry)
    if device is None or device.unit.online:
        return False
    coordinator.async_forget(device)
    async_report_left(hass, entry, [device.unit.identity])
    return True
