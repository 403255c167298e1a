"""Names and defaults."""

import logging
from typing import Final

DOMAIN: Final = "solar_rs485"
LOGGER: Final = logging.getLogger(__package__)

CONF_ADDRESSES: Final = "addresses"
CONF_ADVANCED: Final = "advanced"
CONF_ALLOWED_EXPORT: Final = "allowed_export"
CONF_BATTERY_POWER_ENTITY: Final = "battery_power_entity"
CONF_BAUDRATE: Final = "baudrate"
CONF_EXPORT_CONTROL: Final = "export_control"
CONF_EXPORT_PAUSE_ENTITY: Final = "export_pause_entity"
CONF_GRID_POWER_ENTITY: Final = "grid_power_entity"
CONF_GRID_POWER_INVERTED: Final = "grid_power_inverted"
CONF_KEEP_CAP_WITHOUT_METER: Final = "keep_cap_without_meter"
CONF_PARITY: Final = "parity"
CONF_WRITE_ACCESS: Final = "write_access"
CONF_WRITE_BUDGET: Final = "write_budget"
CONF_ZERO_EXPORT: Final = "zero_export"

ENTITY_OPTIONS: Final = (
    CONF_GRID_POWER_ENTITY,
    CONF_BATTERY_POWER_ENTITY,
    CONF_EXPORT_PAUSE_ENTITY,
)

DEFAULT_OPTIONS: Final = {"scan_interval": 10, CONF_WRITE_ACCESS: "standard", CONF_WRITE_BUDGET: 50}
