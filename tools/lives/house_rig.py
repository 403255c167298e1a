"""One inverter under export control, without a wire: a write reaches it at once."""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import override

from custom_components.solar_rs485.protocols.control.device_control import Control
from custom_components.solar_rs485.protocols.control.export_control import ExportControl
from custom_components.solar_rs485.protocols.control.policy import Policy
from custom_components.solar_rs485.protocols.families.goodwe import FAMILY
from custom_components.solar_rs485.protocols.families.goodwe.driver import GoodWeDriver
from custom_components.solar_rs485.protocols.model import POWER_LIMIT, Access, Kind, Value
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.protocols.monitor.sun import Place
from custom_components.solar_rs485.protocols.wire.bus import Bus


class _Inverter(GoodWeDriver):
    """Takes whole percent, and cannot be asked for its limit."""

    limit = 100.0
    writes = 0

    @override
    async def write(self, bus: Bus, values: Mapping[str, Value], *, store: bool) -> None:
        await asyncio.sleep(0)  # which lets other calls overlap with this one
        self.limit = float(str(values[POWER_LIMIT]))
        self.writes += 1


class _Control(Control):
    """Its unit is told the output, so there is nothing to read."""

    def __init__(self, unit: Unit, budget: int) -> None:
        super().__init__(unit, FAMILY.bus("socket://unused:1"), Policy(Access.STANDARD, budget))

        async def read_nothing(keys: object) -> None:
            pass

        self.writer.refresh = read_nothing  # type: ignore[method-assign]


class Rig:
    """All of control/ runs as shipped, on a clock that the caller moves."""

    def __init__(self, start: datetime, place: Place, rated_w: float, budget: int) -> None:
        self.now_s = 0.0
        site = Site(
            lambda: start + timedelta(seconds=self.now_s),
            lambda: 0,
            lambda: place,
            lambda: self.now_s,
        )
        solar = next(identity for identity in FAMILY.examples if identity.kind is Kind.SOLAR)
        unit = Unit(FAMILY, replace(solar, rated_power_w=rated_w), site)
        self.inverter = unit.driver = _Inverter(unit.identity)
        unit.wake()
        self.control, self.export = _Control(unit, budget), ExportControl(site)

    async def poll(self, output_w: float) -> None:
        self.control.unit.values.take({"ac_power": output_w})
        await self.control.limiter.tend()
