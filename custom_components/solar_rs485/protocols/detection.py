"""Finds out what is on a port: the family, its line settings and its devices."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

from .families.family import Family, Findings, Search
from .families.registry import FAMILIES, related_families
from .model.errors import (
    Cause,
    HungUpError,
    LinkError,
    SetupStep,
    UnfinishedError,
    UnfinishedSearchError,
    UnsupportedSearchError,
)
from .wire.bus import Bus
from .wire.latency import SLOW_PATH_S, STALLED_PATH_S
from .wire.port import LineSettings
from .wire.urls import has_fixed_line, is_remote

_SLOWER_DEVICE_S: Final = 0.075  # a quick device's reply can be in time where a slow one's is not

_NOISE_PER_FRAME: Final = 5
_LEAST_GARBLED: Final = 3  # a heartbeat may meet the same request twice by chance
_FASTEST_HEARTBEAT_S: Final = 10.0


class Detection(NamedTuple):
    """What answered, and how to talk to it."""

    family: Family
    line: LineSettings
    findings: Findings


class _Attempt(NamedTuple):
    family: Family
    line: LineSettings
    modbus_tcp: bool = False
    thorough: bool = False
    patient: bool = False
    """Allows for a slow network from the start."""
    stop_at_first: bool = False


async def detect(
    url: str,
    *,
    protocol: str | None = None,
    baudrate: int | None = None,
    parity: str | None = None,
    addresses: Sequence[int] = (),
    progress: Callable[[float], None] = lambda _: None,
    on_attempt: Callable[[Family, Bus], None] = lambda *_: None,
    stop_at_first: bool = False,
) -> Detection:
    """Try each family until one answers. Raises LinkError, with the cause, where none does.

    `stop_at_first` is for a caller that rescans if the findings are partial. It holds for a local
    port of which nothing is known: silence on a network proves too little to hurry on.
    A `protocol` stands for its maker's others too.
    """
    families = related_families(protocol) if protocol else list(FAMILIES.values())
    families = [f for f in families if all(address in f.addresses for address in addresses)]
    attempts = _attempts(url, families, baudrate, parity, named=bool(protocol))
    if stop_at_first and not (addresses or is_remote(url)):
        attempts = _with_short_attempts(attempts, len(families), protocol)

    overall, evidence = _Progress(len(attempts), progress), _Evidence(protocol)
    least_s = 0.0
    while attempts:
        attempt = attempts.pop(0)
        family, bus = attempt.family, attempt.family.bus(url, attempt.line)
        bus.modbus_tcp = attempt.modbus_tcp
        bus.latency.least_s = SLOW_PATH_S if attempt.patient else max(bus.latency.least_s, least_s)
        bus.connection.rts_low |= protocol is None  # a UPS may be there, whatever is tried first
        on_attempt(family, bus)
        search = Search(
            addresses=addresses,
            thorough=attempt.thorough,
            stop_at_first=attempt.stop_at_first,
            progress=overall.next(bus),
        )
        hung_up = False
        try:
            async with bus:
                findings = await _search_until_sure(attempt, bus, search)
        except HungUpError:
            if not is_remote(url) or bus.traffic.statistics.replies:
                raise
            hung_up = True  # as a Modbus TCP gateway may at another protocol's bytes
            findings = Findings()
        if bus.connection.greeted_in_telnet:
            raise LinkError(Cause.GATEWAY_MODE, "the gateway speaks RFC 2217")
        if _are_cut_off(bus) or _was_only_unasked_junk(bus):  # which a family takes for collisions
            findings.unfinished = []
        is_found = bool(findings.devices or findings.crowded)
        if is_found and not await _hides_chosen(url, protocol, attempt, findings, on_attempt):
            return Detection(family, attempt.line, replace(findings, partial=attempt.stop_at_first))
        if (
            findings.unsupported and not attempt.stop_at_first
        ):  # which may have missed a supported one
            attempts = [a for a in attempts if a.family is not family]
            attempts = [a for a in attempts if not a.thorough or a.family.key == family.successor]
        evidence.add(attempt, bus, findings, hung_up=hung_up)
        if not attempt.patient:
            least_s = min(bus.latency.least_s, SLOW_PATH_S)
        if findings.unfinished or findings.unsupported:
            attempts = [a for a in attempts if _may_read_the_same(a, attempt)]
        if findings.unfinished or bus.traffic.statistics.gateway_timeouts:
            attempts = [a for a in attempts if a.modbus_tcp == attempt.modbus_tcp]
    raise evidence.error()


def _are_cut_off(bus: Bus) -> bool:
    statistics = bus.traffic.statistics
    return not statistics.replies and 2 * bus.traffic.garbage.cut_off > statistics.damaged


def _was_only_unasked_junk(bus: Bus) -> bool:
    """Say whether no request brought junk more often than silence, and none a reply."""
    seen, garbage = bus.traffic.statistics, bus.traffic.garbage
    if not is_remote(bus.url) or seen.replies or seen.late_replies:
        return False
    return all(2 * garbage.garbled[request] <= count for request, count in garbage.tries.items())


def _with_short_attempts(
    attempts: list[_Attempt], families: int, protocol: str | None
) -> list[_Attempt]:
    """Put attempts that stop at the first device before the others.

    A chosen family is searched whole, and only its successor gets such an attempt before that.
    """
    short = [
        a._replace(stop_at_first=True) for a in attempts[:families] if a.family.key != protocol
    ]
    start = 1 if protocol and not FAMILIES[protocol].successor else 0
    return [*attempts[:start], *short, *attempts[start:]]


async def _hides_chosen(
    url: str,
    protocol: str | None,
    attempt: _Attempt,
    findings: Findings,
    on_attempt: Callable[[Family, Bus], None],
) -> bool:
    """Say whether the chosen family has devices that the search for its successor did not find."""
    if not (
        protocol and attempt.stop_at_first and FAMILIES[protocol].successor == attempt.family.key
    ):
        return False
    chosen = FAMILIES[protocol]
    async with chosen.bus(url, attempt.line) as bus:
        on_attempt(chosen, bus)
        search = Search(thorough=False, stop_at_first=True, read_by_successor=findings.devices)
        return bool((await chosen.discover(bus, search)).devices)


def _may_read_the_same(one: _Attempt, other: _Attempt) -> bool:
    """A device may also speak its maker's other protocol, and Modbus is spoken by several makers."""
    are_modbus = all(attempt.family.dialect.modbus_tcp for attempt in (one, other))
    return one.line == other.line and (
        are_modbus or one.family in related_families(other.family.key)
    )


