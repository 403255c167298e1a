from custom_components.solar_rs485.protocols.families.goodwe import FAMILY, codec
from simulator.goodwe import Inverter


def single_phase(sky, **more):
    return Inverter(sky, "GW3600D-NS", "53600DSN17100042", phases=1, rated_w=3600, **more)


async def start(bench, inverter):
    """Poll one inverter that already holds address 1."""
    inverter.address = 1
    return await bench(FAMILY, inverter).start(addresses=[1])


def sent(line, code):
    return [frame for frame in map(codec.decode, line.socket.sent) if frame.code == code]


def values(unit, expected):
    return {key: unit.value(key) for key in expected}


def active(unit):
    return [fault.key for fault in unit.faults.active]
