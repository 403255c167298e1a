"""Helpers to save state as JSON, and to validate it when it is loaded."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import UnionType
from typing import Any, Final, Protocol, get_args, get_origin, get_type_hints

_hints: Final = cache(get_type_hints)
_LEAST: Final = -1e10  # both are beyond any counter, and as timestamps within the calendar
_MOST: Final = 1e11


class DamagedError(ValueError):
    """What was stored is not what was written."""


class Stored(Protocol):
    """The owner of a piece of state that outlasts a restart."""

    def dump(self) -> Any:
        """Return a copy in JSON's types."""

    def restore(self, stored: Any) -> None:
        """Take back what `dump` gave, or raise DamagedError and change nothing."""


def checked(shape: Any, stored: object) -> Any:
    """Return JSON data as the annotated type, such as `dict[str, SomeDataclass] | None`."""
    origin, parts = get_origin(shape), get_args(shape)
    if origin is UnionType:
        return _first_fit(parts, stored)
    if origin is list and isinstance(stored, list):
        return [checked(parts[0], item) for item in stored]
    if origin is dict and isinstance(stored, Mapping):
        return {checked(parts[0], key): checked(parts[1], item) for key, item in stored.items()}
    if isinstance(shape, type) and is_dataclass(shape) and isinstance(stored, Mapping):
        hints = _hints(shape)
        if stored.keys() == {field.name for field in fields(shape)}:
            return shape(**{name: checked(hints[name], item) for name, item in stored.items()})
    elif isinstance(shape, type) and issubclass(shape, Enum):
        if stored in [member.value for member in shape]:
            return shape(stored)
    elif type(stored) is shape or (shape is float and type(stored) is int):
        is_in_range = not isinstance(stored, int | float) or _LEAST < stored < _MOST
        if is_in_range:
            return stored
    raise DamagedError(f"{stored!r:.80} is no {getattr(shape, '__name__', shape)}")


def figures_in(stored: object, count: int, least: float = 0) -> list[float]:
    """A table is stored as one text, as the store gives each item of a list a line of its own."""
    try:
        figures = [float(text) for text in checked(str, stored).split()]
    except ValueError as error:
        raise DamagedError(str(error)) from error
    if len(figures) != count or not all(least <= figure < _MOST for figure in figures):
        raise DamagedError(f"{stored!r:.80} is no table of {count} figures")
    return figures


def _first_fit(shapes: tuple[Any, ...], stored: object) -> Any:
    *others, last = sorted(shapes, key=lambda shape: shape is not type(None))
    for shape in others:
        try:
            return checked(shape, stored)
        except DamagedError:
            continue
    return checked(last, stored)
