"""What every simulated device has."""

from abc import ABC, abstractmethod

from custom_components.solar_rs485.protocols.wire.framing import Measure
from custom_components.solar_rs485.protocols.wire.port import LineSettings


class Device(ABC):
    """Hears every frame on the line and answers its own."""

    typical_fault = 0
    """A code for `set_fault` that an owner might really meet."""

    def __init__(self, name: str, measure: Measure, line: LineSettings, reply_s: float) -> None:
        self.name = name
        self.measure = measure
        """Frames the requests. Devices that pass the same function share one parser."""
        self.line = line
        self.reply_s = reply_s
        """Taken after each `answer`, which may change it."""
        self.connected = True
        self.writes: list[bytes] = []
        """Every request that was meant to change this device, carried out or not."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes | None:
        """Return the reply to a valid frame, or None to stay silent."""

    @abstractmethod
    def set_fault(self, code: int | None) -> None:
        """Raise a fault by the vendor's number, or clear all with None."""
