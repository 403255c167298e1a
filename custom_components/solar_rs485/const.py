"""Names and defaults."""

import logging
from typing import Final

DOMAIN: Final = "solar_rs485"
LOGGER: Final = logging.getLogger(__package__)

CONF_ADDRESSES: Final = "addresses"
CONF_ADVANCED: Final = "advanced"
CONF_BAUDRATE: Final = "baudrate"
CONF_PARITY: Final = "parity"
CONF_WRITE_ACCESS: Final = "write_access"
CONF_WRITE_BUDGET: Final = "write_budget"

DEFAULT_OPTIONS: Final = {"scan_interval": 10, CONF_WRITE_ACCESS: "standard", CONF_WRITE_BUDGET: 50}
