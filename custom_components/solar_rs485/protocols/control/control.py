"""The only way to a write: checked first and read back afterwards, for every family."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import asynccontextmanager
from datetime import datetime, timedelta
from typing import Final

from ..model import POWER_LIMIT, LogEntry, Setting, Value
from ..model.errors import ActionFailedError, DeviceError, NoReplyError, PortError, RejectedError
from ..model.stored import Stored
from ..model.values import parse_value
from ..model.wording import parse_key
from ..monitor.liveness import Connection
from ..monitor.unit import Unit
from ..wire.bus import Bus
from .limit_timer import LimitTimer
from .policy import Policy
from .wear import Wear

_LOGGER = logging.getLogger(__name__)

SETTLE_S: Final = 1.0  # a device may acknowledge first and apply a moment later
CLOCK_TOLERANCE_S: Final = 10  # covers the retries of the write and of its read-back


class Control:
    """Controls one device. RejectedError means that nothing was written."""

    def __init__(
        self, unit: Unit, bus: Bus, policy: Policy, on_change: Callable[[], None] = lambda: None
    ) -> None:
        self.unit = unit
        self.policy = policy
        self.wear = Wear()
        self.limit_timer = LimitTimer()
        self._bus = bus
        self._on_change = on_change

    @property
    def stored_parts(self) -> Mapping[str, Stored]:
        return {"assumed": self.unit.assumed, "wear": self.wear, "timed_limit": self.limit_timer}

    @property
    def settings(self) -> dict[str, Setting]:
        return self.unit.settings

    @property
    def writes_today(self) -> dict[str, int]:
        return self.wear.on(self.unit.site.now().date())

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
            self.policy.check_access(setting, admin=admin)
            values[setting.key] = self._local(parse_value(setting, given))
        self._check_online()
        if self._needs_write(values, store=store):
            self._check_budget(values, store=store)
        async with self._acting():
            if duration is None:
                await self._apply(values, store=store)
                if POWER_LIMIT in values:
                    self.limit_timer.cancel()
            else:
                await self._apply_timed(values, duration)

    async def run(self, name: str, *, admin: bool) -> None:
        commands = {command.key: command for command in self.unit.driver.commands}
        command = self._find(name, commands, "unknown_command")
        self.policy.check_access(command, admin=admin)
        if not command.stops:
            self._check_online()
            if command.wears:
                self._check_spent(command.key)
        async with self._acting(), self._writing([command.key] if command.wears else []):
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
        now = self.unit.site.now().timestamp()
        if (timed := self.limit_timer.due(now)) is None or not self.unit.online:
            return
        try:
            async with self._acting():
                if self.limit_timer.limit is timed:  # a newer limit may have gone first
                    await self._apply(timed.earlier, owed=True)
                    self.limit_timer.cancel()
        except (ActionFailedError, RejectedError) as error:
            level = logging.DEBUG if timed.failures else logging.WARNING
            _LOGGER.log(level, "%s keeps its timed limit for now: %s", self.unit.label, error)
            self.limit_timer.retry_later(timed, now)

    async def _apply_timed(self, values: dict[str, Value], duration: timedelta) -> None:
        limit = self.settings[POWER_LIMIT]
        keys = [limit.key, *dict(limit.implies)]
        if self.limit_timer.limit is None:
            await self._refresh(keys)
        present = {key: self.unit.value(key) for key in keys}
        if present[limit.key] is None:
            present[limit.key] = limit.maximum
        ends_at = self.unit.site.now().timestamp() + duration.total_seconds()
        with self.limit_timer.starting(ends_at, present):
            await self._apply(values)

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
            self.unit.assumed.forget(values)  # if this fails, nobody knows what the device holds
            await self.unit.driver.write(self._bus, values, store=store)
        await self._confirm(values)

    async def _confirm(self, values: Mapping[str, Value]) -> None:
        for key, value in values.items():
            if not self.settings[key].readable:
                self.unit.assumed.assume(key, value)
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
        return all(
            self._matches(key, value)
            and value not in self.settings[key].always_written
            and (self.settings[key].readable or self.unit.assumed.is_certain(key))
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
            self.wear.count(keys, self.unit.site.now().date())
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
