"""How much longer than its device a reply may take, learnt from those that came."""

from typing import Final

# What the path adds at first: a USB adapter's 16 ms buffer, or a good network's round trip.
LOCAL_LATENCY_S: Final = 0.04
REMOTE_LATENCY_S: Final = 0.3
SLOW_PATH_S: Final = 1.3  # covers a round trip of 1 s
STALLED_PATH_S: Final = 5.3  # and a stall of 4 s on top of it

_MARGIN: Final = 1.25
_FADING: Final = 0.99  # halves in 70 requests


class Latency:
    """The time allowed for the path's delay. It rises at once with a slow reply, and sinks slowly."""

    def __init__(self, *, remote: bool) -> None:
        self.base_s = self.least_s = REMOTE_LATENCY_S if remote else LOCAL_LATENCY_S
        self.worst_s = 0.0
        """The longest delay seen, which does not fade."""
        self._most_s = STALLED_PATH_S if remote else REMOTE_LATENCY_S
        self._recent_s = 0.0

    @property
    def allowance_s(self) -> float:
        return max(self.least_s, self._covering(self._recent_s))

    def note(self, delay_s: float) -> None:
        """Take in how far a reply overran its device's own time."""
        if delay_s <= self._most_s:  # no wait would have caught a later one
            self._recent_s = max(self._recent_s, delay_s)
            self.worst_s = max(self.worst_s, delay_s)

    def fade(self) -> None:
        self._recent_s *= _FADING

    def hold(self, most_s: float) -> None:
        """Go on allowing for the longest delay seen, up to a limit."""
        self.least_s = max(self.least_s, min(self._covering(self.worst_s), most_s))

    def _covering(self, delay_s: float) -> float:
        return min(self.base_s + _MARGIN * delay_s, self._most_s)
