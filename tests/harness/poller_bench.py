"""A poller on a simulated line, without Home Assistant."""

import asyncio

from custom_components.solar_rs485.protocols.control.device_control import Control
from custom_components.solar_rs485.protocols.control.policy import Policy
from custom_components.solar_rs485.protocols.families.family import Search
from custom_components.solar_rs485.protocols.model import Access
from custom_components.solar_rs485.protocols.monitor.poller import Poller
from custom_components.solar_rs485.protocols.monitor.site import Site


class Bench:
    def __init__(self, family, socket, sky, line=None):
        self.family = family
        self.socket = socket
        self.bus = family.bus(socket.url, line)
        self.site = Site(sky.now, lambda: sky.light() * 60)
        self.poller = None

    async def search(self, **search):
        return await self.family.discover(self.bus, Search(**search))

    async def start(self, *, interval_s=10, everything=True, **search):
        """Find the devices, want every key or the default ones, and poll until totals show."""
        findings = await self.search(**search)
        self.poller = Poller(self.family, self.bus, self.site, findings.devices, interval_s)
        for unit in self.poller.units:
            for row in [*unit.parameters.values(), *unit.driver.settings]:
                if everything or row.shown:
                    unit.watch(row.key, lambda: None)
        await self.poll(3)
        return self

    @property
    def unit(self):
        (unit,) = self.poller.units
        return unit

    def control(self, unit=None, access=Access.INSTALLER, budget=50):
        return Control(unit or self.unit, self.bus, Policy(access, budget))

    async def poll(self, cycles=1):
        loop = asyncio.get_running_loop()
        for _ in range(cycles):
            started = loop.time()
            await self.poller.poll()
            await asyncio.sleep(started + self.poller.interval_s - loop.time())
