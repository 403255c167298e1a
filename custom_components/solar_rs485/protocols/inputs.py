"""Takes what people type as they type it."""

import math
import re
from collections.abc import Collection
from datetime import datetime, time
from typing import Final
from urllib.parse import urlsplit

from .errors import RejectedError
from .model import Quantity, Setting, Value

MOST_ADDRESSES: Final = 256
CLOCK_YEARS: Final = range(2011, 2100)  # what a two-digit year can hold on every device

_HOST_AND_PORT: Final = re.compile(r"([\w.-]+|\[[0-9a-fA-F:]+\]) *: *(\d+)/?")
_THREE_PARTS: Final = re.compile(r"(\d+)[.:-](\d+)[.:-](\d+)")
_NUMBER: Final = r"(0x[0-9a-f]{1,4}|\d{1,5})"
_RANGE: Final = re.compile(rf"{_NUMBER}(?:-{_NUMBER})?")
_TIME: Final = re.compile(r"(\d{1,2}) *[:.h] *(\d{2})(?::\d{2})? *(am|pm)?")
_FLAGS: Final = {
    **dict.fromkeys(("on", "true", "yes", "1", "enable", "enabled"), True),
    **dict.fromkeys(("off", "false", "no", "0", "disable", "disabled"), False),
}


def parse_port(text: str) -> str:
    """Return a device path or a URL. A bare `host:port` is a raw TCP gateway."""
    port = text.strip().strip("\"'").strip()
    if match := _HOST_AND_PORT.fullmatch(port):
        port = f"socket://{match[1]}:{match[2]}"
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
    raise RejectedError("invalid_port", detail=port)


def parse_addresses(text: str, allowed: Collection[int] | None = None) -> list[int]:
    """Read `1, 5; 0x64 7-9`, and three-part addresses such as `12.6.177` or `12-6-177`."""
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


def parse_key(text: str) -> str:
    """Read `Fault reset` or `fault-reset` as `fault_reset`."""
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def parse_value(setting: Setting, given: object) -> Value:
    """Return the value in the setting's own type, or raise with what is allowed."""
    match setting.quantity:
        case Quantity.FLAG:
            value: Value = _FLAGS.get(str(given).strip().lower().removesuffix(".0"))
        case Quantity.STATE:
            # YAML reads a bare off as false.
            key = ("on" if given else "off") if isinstance(given, bool) else parse_key(str(given))
            value = key if key in setting.options else None
        case Quantity.TIME_OF_DAY:
            value = _parse_time(given)
        case Quantity.CLOCK:
            value = _parse_clock(given)
        case _:
            return _parse_number(setting, given)
    if value is None:
        raise _invalid("invalid_value", setting, given)
    return value


def allowed_values(setting: Setting) -> str:
    """Describe the range without words, so that it fits a message in any language."""
    match setting.quantity:
        case Quantity.FLAG:
            return "on, off"
        case Quantity.STATE:
            return ", ".join(setting.options)
        case Quantity.TIME_OF_DAY:
            return "00:00 … 23:59"
        case Quantity.CLOCK:
            return f"{CLOCK_YEARS[0]}-01-01 00:00 … {CLOCK_YEARS[-1]}-12-31 23:59"
    return f"{setting.minimum:g} … {setting.maximum:g} {setting.quantity.unit or ''}".strip()


def _parse_number(setting: Setting, given: object) -> float:
    text = str(given).lower().replace(" ", "").replace("\u2212", "-")
    text = text.removesuffix((setting.quantity.unit or "").lower())
    # 1,000 could be one or a thousand.
    ambiguous = re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text)
    try:
        number = math.nan if ambiguous else float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise _invalid("not_a_number", setting, given)
    if not setting.minimum <= number <= setting.maximum:
        raise _invalid("out_of_range", setting, given)
    return setting.scaled(round(number / setting.scale))


def _parse_time(given: object) -> time | None:
    if not (match := _TIME.fullmatch(str(given).strip().lower())):
        return None
    hour, minute = int(match[1]), int(match[2])
    if match[3] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if match[3] == "pm" else 0)
    return time(hour, minute) if hour < 24 and minute < 60 else None


def _parse_clock(given: object) -> datetime | None:
    try:
        moment = datetime.fromisoformat(str(given).strip())
    except ValueError:
        return None
    return moment.replace(microsecond=0) if moment.year in CLOCK_YEARS else None


def _invalid(cause: str, setting: Setting, given: object) -> RejectedError:
    return RejectedError(cause, setting=setting.key, value=given, allowed=allowed_values(setting))
