"""Tracks which reads of one device are due, and their priority."""

import math
from dataclasses import dataclass, replace
from typing import Final

from ..families.family import Pace, Read
from .bus_unit import Unit

PERIOD_S: Final = {Pace.SLOW: 60.0, Pace.RARE: 600.0, Pace.ONCE: math.inf}
# On a full bus every value ages in proportion to its patience, so that none starves.
PATIENCE_S: Final = {
    Pace.POWER: 10.0,
    Pace.STATUS: 20.0,
    Pace.LIVE: 60.0,
    Pace.SLOW: 120.0,
    Pace.RARE: 1800.0,
    Pace.ONCE: 1800.0,
}
NEW_URGENCY: Final = 0.4  # of a value never read: soon, but not ahead of the faults
STRIKES: Final = 3  # failures in a row before values lapse and the read is rested
STALE_S: Final = (
    90.0  # where polls are far apart, one failure is enough for power, status or faults
)
FIRST_REST_S: Final = 60.0
LONGEST_REST_S: Final = 3600.0
FIRST_REIDENTIFY_S: Final = 900.0
LONGEST_REIDENTIFY_S: Final = 86400.0


@dataclass(slots=True)
class Job:
    """A read, and how it has fared."""

    read: Read
    tried_at: float | None = None
    due_since: float | None = None
    failures: int = 0
    rests_until: float = 0.0
    succeeded_at: float = math.inf

    def urgency(self, now: float) -> float:
        patience_s = PATIENCE_S[self.read.pace]
        if self.tried_at is not None:
            return (now - self.tried_at) / patience_s
        if self.read.pace is Pace.STATUS:
            return math.inf
        if self.due_since is None:
            self.due_since = now
        return NEW_URGENCY + (now - self.due_since) / min(patience_s, PATIENCE_S[Pace.SLOW])

    def succeed(self, now: float) -> None:
        self.tried_at, self.failures, self.rests_until = now, 0, 0.0
        self.succeeded_at = now

    def fail(self, now: float) -> bool:
        """Return whether its values have lapsed. Power, status and faults never rest."""
        self.tried_at = now
        self.failures += 1
        if self.read.pace <= Pace.STATUS:
            return self.failures >= STRIKES or now - self.succeeded_at > STALE_S
        if self.failures < STRIKES:
            return False
        rest_s = FIRST_REST_S * 4 ** min(self.failures - STRIKES, 3)
        self.rests_until = now + min(rest_s, LONGEST_REST_S)
        return True


class Schedule:
    """The jobs of one device, and when it was last asked who it is."""

    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.probed_at = -math.inf
        self.identified = False
        """Whether it has been asked for its constants since the start."""
        self.is_refuted = False
        """Another model has answered at its address, which a mere probe may not show."""
        self._reidentify_at = math.inf
        self._reidentify_s = FIRST_REIDENTIFY_S
        self._revision = -1
        self._jobs: list[Job] = []

    @property
    def jobs(self) -> list[Job]:
        """The power read comes first."""
        self.replan()
        return self._jobs

    @property
    def probe_requested(self) -> bool:
        return self.probed_at == -math.inf

    def request_probe(self) -> None:
        self.probed_at = -math.inf

    def needs_identifying(self, now: float) -> bool:
        return not self.identified or now >= self._reidentify_at

    def note_identification(self, now: float, *, answered: bool = True) -> None:
        """A lost reply may have hidden something, so it is asked again, ever more rarely."""
        pause_s = self._reidentify_s if answered else FIRST_REIDENTIFY_S
        self.identified, self._reidentify_at = True, now + pause_s
        if answered:
            self._reidentify_s = min(4 * pause_s, LONGEST_REIDENTIFY_S)

    def end_rests(self) -> None:
        for job in self._jobs:
            job.rests_until = 0.0

    def replan(self) -> None:
        """Follow a change of the driver, or of what is wanted."""
        if self._revision != self.unit.revision:
            self._revision = self.unit.revision
            earlier = {job.read.request.wire: job for job in self._jobs}
            self._jobs = []
            for read in sorted(self._reads(), key=lambda r: r.pace):
                job = earlier.get(read.request.wire) or Job(read)
                job.read = read
                self._jobs.append(job)

    def _reads(self) -> list[Read]:
        driver = self.unit.driver
        reads = list(driver.plan(self.unit.wanted()))
        if rest := self.unit.wanted_rarely().difference(*(read.keys for read in reads)):
            reads += [replace(r, pace=Pace.RARE) for r in driver.plan(rest) if r.keys & rest]
        return reads

    def start_over(self) -> None:
        self._revision, self._jobs = -1, []

    def in_doubt(self, job: Job) -> bool:
        counters = self.unit.counters
        return any(counters[key].newly_in_doubt for key in job.read.keys & counters.keys())

    def due(self, now: float, interval_s: float) -> list[Job]:
        """Return what this cycle should read after the power."""
        due, periodic, share = [], [], 0.0
        for job in self.jobs[1:]:
            if job.rests_until > now:
                continue
            period_s = PERIOD_S.get(job.read.pace)
            is_doubted = self.in_doubt(job) or bool(job.read.keys & self.unit.values.doubted)
            if period_s is None or job.tried_at is None or job.failures or is_doubted:
                due.append(job)
                continue
            share += interval_s / period_s
            if now - job.tried_at >= period_s - interval_s / 2:
                periodic.append(job)
        # Slow values take turns, so that no cycle is much longer than the others.
        periodic.sort(key=lambda job: job.urgency(now), reverse=True)
        return due + periodic[: math.ceil(min(share, len(periodic)))]
