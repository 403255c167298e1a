"""A house between the inverters and the grid, and the meter that sees what is left."""

from collections import deque
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from typing import Final

from .sky import Array, Sky

BASE_LOAD_W: Final = 1200.0
OVEN_W: Final = 2000.0


def typical_load_w(moment: datetime) -> float:
    """Return a house's load, in which an oven heats for five minutes in every twenty."""
    return BASE_LOAD_W + (OVEN_W if moment.minute % 20 >= 15 else 0)


class House:
    """A house's load and its grid meter.

    The meter may be late, but only by readings that were asked for.
    """

    def __init__(
        self,
        sky: Sky,
        arrays: Iterable[Array],
        load_w: Callable[[datetime], float] = typical_load_w,
        late_s: float = 0.0,
    ) -> None:
        self.sky = sky
        self.arrays = list(arrays)
        self.load_w = load_w
        self._late = timedelta(seconds=late_s)
        self._readings: deque[tuple[datetime, float]] = deque()

    @property
    def import_w(self) -> float:
        return self.load_w(self.sky.now()) - sum(array.power_w for array in self.arrays)

    def read_meter(self) -> float:
        """In W, positive on import."""
        now, readings = self.sky.now(), self._readings
        readings.append((now, self.import_w))
        while len(readings) > 1 and now - readings[1][0] >= self._late:
            readings.popleft()
        return readings[0][1]
