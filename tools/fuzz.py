"""Puts seeded damaged replies through everything that a reply meets, from framing to a Unit."""

import argparse
import asyncio
import math
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from functools import cache
from random import Random
from typing import Final, NamedTuple, NoReturn, override

from custom_components.solar_rs485.protocols.families.comlynx import codec as comlynx
from custom_components.solar_rs485.protocols.families.family import Family, Read, Search
from custom_components.solar_rs485.protocols.families.goodwe import codec as goodwe
from custom_components.solar_rs485.protocols.families.hp9335c import codec as hp9335c
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.families.toshiba import codec as toshiba
from custom_components.solar_rs485.protocols.model import Datum, Identity, Quantity, Value
from custom_components.solar_rs485.protocols.model.errors import (
    BadReplyError,
    NoReplyError,
    RefusedError,
)
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.protocols.wire import modbus
from custom_components.solar_rs485.protocols.wire.bus import TRIES, Bus, Heard
from custom_components.solar_rs485.protocols.wire.framing import Framer
from custom_components.solar_rs485.protocols.wire.listener import Listener
from custom_components.solar_rs485.protocols.wire.request import Request
from simulator import goodwe_modbus
from simulator.device import Device
from simulator.families import EXAMPLES
from simulator.goodwe import Inverter
from simulator.sky import Sky
from simulator.toshiba import Drive

HANG_S: Final = 5.0  # of processor time for one frame, so that a busy machine causes no failure

_NOON: Final = datetime(2026, 6, 21, 12, tzinfo=UTC)
_FRAME_PERIOD: Final = timedelta(seconds=10)
_UNIT_LIFE: Final = 2000  # frames; damage makes a device's traits drift ever further from its own
_EDGE_BYTES: Final = b"\x00\xff\x7f\x80\x15 0F"


class FuzzError(Exception):
    """A frame did harm."""


@dataclass(slots=True)
class Counts:
    """How many of the damaged frames got how far."""

    frames: int = 0
    framed: int = 0
    accepted: int = 0
    decoded: int = 0


def _seal_comlynx(raw: bytes) -> bytes:
    frame = comlynx.decode(raw.ljust(20))
    return comlynx.encode(replace(frame, data=frame.data[:255]))


def _seal_goodwe(raw: bytes) -> bytes:
    frame = goodwe.decode(raw.ljust(9))
    return goodwe.encode(replace(frame, data=frame.data[:255]))


def _seal_modbus(raw: bytes) -> bytes:
    frame = modbus.decode(raw.ljust(5))
    words = frame.data[1:251]
    data = frame.data[:1] if frame.function & modbus.EXCEPTION else bytes([len(words)]) + words
    return modbus.encode(replace(frame, data=data))


def _seal_toshiba(raw: bytes) -> bytes:
    if not raw.startswith(b"("):
        return raw[:-1] + bytes([toshiba.checksum(raw[:-1])])
    text = raw.partition(b"&")[0] + b"&"
    return text + b"%02X)\r" % toshiba.checksum(text)


def _seal_hp9335c(raw: bytes) -> bytes:
    data = raw[13:-5]
    text = raw[1:9] + hp9335c.length_field(len(data)) + data
    return b"~" + text + hp9335c.checksum(text) + b"\r"


class _Wire(NamedTuple):
    longest_frame: int
    seal: Callable[[bytes], bytes]
    """Makes the length and the checksum fit whatever else the bytes hold."""


_WIRES: Final = {
    "comlynx": _Wire(532, _seal_comlynx),
    "goodwe": _Wire(264, _seal_goodwe),
    "goodwe_modbus": _Wire(256, _seal_modbus),
    "csi": _Wire(256, _seal_modbus),
    "toshiba": _Wire(17, _seal_toshiba),
    "hp9335c": _Wire(4113, _seal_hp9335c),
}


