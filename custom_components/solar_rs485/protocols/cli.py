"""`solar-rs485`: look at a bus, or at a logger's file, from a laptop. It never writes a setting."""

import argparse
import asyncio
import json
import logging
import os
import sys
from collections.abc import Sequence
from typing import Any, Final

from .api import READ_TIME_LIMIT_S as READ_TIME_LIMIT_S  # released under this module
from .api import Snapshot, read, scan
from .families.family import Family
from .families.registry import FAMILIES
from .history_command import HistoryError, add_arguments, history
from .inputs import parse_port
from .model import Identity, Value
from .model.errors import LINE_CAUSES, Cause, ExplainedError
from .model.key_text import parse_key, sentence
from .wire.port import PARITIES
from .wire.traffic import WIRE_LOGGER
from .wire.urls import port_kind, shown_port

EXIT_NOTHING_FOUND: Final = 1
EXIT_USAGE: Final = 2
EXIT_PORT: Final = 3
EXIT_INCOMPLETE: Final = 4
EXIT_INTERRUPTED: Final = 130

_SPELLINGS: Final = {"Ω": "Ohm", "°": "deg", "²": "2"}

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
    Cause.GATEWAY_HANGS_UP: (
        EXIT_PORT,
        "The gateway closes every connection. Another client may hold it, or its mode is wrong.",
    ),
    Cause.GATEWAY_MODE: (
        EXIT_PORT,
        "Use rfc2217://host:port for a gateway in RFC 2217 mode, and host:port for any other.",
    ),
    Cause.SILENCE: (EXIT_NOTHING_FOUND, "Nothing answered."),
    Cause.GATEWAY_ONLY: (
        EXIT_NOTHING_FOUND,
        "The Modbus gateway answers, but no device behind it.",
    ),
    Cause.OTHER_MASTER: (
        EXIT_NOTHING_FOUND,
        "Valid frames came, but none answered us. Disconnect any other logger.",
    ),
    Cause.UNFINISHED: (EXIT_NOTHING_FOUND, "A device answered, but could not be set up."),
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
# What to try on a line that works, by the kind of port and by the protocol.
LINE_ADVICE: Final = {
    "adapter": "Try swapping wires A and B.",
    "gateway": "Check the gateway's baud rate and parity, and that it is in transparent mode "
    "(Modbus TCP suits Modbus devices only). Then try swapping wires A and B.",
    "proxy": "Check that this is the proxy's RS485 port, then try swapping wires A and B.",
    "auto": "Solar inverters are silent at night. With --protocol the search tries harder, "
    "and gives advice for your equipment.",
    "comlynx": "The inverter is silent at night. Disconnect any Danfoss logger.",
    "goodwe": "The inverter is silent at night. By day, unplug its WiFi dongle and restart it.",
    "goodwe_modbus": "The inverter is silent at night. By day, unplug its WiFi dongle and restart "
    "it. If its menu shows another address than 247, pass --addresses.",
    "csi": "The inverter is silent at night. If it was given an address, pass --addresses.",
    "toshiba": "Set F829 to 0 (Toshiba protocol, not Modbus), and switch the drive off and on.",
    "hp9335c": "Pass the UPS's address with --addresses.",
}


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return asyncio.run(run(arguments))
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED


async def run(arguments: Sequence[str] | None) -> int:
    options = _parser().parse_args(arguments)
    if options.command == "history":
        return _show_history(options)
    trace = logging.StreamHandler()
    if options.trace:
        WIRE_LOGGER.setLevel(logging.DEBUG)
        WIRE_LOGGER.addHandler(trace)
    try:
        return await _scan_or_read(options)
    except ExplainedError as error:
        return _complain(error, options)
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
    add_arguments(commands.add_parser("history", help="show the days in a logger's file"))
    return parser


def baudrate(text: str) -> int:
    if (rate := int(text)) <= 0:
        raise ValueError(text)
    return rate


def _parity(text: str) -> str:
    key = parse_key(text)
    return next((name for name in PARITIES if key == name[0]), key)


