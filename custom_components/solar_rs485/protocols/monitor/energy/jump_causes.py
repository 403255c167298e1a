"""Explains an energy counter's jump by a polling gap, a rollover or an undone earlier jump."""

from collections.abc import Callable, Sequence
from typing import Final, NamedTuple

from .counter_record import Jump
from .rise_validator import RiseValidator

PASSING_S: Final = 86400.0


class Explanation(NamedTuple):
    """What was made across the jump, the offset after it, and how many earlier jumps stand."""

    rise: float
    offset: float
    kept_jumps: int


type Explainer = Callable[[Jump, Sequence[Jump], RiseValidator, float | None], Explanation | None]


def explain_by_undone_jumps(
    jump: Jump, earlier: Sequence[Jump], validator: RiseValidator, wraps_at: float | None
) -> Explanation | None:
    """The counter is where it would be without some earlier jumps, by the measured energy alone."""
    gap, most = validator.credit.gap, validator.credit.most
    if gap and jump.after > jump.before and validator.bears_out(jump.after - jump.before, gap):
        return None  # it may as well have been made, and the question stays
    found = (_without(jump, earlier, kept, most, wraps_at) for kept in range(len(earlier))[::-1])
    return next((each for each in found if abs(each.rise) <= most), None)


def explain_by_gap_or_wrap(
    jump: Jump, earlier: Sequence[Jump], validator: RiseValidator, wraps_at: float | None
) -> Explanation | None:
    """It has wrapped or run on in a gap. A recent jump that it undoes has left its own gap unspent."""
    unspent = 0.0
    for kept in range(len(earlier), -1, -1):
        if kept < len(earlier) and earlier[kept].age_s < PASSING_S:
            unspent += validator.allowance(earlier[kept].gap)
        found = _without(jump, earlier, kept, validator.credit.most, wraps_at)
        has_wrapped = jump.after < jump.before and kept == len(earlier)
        is_possible = found.rise > 0 and (jump.gap or unspent or has_wrapped)
        if is_possible and validator.bears_out(found.rise, jump.gap, unspent):
            return found
    return None


def _without(
    jump: Jump, earlier: Sequence[Jump], kept: int, most_fall: float, wraps_at: float | None
) -> Explanation:
    total_before = jump.before + jump.offset_before
    rise = jump.after + [*earlier, jump][kept].offset_before - total_before
    if wraps_at:
        rise = (rise + most_fall) % wraps_at - most_fall
    return Explanation(rise, round(total_before + rise - jump.after, 6), kept)
