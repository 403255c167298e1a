"""Find the devices on a port and read them once. The package exports these names."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Final, NamedTuple

from .detection import detect
from .families.registry import FAMILIES, addresses_of, check_one_has_all, related_families
from .inputs import parse_addresses, parse_port
from .model import Fault, Identity, Value
from .model.errors import Cause, LinkError, RejectedError
from .model.key_text import parse_key
from .monitor.bus_unit import Unit
from .monitor.poller import Poller
from .monitor.site import Site
from .wire.port import PARITIES, LineSettings

READ_TIME_LIMIT_S: Final = 3600.0


@dataclass(frozen=True)
class Scan:
    """What is on a port."""

    port: str = field(repr=False)  # it may hold a key
    protocol: str
    line: LineSettings
    devices: tuple[Identity, ...]
    unreadable: tuple[str, ...]
    """Devices that answered, but are of another model, share an address or failed a step."""


class Reading(NamedTuple):
    """One parameter. Its value is None where the device gave none."""

    value: Value
    unit: str | None
    guessed: bool


@dataclass(frozen=True)
class Snapshot:
    """What one device said. Counters are as it gave them, as one reading cannot be checked."""

    identity: Identity
    answered: bool
    readings: Mapping[str, Reading]
    faults: tuple[Fault, ...]


async def scan(
    port: str,
    *,
    protocol: str = "auto",
    baudrate: int | None = None,
    parity: str | None = None,
    addresses: str = "",
    progress: Callable[[float], None] = lambda _: None,
) -> Scan:
    """Search a port. Raises RejectedError for bad arguments, and LinkError if nothing is found."""
    url = parse_port(port)
    family = FAMILIES.get(_choice("protocol", protocol, ["auto", *FAMILIES]))
    numbers = parse_addresses(addresses, addresses_of(family.key) if family else None)
    families = related_families(family.key) if family else FAMILIES.values()
    check_one_has_all(families, numbers, addresses)
    found = await detect(
        url,
        protocol=family.key if family else None,
        baudrate=baudrate,
        parity=parity and _choice("parity", parity, [*PARITIES]),
        addresses=numbers,
        progress=progress,
    )
    findings = found.findings
    if not findings.devices:
        raise LinkError(Cause.ADDRESS_CONFLICT, ", ".join(findings.crowded))
    unreadable = (*findings.unsupported, *findings.crowded, *map(str, findings.unfinished))
    return Scan(url, found.family.key, found.line, tuple(findings.devices), unreadable)


async def read(found: Scan) -> list[Snapshot]:
    """Read every value of every device. Raises LinkError if the port fails."""
    family = FAMILIES[found.protocol]
    site = Site(lambda: datetime.now().astimezone(), sun_elevation=lambda: 90.0)
    async with family.bus(found.port, found.line) as bus:
        poller = Poller(family, bus, site, (), READ_TIME_LIMIT_S)
        units = [poller.admit(identity) for identity in found.devices]
        for unit in units:
            for key in unit.parameters:
                unit.watch(key, lambda: None)
        await poller.poll()
    return [_snapshot(unit) for unit in units]


def _snapshot(unit: Unit) -> Snapshot:
    readings = {
        key: Reading(unit.values.get(key), row.quantity.unit, row.guessed)
        for key, row in unit.parameters.items()
    }
    answered = unit.online and bool(unit.values)
    return Snapshot(unit.identity, answered, readings, tuple(unit.faults.active))


def _choice(name: str, typed: str, allowed: list[str]) -> str:
    if (key := parse_key(typed)) not in allowed:
        raise RejectedError("invalid_value", setting=name, value=typed, allowed=", ".join(allowed))
    return key
