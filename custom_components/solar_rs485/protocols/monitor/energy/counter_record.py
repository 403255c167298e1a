"""The stored state of one energy counter. Figures are in the counter's unit."""

from dataclasses import asdict, dataclass, field, replace
from datetime import date, datetime, tzinfo
from typing import Any, Final

from ...model.stored import DamagedError, checked

MOST_JUMPS: Final = 5


@dataclass
class Gap:
    """Time that we did not watch, since the counter last moved."""

    since: float
    until: float
    allowance: float
    """The most that the device can have made in it."""
    hours_before: float | None = None
    log_before: float | None = None
    hours_run: float | None = None
    logged: float | None = None
    """How far the device's hour counter and its production log have moved across it."""
    age_s: float = 0.0


@dataclass
class RiseAllowance:
    """What the power says of the time since the last believed reading."""

    seen_at: float = 0.0
    """The timestamp up to which this is reckoned."""
    measured: float = 0.0
    most: float = 0.0
    """The measured energy with its tolerance: the most that the counter may rise."""
    peak_kw: float = 0.0
    gap: Gap | None = None


@dataclass
class SuspectReading:
    """A reading that nothing bears out, and from which the counter has not counted on."""

    reading: float
    measured: float
    """The unbooked energy when it first came."""
    stood: float = 0.0
    """The energy measured since, while it has stood still."""
    age_s: float = 0.0
    readings: int = 1


@dataclass
class Jump:
    """A stray reading from which the counter did count on."""

    before: float
    after: float
    offset_before: float
    left_out: float
    """What the owner may have counted."""
    expected: bool
    gap: Gap | None = None
    age_s: float = 0.0


@dataclass
class CounterRecord:
    """The total is the highest that `reading + offset + stood_in` has been."""

    total: float | None = None
    reading: float | None = None
    """The last believed one. None where a new period has made it useless, or there is none."""
    offset: float = 0.0
    previous: float | None = None
    """The believed reading before the last rise, which the counter may still take back."""
    previous_holds_s: float = 0.0
    """A rise in a gap can be taken back for longer, as no power bears it out."""
    first: float = 0.0
    """The total less all that we have booked."""
    period: str | None = None
    """The first day of the period that the total covers."""
    credit: RiseAllowance = field(default_factory=RiseAllowance)
    stray: SuspectReading | None = None
    jumps: list[Jump] = field(default_factory=list)
    missed: float = 0.0
    """The energy measured since the total last rose, or for a stand-in what is not booked yet."""
    stood_in: float = 0.0
    """What the power has booked since the counter last rose."""
    stalled_s: float = 0.0
    stands_in: bool | None = None
    """The owner's answer to a stall: whether the power is to be counted in the counter's place."""
    may_show: float = 0.0
    """The most that was shown before the next copy was stored."""
    revision: int = 0
    """Tells the later of two copies."""

    def __post_init__(self) -> None:
        try:
            date.fromisoformat(self.period or "2000-01-01")
        except ValueError as error:
            raise DamagedError(f"{self.period!r:.80} is no day") from error

    @property
    def unbooked(self) -> float:
        """Measured energy that neither the counter nor the total has shown."""
        return min(self.credit.measured, self.missed)

    @property
    def owed(self) -> float:
        """Measured energy that one of them has not shown."""
        return max(self.credit.measured, self.missed)

    def is_bare_counter(self, figure: float) -> bool:
        """An earlier release, or another integration, may have shown it without our offset."""
        if self.reading is None or self.total is None:
            return False
        return abs(figure - self.reading) < abs(figure - self.total)

    def resumed_at(self, total: float, timestamp: float, *, is_integral: bool) -> "CounterRecord":
        """Return the record of a counter whose sensor showed that total at that time."""
        offset = 0.0 if self.reading is None or self.is_bare_counter(total) else self.offset
        # The gap is made here, so that an hour counter that is still as old is no witness to it.
        gap = Gap(timestamp, timestamp, 0.0)
        return CounterRecord(
            total=total,
            reading=None if is_integral else round(total - offset, 6),
            offset=offset,
            first=total if self.total is None else self.first + offset - self.offset,
            period=self.period,
            credit=RiseAllowance(timestamp, peak_kw=self.credit.peak_kw, gap=gap),
            jumps=self.jumps if offset == self.offset else [],
            stands_in=self.stands_in,
            may_show=total,
            revision=self.revision + 1,
        )

    def note(self, jump: Jump) -> None:
        """The two oldest become one where there are too many, so that no figure is lost."""
        self.jumps.append(jump)
        if len(self.jumps) > MOST_JUMPS:
            oldest, older = self.jumps[:2]
            left_out = oldest.left_out + older.left_out
            expected = oldest.expected and older.expected
            self.jumps[:2] = [replace(oldest, left_out=left_out, expected=expected, gap=None)]

    def offset_after(self, jumps: int) -> float:
        """Return the offset as it was after so many of the jumps."""
        return self.jumps[jumps].offset_before if jumps < len(self.jumps) else self.offset

    def close_jumps(self, start: int, stop: int, offset: float) -> None:
        """Forget those jumps, after which the offset should have been the given one."""
        shift = offset - self.offset_after(stop)
        del self.jumps[start:stop]
        for later in self.jumps[start:]:
            later.offset_before += shift
        self.offset += shift


def as_json(record: CounterRecord) -> dict[str, Any]:
    """`asdict` takes five times as long, and a full bus has hundreds of records."""
    return vars(record) | {
        "credit": _with_gap(record.credit),
        "stray": record.stray and vars(record.stray).copy(),
        "jumps": [_with_gap(jump) for jump in record.jumps],
    }


def _with_gap(part: RiseAllowance | Jump) -> dict[str, Any]:
    return vars(part) | {"gap": part.gap and vars(part.gap).copy()}


@dataclass(frozen=True)
class _Version1:
    reading: float
    read_at: float
    offset: float
    first: float
    period_start: float
    has_risen: bool


def to_version_1(record: CounterRecord, zone: tzinfo | None) -> dict[str, Any] | None:
    if record.total is None or record.reading is None:
        return None
    start = record.period and datetime.fromisoformat(record.period).replace(tzinfo=zone).timestamp()
    offset = round(record.total - record.reading, 6)
    return asdict(
        _Version1(record.reading, record.credit.seen_at, offset, record.first, start or 0, True)
    )


def from_version_1(stored: Any, zone: tzinfo | None) -> CounterRecord:
    old: _Version1 = checked(_Version1, stored)
    noon = datetime.fromtimestamp(old.period_start + 12 * 3600, zone)  # the zone may have changed
    total = round(old.reading + old.offset, 6)
    is_last_periods = old.period_start and not old.has_risen and not total
    return CounterRecord(
        total=total,
        reading=None if is_last_periods else old.reading,
        offset=old.offset,
        first=old.first,
        period=noon.date().isoformat() if old.period_start else None,
        credit=RiseAllowance(seen_at=old.read_at),
        may_show=total,
    )
