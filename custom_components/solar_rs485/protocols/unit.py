"""One device as its owner sees it: connection, guarded readings and faults."""

import logging
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import Final, NamedTuple

from .counter import Counter
from .family import Family
from .faults import SILENT_IN_DAYLIGHT, FaultLog
from .model import Fault, Identity, Kind, Parameter, Quantity, Report, Tally, Value

_LOGGER = logging.getLogger(__name__)

UNKNOWN_RATING_W: Final = 250_000.0  # above any device of these families
FULL_DAY_ELEVATION: Final = 8.0  # degrees; a Danish December noon reaches 10
SILENT_DAYLIGHT_S: Final = 3600.0
CLOCK_JITTER_S: Final = 5  # smaller changes of the drift come from our own timing
CLOCK_DRIFT: Final = Parameter("clock_drift", Quantity.SECONDS, diagnostic=True, shown=True)


class Connection(StrEnum):
    """How the device answers."""

    ONLINE = "online"
    ASLEEP = "asleep"
    NO_RESPONSE = "no_response"
    PORT_DOWN = "port_down"


@dataclass(frozen=True, slots=True)
class Site:
    """Where the equipment stands."""

    now: Callable[[], datetime]
    """Local time, with its zone."""
    sun_elevation: Callable[[], float]


class CounterChange(NamedTuple):
    """An energy counter went on from another value, and nothing explains it."""

    key: str
    before: float
    after: float


def needed_for(keys: Iterable[str]) -> set[str]:
    """Return what must be read to show the keys. The main energy totals always are."""
    needed = {"clock" if key == CLOCK_DRIFT.key else key for key in keys}
    return needed | {"energy_total", "energy_consumed"}


