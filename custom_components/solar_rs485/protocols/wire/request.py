"""What the bus needs to know about a protocol and about one request."""

from collections.abc import Callable
from dataclasses import dataclass

from .framing import Measure
from .modbus_tcp import ModbusTcp


@dataclass(frozen=True, slots=True, kw_only=True)
class Dialect:
    """The rules of one protocol that hold for all its requests."""

    measure: Measure
    gap_characters: float = 0.0
    """The silence that must precede a request."""
    character_pause_s: float = 0.2
    """The longest pause inside a reply. The default is the most that any document allows."""
    repeat_pause_s: float = 0.0
    """The least time before the same request may be sent again."""
    rts_low: bool = False
    """The device has an RS-232 port, on which RTS may be wired to a control input."""
    asks_repeat: Callable[[bytes], bool] | None = None
    """Recognises the reply with which a device says that our request arrived damaged."""
    means_absent: Callable[[bytes], bool] | None = None
    """Recognises the reply with which a gateway says that no device answered."""
    modbus_tcp: Callable[[], ModbusTcp] | None = None
    """Makes the envelope for a gateway that converts, where the protocol is Modbus."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """Bytes to send, and how to know their reply."""

    wire: bytes
    accepts: Callable[[bytes], bool]
    """Says whether a valid frame answers this request. Error replies do."""
    reply_time_s: float
    """The longest the device may take from our last byte to its first."""
    reply_size: int
    """The most bytes that the reply can have."""
    anonymous: bool = False
    """The reply does not say what it answers, so a stale one could pass for it."""
    mirrored: bool = False
    """The reply can begin with the bytes of the request, so it can look like an echo."""
    writes: bool = False
    address: int | None = None
    """Given where two devices can share it unnoticed, so that second replies are recorded."""
