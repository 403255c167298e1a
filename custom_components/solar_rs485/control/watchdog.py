"""Keeps a device's communication watchdog from tripping."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Final, Protocol, runtime_checkable

from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN
from ..protocols.families.family import Driver, Family
from ..protocols.model import Identity
from ..protocols.model.errors import DeviceError, PortError
from ..protocols.wire.bus import Bus
from ..protocols.wire.port import LineSettings

FEEDS: Final = 3  # in one period of a watchdog, so that one may be lost
LEAST_FEED_PERIOD_S: Final = 0.1
LONGEST_KEEP_ALIVE_S: Final = 600  # a forgotten dialog must not keep the port


@runtime_checkable
class _HasWatchdog(Protocol):
    @property
    def watchdog_s(self) -> float | None: ...


def watchdog_s(driver: Driver) -> float:
    """Return the silence after which it would trip, or 0."""
    return (driver.watchdog_s or 0) if isinstance(driver, _HasWatchdog) else 0


async def async_feed(bus: Bus, drivers: Iterable[Driver], period_s: float) -> None:
    """Ask each device something, and wait until that is due again."""
    for driver in drivers:
        with suppress(DeviceError, PortError):  # it is for the polls to report
            async with bus.reserved():
                await bus.exchange(driver.probe, tries=1)
    await asyncio.sleep(max(period_s / FEEDS, LEAST_FEED_PERIOD_S))


class KeepAlive:
    """Feeds the watchdogs that a search has started, while its owner reads what was found."""

    def __init__(
        self,
        hass: HomeAssistant,
        family: Family,
        port: str,
        line: LineSettings,
        identities: Iterable[Identity],
    ) -> None:
        drivers = [driver for driver in map(family.driver, identities) if watchdog_s(driver)]
        self.shortest_s = min(map(watchdog_s, drivers), default=0)
        """The shortest period of a watchdog, or 0 where there is none."""
        self._task: asyncio.Task[None] | None = None
        if drivers:
            keep = self._async_keep(family.bus(port, line), drivers)
            self._task = hass.async_create_background_task(keep, f"{DOMAIN} watchdog")

    @callback
    def async_cancel(self) -> None:
        if self._task is not None:
            self._task.cancel()

    async def async_end(self) -> None:
        """Return once the port is free."""
        self.async_cancel()
        if self._task is not None:
            await asyncio.wait([self._task])

    async def _async_keep(self, bus: Bus, drivers: Sequence[Driver]) -> None:
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(LONGEST_KEEP_ALIVE_S):
                    while True:
                        await async_feed(bus, drivers, self.shortest_s)
        finally:
            await bus.close()
