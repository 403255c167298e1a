"""pymodbus as the inverter, in real time."""

import struct
from datetime import datetime

from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from custom_components.solar_rs485.protocols.families.goodwe_modbus import FAMILY

REGISTERS = {
    16: [0x1806, 0x190D, 0x2D1E],
    256: [100],
    512: list(struct.unpack(">8H", b"5012KDTU00000001")),
    528: list(struct.unpack(">5H", b"GW12K-DT  ")),
    544: [0, 0x2000, 1, 4, 0, 99, 5400, 4755, 105, 148, *[2367] * 3, *[176] * 3, *[5002] * 3, 40000, 1, 0xFFDD, 293],
}  # fmt: skip


async def test_our_client_against_a_pymodbus_server(socket_enabled):
    data = [SimData(a, values=words, datatype=DataType.REGISTERS) for a, words in REGISTERS.items()]
    server = ModbusTcpServer(SimDevice(247, data), framer=FramerType.RTU, address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    url, moment = (
        f"socket://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}",
        datetime(2027, 1, 2, 3, 4, 5),
    )
    try:
        async with FAMILY.bus(url) as bus:
            driver = FAMILY.driver(await FAMILY.identify(bus, 247, None))
            await driver.write(bus, {"power_limit": 30, "clock": moment}, store=False)
            reports = [read.decode(await bus.exchange(read.request)) for read in driver.reads]
    finally:
        await server.shutdown()
    values = {key: value for report in reports for key, value in report.values.items()}
    expected = {
        "ac_power": 40000,
        "energy_total": 6554.0,
        "temperature": -3.5,
        "pv2_power": 7037,
        "power_limit": 30,
        "clock": moment,
    }
    assert (driver.identity.model, {key: values[key] for key in expected}) == ("GW12K-DT", expected)
    assert [fault.key for fault in reports[0].faults["faults"]] == ["overtemperature"]
