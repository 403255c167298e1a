"""Whether the meter follows the output as it should. Does no I/O."""

import math
from typing import Final

METER_LAG_S: Final = 12.0
LONGEST_RAMP_S: Final = 300.0
STEADY_SHARE: Final = 0.01  # of the rating, within the meter's lag
TELLING_SHARE: Final = 0.02
TELLING_W: Final = 150.0
WRONG_IN_A_ROW: Final = 3
RETEST_S: Final = 1800.0


class OutputSettling:
    """Since when the output has stood still. A late meter agrees with it only then."""

    def __init__(self) -> None:
        self._since, self._output_w = -math.inf, math.inf

    def take(self, now: float, output_w: float, rated_w: float) -> None:
        if abs(output_w - self._output_w) > STEADY_SHARE * rated_w:
            self._since, self._output_w = now, output_w

    def covers(self, taken_at: float) -> bool:
        return taken_at >= self._since + METER_LAG_S


class SignCheck:
    """More output means less import. A load that switches can feign the opposite, but seldom."""

    def __init__(self) -> None:
        self.doubts = 0
        self._right_answers = 0
        self._has_moved = False
        self._is_borne_out = False
        self._test_due_at = -math.inf
        self._last: tuple[float, float] | None = None

    @property
    def is_wrong(self) -> bool:
        """A meter that has often been right gets up to twice the chances."""
        return self.doubts >= WRONG_IN_A_ROW + min(self._right_answers // 2, WRONG_IN_A_ROW)

    def hear(self, import_w: float) -> None:
        """Call with every reading: one that went away and came back is not frozen."""
        self._has_moved |= self._last is not None and import_w != self._last[1]

    def claims_test(self, now: float) -> bool:
        """Say whether a change of the output should be made now, only to see the meter answer."""
        if self._is_borne_out or now < self._test_due_at:
            return False
        self._test_due_at = now + RETEST_S
        return True

    def start_from(self, output_w: float, import_w: float) -> None:
        self._last, self._has_moved = (output_w, import_w), False

    def take(self, output_w: float, import_w: float, rated_w: float) -> None:
        """Call only with a steady output."""
        if self._last is not None:
            rise_w = output_w - self._last[0]
            if abs(rise_w) < max(TELLING_W, TELLING_SHARE * rated_w):
                if import_w != self._last[1] and abs(rise_w) < 1:
                    self._last = output_w, import_w  # the house's doing
                return
            answer = (import_w - self._last[1]) / rise_w
            is_frozen = not self._has_moved and import_w < -TELLING_W
            if 0.7 < answer < 1.3 or is_frozen:
                self.doubts += 1
                self._is_borne_out, self._test_due_at = False, -math.inf
            elif answer < -0.5:
                self.doubts, self._is_borne_out = 0, True
                self._right_answers += 1
        self.start_from(output_w, import_w)
