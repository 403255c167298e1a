"""Keeps code that was written against release 0.1.0 working. Nothing of ours uses its names.

`table.py` lists every old path and name, and `shims.py` has the few that are more than a rename.
"""

import sys
from collections.abc import Callable
from functools import reduce, wraps
from importlib import import_module
from types import ModuleType
from typing import Any, Final

from .table import ARGUMENTS, MEMBERS, MODULES, NAMES

_ROOT: Final = __name__.rpartition(".")[0]


def install() -> None:
    """An old module is the very module that took its place, with the old names added."""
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
    """Each dataclass has a constructor of its own, so the subclasses need this too."""
    original: Callable[..., None] = owner.__init__

    @wraps(original)
    def init(*args: object, **kwargs: object) -> None:
        for old in arguments.keys() & kwargs.keys():
            kwargs[arguments[old]] = kwargs.pop(old)
        original(*args, **kwargs)

    owner.__init__ = init
    for subclass in owner.__subclasses__():
        _rename_arguments(subclass, arguments)
