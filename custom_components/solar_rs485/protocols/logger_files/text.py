"""Turns a file's bytes into lines, a piece at a time, so that other threads get their turn."""

import codecs
import io
from collections.abc import Iterator
from typing import Final

from .errors import BadFileError
from .limits import LARGEST_FILE_BYTES, LONGEST_LINE, MOST_LINES

# Zip (also .xlsx and .ods), .xls, gzip, PDF, RTF, and the markup that portals call .xls.
_OTHER_FORMATS: Final = (
    *(b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"{\\rtf"),
    *(b"<?xml", b"<!", b"<html", b"<HTML", b"<table"),
)
_PIECE_BYTES: Final = 1024 * 1024


class Text:
    """The lines of a file, which can be gone through more than once."""

    def __init__(self, content: bytes) -> None:
        if len(content) > LARGEST_FILE_BYTES:
            raise BadFileError("file_too_large")
        if content[:100].removeprefix(codecs.BOM_UTF8).lstrip().startswith(_OTHER_FORMATS):
            raise BadFileError("file_not_text")
        self._content = content
        self._encoding = _encoding(content)

    def __iter__(self) -> Iterator[str]:
        """Yield each line with its end, which the last one may lack."""
        stream = io.TextIOWrapper(io.BytesIO(self._content), self._encoding, "replace")
        number = 0
        while line := stream.readline(LONGEST_LINE):
            number += 1
            if "\0" in line:
                raise BadFileError("file_not_text")
            if len(line) == LONGEST_LINE:
                raise BadFileError("file_bad_line", line=number, value=line)
            if number > MOST_LINES:
                raise BadFileError("file_too_large")
            # Files that were joined keep their byte-order marks, and DOS's mark for the end.
            yield line.strip("\ufeff\x1a")


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Sunny Explorer writes UTF-16 without a mark.
    for encoding, high_bytes in (("utf-16-le", content[1:8:2]), ("utf-16-be", content[:8:2])):
        if high_bytes == bytes(4):
            return encoding
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _PIECE_BYTES):
            decoder.decode(content[start : start + _PIECE_BYTES])
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
