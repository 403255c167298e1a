"""The runtime state of one device: connection, validated readings and faults."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Final

from ..families.family import Family
from ..model import POWER_LIMIT, Fault, Identity, Kind, Parameter, Quantity, Report, Setting, Value
from ..model.stored import Stored
from .assumed_settings import AssumedSettings
from .energy.discrepancy import Discrepancy
from .energy.ledger import Ledger
from .energy.reference_power import MAIN_TOTALS
from .faults import NOT_ANSWERING, SILENT_IN_DAYLIGHT, FaultLog
from .grid_watch import FREQUENCY, OVERVOLTAGE, PEAK_KEY, PHASES, TRIPS_KEY, GridWatch
from .liveness import Connection, Liveness, SignsOfSleep
from .production import findings
from .production.absence import HIGH_SUN
from .production.production_watch import ProductionWatch
from .readings import CLOCK_DRIFT, Readings
from .silence_watch import SilenceWatch
from .site import Site

_AT_LIMIT: Final = 0.8
_LOGGER = logging.getLogger(__name__)

DUSK_S: Final = 240.0  # a power that is older may have faded since


def needed_for(keys: Iterable[str]) -> set[str]:
    """Return what must be read to show the keys. The main energy totals always are."""
    needed = {"clock" if key == CLOCK_DRIFT.key else key for key in keys}
    if needed & {PEAK_KEY, TRIPS_KEY}:
        needed |= {*PHASES, FREQUENCY}
    return needed | MAIN_TOTALS


class Unit:
    """Does no I/O. The poller tells it what happens, and it tells the parts that own the state."""

    def __init__(self, family: Family, identity: Identity, site: Site) -> None:
        self.family = family
        self.site = site
        self.liveness = Liveness()
        self.values = Readings(site.now)
        self.assumed = AssumedSettings(self.liveness)
        self.counters = Ledger(site)
        self.clock = self.counters.clock
        self.faults = FaultLog()
        self.production = ProductionWatch(site, self.faults, self.clock)
        self.grid = GridWatch(site, self.faults, self.clock)
        self.silence = SilenceWatch(site, self.faults, self.liveness, identity.kind)
        self.parameters: dict[str, Parameter] = {}
        self.settings: dict[str, Setting] = {}
        self.revision = 0
        """Rises when the rows, or which of them are wanted, have changed."""
        self._watchers: dict[Callable[[], None], str] = {}
        self._power_read_at = site.uptime()
        self.adopt(identity)

    @property
    def stored_parts(self) -> Mapping[str, Stored]:
        production = self.production
        watch: dict[str, Stored] = {"production": production, "long_term": production.long_term}
        return {
            "presence": self.liveness,
            "counters": self.counters,
            "faults": self.faults,
            **(watch if self.has_panels else {"silence": self.silence}),
            **({"grid": self.grid} if self.has_grid_watch else {}),
        }

    @property
    def identity(self) -> Identity:
        return self.driver.identity

    @property
    def label(self) -> str:
        return self.family.label(self.identity)

    @property
    def connection(self) -> Connection | None:
        return self.liveness.connection

    @property
    def online(self) -> bool:
        return self.liveness.online

    @property
    def named_faults(self) -> list[Fault]:
        watched = [*findings.FAULTS] if self.has_panels else [NOT_ANSWERING]
        return [*self.driver.faults, *watched, *([OVERVOLTAGE] if self.has_grid_watch else [])]

    @property
    def has_grid_watch(self) -> bool:
        return self.identity.kind is Kind.SOLAR and PHASES[0] in self.parameters

    @property
    def has_panels(self) -> bool:
        return self.identity.kind in {Kind.SOLAR, Kind.HYBRID}

    @property
    def discrepancies(self) -> list[Discrepancy]:
        """Nobody is asked about a trifle, or about a total that they do not use."""
        discrepancies = [each for each in self.counters.discrepancies if not each.is_small]
        return discrepancies and [
            discrepancy for discrepancy in discrepancies if discrepancy.key in self.wanted()
        ]

    @property
    def may_be_fading(self) -> bool:
        """Whether a long interval could let it go to sleep with its last energy unread."""
        is_old = self.site.uptime() - self._power_read_at > DUSK_S
        producing = self._sleeps and bool(self.values.number("ac_power"))
        return is_old and producing and not self.site.is_full_day()

    @property
    def is_due_to_sleep(self) -> bool:
        return self.liveness.is_due_to_sleep(self._signs_of_sleep())

    @property
    def condition(self) -> object:
        """What an automation triggers on, before it reads other values."""
        return self.values.get("status"), self.faults.active

    @property
    def _sleeps(self) -> bool:
        return self.identity.kind is Kind.SOLAR

    def adopt(self, identity: Identity) -> None:
        """Take on what has been learnt about the device."""
        earlier = {*self.parameters, *self.settings}
        self.driver = self.family.driver(identity)
        self.parameters = {row.key: row for row in self.driver.parameters}
        self.settings = {row.key: row for row in self.driver.settings}
        if any("clock" in read.keys for read in self.driver.reads):
            self.parameters[CLOCK_DRIFT.key] = CLOCK_DRIFT
        computed = self.counters.track_counters(identity, self.parameters)
        self.parameters |= {row.key: row for row in computed}
        self.production.adopt(identity, [*self.parameters, *self.settings])
        self.values.let_lapse(earlier - {*self.parameters, *self.settings})
        self.revision += 1

    def watch(self, key: str, callback: Callable[[], None]) -> Callable[[], None]:
        """Have a key read, and be called when anything may have changed. Returns the undo."""
        self._watchers[callback] = key
        self.revision += 1

        def unwatch() -> None:
            del self._watchers[callback]
            self.revision += 1

        return unwatch

    def join_plant(self, plant: Callable[[], Iterable[ProductionWatch]]) -> None:
        """Compare its production with these from now on, and read what that takes."""
        self.production.plant = plant
        self.revision += 1

    def publish(self) -> None:
        for callback in list(self._watchers):
            callback()

    def wanted(self) -> set[str]:
        return self.counters.needed_for(needed_for(self._watchers.values()))

    def wanted_rarely(self) -> set[str]:
        """Return what the production watch needs, whichever entities are enabled."""
        is_watched = self.has_panels and self.production.plant is not None
        return self.production.sampler.keys if is_watched else set()

    def is_available(self, key: str) -> bool:
        total = self.counters.get(key)
        if total and (total.value is not None or total.awaits_recorder):
            return True
        return self._is_zero_by_night(key) or (self.online and key not in self.values.lapsed)

    def knows_faults(self, group: str | None = None) -> bool:
        """Silence leaves faults as they were. A device that answers must go on giving them."""
        known = self.faults.is_known if group is None else group not in self.faults.lapsed
        return known or not self.online

    def value(self, key: str) -> Value:
        if key in self.counters:
            return self.counters[key].value
        if self._is_zero_by_night(key):
            return 0
        return self.values.get(key, self.assumed.get(key))

    def _value_unless_asleep(self, key: str) -> Value:
        """Modules that share their panels take turns, so a sleeping one is no dead input."""
        return None if key in self.values.asleep else self.value(key)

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
        self.values.take(report.values)
        self.values.note_asleep(report.asleep)
        if "ac_power" in report.values:
            self._power_read_at = self.site.uptime()
            if (self.values.number("ac_power") or 0) > 0:
                self.assumed.see_output()
        if "status" in report.values:
            self.silence.see_status(report.values["status"])
        self.counters.take(report.values)
        for group, faults in report.faults.items():
            self.faults.update(group, faults)

    def let_lapse(self, keys: Collection[str]) -> None:
        """Drop values that can no longer be read, so that none is shown stale."""
        self.values.let_lapse(keys)
        self.counters.let_lapse(keys)

    def wake(self) -> None:
        with self._following_liveness():
            self.liveness.recognise()
        self.values.expect_all()
        if self.has_panels:
            self.production.hear()

    def miss_poll(self, now: float) -> None:
        with self._following_liveness():
            self.liveness.miss_poll(now, self._signs_of_sleep())

    def fall_silent(self) -> None:
        with self._following_liveness():
            self.liveness.fall_silent(self._signs_of_sleep())

    def lose_port(self) -> None:
        with self._following_liveness():
            self.liveness.lose_port()

    def end_poll(self) -> None:
        """Silence counts only when the device has been asked, which time alone does not tell."""
        self.keep_time()
        if not self.has_panels:
            self.silence.look()

    def keep_time(self) -> None:
        """Do what the passing of time alone asks for."""
        self.counters.keep_time()
        if not self.has_panels or self.connection is None:
            return
        if self.has_grid_watch:
            self.grid.look(self.identity, self.value if self.online else None)
        was_missed = self.faults.is_active(SILENT_IN_DAYLIGHT)
        self.production.look(self._value_unless_asleep if self.online else None)
        if self.faults.is_active(SILENT_IN_DAYLIGHT):
            if not was_missed:
                _LOGGER.warning("%s stays silent although the sun is up", self.label)
            if self.connection is Connection.ASLEEP:
                with self._following_liveness():
                    self.liveness.give_up()

    def _signs_of_sleep(self) -> SignsOfSleep:
        power = self.values.number("ac_power")
        was_low = None if power is None else self.identity.is_dusk_power(power)
        if not was_low and self.site.uptime() - self._power_read_at > DUSK_S:
            was_low = None
        if power and was_low and self._is_held_low(power):
            was_low = False
        return SignsOfSleep(
            can_sleep=self._sleeps and not self.faults.is_active(SILENT_IN_DAYLIGHT),
            power_was_low=was_low,
            sun_is_low=not self.site.is_full_day(),
        )

    def _is_held_low(self, power_w: float) -> bool:
        """Under a high sun, power that stands at a low limit is no sign of failing light."""
        limit, rated_w = self.value(POWER_LIMIT), self.identity.rated_power_w
        if not isinstance(limit, int | float) or not rated_w:
            return False
        is_at_limit = power_w > _AT_LIMIT * rated_w * limit / 100
        return is_at_limit and self.site.sun_elevation() >= HIGH_SUN

    @contextmanager
    def _following_liveness(self) -> Iterator[None]:
        before = self.liveness.state
        yield
        if (state := self.liveness.state) and state is not before:
            _LOGGER.info("%s: %s", self.label, state.replace("_", " "))
        if not self.online:
            self.values.clear()
            asleep = self.connection is Connection.ASLEEP and not self.site.is_full_day()
            self.counters.lose_contact(asleep=asleep)
