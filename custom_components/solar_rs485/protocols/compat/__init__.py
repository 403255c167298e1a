"""Keeps code that was written against release 0.1.0 working. Nothing of ours uses its names.

`renames.py` lists the old paths and names, `shims.py` has the few that are more than a rename, and
`aliases.py` adds them all. None of the three is loaded until a hook below meets an old name.
"""

import sys
from functools import wraps
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, Final

from .. import control, inputs, model
from ..families.family import Family

_ROOT: Final = __name__.rpartition(".")[0]


def add_hooks() -> None:
    """Hook the old paths, and what old code can reach without importing one of them."""
    sys.meta_path.append(_OldPathImporter())
    for module in (sys.modules[_ROOT], control, inputs, model):
        _hook_module(module)
    _hook_field(model.Parameter, "tally")
    _hook_field(Family, "attend")


def _install() -> None:
    from .aliases import install

    install()


def _is_old(dotted_name: str) -> bool:
    from .renames import MODULES, NAMES

    path = dotted_name.removeprefix(f"{_ROOT}.")
    module, _, name = path.rpartition(".")
    return path in MODULES or name in NAMES.get(module, ())


class _OldPathImporter(MetaPathFinder, Loader):
    """Imports an old path. It comes last, so it is asked only for modules that have no file."""

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        is_ours = fullname.rpartition(".")[0] == _ROOT
        return ModuleSpec(fullname, self) if is_ours and _is_old(fullname) else None

    def exec_module(self, module: ModuleType) -> None:
        _install()  # which replaces this empty module in `sys.modules`


def _hook_module(module: ModuleType) -> None:
    """Install the old names when the module is asked for one of them."""

    def missing(name: str) -> Any:
        # A star import asks for `__all__` first, and then takes whatever the module holds.
        if name == "__all__" or (
            _may_be_old(module, name) and _is_old(f"{module.__name__}.{name}")
        ):
            _install()
        if name not in vars(module):
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return vars(module)[name]

    vars(module)["__getattr__"] = missing


def _may_be_old(module: ModuleType, name: str) -> bool:
    """Rule out private names, and files, which `from package import file` first asks for by name."""
    folders = vars(module).get("__path__", [])
    return not name.startswith("_") and PathFinder.find_spec(name, folders) is None


def _hook_field(owner: Any, old: str) -> None:
    """Install the old names when a dataclass's renamed field is read or passed to its constructor."""

    @wraps(owner.__init__)  # for its signature
    def new(cls: type, *_: object, **kwargs: object) -> object:
        if old in kwargs:
            _install()  # in time, as Python looks `__init__` up after this
        return object.__new__(cls)

    def read(self: object) -> object:
        _install()  # which replaces this property
        return getattr(self, old)

    owner.__new__ = staticmethod(new)
    setattr(owner, old, property(read))
