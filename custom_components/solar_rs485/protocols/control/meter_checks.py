"""Whether the meter follows the output as it should, and if not, why. Does no I/O.

A load that switches can feign any fault once. So a doubt only starts a test, in which the output
is cut and let go in turn, and a fault has to show each time.
"""

import math
from enum import StrEnum
from typing import Final

from .meter_lateness import MeterLateness
from .meter_reports import SLOWEST_S, TELLING_W
from .meter_response import TOLERANCE, Balance, Response

WRONG_IN_A_ROW: Final = 3
LONGEST_TEST: Final = 6  # changes of the output
FIRST_TEST_S: Final = 900.0  # time for a write to prove the meter without a test
RETEST_S: Final = 1800.0
TESTABLE_SHARE: Final = 0.15  # of the rating
STUCK_S: Final = 300.0  # at one value, for a meter whose last digit is otherwise never still
JITTERS: Final = 10
KILO: Final = 0.001
NO_ANSWER: Final = 0.05  # of a change of the output
HELD_W: Final = 40.0  # how near to 0 W a battery holds the meter


class MeterFault(StrEnum):
    """Why export control cannot see the house. Each is the key of its repair."""

    SILENT = "no_meter"
    SIGN = "meter_sign"
    ONE_WAY = "meter_one_way"
    FROZEN = "meter_frozen"
    SCALE = "meter_scale"
    SLOW = "meter_slow"
    NO_BATTERY = "no_battery_power"


