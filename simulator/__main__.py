"""Simulated buses: `python -m simulator comlynx goodwe`, or `--replay FILE`."""

import argparse
import asyncio
import sys
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from . import replay
from .console import DAYLIGHT, Console, listen
from .endpoints import serve_pty, serve_tcp
from .families import EXAMPLES
from .line import Line
from .sky import Sky


async def _serve(sky: Sky, lines: dict[str, Line], *, tcp: bool) -> None:
    async with AsyncExitStack() as stack:
        for name, line in lines.items():
            port = await stack.enter_async_context(serve_tcp(line) if tcp else serve_pty(line))
            print(f"{name}: {port}", flush=True)
        listen(Console(sky, list(lines.values())))
        await asyncio.Event().wait()


def main() -> None:
    parser = argparse.ArgumentParser(prog="simulator", description=__doc__)
    parser.add_argument("families", nargs="*", choices=EXAMPLES, help="default: all")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="play a diagnostics download")
    parser.add_argument("--tcp", action="store_true", help="serve on loopback in place of a pty")
    options = parser.parse_args()

    sky = Sky()
    sky.hold(DAYLIGHT, clouds=True)
    if options.replay:
        try:
            device = replay.load(options.replay)
        except replay.CaptureError as error:
            sys.exit(f"{options.replay} cannot be played: {error}")
        lines = {f"{device.protocol}, addresses {device.address_text}": Line([device])}
    else:
        lines = {name: Line(EXAMPLES[name](sky)) for name in options.families or EXAMPLES}
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(sky, lines, tcp=options.tcp))


if __name__ == "__main__":
    main()
