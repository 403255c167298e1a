"""Canadian Solar (CSI) three-phase inverters, on Modbus RTU."""

from typing import Final

from ...wire import modbus
from ...wire.port import LineSettings
from ..family import Family
from . import codec, discovery, identification
from .driver import CsiDriver

FAMILY: Final = Family(
    key="csi",
    name="Canadian Solar",
    dialect=codec.DIALECT,
    lines=(LineSettings(9600),),
    addresses=modbus.ADDRESSES,
    driver=CsiDriver,
    identify=identification.identify,
    discover=discovery.discover,
    examples=discovery.EXAMPLES,
    redact=codec.redact,
    assign=discovery.assign,
)
