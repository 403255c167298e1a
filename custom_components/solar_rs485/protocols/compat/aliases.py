"""Adds the old paths, names, members and arguments of `renames.py` to today's modules."""

import sys
from collections.abc import Callable
from functools import cache, reduce, wraps
from importlib import import_module
from types import ModuleType
from typing import Any, Final

from .renames import ARGUMENTS, MEMBERS, MODULES, NAMES

_ROOT: Final = __name__.rsplit(".", 2)[0]


@cache
def install() -> None:
    """Add all old names, once. An old path leads to the very module that took its place."""
    for old, new in MODULES.items():
        _alias_module(f"{_ROOT}.{old}", _find(new))
    for module, names in NAMES.items():
        for old, new in names.items():
            setattr(_find(module), old, _find(new))
    for owner, members in MEMBERS.items():
        for old, new in members.items():
            setattr(_find(owner), old, _forward(*new.split(".")))
    for owner, arguments in ARGUMENTS.items():
        _rename_arguments(_find(owner), arguments)


def _find(path: str) -> Any:
    module, _, name = path.partition(":")
    found = import_module(f"{_ROOT}.{module}")
    return getattr(found, name) if name else found


def _alias_module(old: str, module: ModuleType) -> None:
    sys.modules[old] = module
    parent, _, name = old.rpartition(".")
    setattr(sys.modules[parent], name, module)
    for inner in [inner for inner in sys.modules if inner.rpartition(".")[0] == module.__name__]:
        sys.modules[old + inner.removeprefix(module.__name__)] = sys.modules[inner]


def _forward(*path: str) -> property:
    *owners, name = path
    return property(
        lambda self: reduce(getattr, path, self),
        lambda self, value: setattr(reduce(getattr, owners, self), name, value),
    )


def _rename_arguments(owner: Any, arguments: dict[str, str]) -> None:
    """Accept the old keywords, also in subclasses, as each dataclass has its own constructor."""
    original: Callable[..., None] = owner.__init__

    @wraps(original)
    def init(*args: object, **kwargs: object) -> None:
        for old in arguments.keys() & kwargs.keys():
            kwargs[arguments[old]] = kwargs.pop(old)
        original(*args, **kwargs)

    owner.__init__ = init
    for subclass in owner.__subclasses__():
        _rename_arguments(subclass, arguments)
