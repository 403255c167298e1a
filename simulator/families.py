"""The devices that the demo puts on each family's line."""

from collections.abc import Callable
from typing import Final

from . import comlynx, csi, goodwe, goodwe_modbus, hp9335c, toshiba
from .device import Device
from .sky import Sky

EXAMPLES: Final[dict[str, Callable[[Sky], list[Device]]]] = {
    "comlynx": comlynx.examples,
    "goodwe": goodwe.examples,
    "goodwe_modbus": goodwe_modbus.examples,
    "csi": csi.examples,
    "toshiba": toshiba.examples,
    "hp9335c": hp9335c.examples,
}
