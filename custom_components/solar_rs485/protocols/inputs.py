"""Takes ports and addresses as people type them."""

import re
from collections.abc import Collection
from typing import Final
from urllib.parse import urlsplit

from .model.errors import RejectedError, quoted
from .wire.urls import shown_port

MOST_ADDRESSES: Final = 256
LONGEST_INPUT: Final = 4000  # room for 256 addresses, and for a URL with a key

_HOST: Final = r"([\w.-]+|\[[0-9a-fA-F:]+\])"
_HOST_AND_PORT: Final = re.compile(
    rf"(?:(socket|tcp|rfc2217)://)?{_HOST}(?:\s*[:,;]\s*|\s+)(\d+)/?", re.I
)
_HOST_ALONE: Final = re.compile(r"localhost|[\w-]+(\.[\w-]+)+\s*:?|\[[0-9a-f:]+\]:?", re.I)
_THREE_PARTS: Final = re.compile(r"(\d+)[.:-](\d+)[.:-](\d+)")
_NUMBER: Final = r"(0x[0-9a-f]{1,4}|\d{1,5})"
_RANGE: Final = re.compile(rf"{_NUMBER}(?:-{_NUMBER})?")


def parse_port(text: str) -> str:
    """Return a device path or a URL. A bare `host:port` is a raw TCP gateway."""
    port = text.strip().strip("\"'").strip()
    if len(port) > LONGEST_INPUT or quoted(port, LONGEST_INPUT) != port or "\0" in port:
        raise RejectedError("invalid_port", detail="")
    if match := _HOST_AND_PORT.fullmatch(port):
        port = f"{match[1] or 'socket'}://{match[2]}:{match[3]}"
    elif _HOST_ALONE.fullmatch(port):
        raise RejectedError("invalid_port", detail=port)
    scheme, separator, rest = port.partition("://")
    scheme = scheme.lower()
    if not separator and port:
        return port
    if scheme not in {"socket", "tcp", "rfc2217", ""}:
        return f"{scheme}://{rest}"
    try:
        parts = urlsplit(port)
        if parts.hostname and parts.port:
            host, mark, query = rest.partition("?")
            scheme = "socket" if scheme == "tcp" else scheme
            return f"{scheme}://{host.lower().rstrip('/')}{mark}{query}"
    except ValueError:
        pass
    raise RejectedError("invalid_port", detail=shown_port(port))


def parse_addresses(text: str, allowed: Collection[int] | None = None) -> list[int]:
    """Read `1, 5; 0x64 7-9`, and three-part addresses such as `12.6.177` or `12-6-177`."""
    if len(text) > LONGEST_INPUT:
        raise RejectedError("invalid_addresses", detail=quoted(text, 20))
    tidy = re.sub(r"\s*(?:[-\u2013\u2014]|\.\.|\bto\b)\s*", "-", text.lower())
    addresses: dict[int, None] = {}
    for word in filter(None, re.split(r"[\s,;]+", tidy)):
        found = _parse_address(word)
        if not found or len(found) + len(addresses) > MOST_ADDRESSES:
            raise RejectedError("invalid_addresses", detail=word)
        if allowed is not None and not all(address in allowed for address in found):
            raise RejectedError("address_out_of_range", detail=word)
        addresses.update(dict.fromkeys(found))
    return list(addresses)


def _parse_address(word: str) -> Collection[int]:
    if match := _THREE_PARTS.fullmatch(word):
        network, subnet, node = map(int, match.groups())
        return [network << 12 | subnet << 8 | node] if subnet < 16 and node < 256 else []
    if match := _RANGE.fullmatch(word):
        ends = [int(end, 16 if "x" in end else 10) for end in match.groups() if end]
        return range(min(ends), max(ends) + 1)
    return []
