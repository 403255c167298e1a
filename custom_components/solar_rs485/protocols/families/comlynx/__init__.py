"""Danfoss ComLynx: ULX, TLX, FLX and DLX solar inverters. No write is documented."""

from typing import Final

from ...wire.port import LineSettings
from ..family import Family
from . import codec, discovery, identification
from .driver import ComLynxDriver

FAMILY: Final = Family(
    key="comlynx",
    name="Danfoss ComLynx",
    dialect=codec.DIALECT,
    lines=(LineSettings(19200),),
    addresses=codec.INVERTER_ADDRESSES,
    driver=ComLynxDriver,
    identify=identification.identify,
    discover=discovery.discover,
    examples=discovery.EXAMPLES,
    format_address=codec.format_address,
    redact=codec.redact,
)
