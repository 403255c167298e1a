"""No search reads as a write to equipment that hears it wrongly. The parsers here are its own."""

import re
from contextlib import closing, suppress
from functools import cache
from itertools import product

import pytest
import serialx

from custom_components.solar_rs485.protocols.detection import detect
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model.errors import LinkError
from custom_components.solar_rs485.protocols.wire import modbus
from custom_components.solar_rs485.protocols.wire.port import LineSettings
from simulator import csi
from simulator.clock import SimulatedLoop
from simulator.families import EXAMPLES
from simulator.ports import Ports
from simulator.sky import Sky
from tests.harness.ports import PORT

GATEWAY = "socket://gateway:502"
RATES = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
RECEIVERS = [LineSettings(*pair) for pair in product(RATES, ("none", "even", "odd"))]
MODBUS_WRITES = bytes([5, 6, 8, 15, 16, 21, 22, 23, 0x38, 0x39])  # the last two move a CSI
OTHER_WRITES = re.compile(
    rb"\xaa\x55..\x03"  # GoodWe's execute
    rb"|:[0-9A-F]{6,}\r"  # anything in Modbus ASCII
    rb"|\([0-9*]{0,2}[WP][0-9A-Fa-f]{4}.*\r"  # Toshiba in ASCII, whose sum is optional
    rb"|/[\x00-\x3f\xff]?X[\x01\x02]",  # Toshiba's block transfer
    re.DOTALL,
)


@cache
def character(byte, parity):
    """The line's levels, one digit for each bit time."""
    data = f"{byte:08b}"[::-1]
    check = {"none": "", "even": "01"[byte.bit_count() % 2], "odd": "10"[byte.bit_count() % 2]}
    return f"0{data}{check[parity]}1"


@cache
def uart(bit, parity):
    """Return how many of the sender's bit times it looks at, and what it makes of them."""
    offsets = [int((n + 0.5) * bit) for n in range(len(character(0, parity)))]

    @cache
    def sample(levels):
        samples = "".join([levels[offset] for offset in offsets])
        if samples[0] == "1":
            return offsets[0], b"", b""
        byte = bytes([int(samples[8:0:-1], 2)])
        return offsets[-1], byte, byte * (samples == character(byte[0], parity))

    return offsets[-1] + 1, sample


@cache
def on_the_line(data, parity):
    return "1" + "".join(character(byte, parity) for byte in data)


def received(data, sender, receiver):
    """What a UART makes of it, if it keeps faulty characters and if it drops them."""
    width, sample = uart(sender.baudrate / receiver.baudrate, receiver.parity)
    levels = on_the_line(data, sender.parity) + "1" * (width + 1)
    kept, sound, position = b"", b"", 0
    while start := levels.find("10", position) + 1:
        passed, any_byte, sound_byte = sample(levels[start : start + width])
        kept, sound, position = kept + any_byte, sound + sound_byte, start + passed
    return {kept, sound}


def has_modbus_checksum(frame):
    remainder = 0xFFFF
    for byte in frame:
        remainder ^= byte
        for _ in range(8):
            remainder = (remainder >> 1) ^ (0xA001 * (remainder & 1))
    return remainder == 0


def is_write(run):
    """A Modbus device takes all between two pauses as one frame. The others hunt for a start."""
    if len(run) >= 8 and run[1] in MODBUS_WRITES and has_modbus_checksum(run):
        return True
    toshiba = re.findall(rb"(?=(/[\x00-\x3f\xff]?[WPS]....)(.))", run, re.DOTALL)
    return bool(OTHER_WRITES.search(run)) or any(sum(b) % 256 == s[0] for b, s in toshiba)


def is_write_behind_a_converter(run):
    """The most careless Modbus TCP gateway drops six bytes and gives the rest a checksum."""
    return len(run) >= 12 and run[7] in MODBUS_WRITES


@pytest.mark.parametrize(
    "write", ["aa55b07f031e013c028c", "6406050e01f4e127", "2f50fa00c4003d", b"(PFA00C400)\r".hex()]
)
def test_a_write_is_noticed_through_a_uart_that_nearly_fits(write):
    write, sender = bytes.fromhex(write), LineSettings(9600)
    assert received(write, sender, LineSettings(9700)) == {write}
    assert write not in received(write, sender, LineSettings(19200))
    assert is_write(write)
    converted = modbus.dialect({}).modbus_tcp().wrap(bytes.fromhex("6406050e01f4e127"))
    assert is_write_behind_a_converter(converted)


async def search_everything(ports, sky):
    """Return each request with its line settings, and those that can reach a converter."""
    searches = [(PORT, protocol, [], ()) for protocol in FAMILIES]
    searches += [(PORT, None, make(sky), ()) for make in EXAMPLES.values()]
    searches += [
        (url, key, [], tuple(family.addresses))
        for key, family in FAMILIES.items()
        if len(family.addresses) < 256
        for url in ([GATEWAY] if family.dialect.modbus_tcp else [PORT])
    ]
    sent, unprompted = set(), set()
    runs = [(*search, False) for search in searches]
    runs += [(PORT, None, make(sky), (), True) for make in (*EXAMPLES.values(), lambda _: [])]
    for url, protocol, devices, addresses, stop_at_first in runs:
        socket = ports.add(*devices, url=url)
        line = socket.line
        usual = protocol and FAMILIES[protocol].lines[0]
        line.on_request = lambda data, line=line, usual=usual: sent.add(
            (data, line.master_line or usual)
        )
        with suppress(LinkError):
            await detect(url, protocol=protocol, addresses=addresses, stop_at_first=stop_at_first)
        if not devices or isinstance(devices[0], csi.Inverter):  # no other reply passes a converter
            unprompted.update(socket.sent)
    return sent, unprompted


def test_no_search_reads_as_a_write_at_any_speed_or_behind_a_converter(monkeypatch):
    ports, loop = Ports(), SimulatedLoop()  # which is quicker than a frozen clock
    monkeypatch.setattr(serialx, "create_serial_connection", ports.create_serial_connection)
    sky = Sky(loop.now)
    sky.hold(0.8)
    with closing(loop):
        sent, unprompted = loop.run_until_complete(search_everything(ports, sky))
    assert len(sent) > 2000

    assert [data.hex() for data in unprompted if is_write_behind_a_converter(data)] == []
    heard = {
        run: (data.hex(), str(sender), str(receiver))
        for (data, sender), receiver in product(sent, RECEIVERS)
        for run in received(data, sender, receiver)
    }
    assert [how for run, how in heard.items() if is_write(run)] == []
