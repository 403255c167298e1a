"""A store that knows whether its last save reached the disk."""

from typing import Any, override

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from ..const import LOGGER


class CheckedStore(Store[dict[str, Any]]):
    """Home Assistant's `Store` only logs a write that fails."""

    error: Exception | None = None
    """Why the last write failed."""

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        try:
            await super()._async_write_data(data)
        except (HomeAssistantError, OSError) as error:
            if self.error is None:
                LOGGER.warning("%s cannot be written: %s", self.key, error)
            self.error = error
        else:
            self.error = None
