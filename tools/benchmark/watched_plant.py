"""Inverters under the shipped production watch, fed with readings and not through a line."""

import math
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, tzinfo
from typing import Any, NamedTuple

from custom_components.solar_rs485.protocols.model import Fault, Identity, Kind, Value
from custom_components.solar_rs485.protocols.monitor.faults import FaultLog
from custom_components.solar_rs485.protocols.monitor.production.production_watch import (
    ProductionWatch,
)
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.protocols.monitor.steady_clock import SteadyClock
from custom_components.solar_rs485.protocols.monitor.sun import Place, sine_of_elevation

type Readings = Mapping[str, Value] | None
"""None from an inverter that is silent."""


class Model(NamedTuple):
    """What an inverter says of itself."""

    inputs: int
    rated_w: float | None = None
    kind: Kind = Kind.SOLAR


class InjectedFault(NamedTuple):
    """What is left of one input, or with input 0 of the inverter. None is silence."""

    fault: str
    inverter: int
    input: int
    left: float | None


class FaultTransition(NamedTuple):
    """A fault that was raised or cleared."""

    timestamp: float
    inverter: int
    change: str
    fault: Fault


class WatchedPlant:
    """Its clock is set by each look."""

    def __init__(
        self, place: Place, models: Iterable[Model], start: float, zone: tzinfo = UTC
    ) -> None:
        self.place, self.models, self.zone = place, list(models), zone
        self.news: list[FaultTransition] = []
        self._now, self._elevation = start, 0.0
        self._site = Site(
            lambda: datetime.fromtimestamp(self._now, zone),
            lambda: self._elevation,
            lambda: place,
            lambda: self._now,
        )
        self._start()

    def look(self, timestamp: float, readings: Iterable[Readings]) -> None:
        self._now = timestamp
        self._elevation = math.degrees(math.asin(sine_of_elevation(self.place, timestamp)))
        self._clock.synchronise()
        for watch, values in zip(self.watches, readings, strict=True):
            if values is not None and watch in self._silent:
                self._silent.remove(watch)
                watch.hear()
            elif values is None:
                self._silent.add(watch)
            watch.look(None if values is None else values.get)
        for index, log in enumerate(self.logs):
            while log.changes:
                self.news.append(FaultTransition(timestamp, index, *log.changes.popleft()))

    def dump(self) -> list[Any]:
        pairs = zip(self.watches, self.logs, strict=True)
        return [(watch.dump(), watch.long_term.dump(), log.dump()) for watch, log in pairs]

    def restart(self, stored: list[Any] | None = None) -> None:
        """Go on from what was stored, by default just now."""
        stored = stored or self.dump()
        self._start()
        for watch, log, (learnt, long_term, faults) in zip(
            self.watches, self.logs, stored, strict=True
        ):
            watch.restore(learnt)
            watch.long_term.restore(long_term)
            log.restore(faults)

    def _start(self) -> None:
        self.logs = [FaultLog() for _ in self.models]
        self._clock = SteadyClock(self._site)
        self.watches = [ProductionWatch(self._site, log, self._clock) for log in self.logs]
        self._silent = set(self.watches)
        for watch, model in zip(self.watches, self.models, strict=True):
            identity = Identity(
                protocol="", address=0, kind=model.kind, manufacturer="", model="",
                rated_power_w=model.rated_w,
            )  # fmt: skip
            watch.adopt(identity, [f"pv{n + 1}_power" for n in range(model.inputs)])
            watch.plant = lambda: self.watches
