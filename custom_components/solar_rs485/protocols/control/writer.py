"""Carries out one device's writes: counted, read back, and left out only where needless."""

import asyncio
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping
from contextlib import asynccontextmanager, suppress
from datetime import date, datetime
from typing import Final

from ..model import POWER_LIMIT, SWITCHED_ON, Quantity, Setting, Value
from ..model.errors import (
    ActionFailedError,
    DeviceError,
    NoReplyError,
    NotOfferedError,
    PortError,
    RejectedError,
)
from ..monitor.bus_unit import Unit
from ..wire.bus import Bus
from .earlier_values import EarlierValues
from .limit_compliance import OUTPUT, is_at_limit, is_over_limit, output_percent
from .policy import Policy
from .wear import Wear

SETTLE_S: Final = 1.0  # a device may acknowledge first and apply a moment later
CLOCK_TOLERANCE_S: Final = 10  # covers the retries of the write and of its read-back
STOPPING_S: Final = 600.0
MOST_REPEATS: Final = 50  # beyond the budget
LEAST_BUDGET_WITH_RESERVE: Final = 3

type Save = Callable[[], Awaitable[None]]


async def _no_save() -> None:
    pass


class Writer:
    """Access and input are its caller's to check."""

    def __init__(self, unit: Unit, bus: Bus, policy: Policy, on_change: Callable[[], None]) -> None:
        self.unit = unit
        self.policy = policy
        self.wear = Wear()
        self.earlier = EarlierValues()
        self._last_sent: dict[str, Value] = {}
        self._stopping_until = unit.site.uptime() + STOPPING_S
        """An "off", perhaps from before a restart, may not show in the output yet."""
        self._bus = bus
        self._on_change = on_change
        self.stops = 0
        """How many were asked for. A write that sees this rise while it waits is dropped."""

    @property
    def today(self) -> date:
        return self.unit.clock.now().date()

    @property
    def writes_today(self) -> dict[str, int]:
        return self.wear.on(self.today)

    def writes_left(self, key: str) -> int:
        """The power limit's last write is kept for lifting it."""
        budget = self.policy.budget
        reserve = key == POWER_LIMIT and budget >= LEAST_BUDGET_WITH_RESERVE
        return max(0, budget - reserve - self.writes_today.get(key, 0))

    def check_spent(self, key: str) -> None:
        if not self.writes_left(key):
            raise RejectedError("budget_spent", name=key, budget=self.policy.budget)

    def check_budget(self, values: Mapping[str, Value], *, store: bool = False) -> None:
        """Refuse before anything is on the wire, unless a read may show the write needless."""
        if self._stores(values, store=store) or not self.seems_held(values):
            self._check_all_spent(values, store=store)

    def seems_held(self, values: Mapping[str, Value]) -> bool:
        """Judge by what was last read or written."""
        settings, assumed = self.unit.settings, self.unit.assumed
        return all(
            self._matches(key, value)
            and value not in settings[key].always_written
            and (settings[key].readable or assumed.is_certain(key))
            for key, value in values.items()
        )

    async def apply(
        self,
        asked: Mapping[str, Value],
        *,
        store: bool = False,
        owed: bool = False,
        save: Save = _no_save,
    ) -> None:
        """Call within `acting`. What is `owed` needs no budget. `save` comes before the write."""
        settings = self.unit.settings
        implied = {
            key: value
            for name in asked
            for key, value in settings[name].implies
            if key not in asked
        }
        companions = {key for name in asked for key in settings[name].companions} - asked.keys()
        # What we last saw may have been changed since, on the panel or by an app.
        unsure = [key for key, v in {**implied, **asked}.items() if self.seems_held({key: v})]
        unknown = [key for key in implied if key not in self.unit.values]
        await self.refresh([*unsure, *unknown, *companions])
        if SWITCHED_ON not in asked and not companions:  # a stop waits for no read
            with suppress(DeviceError):  # the write will name its own cause
                await self.refresh(
                    [k for k in asked if k not in unsure and self._lacks_way_back(k)]
                )

        values = dict(asked) | {k: v for k, v in implied.items() if not self.seems_held({k: v})}
        if not self._stores(values, store=store) and await self._is_needless(values):
            await save()
            return
        if not owed:
            self._check_all_spent(asked, store=store)
        self._check_repeats(asked, store=store)
        for key in companions:
            values[key] = self.unit.value(key)
            if values[key] is None:
                raise RejectedError("needs_value", setting=", ".join(asked), other=key)

        async with self.counting([key for key in asked if _wears(settings[key], store=store)]):
            for key in asked.keys() - {POWER_LIMIT}:  # whose way back is a source's withdrawal
                self.earlier.note(settings[key], self.unit.value(key), self.today)
            await save()
            self._last_sent |= asked
            if asked.get(SWITCHED_ON) is False:
                self._stopping_until = self.unit.site.uptime() + STOPPING_S
            self.unit.assumed.forget(values)  # if this fails, nobody knows what the device holds
            self.unit.values.doubt(values)
            await self._write(values, implied.keys(), store=store)
        await self._confirm(values)
        if asked.get(SWITCHED_ON):
            self._stopping_until = -math.inf

    async def refresh(self, keys: Collection[str]) -> None:
        stale = {*keys}
        for read in self.unit.driver.reads:
            if read.keys & stale:
                self.unit.absorb(read.decode(await self._bus.exchange(read.request)))
                stale -= read.keys

    async def try_refresh(self, keys: Collection[str]) -> None:
        """A device that fails here is asked who it is by the next poll."""
        try:
            await self.refresh(keys)
        except (DeviceError, PortError):
            self.unit.liveness.miss_read()

    @asynccontextmanager
    async def counting(self, keys: Collection[str]) -> AsyncIterator[None]:
        """Count a write even if it fails, as it may have reached the memory."""
        identity, today = self.unit.identity, self.today
        self.wear.count(keys, today)
        try:
            yield
        except (RejectedError, NotOfferedError):
            self.wear.take_back(keys)
            raise
        finally:
            if self.unit.identity != identity:
                self.unit.adopt(self.unit.identity)

    @asynccontextmanager
    async def acting(
        self, *, to_stop: bool = False, may_start: bool = False
    ) -> AsyncIterator[None]:
        """A stop goes first, and drops the writes that waited and could undo it."""
        self.stops += to_stop
        bus, address, stops = self._bus, self.unit.identity.address, self.stops
        try:
            async with bus.reserved_to_stop(address) if to_stop else bus.reserved():
                if may_start and not to_stop:
                    self.check_no_stop_since(stops)
                yield
        except (DeviceError, PortError) as error:
            raise failure(error) from error
        finally:
            self.announce()

    def check_no_stop_since(self, stops: int) -> None:
        if self.stops != stops:
            raise RejectedError("dropped_by_stop")

    def announce(self) -> None:
        self._on_change()
        self.unit.publish()

    def _lacks_way_back(self, key: str) -> bool:
        is_noted = self.earlier.has_noted(key, self.today)
        return (
            not is_noted
            and key != POWER_LIMIT
            and self.unit.settings[key].quantity is not Quantity.CLOCK
        )

    async def _is_needless(self, values: Mapping[str, Value]) -> bool:
        has_settled = self.unit.site.uptime() >= self._stopping_until
        if values == {SWITCHED_ON: True} and self.unit.value(SWITCHED_ON) and has_settled:
            await self.refresh([OUTPUT])
            return bool(self.unit.values.number(OUTPUT) and self.unit.value(SWITCHED_ON))
        if not self.seems_held(values):
            return False
        unproven = [key for key in values if not self.unit.settings[key].readable]
        if POWER_LIMIT in unproven and isinstance(limit := values[POWER_LIMIT], int | float):
            await self.refresh([OUTPUT])
            if (output := output_percent(self.unit)) is not None:
                if is_over_limit(output, limit):
                    return False
                if is_at_limit(output, limit):
                    unproven.remove(POWER_LIMIT)
        # An automation that repeats itself must leave writes for the changes.
        return all(self.writes_left(key) <= self.policy.budget / 2 for key in unproven)

    async def _write(
        self, values: Mapping[str, Value], implied: Collection[str], *, store: bool
    ) -> None:
        try:
            await self.unit.driver.write(self._bus, values, store=store)
        except NoReplyError:
            settings = self.unit.settings
            if self._stores(values, store=store) or not all(
                settings[key].readable and value not in settings[key].always_written
                for key, value in values.items()
            ):
                raise
            # Only the acknowledgements may have been lost, which leaves out what was to follow.
            rest = {key: values[key] for key in await self._read_back(values)}
            if not all(key in implied for key in rest):
                raise
            if rest:
                await self._write(rest, (), store=store)

    async def _confirm(self, values: Mapping[str, Value]) -> None:
        for key, value in values.items():
            if not self.unit.settings[key].readable:
                self.unit.assumed.assume(key, value)
        if wrong := await self._read_back(values):
            key = wrong[0]
            raise ActionFailedError(
                "read_back_differs", setting=key, value=values[key], actual=self.unit.value(key)
            )

    async def _read_back(self, values: Mapping[str, Value]) -> list[str]:
        """Return the keys that hold another value."""
        for settle_s in (0, SETTLE_S):
            await asyncio.sleep(settle_s)
            await self.refresh(values)
            if not (wrong := [k for k, value in values.items() if not self._matches(k, value)]):
                break
        return wrong

    def _stores(self, values: Mapping[str, Value], *, store: bool) -> bool:
        """A value in RAM says nothing about the stored one."""
        return store and any(self.unit.settings[key].storable for key in values)

    def _matches(self, key: str, wanted: Value) -> bool:
        setting, held = self.unit.settings[key], self.unit.value(key)
        if isinstance(wanted, datetime) and isinstance(held, datetime):
            return abs((held - wanted).total_seconds()) <= CLOCK_TOLERANCE_S
        if isinstance(wanted, int | float) and isinstance(held, int | float):
            return abs(held - wanted) <= setting.tolerance + setting.scale / 2
        return held == wanted

    def _check_all_spent(self, values: Mapping[str, Value], *, store: bool) -> None:
        for key, value in values.items():
            setting = self.unit.settings[key]
            is_way_back = self.earlier.was_before_today(key, value, self.today)
            if _wears(setting, store=store) and not (
                is_way_back or value in setting.always_allowed
            ):
                self.check_spent(key)

    def _check_repeats(self, values: Mapping[str, Value], *, store: bool) -> None:
        """What needs no budget is not sent again without end, unless it is a stop."""
        for key, value in values.items():
            is_repeat = self._last_sent.get(key) == value and (key, value) != (SWITCHED_ON, False)
            is_beyond = self.writes_today.get(key, 0) >= self.policy.budget + MOST_REPEATS
            if is_repeat and is_beyond and _wears(self.unit.settings[key], store=store):
                self.check_spent(key)


def _wears(setting: Setting, *, store: bool) -> bool:
    return setting.wears or (store and setting.storable)


def failure(error: DeviceError | PortError) -> ActionFailedError:
    if isinstance(error, PortError):
        return ActionFailedError("port_down", detail=error)
    if isinstance(error, NoReplyError):
        return ActionFailedError("not_confirmed")
    return ActionFailedError("refused", detail=error)
