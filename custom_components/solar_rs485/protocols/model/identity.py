"""A device's identity: protocol, address, kind, model and serial number."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, Final, Self

DUSK_SHARE: Final = 0.1  # of rated power
DUSK_POWER_W: Final = 300.0  # where the rating is unknown


class Kind(StrEnum):
    """What a device is. Only a solar inverter sleeps at night."""

    SOLAR = "solar"
    HYBRID = "hybrid"
    DRIVE = "drive"
    UPS = "ups"


@dataclass(frozen=True, slots=True, kw_only=True)
class Identity:
    """All that is known about a device, and enough to build its entities without a reply."""

    protocol: str
    address: int
    kind: Kind
    manufacturer: str
    model: str
    serial: str | None = None
    firmware: str | None = None
    model_id: str | None = None
    name: str | None = None
    """What its owner called it, where the device keeps a name."""
    rated_power_w: float | None = None
    traits: Mapping[str, Any] = field(default_factory=dict)
    """The family's own notes, such as a layout or the inputs in use. JSON types only."""

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"kind": self.kind.value}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{**stored, "kind": Kind(stored["kind"])})

    def is_dusk_power(self, power_w: float) -> bool:
        """Say whether an inverter at this power could simply be running out of light."""
        return power_w <= (self.rated_power_w * DUSK_SHARE if self.rated_power_w else DUSK_POWER_W)

    def is_same_device(self, other: Self) -> bool:
        if self.serial or other.serial:
            return self.serial == other.serial
        return self.address == other.address
