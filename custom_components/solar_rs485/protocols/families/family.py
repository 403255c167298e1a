"""What a family provides. The rest of the project knows a protocol only through this."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date
from enum import IntEnum

from ..model import Command, Fault, Identity, LogEntry, Parameter, Report, Setting, Value
from ..model.errors import DeviceError, UnfinishedError, UnsupportedModelError
from ..wire.bus import Bus
from ..wire.port import LineSettings
from ..wire.request import Dialect, Request


class Pace(IntEnum):
    """How often something is read."""

    POWER = 0
    """First in every cycle. Each device has exactly one such read."""
    STATUS = 1
    """Every cycle, whatever entities are enabled: the operating mode and the faults."""
    LIVE = 2
    """Every cycle, as the bus has room."""
    SLOW = 3
    """Every minute: energy and temperatures."""
    RARE = 4
    """Every ten minutes: settings, clocks and hour counters."""
    ONCE = 5


@dataclass(frozen=True, slots=True)
class Read:
    """One request of a poll, and how to understand its reply."""

    pace: Pace
    keys: frozenset[str]
    """The parameters and settings that it reports."""
    request: Request
    decode: Callable[[bytes], Report]
    """Raises RefusedError or BadReplyError, and nothing else, whatever the frame holds."""
    fault_groups: frozenset[str] = frozenset()
    """The groups of faults that it settles. They are unavailable while it fails."""


class Driver(ABC):
    """One device: what it has, and how to ask for it. Built from an identity, without I/O."""

    parameters: Sequence[Parameter]
    reads: Sequence[Read]
    probe: Request
    """A cheap read whose reply shows who is at the address."""
    faults: Sequence[Fault] = ()
    """Those that get a binary sensor. Reads may report others as well."""
    settings: Sequence[Setting] = ()
    commands: Sequence[Command] = ()
    logs: Sequence[str] = ()
    """The logs that `read_log` offers: `production` in kWh, `irradiation` in kWh/m²."""

    def __init__(self, identity: Identity) -> None:
        self.identity = identity

    @abstractmethod
    def recognises(self, reply: bytes) -> bool:
        """Say whether the reply to `probe` is from this device. May raise as `decode` does."""

    def plan(self, wanted: Set[str]) -> Sequence[Read]:
        """Return the reads that give the wanted keys, the power, the status and the faults."""
        return [read for read in self.reads if read.pace <= Pace.STATUS or read.keys & wanted]

    async def write(self, bus: Bus, values: Mapping[str, Value], *, store: bool) -> None:
        """Write settings that have been checked, and return once they are acknowledged.

        A write that moves the device to another address also replaces `identity`.
        """
        raise NotImplementedError

    async def run(self, bus: Bus, command: str) -> None:
        raise NotImplementedError

    async def read_log(self, bus: Bus, log: str, today: date) -> list[LogEntry]:
        raise NotImplementedError


@dataclass(frozen=True, slots=True, kw_only=True)
class Search:
    """The options of one search for devices."""

    addresses: Sequence[int] = ()
    """Addresses that the user gave."""
    known: Sequence[Identity] = ()
    """Devices that are being polled. They need not be found again, and keep their addresses."""
    thorough: bool = True
    """False while the protocol is only a guess: an empty line must then cost a few seconds."""
    progress: Callable[[float], None] = lambda _: None
    stop_at_first: bool = False
    """Asks only where a new device would be, and may end at the first. A rescan finds the rest."""
    read_by_successor: Sequence[Identity] = ()
    """Devices that the family's successor reads. `stop_at_first` leaves them out."""


@dataclass(slots=True)
class Findings:
    """What a search found."""

    devices: list[Identity] = field(default_factory=list)
    unsupported: list[str] = field(default_factory=list)
    """Devices that speak the protocol but have another map."""
    crowded: list[str] = field(default_factory=list)
    """Serial numbers of devices that share an address, and so cannot be read."""
    unfinished: list[UnfinishedError] = field(default_factory=list)
    """Devices that answered, but could not be set up."""
    partial: bool = False
    """The search stopped at the first device, so there may be more."""

    async def add(self, identifying: Awaitable[Identity]) -> bool:
        """Note the outcome of an `identify`, and say whether anything was there."""
        try:
            self.devices.append(await identifying)
        except UnsupportedModelError as error:
            self.unsupported.append(str(error))
        except UnfinishedError as error:
            self.unfinished.append(error)
        except DeviceError:
            return False
        return True

    def __bool__(self) -> bool:
        return bool(self.devices or self.unsupported or self.crowded)


type Alias = Callable[[str], str]
"""Gives a serial number's stand-in, which has the same length."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Family:
    """One wire protocol."""

    key: str
    name: str
    dialect: Dialect
    lines: Sequence[LineSettings]
    """The documented line settings, the factory's first."""
    addresses: Collection[int]
    driver: Callable[[Identity], Driver]
    identify: Callable[[Bus, int, Identity | None], Awaitable[Identity]]
    """Asks an address who is there, and again now and then while it is polled.

    Of the known device, an answer corrects what is stored and silence changes nothing.
    """
    discover: Callable[[Bus, Search], Awaitable[Findings]]
    """Only reads. Given addresses, it finds their devices with `identify`'s requests alone."""
    examples: Sequence[Identity]
    """Devices that between them have every row of the tables, for the manual and the texts."""
    format_address: Callable[[int], str] = str
    redact: Callable[[bytes, Alias], bytes] = lambda frame, _: frame
    """Replaces any serial number in a valid frame, and makes the checksum valid again."""
    serial_prefix: int = 0
    """How many leading characters of a serial number name the model, and survive redaction."""
    register_devices: Callable[[Bus, Sequence[Identity]], Awaitable[list[Identity]]] | None = None
    """Admits devices that must register before they can be read. Called now and then."""
    assign: Callable[[Bus, Sequence[str], Collection[int]], Awaitable[list[Identity]]] | None = None
    """Gives crowded devices addresses outside the taken ones. This is a write."""
    successor: str | None = None
    """The key of the maker's later protocol, in which a device keeps its serial number and keys."""

    def bus(self, url: str, line: LineSettings | None = None) -> Bus:
        return Bus(url, line or self.lines[0], self.dialect)

    def label(self, identity: Identity) -> str:
        """Name a device without its serial number, for logs and reports: `ULX @ 1.2.3`."""
        return f"{identity.model} @ {self.format_address(identity.address)}"

    def describe(self, identity: Identity) -> str:
        """Name a device as its label does, without words: `Danfoss ULX (645100P3608) @ 1.2.3`."""
        serial = f" ({identity.serial})" if identity.serial else ""
        address = self.format_address(identity.address)
        return f"{identity.manufacturer} {identity.model}{serial} @ {address}"