class MeterCheck:
    """More output means as much less import."""

    def __init__(self, now: float) -> None:
        self.fault: MeterFault | None = None
        self.is_testing = self.was_right = False
        self._wrong: list[Response] = []
        self._is_chance = False
        """After several wrong answers, one right one may be."""
        self._tested = self._untold = 0
        self._is_proven = self._has_shown_export = False
        self._may_export_since, self._tested_at = math.inf, -math.inf
        self._last: Balance | None = None
        self._lateness = MeterLateness()
        self._moved_at = now
        self._jitters, self._was_up = 0, False

    def hear(self, now: float, balance: Balance, rated_w: float) -> None:
        self._lateness.take(balance)
        # A thermostat that is followed feigns it too, but then the meter's answers are right.
        is_doubted = self.is_testing and len(self._wrong) >= WRONG_IN_A_ROW
        if is_doubted and rated_w and self._lateness.is_too_late(rated_w):
            self.fault, self.is_testing = MeterFault.SLOW, False
        last, self._last = self._last, balance
        self._has_shown_export |= balance.import_w < 0
        if last is None or balance.import_w != last.import_w:
            self._moved_at = now
            if last is not None:
                is_up = balance.import_w > last.import_w
                self._jitters += is_up != self._was_up and balance.output_w == last.output_w
                self._was_up = is_up
            if self.fault is MeterFault.FROZEN:
                self.fault, self._wrong = None, []

    def start_test_if_due(
        self, now: float, rated_w: float, limit: float, *, is_polled: bool
    ) -> None:
        if (last := self._last) is None or self.is_testing:
            return
        # An export that is shown as an import cannot exceed the output.
        may_export = last.output_w >= TESTABLE_SHARE * rated_w and last.import_w < last.output_w
        if may_export:
            self._may_export_since = min(self._may_export_since, now)
        elif last.output_w == 0:
            self._may_export_since = math.inf
        may_export &= now - self._may_export_since >= FIRST_TEST_S
        # Export without output is another plant's, or an import.
        may_import = limit == 0 and last.import_w < -TELLING_W
        is_unproven = not self._is_proven and (may_export or may_import)
        stuck_s = STUCK_S if is_polled and self._jitters >= JITTERS else RETEST_S
        is_stuck = now - self._moved_at >= stuck_s and (last.output_w > 0 or limit == 0)
        is_doubted = is_stuck or len(self._wrong) >= WRONG_IN_A_ROW
        pause_s = FIRST_TEST_S if self._wrong or self._moved_at > self._tested_at else RETEST_S
        since_s = now - self._tested_at
        if (is_doubted and since_s >= pause_s) or (is_unproven and since_s >= RETEST_S):
            self.is_testing, self._tested_at = True, now
            self._tested = self._untold = 0

    def take(self, response: Response | None) -> None:
        """Call when the wait after a write has ended."""
        self.was_right = False
        if response is None or self._is_hidden(response):
            self._untold += 1
            self.is_testing &= self._untold < 2
        elif self._fault_in(response) is None and self.is_testing and self._is_chance:
            self._is_chance = False
        elif self._fault_in(response) is None:
            self._wrong, self.was_right = [], True
            self.is_testing = self._is_chance = False
            exported_w = -min(response.before.import_w, response.after.import_w)
            self._is_proven |= exported_w > TELLING_W
        else:
            self._wrong = [*self._wrong, response][-LONGEST_TEST:]
            self._tested += 1
            self._is_chance = len(self._wrong) >= WRONG_IN_A_ROW
            if self.is_testing:
                self.fault = self._verdict()
                self.is_testing = self.fault is None

    def end_test(self) -> None:
        self.is_testing = False

    def _verdict(self) -> MeterFault | None:
        latest, fault = self._wrong[-1], self._fault_in(self._wrong[-1])
        # A wrong sign shows at once. The rest has to show in the test, which waits longer.
        evidence = self._wrong[-(self._tested + (fault is MeterFault.SIGN)) :]
        faults = [self._fault_in(response) for response in evidence]
        if faults.count(MeterFault.ONE_WAY) >= 2 and MeterFault.FROZEN in faults:
            return MeterFault.ONE_WAY  # it stood at 0 W on its blind side
        alike = [response for response in evidence if self._fault_in(response) is fault]
        if fault is MeterFault.SCALE:
            alike = [r for r in alike if math.isclose(r.ratio, latest.ratio, rel_tol=TOLERANCE)]
        if fault is MeterFault.SIGN:
            alike = [r for r in evidence[-WRONG_IN_A_ROW:] if r in alike]
        if len(alike) >= WRONG_IN_A_ROW:
            return fault
        # A very late meter answers each change with an earlier one.
        return MeterFault.SLOW if self._tested >= LONGEST_TEST else None

    def _is_hidden(self, response: Response) -> bool:
        """By a battery, even one that we were not told of. The meter is not to blame."""
        if not response.has_moved and (self._jitters >= JITTERS or not response.is_absorbed):
            return False
        low, high = sorted((response.before, response.after))
        is_held = (
            0 < abs(low.import_w) < HELD_W and abs(low.discharge_w - high.discharge_w) < HELD_W
        )
        return response.is_absorbed or (
            is_held and not response.is_right and not _is_in_kw(response)
        )

    def _fault_in(self, response: Response) -> MeterFault | None:
        if not response.has_moved:
            return MeterFault.FROZEN
        low, high = sorted((response.before, response.after))
        # With its output cut, a house imports, unless a battery steps in.
        hides_import = low.import_w == 0 != high.import_w and low.discharge_w <= high.discharge_w
        is_zero_at_one_end = hides_import or high.import_w == 0 != low.import_w
        if response.is_right and not (hides_import and self.is_testing):
            return MeterFault.SLOW if response.lag_s > SLOWEST_S else None
        rise_w = abs(response.rise_w)
        is_folded = abs(low.import_w + high.import_w - rise_w) <= TOLERANCE * rise_w
        is_unsigned = not self._has_shown_export and (is_folded or response.is_reversed)
        if (is_zero_at_one_end and not _is_in_kw(response)) or is_unsigned:
            return MeterFault.ONE_WAY
        if response.is_reversed:
            return MeterFault.SIGN if response.lag_s <= SLOWEST_S / 2 else MeterFault.SLOW
        has_answered = _is_in_kw(response) or abs(response.ratio) >= NO_ANSWER
        return MeterFault.SCALE if has_answered else MeterFault.SLOW


def _is_in_kw(response: Response) -> bool:
    return math.isclose(abs(response.ratio), KILO, rel_tol=TOLERANCE)
