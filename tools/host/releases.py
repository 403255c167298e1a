"""Puts an earlier release of the integration in the place of the checkout's."""

import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path
from tempfile import mkdtemp
from types import ModuleType
from typing import Final

from homeassistant.config_entries import HANDLERS

from custom_components.solar_rs485.const import DOMAIN

from .. import ROOT

RELEASES: Final = ("e714a03", "675e1e2")
_PACKAGE: Final = "custom_components"


@cache
def are_available() -> bool:
    """A shallow clone, or a download without git, does not have them."""
    commands = (["git", "cat-file", "-e", commit] for commit in RELEASES)
    return not any(subprocess.run(c, cwd=ROOT, capture_output=True).returncode for c in commands)


@cache
def _modules_of(commit: str) -> dict[str, ModuleType]:
    folder = ROOT / ".releases" / commit
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", commit, _PACKAGE], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(unpacked := Path(mkdtemp(dir=folder.parent)), filter="data")
        if not folder.exists():  # another process may have been quicker
            unpacked.rename(folder)
    package = ModuleType(_PACKAGE)
    package.__path__ = [str(folder / _PACKAGE)]
    return {_PACKAGE: package}


@contextmanager
def installed(commit: str) -> Iterator[None]:
    """The simulator keeps the checkout's modules, which it has imported already."""
    present, theirs, finders = _take_modules(), _modules_of(commit), list(sys.meta_path)
    _put_modules(theirs)
    sys.meta_path[:] = [f for f in finders if not f.__module__.startswith(_PACKAGE)]
    try:
        yield
    finally:
        theirs.update(_take_modules())
        _put_modules(present)
        sys.meta_path[:] = finders


def _put_modules(modules: dict[str, ModuleType]) -> None:
    """A config flow registers itself for the whole process as it is imported."""
    sys.modules.update(modules)
    HANDLERS.pop(DOMAIN, None)
    if flow := modules.get(f"{_PACKAGE}.{DOMAIN}.config_flow"):
        HANDLERS[DOMAIN] = flow.BusConfigFlow


def _take_modules() -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] == _PACKAGE]
    return {name: sys.modules.pop(name) for name in names}
