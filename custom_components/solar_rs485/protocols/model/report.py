"""What a decoded reply holds."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from .fault import Fault
from .parameter import Value
from .period import Period


@dataclass(frozen=True, slots=True)
class Report:
    """What one reply says."""

    values: Mapping[str, Value] = field(default_factory=dict)
    faults: Mapping[str, Collection[Fault]] = field(default_factory=dict)
    """For each group that this reply settles, the faults that are active."""
    traits: Mapping[str, Any] = field(default_factory=dict)
    """Traits that it corrects, as when a module has come online."""
    asleep: Collection[str] = ()
    """Those of the values whose module sleeps, so that they say nothing about its health."""


class LogEntry(NamedTuple):
    """One period of a log that the device keeps."""

    period: Period
    start: date
    end: date
    """The period's last day."""
    value: float