class Unit:
    """Holds no port and does no I/O. The poller tells it what happens."""

    def __init__(self, family: Family, identity: Identity, site: Site) -> None:
        self.family = family
        self.site = site
        self.faults = FaultLog()
        self.counters: dict[str, Counter] = {}
        self.counter_changes: list[CounterChange] = []
        self.values: dict[str, Value] = {}
        self.assumed: dict[str, Value] = {}
        """The last values written to settings that cannot be read."""
        self.lapsed: set[str] = set()
        """Keys that the device has stopped giving, though it answers."""
        self.port_down = False
        self.presence: Connection | None = None
        """The connection, leaving the port aside. None until first contact has been tried."""
        self.stored_presence: Connection | None = None
        self.awakenings = 0
        self.revision = 0
        """Rises when the rows, or which of them are wanted, have changed."""
        self._watchers: dict[Callable[[], None], str] = {}
        self._daylight_since: float | None = None
        self.adopt(identity)

    @property
    def identity(self) -> Identity:
        return self.driver.identity

    @property
    def label(self) -> str:
        identity = self.identity
        return f"{identity.model} @ {self.family.format_address(identity.address)}"

    @property
    def connection(self) -> Connection | None:
        return Connection.PORT_DOWN if self.port_down else self.presence

    @property
    def online(self) -> bool:
        return self.connection is Connection.ONLINE

    @property
    def named_faults(self) -> list[Fault]:
        solar = self.identity.kind is Kind.SOLAR
        return [*self.driver.faults, *([SILENT_IN_DAYLIGHT] if solar else [])]

    def adopt(self, identity: Identity) -> None:
        """Take on what has been learnt about the device."""
        self.driver = self.family.driver(identity)
        self.parameters = {row.key: row for row in self.driver.parameters}
        self.settings = {row.key: row for row in self.driver.settings}
        if any("clock" in read.keys for read in self.driver.reads):
            self.parameters[CLOCK_DRIFT.key] = CLOCK_DRIFT
        for row in self.driver.parameters:
            if row.tally is not None:
                self.counters[row.key] = self._guard(row, row.tally)
        self.revision += 1

    def _guard(self, row: Parameter, tally: Tally) -> Counter:
        rated_kw = (self.identity.rated_power_w or UNKNOWN_RATING_W) / 1000
        counter = Counter(tally, row.scale, tally.per_hour or rated_kw)
        if (earlier := self.counters.get(row.key)) and earlier.state:
            counter.load(earlier.state)
        return counter

    def watch(self, key: str, callback: Callable[[], None]) -> Callable[[], None]:
        """Have a key read, and be called when anything may have changed. Returns the undo."""
        self._watchers[callback] = key
        self.revision += 1

        def unwatch() -> None:
            del self._watchers[callback]
            self.revision += 1

        return unwatch

    def publish(self) -> None:
        for callback in list(self._watchers):
            callback()

    def wanted(self) -> set[str]:
        return needed_for(self._watchers.values())

    def is_available(self, key: str) -> bool:
        if key in self.counters and self.counters[key].state is not None:
            return True
        return self._is_zero_by_night(key) or (self.online and key not in self.lapsed)

    def value(self, key: str) -> Value:
        if key in self.counters:
            return self.counters[key].value
        if self._is_zero_by_night(key):
            return 0
        return self.values.get(key, self.assumed.get(key))

    def _is_zero_by_night(self, key: str) -> bool:
        """A sleeping inverter makes no power, but what its meter would say is not known."""
        return (
            self.connection is Connection.ASLEEP
            and key.startswith(("ac_power", "pv"))
            and (row := self.parameters.get(key)) is not None
            and row.quantity is Quantity.POWER
        )

    def absorb(self, report: Report) -> None:
        traits = self.identity.traits
        if any(traits.get(name) != value for name, value in report.traits.items()):
            self.adopt(replace(self.identity, traits={**traits, **report.traits}))
        self.values.update(report.values)
        self.lapsed.difference_update(report.values)
        for key, value in report.values.items():
            if key in self.counters and isinstance(value, int | float):
                self._count(key, value)
            elif key == "clock":
                self._compare_clock(value)
        for group, faults in report.faults.items():
            self.faults.update(group, faults)

    def _count(self, key: str, reading: float) -> None:
        change = self.counters[key].offer(reading, self.site.now())
        if change and self.parameters[key].quantity is Quantity.ENERGY:
            self.counter_changes.append(CounterChange(key, *change))

    def _compare_clock(self, clock: Value) -> None:
        if not isinstance(clock, datetime):
            self.values[CLOCK_DRIFT.key] = None
            return
        drift = round((clock - self.site.now().replace(tzinfo=None)).total_seconds())
        shown = self.values.get(CLOCK_DRIFT.key)
        if not isinstance(shown, int) or abs(drift - shown) >= CLOCK_JITTER_S:
            self.values[CLOCK_DRIFT.key] = drift

    def let_lapse(self, keys: Collection[str]) -> None:
        """Drop values that can no longer be read, so that none is shown stale."""
        self.lapsed.update(keys)
        for key in keys:
            self.values.pop(key, None)
        if "clock" in keys:
            self.values.pop(CLOCK_DRIFT.key, None)

    def wake(self) -> None:
        self.awakenings += 1
        self._daylight_since = None
        self.lapsed.clear()
        self._become(Connection.ONLINE)
        if self.identity.kind is Kind.SOLAR:
            self.faults.update(SILENT_IN_DAYLIGHT.group, ())

    def fall_silent(self) -> None:
        self._become(Connection.ASLEEP if self._may_be_asleep() else Connection.NO_RESPONSE)
        self.values.clear()

    def _may_be_asleep(self) -> bool:
        if self.identity.kind is not Kind.SOLAR or self.faults.is_active(SILENT_IN_DAYLIGHT):
            return False
        power = self.values.get("ac_power")
        if isinstance(power, int | float):
            return self.identity.is_dusk_power(power)
        # We did not see it go, as after a restart.
        if self.presence is None and self.stored_presence in {
            Connection.ASLEEP,
            Connection.NO_RESPONSE,
        }:
            return self.stored_presence is Connection.ASLEEP
        return self.site.sun_elevation() < FULL_DAY_ELEVATION

    def lose_port(self) -> None:
        """Whatever is read next may be from another device, so contact starts over."""
        self.port_down = True
        if self.presence is Connection.ONLINE:
            self.presence = self.stored_presence = None
        self._daylight_since = None
        self.values.clear()

    def keep_time(self) -> None:
        """Do what the passing of time alone asks for."""
        now = self.site.now()
        for counter in self.counters.values():
            counter.turn_period(now)
        silent = self.connection in {Connection.ASLEEP, Connection.NO_RESPONSE}
        if not silent or self.identity.kind is not Kind.SOLAR:
            return
        if self.site.sun_elevation() < FULL_DAY_ELEVATION:
            self._daylight_since = None
        elif self._daylight_since is None:
            self._daylight_since = now.timestamp()
        elif now.timestamp() - self._daylight_since >= SILENT_DAYLIGHT_S:
            if not self.faults.is_active(SILENT_IN_DAYLIGHT):
                _LOGGER.warning("%s stays silent although the sun is up", self.label)
            self.faults.update(SILENT_IN_DAYLIGHT.group, [SILENT_IN_DAYLIGHT])
            self._become(Connection.NO_RESPONSE)

    def _become(self, presence: Connection) -> None:
        if presence is not self.presence:
            _LOGGER.info("%s: %s", self.label, presence.replace("_", " "))
            self.presence = presence
