"""Which faults are active, and what has changed since anyone last looked."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any, Final, Literal, NamedTuple

from ..model import Fault, Severity
from ..model.stored import checked

SILENT_IN_DAYLIGHT: Final = Fault(
    "silent_in_daylight", 0, "Silent although the sun is up", group="link", shown=True
)
NOT_ANSWERING: Final = Fault("not_answering", 0, "Has stopped answering", group="link")
UNDELIVERED_CHANGES: Final = 512


class FaultChange(NamedTuple):
    """A rise or a clearing."""

    change: Literal["raised", "cleared"]
    fault: Fault


@dataclass(frozen=True)
class _StoredFault:
    key: str
    code: int
    description: str
    severity: Severity


@dataclass(frozen=True)
class _StoredChange:
    raised: bool
    group: str
    fault: _StoredFault


@dataclass(frozen=True)
class _StoredLog:
    groups: dict[str, list[_StoredFault]]
    untold: list[_StoredChange]


def _dump(fault: Fault) -> dict[str, Any]:
    return {field.name: getattr(fault, field.name) for field in fields(_StoredFault)}


class FaultLog:
    """Only a reply clears a fault, so neither a lost link nor a restart clears or repeats one."""

    def __init__(self) -> None:
        self.groups: dict[str, list[Fault]] = {}
        self.changes: deque[FaultChange] = deque(maxlen=UNDELIVERED_CHANGES)
        self.lapsed: set[str] = set()
        """Groups that the device has stopped giving, though it answers."""

    @property
    def active(self) -> list[Fault]:
        return [fault for faults in self.groups.values() for fault in faults]

    @property
    def has_problem(self) -> bool | None:
        """None while no group has ever been read."""
        return bool(self.active) if self.groups else None

    @property
    def is_known(self) -> bool:
        """Whether what is still being read settles that there is a problem, or that there is none."""
        return not self.lapsed or any(fault.group not in self.lapsed for fault in self.active)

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

    def let_lapse(self, groups: Collection[str]) -> None:
        self.lapsed.update(groups)

    def revive(self, groups: Collection[str]) -> None:
        self.lapsed.difference_update(groups)

    def take_change(self) -> FaultChange | None:
        """Hand over the oldest change that has not been told."""
        return self.changes.popleft() if self.changes else None

    def drop_changes(self) -> None:
        self.changes.clear()

    def dump(self) -> dict[str, Any]:
        return {
            "groups": {group: [*map(_dump, faults)] for group, faults in self.groups.items()},
            "untold": [
                {"raised": change == "raised", "group": fault.group, "fault": _dump(fault)}
                for change, fault in self.changes
            ],
        }

    def restore(self, stored: Any) -> None:
        log: _StoredLog = checked(_StoredLog, stored)
        for group, faults in log.groups.items():
            self.groups[group] = [Fault(**vars(fault), group=group) for fault in faults]
        self.changes.clear()
        for news in log.untold:
            fault = Fault(**vars(news.fault), group=news.group)
            self.changes.append(FaultChange("raised" if news.raised else "cleared", fault))
