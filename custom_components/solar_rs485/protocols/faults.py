"""Which faults are active, and what has changed since anyone last looked."""

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from typing import Final, Literal, NamedTuple

from .model import Fault, Severity

SILENT_IN_DAYLIGHT: Final = Fault(
    "silent_in_daylight", 0, "Silent although the sun is up", group="link", shown=True
)
UNDELIVERED_CHANGES: Final = 512


class FaultChange(NamedTuple):
    """A rise or a clearing."""

    change: Literal["raised", "cleared"]
    fault: Fault


class FaultLog:
    """Only a reply changes it, so neither a lost link nor a restart clears or repeats a fault."""

    def __init__(self) -> None:
        self.groups: dict[str, list[Fault]] = {}
        self.changes: deque[FaultChange] = deque(maxlen=UNDELIVERED_CHANGES)

    @property
    def active(self) -> list[Fault]:
        return [fault for faults in self.groups.values() for fault in faults]

    def is_active(self, fault: Fault) -> bool | None:
        """Return None while its group has never been read."""
        if fault.group not in self.groups:
            return None
        return any(active.key == fault.key for active in self.groups[fault.group])

    def update(self, group: str, faults: Collection[Fault]) -> None:
        before = {(fault.key, fault.code): fault for fault in self.groups.get(group, ())}
        after = {(fault.key, fault.code): fault for fault in faults}
        self.changes.extend(FaultChange("cleared", before[i]) for i in before if i not in after)
        self.changes.extend(FaultChange("raised", after[i]) for i in after if i not in before)
        self.groups[group] = list(after.values())


def faults_in_word(
    word: int, named: Mapping[int, Fault], *, group: str, first_code: int = 0, prefix: str = "code"
) -> Iterator[Fault]:
    """Yield a fault for each set bit. Bit 0 has `first_code`, and `named` is by code."""
    for bit in range(word.bit_length()):
        if word >> bit & 1:
            code = first_code + bit
            yield named.get(code) or unnamed_fault(code, group=group, prefix=prefix)


def unnamed_fault(
    code: int, *, group: str, prefix: str = "code", severity: Severity = Severity.FAULT
) -> Fault:
    """Report by number what no document names."""
    label = prefix.replace("_", " ")
    return Fault(f"{prefix}_{code}", code, f"Undocumented {label} {code}", severity, group=group)