def _devices(family: Family) -> list[Device]:
    """Return the examples, and those that reach the decoders which no example does."""
    sky = Sky(lambda: _NOON)
    devices = EXAMPLES[family.key](sky)
    if family.key == "goodwe":
        with_data_list = Inverter(sky)
        with_data_list.data_list = list(range(0x77))
        devices.append(with_data_list)
    elif family.key == "goodwe_modbus":
        large = goodwe_modbus.Inverter(sky, "GW80K-MT", rated_w=80000, blocks=[768])
        borrowing = goodwe_modbus.Inverter(sky, blocks=[30100, 544])
        large.reads_gaps = borrowing.has_counters = False
        devices += [large, borrowing, goodwe_modbus.Inverter(sky, blocks=[544], plates=[])]
    elif family.key == "toshiba":
        devices.append(Drive(sky, number=70))  # asked in ASCII
    return devices


class _DirectBus(Bus):
    """Hands each request straight to one simulated device."""

    def __init__(self, family: Family, device: Device) -> None:
        super().__init__("", family.lines[0], family.dialect)
        self._device = device

    @override
    async def collect(self, request: Request, *, hurry: bool = False) -> Heard:
        reply = self._device.answer(request.wire)
        return Heard([reply] if reply and request.accepts(reply) else [], junk=False)

    @override
    async def exchange(self, request: Request, tries: int = TRIES) -> bytes:
        if not (replies := (await self.collect(request)).replies):
            raise NoReplyError("no reply")
        return replies[0]


def _damage(frame: bytes, other: bytes, chance: Random) -> bytes:
    at, size = chance.randrange(len(frame) + 1), chance.choice((1, 1, 2, 2, 4, 8, 40))
    before, after = frame[:at], frame[at:]
    match chance.randrange(10):
        case 0 | 1 | 2 if after:
            return before + bytes([after[0] ^ 1 << chance.randrange(8)]) + after[1:]
        case 3:
            return before + after[size:]
        case 4:
            return before + chance.randbytes(size) + after
        case 5:
            return before + other[chance.choice((at, chance.randrange(len(other) + 1))) :]
        case 6:
            junk = chance.choice((chance.randbytes(size), other[:size], before * 3))
            return chance.choice((junk + frame, frame + junk))
        case 7:
            filling = bytes([chance.choice(_EDGE_BYTES)]) * size
        case 8 if frame:  # its own bytes keep hex text hex
            filling = bytes(chance.choices(frame, k=size))
        case _:
            filling = chance.randbytes(size)
    return before + filling[: len(after)] + after[size:]


def _chunks(data: bytes, chance: Random) -> Iterator[bytes]:
    most = chance.choice((4, 16, 64, 1024))
    while data:
        size = chance.randint(1, most)
        yield data[:size]
        data = data[size:]


def _can_show(row: Datum, value: Value) -> bool:
    match row.quantity:
        case Quantity.STATE:
            return value in row.options
        case Quantity.FLAG:
            return isinstance(value, bool)
        case Quantity.CLOCK:
            return isinstance(value, datetime)
        case Quantity.TIME_OF_DAY:
            return isinstance(value, time)
        case Quantity.CODE if isinstance(value, str):
            return True
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


@contextmanager
def _hang_watch() -> Iterator[None]:
    def give_up(*_: object) -> NoReturn:
        raise FuzzError(f"no end after {HANG_S} s")

    earlier = signal.signal(signal.SIGVTALRM, give_up)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)


