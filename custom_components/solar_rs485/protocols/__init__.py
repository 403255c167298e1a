"""Finds and reads equipment on a serial bus, without Home Assistant.

The names below are the API, and the rest is internal. This package also ships alone, as the
`solar-rs485` wheel, so its imports are relative. The few modules beside the folders join them.
"""

from . import compat
from .api import Reading, Scan, Snapshot, read, scan
from .model import Fault, Identity
from .model.errors import LinkError, RejectedError

__all__ = [
    "Fault",
    "Identity",
    "LinkError",
    "Reading",
    "RejectedError",
    "Scan",
    "Snapshot",
    "read",
    "scan",
]

compat.add_hooks()
