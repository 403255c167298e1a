"""Home Assistant as a child process that listens on loopback alone."""

import asyncio
import json
import os
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Final, Self

from aiohttp import ClientError, ClientSession
from homeassistant.const import RESTART_EXIT_CODE

from . import DemoError

HOST: Final = "127.0.0.1"
START_LIMIT_S: Final = 180
STOP_LIMIT_S: Final = 20

_LAUNCHER: Final = Path(__file__).with_name("launcher.py")
# Not default_config, whose discovery listens on every interface.
_CONFIGURATION: Final = """\
energy:
history:
logbook:
sun:
usb:
automation: !include automations.yaml
"""


def require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise DemoError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. "
            "Choose another with --http-port."
        ) from error


class Server:
    """Gives `folder` a new configuration, and runs on it for the length of an `async with`."""

    def __init__(self, folder: Path, port: int) -> None:
        self.url = f"http://{HOST}:{port}"
        self.log = folder / "console.log"
        self._folder = folder
        self._port = port
        self._process: asyncio.subprocess.Process

    async def __aenter__(self) -> Self:
        self._configure()
        await self._spawn()
        try:
            await self._wait_until_serving("/api/onboarding")
        except BaseException:
            await self.stop()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    async def supervise(self) -> None:
        """Carry out restarts from the frontend, and return when it is shut down from there."""
        while (code := await self._process.wait()) == RESTART_EXIT_CODE:
            await self._spawn()
        if code:
            raise DemoError(f"Home Assistant ended with code {code}. See {self.log}.")

    async def restart(self, *, kill: bool = False) -> None:
        """Return once it serves its first page. `kill` stands for a power cut."""
        if kill:
            self._process.kill()
        await self.stop()
        await self._spawn()
        await self._wait_until_serving("/")

    async def stop(self) -> None:
        with suppress(ProcessLookupError):
            self._process.terminate()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._process.wait(), STOP_LIMIT_S)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)  # with whatever it has started
            await self._process.wait()

    def _configure(self) -> None:
        (self._folder / ".storage").mkdir(parents=True)
        (self._folder / "configuration.yaml").write_text(_CONFIGURATION)
        (self._folder / "automations.yaml").write_text("[]\n")
        # An `http:` block in YAML is on trial: five minutes later, every interface is served.
        http = {
            "server_host": [HOST],
            "server_port": self._port,
            "cors_allowed_origins": [],
            "ip_ban_enabled": False,
            "login_attempts_threshold": -1,
            "ssl_profile": "modern_v6",
            "use_x_frame_options": True,
        }
        self._store("http", 3, {"stable": http, "pending": None, "yaml_migration_done": True})
        # These steps would set up cloud integrations. The one that makes the owner is left.
        self._store("onboarding", 4, {"done": ["core_config", "analytics", "integration"]})
        # Without an entry, the marketplace makes one and downloads its catalogue.
        marketplace = {
            "entry_id": "marketplace",
            "domain": "marketplace",
            "title": "",
            "version": 1,
            "data": {},
            "source": "system",
            "disabled_by": "user",
        }
        self._store("core.config_entries", 1, {"entries": [marketplace]})

    def _store(self, key: str, version: int, data: object) -> None:
        document = {"key": key, "version": version, "data": data}
        (self._folder / ".storage" / key).write_text(json.dumps(document))

    async def _spawn(self) -> None:
        with self.log.open("ab") as log:
            self._process = await asyncio.create_subprocess_exec(
                # -I keeps the checkout off the path: only what is in the folder can be loaded.
                *(sys.executable, "-I", "-W", "default::DeprecationWarning", _LAUNCHER),
                *("--config", self._folder, "--skip-pip", "--log-no-color"),
                # Should the port be taken meanwhile, recovery mode falls back to this one on
                # every interface, and so fails as well.
                env={**os.environ, "SETUP_PORT": str(self._port)},
                stdin=asyncio.subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C reaches us alone, and we end things in order
            )

    async def _wait_until_serving(self, path: str) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(START_LIMIT_S), ClientSession(self.url) as session:
                while self._process.returncode is None:
                    with suppress(ClientError):
                        async with session.get(path, raise_for_status=True):
                            return
                    await asyncio.sleep(0.2)
        raise DemoError(f"Home Assistant did not start. See {self.log}.")
