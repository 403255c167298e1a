"""A real Home Assistant with the integration set up, for `scripts/demo` and the live tests."""

from pathlib import Path
from typing import Final

ROOT: Final = Path(__file__).parents[2]


class DemoError(Exception):
    """Something that a person can put right. The message says what."""
