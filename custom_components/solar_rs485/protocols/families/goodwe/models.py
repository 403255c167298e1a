"""What tells the models apart: serial number, model name and the shape of the running info."""

import re
from collections.abc import Sequence
from enum import StrEnum
from typing import Final

from ..goodwe_common import FIRST_HYBRID_TAGS
from ..goodwe_common import rated_power_w as rated_power_w
from ..goodwe_common import tag_of as tag_of
from . import events
from .rows import at, memory_of, number_at, words


class Layout(StrEnum):
    """The reply that holds an inverter's live values."""

    SINGLE_PHASE = "single_phase"
    THREE_PHASE = "three_phase"
    HYBRID = "hybrid"
    """The storage info."""
    HYBRID_RUNNING = "hybrid_running"
    """The running info of a hybrid that gives no storage info."""

    @property
    def is_hybrid(self) -> bool:
        return self in {Layout.HYBRID, Layout.HYBRID_RUNNING}


# The running info is table 3-3 with the gaps closed up, followed by a tail that varies.
_THREE_PHASE_ONLY: Final = {0x05, 0x06, 0x08, 0x09, 0x0B, 0x0C, 0x1A, 0x1B, 0x1D, 0x1E}
_SINGLE_PHASE: Final = tuple(index for index in range(0x21) if index not in _THREE_PHASE_ONLY)
INDEXES: Final = {
    Layout.SINGLE_PHASE: _SINGLE_PHASE,
    Layout.THREE_PHASE: tuple(range(0x21)),
    Layout.HYBRID_RUNNING: (*_SINGLE_PHASE, *range(0x21, 0x38)),
}
SIZES: Final = {layout: 2 * len(indexes) for layout, indexes in INDEXES.items()} | {
    Layout.HYBRID: 95
}
"""The usual sizes, without any tail."""
LEAST_SIZES: Final = {
    **{layout: 2 * (indexes.index(0x0E) + 1) for layout, indexes in INDEXES.items()},
    Layout.HYBRID: 53,
}
"""As far as the operating mode. A shorter reply is of no use."""

TAGS: Final = {
    **dict.fromkeys(("SSU", "SSN", "SSX", "DSN", "DST", "NSU"), Layout.SINGLE_PHASE),
    **dict.fromkeys(("DTU", "DTS", "DTN"), Layout.THREE_PHASE),
    **dict.fromkeys(FIRST_HYBRID_TAGS, Layout.HYBRID),
}
TAG_WITHOUT_PV: Final = "BPS"  # an SBP reports volts and amperes for inputs that it lacks
TAG_WITH_UNKNOWN_CURRENTS: Final = "BPU"  # its battery currents count in other steps

_MODBUS_TAGS: Final = {"ETU", "EHU", "BTU", "ESN", "SPN"}
_MODBUS_NAME: Final = re.compile(r"-(ET|EH|BT|BH|MS)\b")
_HYBRID_NAME: Final = re.compile(r"-(ES|ESA|EM|BP)$")
_GRID_CENTIHERTZ: Final = range(4500, 6501)
_ESSENTIAL_INDEXES: Final = {0x0A, 0x0D, 0x0E, 0x10, 0x11, 0x12, 0x13, 0x20}


def speaks_modbus(tag: str, model: str) -> bool:
    return tag in _MODBUS_TAGS or bool(_MODBUS_NAME.search(model))


def has_pv(tag: str, model: str) -> bool:
    return tag != TAG_WITHOUT_PV and not model.endswith("S-BP")


def expected_layout(tag: str, model: str) -> Layout | None:
    return Layout.HYBRID if _HYBRID_NAME.search(model) else TAGS.get(tag)


def evident_layout(running_info: bytes) -> Layout | None:
    """Tell the layout by where the grid frequency sits, and by a hybrid's modes in the tail.

    Without a grid, only a hybrid is evident.
    """
    memory = memory_of(running_info)
    found = [n for n in (12, 20, 22, 24) if number_at(memory, at(n)) in _GRID_CENTIHERTZ]
    if found == [20, 22, 24]:
        return Layout.THREE_PHASE
    hybrid = memory_of(running_info, words(*INDEXES[Layout.HYBRID_RUNNING]))
    if (
        number_at(hybrid, words(0x2E)) in events.HYBRID_MODES
        and number_at(hybrid, words(0x35)) in events.BATTERY_MODES
    ):
        return Layout.HYBRID_RUNNING
    return Layout.SINGLE_PHASE if found == [12] else None


def likely_layout(running_info: bytes, expected: Layout | None) -> Layout | None:
    """Where nothing is evident, go by the series and by the size."""
    size, three_phase_size = len(running_info), SIZES[Layout.THREE_PHASE]
    if size == SIZES[Layout.SINGLE_PHASE] or (size < three_phase_size and not expected):
        return Layout.SINGLE_PHASE
    return expected or (Layout.THREE_PHASE if size == three_phase_size else None)


def cut_at(layout: Layout, data: bytes) -> int:
    """Return the size of a reply that is shorter than usual, and 0 for any other."""
    return len(data) if len(data) < SIZES[layout] else 0


def is_consistent(data_list: Sequence[int], running_info: bytes) -> bool:
    """Say whether the reply to the data list query really describes this running info."""
    indexes = set(data_list)
    if not len(running_info) == 2 * len(data_list) == 2 * len(indexes):
        return False
    frequency = number_at(memory_of(running_info, words(*data_list)), words(0x0A))
    return indexes >= _ESSENTIAL_INDEXES and (frequency == 0 or frequency in _GRID_CENTIHERTZ)
