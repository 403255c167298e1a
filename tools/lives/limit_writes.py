"""Counts the writes of a power limit in the requests that a simulated line carries."""

from typing import Final

from custom_components.solar_rs485.protocols.families.goodwe import codec as aa55
from custom_components.solar_rs485.protocols.wire import modbus

MOST_TRIES: Final = 3
_AA55_SET_LIMIT: Final = 0x031E
_MODBUS_WRITES: Final = (0x06, 0x10)
# The register, and its counts in 1 %. As in the simulator, the product's tables are not used.
_LIMIT_REGISTERS: Final = {"csi": (0x050E, 10), "goodwe_modbus": (256, 1)}


class LimitWrites:
    """The limits written so far. Up to `MOST_TRIES` unacknowledged tries count as one write."""

    def __init__(self, protocol: str) -> None:
        self._protocol = protocol
        self.percents: list[float] = []
        self.is_confirmed = True
        """Whether the master can know that the last write has arrived."""
        self._unanswered: bytes | None = None
        self._tries = 0

    def note_request(self, request: bytes) -> None:
        is_retry = request == self._unanswered and self._tries < MOST_TRIES
        self._unanswered, self._tries = request, self._tries + 1 if is_retry else 1
        if not is_retry and (percent := self._percent(request)) is not None:
            self.percents.append(percent)
            self.is_confirmed = False

    def note_reply(self) -> None:
        if self._unanswered and self._percent(self._unanswered) is not None:
            self.is_confirmed = True
        self._unanswered = None

    def note_crash(self) -> None:
        """Note that the master has lost the last acknowledgement before it could store it."""
        self.is_confirmed = False

    def _percent(self, request: bytes) -> float | None:
        if self._protocol == "goodwe":
            order = aa55.decode(request)
            return order.data[0] if order.code == _AA55_SET_LIMIT else None
        frame, (register, counts) = modbus.decode(request), _LIMIT_REGISTERS[self._protocol]
        if frame.function in _MODBUS_WRITES and int.from_bytes(frame.data[:2]) == register:
            return int.from_bytes(frame.data[-2:]) / counts
        return None
