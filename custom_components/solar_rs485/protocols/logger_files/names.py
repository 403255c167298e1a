"""Makes a file's text fit to be shown."""

import unicodedata
from collections.abc import Iterable

from .limits import LONGEST_NAME


def printable(text: str) -> str:
    """Return one short line, without the control characters that a terminal would obey."""
    spaced = " ".join(text[: 4 * LONGEST_NAME].split())
    kept = "".join(filter(str.isprintable, spaced))
    return kept if len(kept) <= LONGEST_NAME else f"{kept[: LONGEST_NAME - 1]}…"


def name_key(name: str) -> str:
    """Return what is the same however a name was typed."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def distinct_names(texts: Iterable[str]) -> list[str]:
    """Name each inverter by its text or else its place, and number those that look alike."""
    names: list[str] = []
    for place, text in enumerate(texts, 1):
        name = plain = printable(text) or str(place)
        copy = 1
        while name in names:
            copy += 1
            name = f"{plain} ({copy})"
        names.append(name)
    return names
