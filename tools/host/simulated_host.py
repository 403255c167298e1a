"""The computer that Home Assistant runs on, and what can befall it."""

import asyncio
import errno
import inspect
import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Final, override
from unittest.mock import AsyncMock, patch
from zoneinfo import ZoneInfo

import freezegun
import serialx
from homeassistant import bootstrap, runner
from homeassistant.components.http.server import HomeAssistantHTTP
from homeassistant.core import HomeAssistant
from homeassistant.helpers import storage
from homeassistant.util import dt as dt_util
from homeassistant.util.file import WriteError
from pytest_homeassistant_custom_component import patch_time

from simulator.device import Device
from simulator.ports import PORT, Ports
from simulator.sky import Sky

from ..frozen_time import frozen_loop_time
from . import releases
from .recorder_clock import RecorderClock

ZONE: Final = ZoneInfo("Africa/Johannesburg")
"""At 0° N, 30° E the sun is up from six to six in this zone, as it is in the simulator."""
START: Final = datetime(2026, 6, 17, 9, tzinfo=ZONE)
RECORDER: Final = "energy:\nrecorder: {include: {entity_globs: ['sensor.*energy*']}}\n"
_HOME: Final = f"homeassistant: {{latitude: 0, longitude: 30, time_zone: {ZONE}, country: ZA}}\n"
_DATABASE: Final = "home-assistant_v2.db*"


class _Log(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    @override
    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(f"{record.name}: {self.format(record)}")


class Host:
    """Each start has an event loop of its own. The devices live on while the host is off."""

    def __init__(self, folder: Path, freezer: Any) -> None:
        self.folder = folder / "config"
        self.sky = Sky(lambda: datetime.now(ZONE))
        self.sky.hold(0.8)
        self.buses: dict[str, list[Device]] = {}
        self.ports = Ports()
        self.hass: HomeAssistant
        self.start_took_s = 0.0
        self.is_disk_full = self.is_running = False
        self._freezer = freezer
        self._log = _Log()
        self._copies = 0
        self._loop: asyncio.AbstractEventLoop
        self._clock: RecorderClock
        self._run = ExitStack()
        self.folder.mkdir(parents=True)
        self.configure(RECORDER)

    @property
    def log(self) -> list[str]:
        """The warnings and errors of the present run, with their tracebacks."""
        return self._log.lines

    def configure(self, yaml: str) -> None:
        (self.folder / "configuration.yaml").write_text(_HOME + yaml)

    def connect[DeviceT: Device](self, device: DeviceT, url: str = PORT) -> DeviceT:
        """Do this before the start."""
        self.buses.setdefault(url, []).append(device)
        return device

    def start(self, release: str | None = None) -> None:
        self._loop = loop = asyncio.new_event_loop()
        self._clock = RecorderClock(loop, frozen_loop_time(loop, self._freezer))
        self._log.lines, self.is_running = [], True
        logging.getLogger().addHandler(self._log)
        self._run.callback(logging.getLogger().removeHandler, self._log)
        self._run.callback(loop.close)
        self._run.callback(dt_util.set_default_time_zone, dt_util.DEFAULT_TIME_ZONE)
        for context in (*self._patches(), self._clock.watching_recorder()):
            self._run.enter_context(context)
        if release:
            self._run.enter_context(releases.installed(release))
        self.call(self._async_start)

    def call(self, job: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """Run a function or coroutine function in Home Assistant's event loop."""

        async def run() -> Any:
            result = job(*args, **kwargs)
            return await result if inspect.isawaitable(result) else result

        return self._loop.run_until_complete(run())

    def wait(self, seconds: float) -> None:
        if self.is_running:
            self.call(asyncio.sleep, seconds)
        else:
            self._freezer.tick(timedelta(seconds=seconds))

    def stop(self) -> None:
        with self._run:
            self.wait(0.001)  # a recorder that has only just started would miss the stop
            self.is_running = False
            self.call(self.hass.async_stop)
            self.call(self._loop.shutdown_default_executor)

    def cut_power(self) -> None:
        """The disk stays as it is, and the devices hear nothing more."""
        on_disk, log = self.back_up(), list(self.log)
        for socket in self.ports.sockets.values():
            self.call(socket.unplug)
        self.stop()
        self.restore(on_disk)
        self._log.lines = log

    def back_up(self) -> Path:
        while self.is_running and self._clock.is_recorder_busy:
            self.wait(0.001)
        self._copies += 1
        copy = self.folder.with_name(f"backup {self._copies}")
        # Not SQLite's index of its log, which it rebuilds, nor a file that is being written.
        shutil.copytree(self.folder, copy, ignore=shutil.ignore_patterns("*-shm", "tmp*", ".tmp*"))
        return copy

    def restore(self, backup: Path, *, with_database: bool = True) -> None:
        """Do this while the host is off. A database on a server is in no backup."""
        shutil.rmtree(self.folder / ".storage", ignore_errors=True)
        for file in self.folder.glob(_DATABASE) if with_database else ():
            file.unlink()
        ignore = None if with_database else shutil.ignore_patterns(_DATABASE)
        shutil.copytree(backup, self.folder, dirs_exist_ok=True, ignore=ignore)

    async def _async_start(self) -> None:
        for url, devices in self.buses.items():
            self.ports.add(*devices, url=url)
        began = self._loop.time()
        hass = await bootstrap.async_setup_hass(
            runner.RuntimeConfig(str(self.folder), skip_pip=True)
        )
        assert hass is not None
        assert not hass.config.recovery_mode, self.log
        self.hass = hass
        await hass.async_start()
        self.start_took_s = self._loop.time() - began

    def _patches(self) -> Iterator[Any]:
        def unless_full(write: Callable[..., None]) -> Callable[..., None]:
            def checked(*args: Any, **kwargs: Any) -> None:
                if self.is_disk_full:
                    raise WriteError(OSError(errno.ENOSPC, "No space left on device"))
                write(*args, **kwargs)

            return checked

        for name in ("write_utf8_file", "write_utf8_file_atomic"):
            yield patch.object(storage, name, unless_full(getattr(storage, name)))
        yield patch.object(serialx, "create_serial_connection", self.ports.create_serial_connection)
        yield patch.multiple(
            HomeAssistantHTTP, async_bind=AsyncMock(), start=AsyncMock(), stop=AsyncMock()
        )
        yield patch.multiple(
            bootstrap,
            DEFAULT_INTEGRATIONS={"homeassistant", "persistent_notification"},
            CRITICAL_INTEGRATIONS=set(),
            async_enable_logging=AsyncMock(),
        )
        # These would change the process for good.
        yield patch("homeassistant.block_async_io.enable")
        yield patch("homeassistant.helpers.signal.async_register_signal_handling")
        yield patch.object(sys, "path", list(sys.path))


@contextmanager
def simulated_host(folder: Path) -> Iterator[Host]:
    with (
        patch.object(
            freezegun.api, "datetime_to_fakedatetime", patch_time.ha_datetime_to_fakedatetime
        ),
        patch.object(freezegun.api, "FakeDatetime", patch_time.HAFakeDatetime),
        freezegun.freeze_time(START.astimezone(UTC)) as freezer,
    ):
        host = Host(folder, freezer)
        try:
            yield host
        finally:
            if host.is_running:
                host.stop()
