"""The simulated sites that are measured."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Final, override

from custom_components.solar_rs485.protocols.families.family import Family, Search
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model import Identity
from simulator import comlynx
from simulator.device import Device
from simulator.families import EXAMPLES
from simulator.sky import Sky

_FIRST_ADDRESS: Final = 0xC601
_RAMP_S: Final = 600


class RestlessSky(Sky):
    """Its light never stands still, so that each reading of a power is a change of state."""

    @override
    def light(self, moment: datetime | None = None) -> float:
        return 0.5 + 0.4 * ((moment or self.now()).timestamp() % _RAMP_S) / _RAMP_S


@dataclass(frozen=True)
class Plant:
    """The first of a family's example devices, or a number of Danfoss inverters of one series."""

    protocol: str
    count: int = 1
    series: str = "TLX"

    @property
    def family(self) -> Family:
        return FAMILIES[self.protocol]

    def build(self, now: Callable[[], datetime] | None = None) -> list[Device]:
        sky = RestlessSky(now) if now else RestlessSky()
        if self.protocol != "comlynx":
            return EXAMPLES[self.protocol](sky)[:1]
        return [
            comlynx.Inverter(sky, self.series, address, f"{address:06}N312")
            for address in self._addresses
        ]

    async def identify(self, url: str) -> list[Identity]:
        async with self.family.bus(url) as bus:
            search = Search(addresses=self._addresses, thorough=False)
            found = (await self.family.discover(bus, search)).devices
        if len(found) != self.count:
            raise RuntimeError(f"{len(found)} of {self.count} {self.family.name} devices answered")
        return found

    @property
    def _addresses(self) -> range:
        return range(_FIRST_ADDRESS, _FIRST_ADDRESS + self.count * (self.protocol == "comlynx"))
