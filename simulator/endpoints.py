"""Offers a line as a pseudo-terminal or as a TCP gateway on loopback."""

import asyncio
import os
import termios
import tty
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from .line import Line


@asynccontextmanager
async def serve_pty(line: Line, link: Path | None = None) -> AsyncIterator[str]:
    """Yield the path to open. `link` gives it a name that stays the same from run to run."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)

    def read() -> None:
        # A pty drops the parity bit, and then rejects a reopening that changes nothing else.
        # Clearing a flag that every client sets gives it something to change.
        attributes = termios.tcgetattr(theirs)
        if attributes[2] & termios.CLOCAL:
            attributes[2] &= ~termios.CLOCAL
            termios.tcsetattr(theirs, termios.TCSANOW, attributes)
        with suppress(BlockingIOError):
            line.receive(os.read(ours, 4096))

    def write(data: bytes) -> None:
        with suppress(BlockingIOError):  # nobody is reading
            os.write(ours, data)

    loop = asyncio.get_running_loop()
    loop.add_reader(ours, read)
    line.attach(write)
    if link:
        _relink(link, os.ttyname(theirs))
    try:
        yield str(link or os.ttyname(theirs))
    finally:
        line.attach(None)
        loop.remove_reader(ours)
        os.close(ours)
        os.close(theirs)
        if link:
            _relink(link, None)


def _relink(link: Path, target: str | None) -> None:
    if link.is_symlink():
        link.unlink()
    if target:
        link.symlink_to(target)


@asynccontextmanager
async def serve_tcp(line: Line, port: int = 0) -> AsyncIterator[str]:
    """Yield the URL to open. Like most gateways, it serves the newest connection alone."""
    clients: list[asyncio.StreamWriter] = []

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        while clients:
            clients.pop().close()
        clients.append(writer)
        line.attach(lambda data: None if writer.is_closing() else writer.write(data))
        with suppress(ConnectionError):
            while data := await reader.read(4096):
                line.receive(data)
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", port) as server:
        try:
            yield f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        finally:
            line.attach(None)
            server.abort_clients()
