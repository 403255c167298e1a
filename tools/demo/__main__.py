"""Runs the newest Home Assistant on loopback, with six simulated buses already added.

Each run starts from a new configuration in .demo/. Ctrl-C ends everything.
"""

import argparse
import asyncio
import secrets
import shutil
import signal
import sys
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from aiohttp import ClientError

from custom_components.solar_rs485.const import DOMAIN
from simulator.console import DAYLIGHT, Console, listen
from simulator.line import Line
from simulator.sky import Sky

from .. import ROOT
from . import DemoError, buses, furnish, house, old_logger, past
from .client import Client, Login, connect
from .server import Server, require_free


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--port", metavar="DEVICE", help="search a real port or gateway instead")
    source.add_argument("--replay", metavar="FILE", type=Path, help="play a diagnostics download")
    parser.add_argument(
        "--http-port", metavar="N", type=_tcp_port, default=8123, help="default: %(default)s"
    )
    parser.add_argument(
        "--days",
        metavar="N",
        type=int,
        default=old_logger.ALL_DAYS,
        help="of history; default: %(default)s",
    )
    return parser


def _tcp_port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1 to 65535")
    return int(text)


async def _run(options: argparse.Namespace) -> None:
    zone = furnish.local_zone()
    sky = Sky(lambda: datetime.now(zone))
    sky.hold(DAYLIGHT, clouds=True)
    lines: dict[str, Line] = {}
    real: list[buses.Bus] = []
    login = Login("demo", "demo")
    example = options.port is None and options.replay is None
    if options.port is not None:
        real.append(buses.Bus(options.port))
        login = Login("demo", secrets.token_urlsafe(9))  # it guards real equipment
    elif options.replay:
        lines = buses.replay_lines(options.replay)
    else:
        with past.since_midnight(sky):
            lines = buses.example_lines(sky)

    # The port is free, so no other demo is using the folder that is named after it.
    require_free(options.http_port)
    folder = ROOT / ".demo" / str(options.http_port)
    shutil.rmtree(folder, ignore_errors=True)
    furnish.install(folder)

    print("Starting Home Assistant ...", flush=True)
    async with buses.serve(lines, folder) as simulated, Server(folder, options.http_port) as server:
        async with connect(server.url, login, new=True) as client:
            await furnish.set_place(client, zone)
            print("Searching for devices ...", flush=True)
            wanted = [*map(buses.as_example, simulated)] if example else simulated + real
            added = await asyncio.gather(*(_add(client, bus) for bus in wanted))
            entries = dict(zip(lines, added, strict=False))
            if example:
                if entry_id := entries[house.PROTOCOL]:
                    await house.choose_meter(client, entry_id)
                await old_logger.import_days(client, lines, entries, old_logger.RECENT_DAYS)
                await past.record_curves(client, sky.now())
            page = f"config/integrations/integration/{DOMAIN}"
            if any(added):
                await furnish.add_dashboard(client)
                page = furnish.DASHBOARD_PATH
        print(f"\nOpen      {server.url}/{page}")
        print(f"Username  {login.username}\nPassword  {login.password}\nLog       {server.log}")
        print("\nCtrl-C ends the demo.", flush=True)
        if lines:
            listen(Console(sky, list(lines.values())))
        with ExitStack() as stack:
            if example:
                meter = house.run_meter(server.url, login, house.example_house(sky, lines))
                stack.callback(asyncio.create_task(meter).cancel)
                years = _import_years(server.url, login, lines, entries, options.days)
                stack.callback(asyncio.create_task(years).cancel)
            await server.supervise()


async def _import_years(
    url: str, login: Login, lines: dict[str, Line], entries: dict[str, str | None], days: int
) -> None:
    try:
        async with connect(url, login, new=False) as client:
            if days > old_logger.RECENT_DAYS:
                await old_logger.import_days(client, lines, entries, days)
            await client.call("persistent_notification.dismiss_all")
        print("The old logger's days are imported. Reload the page to see them.", flush=True)
    except (ClientError, DemoError) as error:
        print(f"The old logger's days were not all imported: {error}", file=sys.stderr, flush=True)


async def _add(client: Client, bus: buses.Bus) -> str | None:
    """A failed search leaves Home Assistant running, for another try from the frontend."""
    try:
        return await buses.add(client, bus)
    except DemoError as error:
        print(error, file=sys.stderr, flush=True)
        return None


async def _run_until_signalled(options: argparse.Namespace) -> None:
    task = asyncio.create_task(_run(options))
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    with suppress(asyncio.CancelledError):
        await task


def main() -> None:
    try:
        asyncio.run(_run_until_signalled(_parser().parse_args()))
    except DemoError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
