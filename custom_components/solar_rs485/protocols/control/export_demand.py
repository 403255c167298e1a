"""What the house would take of the sun, where one reading does not tell. Does no I/O."""

from collections import deque
from itertools import pairwise
from typing import Final

from .meter_reports import STEP_S, TELLING_W
from .meter_response import Balance

BATTERY_MARGIN_W: Final = 60.0  # only an export shows that a battery has all that it wants
SATED_S: Final = 120.0  # a late meter still shows an export that the battery has lost
PROBE_SHARE: Final = 0.1  # of the rating
EDGE_SHARE: Final = 0.05
SHORT_S: Final = 45.0  # a load that holds no longer is over before a write pays
FEWEST_EDGES: Final = 3
WINDOW_S: Final = 300.0


class BatteryDemand:
    """A battery holds the meter at 0 W, and so hides both a want of sun and its own."""

    def __init__(self) -> None:
        self._intake_w = 0.0
        """What it took when there last was more than enough."""
        self._charges: deque[tuple[float, float]] = deque()
        """Since the meter began to show an export, as far as they are recent."""

    def wanted_w(self, now: float, balance: Balance, rated_w: float) -> float:
        """Return how much more output it needs to stop discharging, and to charge all it can."""
        charge_w, charges = -balance.discharge_w, self._charges
        if balance.import_w < -BATTERY_MARGIN_W / 2:
            charges.append((now, charge_w))
            self._intake_w = max(self._intake_w, charge_w)
            while charges[0][0] <= now - SATED_S:
                charges.popleft()
                self._intake_w = max(0.0, *(watts for _, watts in charges))
            return max(0.0, -charge_w)
        charges.clear()
        if charge_w > self._intake_w + BATTERY_MARGIN_W / 2:
            return max(charge_w, PROBE_SHARE * rated_w)  # how much more shows only by trying
        return max(0.0, self._intake_w - charge_w)


class FastLoad:
    """Notices a load that switches faster than writes can follow, such as a hob."""

    def __init__(self) -> None:
        self._loads: deque[tuple[float, float]] = deque()
        self._edges: deque[float] = deque()
        self._is_rising = False

    def take(self, now: float, load_w: float, rated_w: float) -> None:
        loads, edges = self._loads, self._edges
        change_w = load_w - loads[-1][1] if loads else 0.0
        if edges and now - edges[-1] > self._longest_pause_s:
            edges.clear()
        if abs(change_w) > max(TELLING_W, EDGE_SHARE * rated_w):
            if self._is_switching and self._is_another_load(load_w):
                edges.clear()
            if not edges or self._is_rising != (change_w > 0):
                edges.append(now)
            self._is_rising = change_w > 0
        loads.append((now, load_w))
        while len(edges) > FEWEST_EDGES and edges[0] < now - WINDOW_S:
            edges.popleft()
        while loads[0][0] < (edges[0] if edges else now):
            loads.popleft()

    def recent_w(self) -> list[float]:
        """Return the loads that a steady limit has to suit, or none while it can be followed."""
        if not self._is_switching:
            return []
        whole_cycles_end = self._edges[-1 if len(self._edges) % 2 else -2]
        return [load_w for at, load_w in self._loads if at < whole_cycles_end]

    def may_come_back(self, now: float) -> bool:
        """A short pulse may be the first of many, which shows after a pause as long as itself."""
        if len(self._edges) != FEWEST_EDGES - 1 or self._is_rising:
            return False
        on_at, off_at = self._edges
        return now - off_at <= off_at - on_at + 2 * STEP_S

    @property
    def _is_switching(self) -> bool:
        return len(self._edges) >= FEWEST_EDGES

    @property
    def _longest_pause_s(self) -> float:
        """It has stopped once it holds for twice as long as it has so far."""
        if not self._is_switching:
            return SHORT_S
        longest_s = max(later - edge for edge, later in pairwise(self._edges))
        return 2 * min(SHORT_S, longest_s + STEP_S)

    def _is_another_load(self, load_w: float) -> bool:
        loads_w = self.recent_w()
        least_w, most_w = min(loads_w), max(loads_w)
        return abs(load_w - (least_w + most_w) / 2) > most_w - least_w
