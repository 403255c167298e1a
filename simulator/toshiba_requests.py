"""How a Toshiba drive reads a request, the malformed ones included."""

import re
from typing import Final

from custom_components.solar_rs485.protocols.families.toshiba.codec import Frame, checksum, decode
from custom_components.solar_rs485.protocols.wire.framing import NO_FRAME

CANNOT, BAD_DATA, NO_NUMBER, NO_COMMAND, BAD_SUM = range(5)

_BINARY: Final = re.compile(rb"/[\x00-\x3f\xff]?(R.{3}|[WPGS].{5})", re.DOTALL)
_ASCII: Final = re.compile(rb"\(([\d*]{2})?([A-Za-z])([\dA-F]{4})([\dA-F]*)(?:&([\dA-F]{2}))?\)?\r")


def measure_request(data: bytes, start: int) -> int:
    """Return the size of the request at `start`.

    A drive takes all between two pauses as one request, and judges its checksum later.
    """
    return (
        len(data) if not start and (_BINARY.fullmatch(data) or _ASCII.fullmatch(data)) else NO_FRAME
    )


def parse(request: bytes) -> tuple[Frame, int | None]:
    """Return the request, and the error that its form alone earns."""
    if (match := _ASCII.fullmatch(request)) is None:
        return decode(request), None if checksum(request[:-1]) == request[-1] else BAD_SUM
    address, letter, number, data, sum_ = (part.decode() for part in match.groups(b""))
    error = None
    if sum_ and int(sum_, 16) != checksum(request[: match.start(5)]):
        error = BAD_SUM
    elif letter not in "RWP":
        error = NO_COMMAND
    elif len(data) > (0 if letter == "R" else 4):
        error = BAD_DATA
    frame = Frame(
        int(address) if address.isdigit() else address or None,
        letter if letter in "WP" else "R",
        int(number, 16),
        int(data or "0", 16),
        binary=False,
        summed=bool(sum_),
    )
    return frame, error
