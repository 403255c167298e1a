"""`solar-rs485`: look at a bus from a laptop. It never writes a setting."""

import argparse
import asyncio
import json
import logging
import sys
from collections.abc import Sequence
from datetime import datetime
from typing import Any, Final

from .detection import Detection, detect
from .errors import Cause, ExplainedError, LinkError
from .inputs import parse_addresses, parse_key, parse_port
from .model import Value
from .poller import Poller
from .port import PARITIES
from .registry import FAMILIES
from .traffic import WIRE_LOGGER
from .unit import Site, Unit
from .wording import sentence

EXIT_NOTHING_FOUND: Final = 1
EXIT_USAGE: Final = 2
EXIT_PORT: Final = 3
EXIT_INCOMPLETE: Final = 4
EXIT_INTERRUPTED: Final = 130
READ_TIME_LIMIT_S: Final = 3600.0

# The exit code, and what to do next.
ADVICE: Final[dict[str, tuple[int, str]]] = {
    Cause.INVALID_PORT: (EXIT_USAGE, "That is no port. Give a device path, host:port or a URL."),
    "invalid_addresses": (EXIT_USAGE, "Write addresses like 1, 5-8, 0x64 or 12.6.177."),
    "address_out_of_range": (EXIT_USAGE, "The protocol has no such address."),
    Cause.PORT_MISSING: (EXIT_PORT, "The port does not exist. Is the adapter plugged in?"),
    Cause.NO_PERMISSION: (EXIT_PORT, "No permission to open the port. Join the dialout group."),
    Cause.PORT_BUSY: (EXIT_PORT, "Another program is using the port. Stop it first."),
    Cause.GATEWAY_UNREACHABLE: (EXIT_PORT, "The gateway cannot be reached. Check host and port."),
    Cause.PORT_FAILED: (EXIT_PORT, "The port failed, or is no serial port."),
    Cause.SILENCE: (
        EXIT_NOTHING_FOUND,
        "Nothing answered. Inverters are silent at night. By day, swap wires A and B; "
        "on a GoodWe, unplug the WiFi dongle and restart the inverter.",
    ),
    Cause.ECHO_ONLY: (
        EXIT_NOTHING_FOUND,
        "The adapter hears only itself. Check the wires to the device, and that it is awake.",
    ),
    Cause.GARBAGE: (
        EXIT_NOTHING_FOUND,
        "Only garbage came back. Check baud rate and parity, and that no logger shares the bus.",
    ),
    Cause.UNSUPPORTED_MODEL: (EXIT_NOTHING_FOUND, "The protocol is known, but not this model."),
    Cause.ADDRESS_CONFLICT: (
        EXIT_NOTHING_FOUND,
        "Several devices share one address. Give each its own, or connect one at a time.",
    ),
}


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return asyncio.run(run(arguments))
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED


async def run(arguments: Sequence[str] | None) -> int:
    options = _parser().parse_args(arguments)
    trace = logging.StreamHandler()
    if options.trace:
        WIRE_LOGGER.setLevel(logging.DEBUG)
        WIRE_LOGGER.addHandler(trace)
    try:
        return await _scan_or_read(options)
    except ExplainedError as error:
        return _complain(error.cause, error.details["detail"])
    finally:
        WIRE_LOGGER.removeHandler(trace)
        WIRE_LOGGER.setLevel(logging.NOTSET)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="solar-rs485", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in (("scan", "list the devices"), ("read", "show all their values")):
        command = commands.add_parser(name, help=purpose)
        command.add_argument("port", metavar="PORT", help="/dev/ttyUSB0, COM3, host:port or a URL")
        command.add_argument("--protocol", type=parse_key, choices=["auto", *FAMILIES])
        command.add_argument("--baudrate", type=baudrate)
        command.add_argument("--parity", type=_parity, choices=PARITIES)
        command.add_argument("--addresses", default="", help="such as '1, 5-8' or 12.6.177")
        command.add_argument("--json", action="store_true", help="print JSON")
        command.add_argument("--trace", action="store_true", help="print every frame to stderr")
    return parser


