"""The inputs and strings of one inverter, and those of them that have gone dead."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Final

from .relative_yield import RelativeYield
from .sample import FIRST_STRING, are_alike
from .solar_time import Day, SolarTime
from .yield_comparison import judge_day

GOOD_SHARE: Final = 0.15  # of the peak
GOOD_W: Final = 200.0
DEAD_S: Final = 5400.0
REVIVED_S: Final = 600.0
_NOTHING: Final = 0.01  # of what is due; more than that comes through snow
_SOMETHING: Final = 0.1
_USUALLY: Final = 0.15  # of the share that its peak suggests


@dataclass
class Outage:
    """An input that gives nothing."""

    since: float
    dead_s: float = 0.0
    revived_s: float = 0.0

    @property
    def is_sure(self) -> bool:
        return self.dead_s >= DEAD_S


@dataclass
class Inputs:
    """By number."""

    shares: dict[int, RelativeYield] = field(default_factory=dict)
    outages: dict[int, Outage] = field(default_factory=dict)
    working: set[int] = field(default_factory=set)
    """Those that had good light at the last look."""

    @property
    def is_suspect(self) -> bool:
        return bool(self.outages) or any(share.is_suspect for share in self.shares.values())

    def admit(self, inputs_w: Mapping[int, float], power_w: float) -> None:
        """An input is in use once the others cannot account for the power. Else it may be junk."""
        for number in inputs_w:
            if number not in self.shares and inputs_w[number] >= GOOD_W:
                others_w = sum(w for n, w in inputs_w.items() if n != number and n < FIRST_STRING)
                if number > FIRST_STRING or others_w < power_w:
                    self.shares[number] = RelativeYield()

    def look(self, inputs_w: Mapping[int, float], moment: SolarTime, elapsed_s: float) -> None:
        bright = {
            number: watts
            for number, watts in inputs_w.items()
            if number in self.shares
            and watts >= max(GOOD_W, GOOD_SHARE * self.shares[number].peak_w)
        }
        for number in inputs_w.keys() & self.shares.keys():
            if number in bright and number not in self.outages:
                continue
            if others := {n: w for n, w in bright.items() if n != number and are_alike(n, number)}:
                self._check(number, inputs_w[number], others, moment, elapsed_s)
        self.working = set(bright)

    def end_day(self, day: Day, days: int) -> None:
        """A bad string explains its input's loss, which is then not told a second time."""
        strings, inputs = self._groups()
        judge_day(strings, day)
        has_dead_string = any(number > FIRST_STRING for number in self.outages)
        if not (has_dead_string or any(share.is_suspect for share in strings)):
            judge_day(inputs, day)
        for number, share in self.shares.items():
            if number in self.outages and self.outages[number].is_sure and share.is_learnt:
                share.level = math.log(1e-4)
            share.end_day(days)

    def _groups(self) -> Iterator[list[RelativeYield]]:
        for kind in (FIRST_STRING + 1, 1):
            yield [share for number, share in self.shares.items() if are_alike(number, kind)]

    def _check(
        self,
        number: int,
        watts: float,
        others: Mapping[int, float],
        moment: SolarTime,
        span_s: float,
    ) -> None:
        share, outage = self.shares[number], self.outages.get(number)
        best = max(others, key=others.__getitem__)
        witness = self.shares[best]
        ratio = share.peak_w / witness.peak_w if share.peak_w and witness.peak_w else 1.0
        skies = [sky for sky in share.usual if sky.hour == moment.hour and sky in witness.usual]
        usual = [math.exp(share.usual[sky].level - witness.usual[sky].level) for sky in skies]
        due_w = others[best] * min([ratio, *usual])
        if watts > _NOTHING * due_w:
            if outage and not outage.is_sure:
                del self.outages[number]
            elif outage and watts > _SOMETHING * due_w:
                outage.revived_s += span_s
                if outage.revived_s >= REVIVED_S:
                    del self.outages[number]
            return
        if usual:
            is_due = min(usual) >= _USUALLY * ratio
        else:  # a roof that turns from the sun fades, and a fuse blows at once
            is_due = outage is not None or number in self.working or share.is_learnt
        if outage:
            outage.dead_s, outage.revived_s = outage.dead_s + span_s * is_due, 0.0
        elif is_due:
            self.outages[number] = Outage(moment.timestamp)
