"""A record of a bus that its owner can share, and that the simulator can play."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any, Final

from .families.family import Family
from .model.errors import DeviceError, PortError
from .monitor.bus_unit import Unit, needed_for
from .monitor.poller import Poller
from .wire.bus import Bus
from .wire.traffic import TraceLine

CAPTURE_FORMAT: Final = 1
FILL_TIME_LIMIT_S: Final = 20.0  # someone is waiting for the download
SEARCH_LINES: Final = 60  # of each attempt, so that a form can hold them
_SILENT_LINES: Final = 3


class _Aliases:
    """Numbers serial numbers in the order met, so that no stand-in betrays its original."""

    def __init__(self, kept_prefix: int) -> None:
        self._kept_prefix = kept_prefix
        self._numbers: dict[str, int] = {}

    def __call__(self, serial: str) -> str:
        kept = serial[: min(self._kept_prefix, len(serial) // 2)]
        if not (length := len(serial) - len(kept)):
            return serial
        number = self._numbers.setdefault(serial, len(self._numbers) + 1)
        return kept + str(number).zfill(length)[-length:]


async def fill_gaps(poller: Poller) -> None:
    """Ask what polling has not, so that a replay can serve other entities than the owner's."""
    bus, units = poller.bus, [unit for unit in poller.units if unit.online]
    with suppress(TimeoutError, PortError):
        async with asyncio.timeout(FILL_TIME_LIMIT_S):
            for unit in units:
                with suppress(DeviceError):
                    await poller.family.identify(bus, unit.identity.address, None)
                rows = [*unit.parameters.values(), *unit.driver.settings]
                for keys in (unit.parameters, [row.key for row in rows if row.shown]):
                    for read in unit.driver.plan(needed_for(keys)):
                        if read.request.wire not in bus.traffic.latest:
                            with suppress(DeviceError):
                                await bus.exchange(read.request, tries=1)


def capture(poller: Poller) -> dict[str, Any]:
    """Return devices, counters and frames, without serial numbers or device names."""
    family, traffic = poller.family, poller.bus.traffic
    alias = _Aliases(family.serial_prefix)

    def redacted(frame: bytes) -> str:
        return family.redact(frame, alias).hex()

    newest = traffic.trace[-1].time if traffic.trace else 0.0
    return {
        "capture_format": CAPTURE_FORMAT,
        "protocol": family.key,
        "line": asdict(poller.bus.line),
        "adapter_echoes": poller.bus.echoes,
        "statistics": asdict(traffic.statistics),
        "devices": [_describe(unit, alias) for unit in poller.units],
        "recent_frames": [
            f"{line.time - newest:9.3f} {line.direction:7} {redacted(line.frame)}"
            for line in traffic.trace
        ],
        "replies": {redacted(wire): redacted(reply) for wire, reply in traffic.latest.items()},
    }


def search_trace(attempts: Sequence[tuple[Family, Bus]]) -> str:
    """Return what a search sent and heard, without the port, serial numbers or device names."""
    lines = []
    aliases = {family.key: _Aliases(family.serial_prefix) for family, _ in attempts}
    for family, bus in attempts:
        if not (trace := list(bus.traffic.trace)):
            continue
        counts = asdict(bus.traffic.statistics).items()
        lines.append(f"{family.key} at {bus.line}{', Modbus TCP' if bus.modbus_tcp else ''}")
        lines.append(", ".join(f"{name} {count:.4g}" for name, count in counts if count))
        lines += [
            f"{line.time - trace[0].time:8.3f} {line.direction:7} "
            + family.redact(line.frame, aliases[family.key]).hex()
            for line in _telling(trace)
        ]
    return "\n".join(lines)


def _telling(trace: Sequence[TraceLine]) -> Sequence[TraceLine]:
    """Leave out the middle of each long run of unanswered requests."""
    kept = [
        line
        for index, line in enumerate(trace)
        if not _SILENT_LINES <= index < len(trace) - 1
        or any(near.direction != "sent" for near in trace[index - _SILENT_LINES : index + 2])
    ]
    return kept[-SEARCH_LINES:]


def _describe(unit: Unit, alias: _Aliases) -> dict[str, Any]:
    serial = unit.identity.serial
    return {
        **unit.identity.as_dict(),
        "serial": serial and alias(serial),
        "name": None,
        "connection": unit.connection,
        "values": dict(sorted(unit.values.items())),
        "lapsed": sorted(unit.values.lapsed),
        "counters": {key: counter.dump() for key, counter in unit.counters.items()},
        "faults": [asdict(fault) for fault in unit.faults.active],
    }
