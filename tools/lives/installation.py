"""Devices of one family on one line, drawn from a seed, and what their owner types at set-up."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from custom_components.solar_rs485.protocols.model.errors import Cause
from simulator import csi, goodwe, goodwe_modbus, hp9335c
from simulator.device import Device
from simulator.line import Flaws, Line
from simulator.ports import PORT
from simulator.sky import Sky
from simulator.variants import Truth, comlynx, line, toshiba
from simulator.variants import csi as csi_kinds
from simulator.variants import goodwe as goodwe_kinds
from simulator.variants import goodwe_modbus as goodwe_modbus_kinds
from simulator.variants import hp9335c as hp9335c_kinds

type Draw = Callable[[Sky, random.Random], Device]

VARIANTS: Final[dict[str, tuple[Draw, Callable[[Device], Truth]]]] = {
    "comlynx": (comlynx.draw, comlynx.truth),
    "goodwe": (goodwe_kinds.draw, goodwe_kinds.truth),
    "csi": (csi_kinds.draw, csi_kinds.truth),
    "toshiba": (toshiba.draw, toshiba.truth),
    "hp9335c": (hp9335c_kinds.draw, hp9335c_kinds.truth),
    "goodwe_modbus": (goodwe_modbus_kinds.draw, goodwe_modbus_kinds.truth),
}


@dataclass(kw_only=True)
class Installation:
    """What is there, whatever set-up makes of it."""

    protocol: str
    url: str
    line: Line
    names_family: bool
    addresses: list[int]
    """Those that the owner enters."""
    obstacle: Cause | None = None
    """Why nothing can be found."""

    def truth(self, device: Device) -> Truth:
        return VARIANTS[self.protocol][1](device)

    def __str__(self) -> str:
        usual = vars(Flaws())
        flaws = {
            name: round(value, 3) if isinstance(value, float) else value
            for name, value in vars(self.line.flaws).items()
            if value != usual[name]
        }
        at = [self.truth(device).address for device in self.line.devices]
        typed = f"{self.protocol if self.names_family else 'auto'} {self.addresses}"
        return f"{self.protocol} at {at} on {self.url}, entered as {typed}, {flaws}"


def install(protocol: str, sky: Sky, chance: random.Random, *, clean: bool) -> Installation:
    """Draw an installation. `clean` puts one device on a flawless local line."""
    devices = _devices(protocol, sky, chance, 1 if clean else chance.choice((1, 1, 1, 1, 2, 3)))
    wire = Line(devices, seed=chance.getrandbits(32))
    url, wire.flaws = (PORT, Flaws()) if clean else line.draw(protocol, chance)
    found = Installation(
        protocol=protocol, url=url, line=wire, names_family=chance.random() < 0.5, addresses=[]
    )
    gives_addresses = chance.random() < 0.25
    if len(devices) > 1 and not gives_addresses:
        _number_as_advised(devices)
    truths = [found.truth(device) for device in devices]
    if gives_addresses or any(truth.needs_address for truth in truths):
        found.addresses = [truth.address for truth in truths if truth.address is not None]
    if not clean and chance.random() < 0.04:
        found.obstacle = _obstruct(wire, chance)
    return found


def _devices(protocol: str, sky: Sky, chance: random.Random, count: int) -> list[Device]:
    draw = VARIANTS[protocol][0]
    devices = [draw(sky, chance)]
    while len(devices) < count and not _must_be_alone(devices[0]):
        device = draw(sky, chance)
        device.line = devices[0].line
        taken = {_address(other) for other in devices}
        if not _must_be_alone(device) and (
            _address(device) is None or _address(device) not in taken
        ):
            devices.append(device)
    return devices


def _address(device: Device) -> int | None:
    address: int = getattr(device, "address")  # noqa: B009
    is_given_one = isinstance(device, goodwe.Inverter) and address == goodwe.UNREGISTERED
    return None if is_given_one else address


def _must_be_alone(device: Device) -> bool:
    return isinstance(device, goodwe.Inverter) and not device.registers


def _number_as_advised(devices: list[Device]) -> None:
    """Where a search cannot ask every address, the manual says to count from 1."""
    for address, device in enumerate(devices, 1):
        if isinstance(device, csi.Inverter | goodwe_modbus.Inverter | hp9335c.Ups):
            device.address = address


def _obstruct(wire: Line, chance: random.Random) -> Cause:
    flaws = wire.flaws
    if chance.random() < 0.3 and not flaws.modbus_tcp:
        flaws.garbage = True
        return Cause.GARBAGE
    for device in wire.devices:
        device.connected = False
    if flaws.modbus_tcp:
        return Cause.GATEWAY_ONLY if flaws.reports_silence else Cause.SILENCE
    return Cause.ECHO_ONLY if flaws.echo else Cause.SILENCE
