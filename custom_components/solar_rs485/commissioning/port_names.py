"""One port can have several names. These functions block, and belong in the executor."""

import os
import socket
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

from homeassistant.components import usb

from ..protocols.wire.urls import is_remote, shown_port


def stable_name(port: str) -> str:
    """Return the by-id path, which stays the same when ttyUSB0 becomes ttyUSB1."""
    return usb.get_serial_by_id(port) if port.startswith("/dev/") else port


def is_same_port(first: str, second: str, *, resolve: bool = True) -> bool:
    """Without `resolve`, no name server is waited for."""
    if not is_remote(first) and not is_remote(second):
        return os.path.realpath(first) == os.path.realpath(second)
    try:
        one, other = urlsplit(shown_port(first)), urlsplit(shown_port(second))
        if {one.scheme, other.scheme} <= {"socket", "tcp", "rfc2217"}:
            if one.port != other.port or one.hostname == other.hostname or not resolve:
                return (one.hostname, one.port) == (other.hostname, other.port)
            return bool(_addresses(one.hostname) & _addresses(other.hostname))
    except ValueError:
        return first == second
    return one[:3] == other[:3] and parse_qs(one.query) == parse_qs(other.query)


def _addresses(host: str | None) -> set[object]:
    with suppress(OSError, UnicodeError):
        return {host, *(info[4][0] for info in socket.getaddrinfo(host, None))}
    return {host}


def short_name(port: str) -> str:
    """Name a port in a title. All of Home Assistant's ESPHome ports have the same host."""
    if not is_remote(port):
        return shown_port(port).rpartition("/")[2]
    url = urlsplit(shown_port(port))
    names = parse_qs(url.query).get("port_name", [])
    return " ".join(names if names and url.scheme == "esphome-hass" else [url.netloc, *names])
