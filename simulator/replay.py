"""Plays an owner's diagnostics download as the devices that it came from."""

import codecs
import json
from pathlib import Path
from typing import Any, Final, override

from custom_components.solar_rs485.protocols.capture import CAPTURE_FORMAT
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model.key_text import parse_key
from custom_components.solar_rs485.protocols.wire.framing import INCOMPLETE, NO_FRAME
from custom_components.solar_rs485.protocols.wire.port import PARITIES, LineSettings

from .device import Device

LARGEST_FILE: Final = 8 * 2**20  # 64 inverters with everything enabled need about 1 MB


class CaptureError(Exception):
    """The file cannot be played. The message says why."""


class Replay(Device):
    """Gives each recorded request its recorded reply, and is silent otherwise."""

    def __init__(self, capture: dict[str, Any]) -> None:
        self.protocol = parse_key(capture["protocol"])
        if self.protocol not in FAMILIES:
            raise CaptureError(f"it is of an unknown protocol, {self.protocol!r}")
        line = LineSettings(int(capture["line"]["baudrate"]), capture["line"]["parity"])
        if line.baudrate <= 0 or line.parity not in PARITIES:
            raise CaptureError("its line settings are not valid")
        super().__init__(f"{self.protocol} replay", self._measure, line, reply_s=0.005)
        self.addresses = [int(device["address"]) for device in capture["devices"]]
        replies = capture["replies"].items()
        self._replies = {bytes.fromhex(ask): bytes.fromhex(reply) for ask, reply in replies}
        if not self._replies:
            raise CaptureError("it holds no replies; download it while the devices are answering")
        self._sizes = sorted({len(request) for request in self._replies})

    @property
    def address_text(self) -> str:
        """What to enter as the addresses. The file cannot answer a search."""
        return ", ".join(map(FAMILIES[self.protocol].format_address, self.addresses))

    def _measure(self, data: bytes, start: int) -> int:
        for size in self._sizes:
            if len(data) - start < size:
                return INCOMPLETE
            if data[start : start + size] in self._replies:
                return size
        return NO_FRAME

    @override
    def answer(self, request: bytes) -> bytes | None:
        return self._replies[request]

    @override
    def set_fault(self, code: int | None) -> None:
        raise CaptureError("a recording has only the faults that it was made with")


def load(path: Path) -> Replay:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise CaptureError(f"it cannot be opened: {error.strerror}") from error
    if len(raw) > LARGEST_FILE:
        raise CaptureError(f"it is larger than {LARGEST_FILE >> 20} MB, which no download is")
    capture = _capture_in(_decode(raw))
    if str(capture["capture_format"]) != str(CAPTURE_FORMAT):
        raise CaptureError(f"it has format {capture['capture_format']!r}, not {CAPTURE_FORMAT}")
    try:
        return Replay(capture)
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise CaptureError(f"it has been edited or damaged: {error!r}") from error


def _decode(raw: bytes) -> str:
    """Decode a file in whatever encoding it has.

    Editors add byte-order marks and change encodings. All that we need of it is ASCII.
    """
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", "replace")
    return raw.decode(json.detect_encoding(raw), "replace")


def _capture_in(text: str) -> dict[str, Any]:
    """Look past whatever was pasted round the JSON, such as a code fence or a greeting."""
    if '"capture_format"' not in text:
        raise CaptureError("it is not a diagnostics download of Solar RS485")
    try:
        document, _ = json.JSONDecoder().raw_decode(text.replace("\xa0", " "), text.index("{"))
    except (ValueError, RecursionError) as error:
        raise CaptureError(f"it is cut short or is not valid JSON: {error}") from error
    capture = document.get("data", document)
    if not isinstance(capture, dict) or "capture_format" not in capture:
        raise CaptureError("it is not a diagnostics download of Solar RS485")
    return capture