class _Run:
    """One family's frames. The same seed gives the same frames, in the same order."""

    def __init__(self, family: Family, seed: int) -> None:
        self.counts = Counts()
        self.data = b""
        """The latest damaged frame."""
        self._family, self._wire = family, _WIRES[family.key]
        self._chance = Random(seed)
        self._site = Site(lambda: _NOON + self.counts.frames * _FRAME_PERIOD, lambda: 45)
        self._never_flushed = Framer(family.dialect.measure)
        self._last_reply = b""
        self._devices = _devices(family)
        self._answers = [cache(device.answer) for device in self._devices]
        self._units: list[Unit] = []
        # A loop of its own leaves the caller's alone.
        with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
            self._identities = [runner.run(self._identify(device)) for device in self._devices]

    async def _identify(self, device: Device) -> Identity:
        findings = await self._family.discover(_DirectBus(self._family, device), Search())
        (identity,) = findings.devices
        return identity

    def step(self) -> None:
        if self.counts.frames % _UNIT_LIFE == 0:
            self._units = [Unit(self._family, known, self._site) for known in self._identities]
        self.counts.frames += 1
        index = self._chance.randrange(len(self._units))
        unit = self._units[index]
        read = self._chance.choice([*unit.driver.reads, None])  # None is the probe
        request = read.request if read else unit.driver.probe
        self.data = self._spoil(self._answers[index](request.wire) or b"")

        listener = self._listen(request)
        for frame in listener.replies + listener.strays:
            self._redact(frame)
        self.counts.framed += bool(listener.replies or listener.strays)
        self.counts.accepted += bool(listener.replies)
        asks_repeat = self._family.dialect.asks_repeat
        if listener.replies and not (asks_repeat and asks_repeat(listener.replies[0])):
            with suppress(RefusedError, BadReplyError):
                self._decode(unit, read, listener.replies[0])
                self.counts.decoded += 1

    def _spoil(self, reply: bytes) -> bytes:
        other, self._last_reply = self._last_reply, reply
        sealed, data = self._chance.random() < 0.5, reply
        while data == reply:  # sealing undoes damage to the checksum alone
            for _ in range(self._chance.choice((1, 1, 1, 2, 3))):
                data = _damage(data, other, self._chance)
            data = self._wire.seal(data) if sealed else data
        return data

    def _listen(self, request: Request) -> Listener:
        echoes = self._chance.choice((False, False, True, None))
        listener = Listener(request, self._family.dialect.measure, line_echoes=echoes)
        for chunk in _chunks(request.wire + self.data if echoes else self.data, self._chance):
            listener.feed(chunk)
            self._never_flushed.feed(chunk)
            if (held := len(self._never_flushed.pending)) > self._wire.longest_frame:
                raise FuzzError(f"the buffer holds {held} bytes")
        listener.flush()
        return listener

    def _redact(self, frame: bytes) -> None:
        redacted = self._family.redact(frame, lambda serial: "0" * len(serial))
        # Some Modbus frames are known only by the byte after them, so an unchanged one is let be.
        if redacted != frame and self._family.dialect.measure(redacted, 0) <= 0:
            raise FuzzError(f"redacting gives no frame but {redacted.hex(' ')}")

    def _decode(self, unit: Unit, read: Read | None, reply: bytes) -> None:
        if read is None:
            unit.driver.recognises(reply)
            return
        report = read.decode(reply)
        unit.absorb(report)
        for key, value in report.values.items():
            row = unit.parameters.get(key) or next(
                (setting for setting in unit.driver.settings if setting.key == key), None
            )
            for shown in (value, unit.value(key)):
                if shown is not None and (row is None or not _can_show(row, shown)):
                    raise FuzzError(f"{key} cannot show {shown!r}")


def fuzz(family: Family, frames: int, seed: int) -> Counts:
    """Raise FuzzError at the first frame that does harm. Call it from the main thread."""
    run = _Run(family, seed)
    with _hang_watch():
        for number in range(1, frames + 1):
            signal.setitimer(signal.ITIMER_VIRTUAL, HANG_S)
            try:
                run.step()
            except Exception as error:
                where = f"{family.key}, seed {seed}, frame {number} ({run.data.hex(' ')})"
                raise FuzzError(f"{where}: {error!r}") from error
    return run.counts


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000, metavar="N", help="per family")
    parser.add_argument("--seed", type=int, default=0, metavar="S")
    parser.add_argument("family", nargs="*", choices=list(FAMILIES), help="default: all")
    given = parser.parse_args(arguments)
    if given.frames < 1:
        parser.error("--frames must be at least 1")
    for key in given.family or FAMILIES:
        counts = fuzz(FAMILIES[key], given.frames, given.seed)
        print(
            f"{key}: {counts.frames:,} damaged, {counts.framed:,} framed,"
            f" {counts.accepted:,} accepted, {counts.decoded:,} decoded",
            flush=True,
        )


if __name__ == "__main__":
    main()
