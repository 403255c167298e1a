"""Ten-minute means of the grid's voltage, and the nominal voltage that they suggest."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Final, NamedTuple

MEAN_S: Final = 600
LONGEST_HOLD_S: Final = 330.0  # one reading speaks for no longer
_COVERED_S: Final = 480.0


class Mean(NamedTuple):
    """Of the highest phase, with the mean output meanwhile."""

    start: float
    voltage: float
    output_w: float


def nominal_voltage(usual_v: float, hertz: float | None, phases: int) -> float:
    """No inverter tells it. At 50 Hz, 220 and 240 V are taken for 230 V."""
    known: tuple[float, ...] = (127, 230, 400)
    highest = 1.4
    if hertz is not None and hertz > 55:  # where they lie closer together
        known, highest = (127, 220, 277, 400) if phases == 3 else (127, 240, 400), 1.17
    return next((each for each in known if usual_v <= highest * each), usual_v)


class VoltageMeans:
    """As in EN 50160: the root mean square over each ten minutes of the clock."""

    def __init__(self) -> None:
        self._held: tuple[float, Mapping[str, float], float] | None = None
        self._begin(-math.inf)

    def take(self, now: float, volts: Mapping[str, float], output_w: float) -> Mean | None:
        """Return the mean of the ten minutes that have ended, if readings cover most of them."""
        held, self._held = self._held, (now, volts, output_w)
        start, mean = now // MEAN_S * MEAN_S, None
        is_held = held is not None and 0 <= now - held[0] <= LONGEST_HOLD_S
        if start != self._start:
            if held and is_held:
                self._add(start - held[0], *held[1:])
            mean = self._mean()
            self._begin(start)
        if held and is_held:
            self._add(now - max(held[0], start), *held[1:])
        return mean

    def _begin(self, start: float) -> None:
        self._start, self._output_ws = start, 0.0
        self._squares: dict[str, float] = defaultdict(float)
        self._seconds: dict[str, float] = defaultdict(float)

    def _add(self, seconds: float, volts: Mapping[str, float], output_w: float) -> None:
        self._output_ws += output_w * seconds * bool(volts)
        for phase, voltage in volts.items():
            self._squares[phase] += voltage**2 * seconds
            self._seconds[phase] += seconds

    def _mean(self) -> Mean | None:
        covered = {phase: s for phase, s in self._seconds.items() if s >= _COVERED_S}
        if not covered:
            return None
        voltage = math.sqrt(max(self._squares[phase] / s for phase, s in covered.items()))
        return Mean(self._start, round(voltage, 1), self._output_ws / max(covered.values()))
