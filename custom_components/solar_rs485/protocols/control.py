"""The only way to a write: checks, wear budget, read-back and timed limits, for every family."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Final

from .bus import Bus
from .errors import ActionFailedError, DeviceError, NoReplyError, PortError, RejectedError
from .inputs import parse_key, parse_value
from .model import Access, Command, LogEntry, Setting, Value
from .unit import Connection, Unit

_LOGGER = logging.getLogger(__name__)

POWER_LIMIT: Final = "power_limit"
SETTLE_S: Final = 1.0  # a device may acknowledge first and apply a moment later
CLOCK_TOLERANCE_S: Final = 10  # covers the retries of the write and of its read-back
FIRST_RESTORE_RETRY_S: Final = 30.0
LONGEST_RESTORE_RETRY_S: Final = 1800.0


@dataclass(frozen=True, slots=True)
class Policy:
    """What the owner allows."""

    access: Access
    budget: int
    """Writes that wear, per setting and local day."""


@dataclass(slots=True)
class TimedLimit:
    """A power limit that is to end."""

    ends_at: float
    earlier: dict[str, Value]
    failures: int = 0


@dataclass(slots=True)
class Wear:
    """Today's writes, by setting or command."""

    day: str = ""
    writes: dict[str, int] = field(default_factory=dict)


