"""Variants of each device and line, drawn from a seed within what documents and owners report.

Each family's module has `draw(sky, chance)`, which gives a device, and `truth(device)`.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Truth:
    """What a simulated device is and does right now, from its own state."""

    model: str
    """Text that the model's name must contain. Empty where the device does not tell it."""
    kind: str
    serial: str | None
    address: int | None
    """None where the master gives it one."""
    values: Mapping[str, float | str | bool]
    """By key, in real units. A shown value must agree, and one may be missing."""
    essential: frozenset[str]
    """The keys that this device can give, and that must not be missing."""
    needs_address: bool = False
    """No search can be expected to find it unless its address is given."""
    needs_family: bool = False
    """Without its address, only a search for its own family can be expected to find it."""