def _attempts(
    url: str, families: Sequence[Family], baudrate: int | None, parity: str | None, *, named: bool
) -> list[_Attempt]:
    """Every family's factory settings come before anyone's others, and short waits before long."""
    first, converted, later = [], [], []
    for family in families:
        lines = dict.fromkeys(
            LineSettings(baudrate or line.baudrate, parity or line.parity) for line in family.lines
        )
        factory, *others = (_Attempt(family, line) for line in lines)
        first.append(factory)
        if not has_fixed_line(url):
            later += others
        elif family.dialect.modbus_tcp:
            converted.append(factory._replace(modbus_tcp=True))
    usual = first + converted
    patient = [attempt._replace(patient=True) for attempt in usual if is_remote(url)]
    thorough = [attempt._replace(thorough=True) for attempt in usual if named]
    return usual + later + patient + thorough


async def _search_until_sure(attempt: _Attempt, bus: Bus, search: Search) -> Findings:
    """Where replies came late, some may have been missed or taken for others'. Ask again."""
    latency, statistics, findings = bus.latency, bus.traffic.statistics, Findings()
    remote = is_remote(bus.url)
    for most_s in (SLOW_PATH_S, STALLED_PATH_S, STALLED_PATH_S):
        before = replace(statistics)
        latest = await attempt.family.discover(bus, search)
        if remote and (attempt.patient or attempt.thorough or statistics.replies):
            await bus.settle()
        confirmed = bool(latest.devices) and latest == findings
        findings = _merged(findings, latest)
        late = statistics.late_replies > before.late_replies
        strained = latency.worst_s > latency.least_s - _SLOWER_DEVICE_S
        # A collision names no sender, so nothing shows whether it came late.
        collided = statistics.junk_bursts > before.junk_bursts and bool(findings)
        in_doubt = late or strained or collided if remote else latency.worst_s > latency.least_s
        missed = late and not (findings or findings.unfinished)
        if confirmed or not (in_doubt or missed):
            break
        latency.hold(most_s)
        if remote and (collided or missed):  # those who went unheard may be backing off
            search = replace(search, thorough=True)
    return findings


