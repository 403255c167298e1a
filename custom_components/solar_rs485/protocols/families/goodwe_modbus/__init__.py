"""GoodWe's grid-tied inverters on Modbus RTU: newer DT, SDT, MT, SMT, MS, D-NS and XS."""

from typing import Final

from ...wire import modbus
from ..family import Family
from . import codec, discovery, identification
from .driver import GoodWeModbusDriver

FAMILY: Final = Family(
    key="goodwe_modbus",
    name="GoodWe Modbus",
    dialect=codec.DIALECT,
    lines=(codec.LINE,),
    addresses=modbus.ADDRESSES,
    driver=GoodWeModbusDriver,
    identify=identification.identify,
    discover=discovery.discover,
    examples=discovery.EXAMPLES,
    redact=codec.redact,
    serial_prefix=8,
)
