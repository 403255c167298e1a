"""Adapters and gateways as owners have reported them, within what the manual promises to bear."""

import random
from typing import Final

from ..line import Flaws
from ..ports import PORT

GATEWAY: Final = "socket://gateway.invalid:8899"
_STRAY: Final = (b"\0", b"\xff", b"\0\0", b"\xfe\0")
# The longest pause between characters that each family's document allows, or else a UART's own.
_PAUSES_S: Final = {"goodwe": 0.02, "hp9335c": 0.02}
_USUAL_PAUSE_S: Final = 0.001


def draw(protocol: str, chance: random.Random) -> tuple[str, Flaws]:
    """Return the port, and what is wrong with the line behind it."""

    def now_and_then[T](share: float, value: T, otherwise: T) -> T:
        return value if chance.random() < share else otherwise

    flaws = Flaws(
        echo=chance.random() < 0.25,
        junk_before=now_and_then(0.25, chance.choice(_STRAY), b""),
        junk_after=now_and_then(0.15, chance.choice(_STRAY), b""),
        junk=now_and_then(0.15, 0.1, 0),
        lost=now_and_then(0.2, chance.uniform(0, 0.03), 0),
        damaged=now_and_then(0.15, chance.uniform(0, 0.02), 0),
        pause_s=now_and_then(0.08, chance.uniform(0, _PAUSES_S.get(protocol, _USUAL_PAUSE_S)), 0),
        chunk=chance.choice((16, 32, 64)),
    )
    if chance.random() < 0.4:
        flaws.latency_s = chance.choice((0, 0.002, 0.016))
        return PORT, flaws

    round_trip_s = now_and_then(0.5, chance.uniform(0.1, 1), 0.01)
    flaws.jitter_s = now_and_then(0.5, chance.uniform(0, round_trip_s / 2), 0)
    flaws.latency_s = round_trip_s - flaws.jitter_s
    flaws.stalled = flaws.stalled_requests = now_and_then(0.35, chance.uniform(0, 0.015), 0)
    flaws.slot_freed_s = now_and_then(0.3, chance.choice((0.05, 0.3, 1)), 0)
    flaws.hangs_up = chance.random() < 0.5
    if protocol in ("csi", "goodwe_modbus") and chance.random() < 0.35:
        flaws.modbus_tcp, flaws.reports_silence = True, chance.random() < 0.5
        flaws.junk_before = flaws.junk_after = b""  # the gateway takes only the frame
    return GATEWAY, flaws