def _merged(earlier: Findings, latest: Findings) -> Findings:
    """The more patient search knows better, but its silence takes no device away."""
    missed = [
        old
        for old in earlier.devices
        if not any(new.address == old.address or new.is_same_device(old) for new in latest.devices)
    ]
    if not missed:
        return latest if latest or latest.unfinished else earlier
    devices = sorted([*latest.devices, *missed], key=lambda device: device.address)
    are_the_missed = len(latest.unfinished) <= len(missed)
    unfinished = earlier.unfinished if are_the_missed else latest.unfinished
    return replace(latest, devices=devices, unfinished=unfinished)


class _Evidence:
    """What the attempts that found no device have shown."""

    def __init__(self, protocol: str | None) -> None:
        self._protocol = protocol
        self._hang_ups: list[bool] = []
        self._heard: list[tuple[str, Bus]] = []
        self._unfinished: list[UnfinishedError] = []
        self._unsupported: dict[str, list[str]] = {}

    def add(self, attempt: _Attempt, bus: Bus, findings: Findings, *, hung_up: bool) -> None:
        if self._protocol in {None, attempt.family.key}:
            self._hang_ups.append(hung_up)
        self._heard.append((f"{attempt.family.name}, {attempt.line}", bus))
        self._unfinished = findings.unfinished or self._unfinished
        if findings.unsupported:
            self._unsupported[attempt.family.key] = findings.unsupported

    def error(self) -> LinkError:
        """Name the cause that the best evidence points to."""
        if self._unsupported:
            # What a successor says of a device is the later word.
            said = {
                k: v
                for k, v in self._unsupported.items()
                if FAMILIES[k].successor not in self._unsupported
            }
            outgrown = next((key for key in said if FAMILIES[key].successor), None)
            return UnsupportedSearchError([n for names in said.values() for n in names], outgrown)
        heard = [(who, bus.traffic.statistics) for who, bus in self._heard]
        answered = [who for who, seen in heard if seen.replies or seen.late_replies]
        if answered and not self._unfinished:
            reason = "valid replies came, but no device said what it is"
            self._unfinished = [UnfinishedError(answered[0], SetupStep.IDENTIFICATION, reason)]
        if self._unfinished:
            return UnfinishedSearchError(self._unfinished)
        # In much noise, a frame can have a valid checksum by chance.
        if foreign := [
            who for who, seen in heard if seen.foreign_frames * _NOISE_PER_FRAME > seen.damaged
        ]:
            return LinkError(Cause.OTHER_MASTER, foreign[0 if self._protocol else -1])
        if any(seen.gateway_timeouts for _, seen in heard):
            return LinkError(Cause.GATEWAY_ONLY)
        if self._hang_ups and all(self._hang_ups):
            return LinkError(Cause.GATEWAY_HANGS_UP)
        if self._was_answered_with_garbage():
            return LinkError(Cause.GARBAGE)
        return LinkError(Cause.ECHO_ONLY if any(s.echoes for _, s in heard) else Cause.SILENCE)

    def _was_answered_with_garbage(self) -> bool:
        """A gateway's heartbeat comes whatever is asked, and a device's garbage when it is."""
        tries, garbled = Counter[object](), Counter[object]()
        for _, bus in self._heard:
            garbage = bus.traffic.garbage
            if _are_cut_off(bus) or (bus.traffic.statistics.damaged and not is_remote(bus.url)):
                return True
            bursts, listened_s = garbage.garbled.total(), bus.traffic.statistics.busy_s
            if bursts >= max(_LEAST_GARBLED, listened_s / _FASTEST_HEARTBEAT_S):
                return True
            for request, count in garbage.tries.items():
                way = request, bus.line, bus.modbus_tcp
                tries[way] += count
                garbled[way] += garbage.garbled[request]
        return any(
            count == tries[way] > 1 or count >= max(_LEAST_GARBLED, tries[way] / 2)
            for way, count in garbled.items()
        )


class _Progress:
    """Joins the progress of all attempts into one figure that only rises."""

    def __init__(self, attempts: int, report: Callable[[float], None]) -> None:
        self._attempts = attempts
        self._report = report
        self._started = 0
        self._shown = 0.0

    def next(self, bus: Bus) -> Callable[[float], None]:
        start = self._started / self._attempts
        self._started += 1

        def advance(share: float) -> None:
            # Once something answers, this attempt is probably the last.
            end = 1 if bus.traffic.statistics.replies else self._started / self._attempts
            self._shown = max(self._shown, start + share * (end - start))
            self._report(self._shown)

        advance(0)
        return advance
