"""The HP9335C modular UPS, which speaks a dialect of YD/T 1363.3. No write is documented."""

from typing import Final

from ...wire.port import LineSettings
from ..family import Family
from . import codec, discovery, identification
from .driver import UpsDriver

FAMILY: Final = Family(
    key="hp9335c",
    name="HP9335C UPS",
    dialect=codec.DIALECT,
    lines=(LineSettings(9600), LineSettings(4800), LineSettings(2400)),
    addresses=codec.ADDRESSES,
    driver=UpsDriver,
    identify=identification.identify,
    discover=discovery.discover,
    examples=discovery.EXAMPLES,
)
