"""The Toshiba inverter protocol, as the TOSVERT VF-S15 motor drive speaks it."""

from typing import Final

from ...wire.port import LineSettings
from ..family import Family
from . import codec, discovery, identification
from .driver import ToshibaDriver

FAMILY: Final = Family(
    key="toshiba",
    name="Toshiba VF-S15",
    dialect=codec.DIALECT,
    lines=tuple(
        LineSettings(baudrate, parity)
        for parity in ("even", "none", "odd")
        for baudrate in (19200, 9600, 38400)
    ),
    addresses=codec.DRIVE_NUMBERS,
    driver=ToshibaDriver,
    identify=identification.identify,
    discover=discovery.discover,
    examples=discovery.EXAMPLES,
)