class Control:
    """Controls one device. RejectedError means that nothing was written."""

    def __init__(
        self, unit: Unit, bus: Bus, policy: Policy, on_change: Callable[[], None] = lambda: None
    ) -> None:
        self.unit = unit
        self.policy = policy
        self.wear = Wear()
        self.timed_limit: TimedLimit | None = None
        self._bus = bus
        self._on_change = on_change
        self._written_at_awakening: dict[str, int] = {}

    @property
    def settings(self) -> dict[str, Setting]:
        return self.unit.settings

    @property
    def writes_today(self) -> dict[str, int]:
        if (today := self.unit.site.now().date().isoformat()) != self.wear.day:
            self.wear = Wear(today)
        return self.wear.writes

    async def set(
        self,
        changes: Mapping[str, object],
        *,
        admin: bool,
        store: bool = False,
        duration: timedelta | None = None,
    ) -> None:
        """Change settings together. `duration` is for the power limit."""
        values = {}
        for name, given in changes.items():
            setting = self._find(name, self.settings, "unknown_setting")
            self._check_access(setting, admin=admin)
            values[setting.key] = self._local(parse_value(setting, given))
        self._check_online()
        if self._needs_write(values, store=store):
            self._check_budget(values, store=store)
        async with self._acting():
            if duration is None:
                await self._apply(values, store=store)
                if POWER_LIMIT in values:
                    self.timed_limit = None
            else:
                await self._apply_timed(values, duration)

    async def run(self, name: str, *, admin: bool) -> None:
        commands = {command.key: command for command in self.unit.driver.commands}
        command = self._find(name, commands, "unknown_command")
        self._check_access(command, admin=admin)
        if not command.stops:
            self._check_online()
            if command.wears:
                self._check_spent(command.key)
        async with self._acting(), self._writing([command.key] if command.wears else []):
            self._written_at_awakening.clear()  # a restart may lose what we assume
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
                    raise _failure(error) from error

    async def read_logs(self) -> dict[str, list[LogEntry]]:
        driver, today = self.unit.driver, self.unit.site.now().date()
        if not driver.logs:
            raise RejectedError("no_history")
        self._check_online()
        try:
            return {log: await driver.read_log(self._bus, log, today) for log in driver.logs}
        except (DeviceError, PortError) as error:
            raise _failure(error) from error

    async def end_timed_limit(self) -> None:
        """Bring the earlier limit back if its time has come and the device answers."""
        timed, now = self.timed_limit, self.unit.site.now().timestamp()
        if timed is None or now < timed.ends_at or not self.unit.online:
            return
        try:
            async with self._acting():
                if self.timed_limit is timed:  # a newer limit may have gone first
                    await self._apply(timed.earlier, owed=True)
                    self.timed_limit = None
        except (ActionFailedError, RejectedError) as error:
            level = logging.DEBUG if timed.failures else logging.WARNING
            _LOGGER.log(level, "%s keeps its timed limit for now: %s", self.unit.label, error)
            pause_s = FIRST_RESTORE_RETRY_S * 2 ** min(timed.failures, 10)
            timed.ends_at = now + min(pause_s, LONGEST_RESTORE_RETRY_S)
            timed.failures += 1

    async def _apply_timed(self, values: dict[str, Value], duration: timedelta) -> None:
        limit, previous = self.settings[POWER_LIMIT], self.timed_limit
        if previous is not None:
            earlier = previous.earlier
        else:
            keys = [limit.key, *dict(limit.implies)]
            await self._refresh(keys)
            earlier = {key: value for key in keys if (value := self.unit.value(key)) is not None}
            earlier.setdefault(limit.key, limit.maximum)
        # Set before the write, which may act although its acknowledgement is lost.
        ends_at = self.unit.site.now().timestamp() + duration.total_seconds()
        self.timed_limit = TimedLimit(ends_at, earlier)
        try:
            await self._apply(values)
        except RejectedError:
            self.timed_limit = previous
            raise

    async def _apply(
        self, asked: Mapping[str, Value], *, store: bool = False, owed: bool = False
    ) -> None:
        settings = self.settings
        implied = {
            key: value
            for name in asked
            for key, value in settings[name].implies
            if key not in asked
        }
        companions = {key for name in asked for key in settings[name].companions} - asked.keys()
        # What we last saw may have been changed since, on the panel or by an app.
        unsure = [
            key for key, value in {**implied, **asked}.items() if self._seems_held({key: value})
        ]
        unknown = [key for key in implied if key not in self.unit.values]
        await self._refresh([*unsure, *unknown, *companions])

        values = dict(asked) | {k: v for k, v in implied.items() if not self._seems_held({k: v})}
        if not self._needs_write(values, store=store):
            return
        if not owed:
            self._check_budget(asked, store=store)
        for key in companions:
            values[key] = self.unit.value(key)
            if values[key] is None:
                raise RejectedError("needs_value", setting=", ".join(asked), other=key)

        async with self._writing([key for key in asked if _wears(settings[key], store=store)]):
            for key in values:  # if this write fails, nobody knows what the device holds
                self.unit.assumed.pop(key, None)
            await self.unit.driver.write(self._bus, values, store=store)
        await self._confirm(values)

    async def _confirm(self, values: Mapping[str, Value]) -> None:
        for key, value in values.items():
            if not self.settings[key].readable:
                self.unit.assumed[key] = value
                self._written_at_awakening[key] = self.unit.awakenings
        for settle_s in (0, SETTLE_S):
            await asyncio.sleep(settle_s)
            await self._refresh(values)
            wrong = [key for key, value in values.items() if not self._matches(key, value)]
            if not wrong:
                return
        key = wrong[0]
        raise ActionFailedError(
            "read_back_differs", setting=key, value=values[key], actual=self.unit.value(key)
        )

    async def _refresh(self, keys: Collection[str]) -> None:
        stale = {*keys}
        for read in self.unit.driver.reads:
            if read.keys & stale:
                self.unit.absorb(read.decode(await self._bus.exchange(read.request)))
                stale -= read.keys

    def _needs_write(self, values: Mapping[str, Value], *, store: bool) -> bool:
        # A value in RAM says nothing about the stored one.
        stores = store and any(self.settings[key].storable for key in values)
        return stores or not self._seems_held(values)

    def _seems_held(self, values: Mapping[str, Value]) -> bool:
        # A device that has been away may have lost a value that we cannot read.
        return all(
            self._matches(key, value)
            and value not in self.settings[key].always_written
            and (
                self.settings[key].readable
                or self._written_at_awakening.get(key) == self.unit.awakenings
            )
            for key, value in values.items()
        )

    def _matches(self, key: str, wanted: Value) -> bool:
        setting, held = self.settings[key], self.unit.value(key)
        if isinstance(wanted, datetime) and isinstance(held, datetime):
            return abs((held - wanted).total_seconds()) <= CLOCK_TOLERANCE_S
        if isinstance(wanted, int | float) and isinstance(held, int | float):
            return abs(held - wanted) <= setting.tolerance + setting.scale / 2
        return held == wanted

    def _local(self, value: Value) -> Value:
        if isinstance(value, datetime) and value.tzinfo is not None:
            return value.astimezone(self.unit.site.now().tzinfo).replace(tzinfo=None)
        return value

    def _find[RowT](self, name: str, rows: Mapping[str, RowT], cause: str) -> RowT:
        if not self.unit.driver.settings and not self.unit.driver.commands:
            raise RejectedError("no_writes")
        if (row := rows.get(parse_key(name))) is None:
            raise RejectedError(cause, name=name, allowed=", ".join(rows) or "-")
        return row

    def _check_access(self, row: Setting | Command, *, admin: bool) -> None:
        if row.access > self.policy.access:
            raise RejectedError(
                "access_too_low",
                name=row.key,
                needed=row.access.name.lower(),
                access=self.policy.access.name.lower(),
            )
        if row.access is Access.INSTALLER and not admin:
            raise RejectedError("admin_needed", name=row.key)

    def _check_online(self) -> None:
        if not self.unit.online:
            asleep = self.unit.connection is Connection.ASLEEP
            raise RejectedError("device_asleep" if asleep else "device_offline")

    def _check_budget(self, values: Mapping[str, Value], *, store: bool) -> None:
        for key, value in values.items():
            setting = self.settings[key]
            if _wears(setting, store=store) and value not in setting.always_allowed:
                self._check_spent(key)

    def _check_spent(self, key: str) -> None:
        if self.writes_today.get(key, 0) >= self.policy.budget:
            raise RejectedError("budget_spent", name=key, budget=self.policy.budget)

    @asynccontextmanager
    async def _writing(self, keys: Collection[str]) -> AsyncIterator[None]:
        """Count a write even if it fails, as it may have reached the memory."""
        identity = self.unit.identity
        try:
            yield
        except RejectedError:
            keys = ()
            raise
        finally:
            for key in keys:
                self.writes_today[key] = self.writes_today.get(key, 0) + 1
            if self.unit.identity != identity:
                self.unit.adopt(self.unit.identity)

    @asynccontextmanager
    async def _acting(self) -> AsyncIterator[None]:
        try:
            async with self._bus.reserved():
                yield
        except (DeviceError, PortError) as error:
            raise _failure(error) from error
        finally:
            self._on_change()
            self.unit.publish()


def _wears(setting: Setting, *, store: bool) -> bool:
    return setting.wears or (store and setting.storable)


def _failure(error: DeviceError | PortError) -> ActionFailedError:
    if isinstance(error, PortError):
        return ActionFailedError("port_down", detail=error)
    if isinstance(error, NoReplyError):
        return ActionFailedError("not_confirmed")
    return ActionFailedError("refused", detail=error)
