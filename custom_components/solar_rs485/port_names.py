"""One port can have several names. These functions block, and belong in the executor."""

import os
import socket
from contextlib import suppress
from urllib.parse import urlsplit

from homeassistant.components import usb

from .protocols.wire.port import is_remote


def stable_name(port: str) -> str:
    """Return the by-id path, which stays the same when ttyUSB0 becomes ttyUSB1."""
    return usb.get_serial_by_id(port) if port.startswith("/dev/") else port


def is_same_port(first: str, second: str) -> bool:
    if not is_remote(first) and not is_remote(second):
        return os.path.realpath(first) == os.path.realpath(second)
    if not all(url.startswith(("socket://", "rfc2217://")) for url in (first, second)):
        return first == second
    one, other = urlsplit(first), urlsplit(second)
    return one.port == other.port and bool(_addresses(one.hostname) & _addresses(other.hostname))


def _addresses(host: str | None) -> set[object]:
    with suppress(OSError, UnicodeError):
        return {host, *(info[4][0] for info in socket.getaddrinfo(host, None))}
    return {host}


def short_name(port: str) -> str:
    """Leave out a URL's query, which can hold a key."""
    return urlsplit(port).netloc if is_remote(port) else port.rpartition("/")[2]