def baudrate(text: str) -> int:
    if (rate := int(text)) <= 0:
        raise ValueError(text)
    return rate


def _parity(text: str) -> str:
    key = parse_key(text)
    return next((name for name in PARITIES if key == name[0]), key)


async def _scan_or_read(options: argparse.Namespace) -> int:
    url = parse_port(options.port)
    protocol = None if options.protocol == "auto" else options.protocol
    live = sys.stderr.isatty() and not options.trace
    print(f"Searching {url} ...", file=sys.stderr)
    try:
        found = await detect(
            url,
            protocol=protocol,
            baudrate=options.baudrate,
            parity=options.parity,
            addresses=parse_addresses(options.addresses, protocol and FAMILIES[protocol].addresses),
            progress=_show_progress if live else lambda _: None,
        )
    finally:
        if live:
            print("\r\x1b[K", end="", file=sys.stderr)
    if not found.findings.devices:
        raise LinkError(Cause.ADDRESS_CONFLICT, ", ".join(found.findings.crowded))

    units = await _units(url, found, read=options.command == "read")
    if options.json:
        devices = [_as_json(unit, readings=options.command == "read") for unit in units]
        print(json.dumps({"devices": devices}, indent=2, default=str))
    else:
        print(f"{found.family.name} at {found.line}")
        print(*map(_as_table, units), sep="\n")

    left_out = [*found.findings.unsupported, *found.findings.crowded]
    if options.command == "read":
        left_out += [unit.label for unit in units if not unit.online or not unit.values]
    if left_out:
        print(f"Could not be read: {', '.join(left_out)}", file=sys.stderr)
    return EXIT_INCOMPLETE if left_out else 0


async def _units(url: str, found: Detection, *, read: bool) -> list[Unit]:
    site = Site(lambda: datetime.now().astimezone(), sun_elevation=lambda: 90.0)
    bus = found.family.bus(url, found.line)
    poller = Poller(found.family, bus, site, (), READ_TIME_LIMIT_S)
    units = [poller.admit(identity) for identity in found.findings.devices]
    if read:
        for unit in units:
            for key in unit.parameters:
                unit.watch(key, lambda: None)
        async with bus:
            await poller.poll()
    return units


def _readings(unit: Unit) -> dict[str, tuple[Value, str | None]]:
    """Counters are shown as the device gave them, as one reading cannot be checked."""
    return {key: (unit.values.get(key), row.quantity.unit) for key, row in unit.parameters.items()}


def _as_json(unit: Unit, *, readings: bool) -> dict[str, Any]:
    identity = unit.identity
    device: dict[str, Any] = {
        "protocol": identity.protocol,
        "address": unit.family.format_address(identity.address),
        "model": identity.model,
        "serial": identity.serial,
    }
    if readings:
        device["readings"] = {
            key: {"value": value, "unit": symbol}
            for key, (value, symbol) in _readings(unit).items()
        }
        device["faults"] = [fault.key for fault in unit.faults.active]
    return device


def _as_table(unit: Unit) -> str:
    firmware = f", firmware {unit.identity.firmware}" if unit.identity.firmware else ""
    lines = ["", unit.family.describe(unit.identity) + firmware]
    if unit.values:
        for key, (value, symbol) in _readings(unit).items():
            shown = "unknown" if value is None else f"{_plain(value)} {symbol or ''}".rstrip()
            guess = " (a guess)" if unit.parameters[key].guessed else ""
            lines.append(f"  {sentence(key):42}{shown}{guess}")
        faults = [f"{fault.description} ({fault.code})" for fault in unit.faults.active]
        lines.append(f"  {'Faults':42}{', '.join(faults) or 'none'}")
    return "\n".join(lines)


def _plain(value: Value) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value).replace("_", " ")


def _show_progress(share: float) -> None:
    print(f"\r[{'#' * round(share * 30):30}] {share:4.0%}", end="", file=sys.stderr, flush=True)


def _complain(cause: str, detail: str) -> int:
    code, advice = ADVICE[cause]
    print(f"{cause}: {advice}" + (f" ({detail})" if detail else ""), file=sys.stderr)
    return code
