"""GoodWe AA55: solar inverters of the NS, XS, SS and DT series, and ES, EM and SBP hybrids."""

from typing import Final

from ...wire.port import LineSettings
from ..family import Family
from . import codec, discovery, identification
from .driver import GoodWeDriver

FAMILY: Final = Family(
    key="goodwe",
    name="GoodWe AA55",
    dialect=codec.DIALECT,
    lines=(LineSettings(9600),),
    addresses=(*codec.ADDRESSES, codec.UNREGISTERED),
    driver=GoodWeDriver,
    identify=identification.identify,
    discover=discovery.discover,
    examples=discovery.EXAMPLES,
    redact=codec.redact,
    serial_prefix=8,
    register_devices=discovery.register_devices,
    successor="goodwe_modbus",
)