def _show_history(options: argparse.Namespace) -> int:
    try:
        print(_encodable(history(options)), flush=True)
    except HistoryError as error:
        print(error, file=sys.stderr)
        return EXIT_USAGE
    except BrokenPipeError:
        # `head` has seen enough. Python would complain again when it flushes on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


async def _scan_or_read(options: argparse.Namespace) -> int:
    live = sys.stderr.isatty() and not options.trace
    print(f"Searching {shown_port(parse_port(options.port))} ...", file=sys.stderr)
    try:
        found = await scan(
            options.port,
            protocol=options.protocol or "auto",
            baudrate=options.baudrate,
            parity=options.parity,
            addresses=options.addresses,
            progress=_show_progress if live else lambda _: None,
        )
    finally:
        if live:
            print("\r\x1b[K", end="", file=sys.stderr)

    family = FAMILIES[found.protocol]
    snapshots = await read(found) if options.command == "read" else []
    devices: list[tuple[Identity, Snapshot | None]] = [(s.identity, s) for s in snapshots]
    devices = devices or [(identity, None) for identity in found.devices]
    if options.json:
        listed = [_as_json(family, *device) for device in devices]
        print(json.dumps({"devices": listed}, indent=2, default=str))
    else:
        print(f"{family.name} at {found.line}")
        print(*(_encodable(_as_table(family, *device)) for device in devices), sep="\n")

    left_out = [*found.unreadable, *(family.label(s.identity) for s in snapshots if not s.answered)]
    if left_out:
        print(f"Could not be read: {', '.join(left_out)}", file=sys.stderr)
    return EXIT_INCOMPLETE if left_out else 0


def _as_json(family: Family, identity: Identity, snapshot: Snapshot | None) -> dict[str, Any]:
    device: dict[str, Any] = {
        "protocol": identity.protocol,
        "address": family.format_address(identity.address),
        "model": identity.model,
        "serial": identity.serial,
    }
    if snapshot:
        device["readings"] = {
            key: {"value": reading.value, "unit": reading.unit}
            for key, reading in snapshot.readings.items()
        }
        device["faults"] = [fault.key for fault in snapshot.faults]
    return device


def _as_table(family: Family, identity: Identity, snapshot: Snapshot | None) -> str:
    firmware = f", firmware {identity.firmware}" if identity.firmware else ""
    lines = ["", family.describe(identity) + firmware]
    if snapshot and snapshot.answered:
        for key, (value, symbol, guessed) in snapshot.readings.items():
            shown = "unknown" if value is None else f"{_plain(value)} {symbol or ''}".rstrip()
            lines.append(f"  {sentence(key):42}{shown}{' (a guess)' if guessed else ''}")
        faults = [f"{fault.description} ({fault.code})" for fault in snapshot.faults]
        lines.append(f"  {'Faults':42}{', '.join(faults) or 'none'}")
        lines += [f"    {advice}" for advice in dict.fromkeys(f.advice for f in snapshot.faults)]
    return "\n".join(lines)


def _encodable(text: str) -> str:
    """Windows writes a redirected output in its code page, which has no ohm sign."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for sign, spelling in _SPELLINGS.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, spelling)
    return text.encode(encoding, "replace").decode(encoding)


def _plain(value: Value) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value).replace("_", " ")


def _show_progress(share: float) -> None:
    print(f"\r[{'#' * round(share * 30):30}] {share:4.0%}", end="", file=sys.stderr, flush=True)


def _complain(error: ExplainedError, options: argparse.Namespace) -> int:
    cause, detail = error.cause, error.details["detail"]
    code, advice = ADVICE[cause]
    if cause in LINE_CAUSES:
        topics = port_kind(parse_port(options.port)), options.protocol or "auto"
        advice = " ".join([advice, *(LINE_ADVICE[topic] for topic in topics)])
    print(f"{cause}: {advice}" + (f" ({detail})" if detail else ""), file=sys.stderr)
    return code
