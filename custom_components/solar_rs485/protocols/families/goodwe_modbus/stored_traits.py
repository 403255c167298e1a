"""The register block and capabilities of an inverter, as stored with its identity."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Self


@dataclass(frozen=True, kw_only=True)
class Traits:
    """An identity's traits, by name and with their defaults."""

    block: str
    """The block that is polled."""
    counters: str | None = None
    """The block that gives the counters, where the polled one lacks them."""
    plate: int | None = None
    """The first register of the read that gives the serial number."""
    keys: Sequence[str] = ()
    """The values that it has been seen to give, or that its series has."""
    large_power: bool = False
    """Its block's power wraps, so the power is read by itself."""
    borrowed: Sequence[str] = ()
    """The values that the polled block lacks, and that the registers from 768 on give."""
    has_meter: bool = False
    lacks_limit: bool = False
    """It refused the limit's register when it was added, and has not served it since."""
    reads_limit: bool = False
    reads_clock: bool = False
    """Its block has no clock, but the setting can be read."""

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{f.name: stored[f.name] for f in fields(cls) if f.name in stored})

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"keys": sorted(self.keys), "borrowed": sorted(self.borrowed)}
