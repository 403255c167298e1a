"""Entry point for all writes to a device: checks the access level and the values."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta

from ..model import POWER_LIMIT, SWITCHED_ON, Kind, LogEntry, Setting, Value
from ..model.errors import DeviceError, PortError, RejectedError
from ..model.key_text import parse_key
from ..model.stored import Stored
from ..model.value_parsing import check_length
from ..monitor.bus_unit import Unit
from ..monitor.liveness import Connection
from ..monitor.production.curtailment import Curtailment
from ..wire.bus import Bus
from .battery_hold import MINIMUM_LEVEL, BatteryHold
from .limit_compliance import NO_LIMIT, OUTPUT, is_over_limit
from .limit_effect import LimitEffect
from .limit_sources import PLAIN
from .limiter import Limiter
from .low_limit import LowLimit
from .policy import Policy
from .wear import Wear
from .writer import Save, Writer, failure


class Control:
    """Controls one device. RejectedError means that nothing was written.

    `save` stores `stored_parts` or raises NotStoredError. It comes before a limit that is to end.
    """

    def __init__(
        self,
        unit: Unit,
        bus: Bus,
        policy: Policy,
        on_change: Callable[[], None] = lambda: None,
        save: Save | None = None,
    ) -> None:
        self.unit = unit
        self.writer = Writer(unit, bus, policy, on_change)
        self.limiter = Limiter(self.writer, save)
        self.battery_hold = BatteryHold(self.writer, save)
        self.effect = LimitEffect(self.writer, self.limiter)
        self.low_limit = LowLimit(unit, self.limiter)
        self.curtailment = Curtailment(unit.site.place)
        self.ceiling_at: Callable[[float], float] = lambda limit: limit
        """The most output under a limit, both in percent. Export control learns where they differ."""
        self._bus = bus

    @property
    def policy(self) -> Policy:
        return self.writer.policy

    @policy.setter
    def policy(self, policy: Policy) -> None:
        self.writer.policy = policy

    @property
    def wear(self) -> Wear:
        return self.writer.wear

    @wear.setter
    def wear(self, wear: Wear) -> None:
        self.writer.wear = wear

    @property
    def stored_parts(self) -> Mapping[str, Stored]:
        return {
            "assumed": self.unit.assumed,
            "wear": self.wear,
            "earlier_values": self.writer.earlier,
            **({"battery_hold": self.battery_hold} if MINIMUM_LEVEL in self.settings else {}),
            "timed_limit": self.limiter.stored,
            "recent_limits": self.limiter.recent,
            **({"low_limit": self.low_limit} if POWER_LIMIT in self.settings else {}),
            **({"curtailment": self.curtailment} if self.has_solar_limit else {}),
        }

    @property
    def settings(self) -> dict[str, Setting]:
        return self.unit.settings

    @property
    def writes_today(self) -> dict[str, int]:
        return self.writer.writes_today

    @property
    def has_solar_limit(self) -> bool:
        """A hybrid's output follows its battery, and it has a meter of its own to balance."""
        return self.unit.identity.kind is Kind.SOLAR and POWER_LIMIT in self.settings

    @property
    def free_output(self) -> float | None:
        """As a share of its rating, where nothing but the light holds it back."""
        unit, output_w = self.unit, self.unit.values.number(OUTPUT)
        is_limited = self.limiter.held.percent < NO_LIMIT or self.limiter.lowest is not None
        if is_limited or not (output_w and self._rated_w and unit.production.shows_light):
            return None
        return output_w / self._rated_w

    @property
    def _rated_w(self) -> float:
        return self.unit.identity.rated_power_w or self.unit.production.peak_w

    def review_limits(self) -> None:
        """Call after each write."""
        if POWER_LIMIT in self.settings:
            self.effect.take()
            self.low_limit.take()

    def take_output(self) -> None:
        """Call after each poll, to see what the limits do and what they cost."""
        unit = self.unit
        self.review_limits()
        if not self.has_solar_limit or unit.production.has_fault:
            return
        output_w, rated_w = unit.values.number(OUTPUT), self._rated_w
        if output_w is not None and rated_w and unit.value(SWITCHED_ON) is not False:
            limit = self.limiter.held.percent
            ceiling = self.ceiling_at(limit)
            holds = limit < NO_LIMIT and not is_over_limit(100 * output_w / rated_w, ceiling)
            now = unit.clock.now().timestamp()
            self.curtailment.take(now, output_w, rated_w, ceiling / 100 if holds else None)

    async def set(
        self,
        changes: Mapping[str, object],
        *,
        admin: bool,
        store: bool = False,
        duration: timedelta | None = None,
        source: str = PLAIN,
    ) -> None:
        """Change settings together. `duration` and `source` are for the power limit."""
        values = {}
        for name, given in changes.items():
            setting = self._find(name, self.settings, "unknown_setting")
            self.policy.check_access(setting, admin=admin)
            held = self.unit.values.get(setting.key)
            values[setting.key] = self._local(self.writer.earlier.parse(setting, given, held))
        source = self.limiter.name_for(source)
        percent = values.pop(POWER_LIMIT, None)
        if source != PLAIN and percent == NO_LIMIT and duration is None and not values:
            await self.limiter.withdraw(source)  # also while the device is away
            return
        self._check_online()
        if values == {MINIMUM_LEVEL: self.battery_hold.earlier_level}:
            await self.battery_hold.end_now()  # which needs no budget
        self.writer.check_budget(values, store=store)
        if isinstance(percent, int | float):
            self.low_limit.note_call(source)
            await self.limiter.ask(source, percent, duration, along=values)
        else:
            to_stop = values.get(SWITCHED_ON) is False
            may_start = SWITCHED_ON in values or self.unit.identity.kind is Kind.DRIVE
            async with self.writer.acting(to_stop=to_stop, may_start=may_start):
                await self.writer.apply(values, store=store)
                self.limiter.note_written(values)
                if MINIMUM_LEVEL in values:
                    self.battery_hold.cancel()

    @property
    def can_hold_battery(self) -> bool:
        """A level that cannot be read could not be put back."""
        return MINIMUM_LEVEL in self.settings and self.settings[MINIMUM_LEVEL].readable

    async def hold_battery(self, duration: timedelta, *, admin: bool) -> None:
        self.policy.check_access(self.settings[MINIMUM_LEVEL], admin=admin)
        self._check_online()
        await self.battery_hold.begin(duration)

    async def lift_limits(self, *, admin: bool) -> None:
        self.policy.check_access(
            self._find(POWER_LIMIT, self.settings, "unknown_setting"), admin=admin
        )
        self.low_limit.forget()
        await self.limiter.lift_all()

    async def run(self, name: str, *, admin: bool) -> None:
        commands = {command.key: command for command in self.unit.driver.commands}
        command = self._find(name, commands, "unknown_command")
        self.policy.check_access(command, admin=admin)
        if not command.stops:
            self._check_online()
            if command.wears:
                self.writer.check_spent(command.key)
        wearing = [command.key] if command.wears else []
        async with (
            self.writer.acting(to_stop=command.stops, may_start=True),
            self.writer.counting(wearing),
        ):
            self.unit.assumed.doubt_all()  # a restart may lose what we assume
            await self.unit.driver.run(self._bus, command.key)

    async def read_settings(self) -> None:
        """Read every setting afresh. One that the device does not give is left unknown."""
        self._check_online()
        for read in self.unit.driver.reads:
            if read.keys & self.settings.keys():
                try:
                    self.unit.absorb(read.decode(await self._bus.exchange(read.request)))
                except DeviceError:
                    self.unit.let_lapse(read.keys & self.settings.keys())
                except PortError as error:
                    raise failure(error) from error

    async def read_logs(self) -> dict[str, list[LogEntry]]:
        driver, today = self.unit.driver, self.unit.site.now().date()
        if not driver.logs:
            raise RejectedError("no_history")
        self._check_online()
        try:
            return {log: await driver.read_log(self._bus, log, today) for log in driver.logs}
        except (DeviceError, PortError) as error:
            raise failure(error) from error

    async def end_timed_limit(self) -> None:
        """End the limits whose time has come, and send what the sources then ask."""
        await self.limiter.tend()

    def _local(self, value: Value) -> Value:
        if isinstance(value, datetime) and value.tzinfo is not None:
            return value.astimezone(self.unit.site.now().tzinfo).replace(tzinfo=None)
        return value

    def _find[RowT](self, name: str, rows: Mapping[str, RowT], cause: str) -> RowT:
        if not self.unit.driver.settings and not self.unit.driver.commands:
            raise RejectedError("no_writes")
        check_length(name)
        if (row := rows.get(parse_key(name))) is None:
            raise RejectedError(cause, name=name, allowed=", ".join(rows) or "-")
        return row

    def _check_online(self) -> None:
        if not self.unit.online:
            asleep = self.unit.connection is Connection.ASLEEP
            raise RejectedError("device_asleep" if asleep else "device_offline")
