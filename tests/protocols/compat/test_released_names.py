"""What was written against a release keeps working. Only these tests use the old names."""

import ast
import inspect
import re
from dataclasses import replace
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from custom_components.solar_rs485 import protocols
from custom_components.solar_rs485.protocols.compat import renames
from simulator import goodwe
from tools import ROOT

PACKAGE = protocols.__name__
LIST = Path(__file__).with_name("release_0.1.0.txt").read_text().splitlines()[1:]
RELEASED = [re.fullmatch(r"([\w.]+):([\w.]+)(?:\((.*)\))?", line).groups() for line in LIST]


def old(module):
    return import_module(f"{PACKAGE}.{module}")


def resolve(module, name):
    *owners, last = name.split(".")
    owner = reduce(getattr, owners, old(module))
    if new := renames.MEMBERS.get(f"{module}:{'.'.join(owners)}", {}).get(last):
        assert isinstance(getattr(owner, last), property)
        return getattr(owner, new)
    return getattr(owner, last)


def renamed_arguments(target):
    classes = {resolve(*path.split(":")): names for path, names in renames.ARGUMENTS.items()}
    return {
        old: new
        for base in getattr(target, "__mro__", ())
        for old, new in classes.get(base, {}).items()
    }


def check_call(target, arguments):
    """Call it as released: by position, by name, and with the required arguments alone."""
    signature, renamed = inspect.signature(target), renamed_arguments(target)
    instance = [None] * ("self" in signature.parameters)
    listed = [word for word in arguments.split(", ") if word and not word.startswith("**")]
    star = next((i for i, word in enumerate(listed) if word.startswith("*")), len(listed))
    names = [renamed.get(word.rstrip("="), word.rstrip("=")) for word in listed]
    by_position = signature.bind(*instance, *names[:star], **{n: n for n in names[star + 1 :]})
    assert {name: by_position.arguments[name] for name in names[:star]} == {
        n: n for n in names[:star]
    }
    required = [
        n for n, word in zip(names, listed, strict=True) if word[-1] != "=" and word[0] != "*"
    ]
    signature.bind(*instance, *required[:star], **dict.fromkeys(required[star:]))


@pytest.mark.parametrize("module", dict.fromkeys(module for module, _, _ in RELEASED))
def test_every_released_name_is_at_its_old_path_and_takes_its_old_arguments(module):
    for _, name, arguments in (row for row in RELEASED if row[0] == module):
        target = resolve(module, name)
        if arguments is not None:
            check_call(target, arguments)


def test_an_old_path_is_the_same_module_and_not_a_copy():
    assert old("bus") is old("wire.bus") is protocols.bus
    assert old("csi.codec") is old("families.csi.codec") is protocols.csi.codec


def test_renamed_arguments_reach_subclasses_and_copies():
    model = old("model")
    row = old("comlynx.tables").Row("x", model.Quantity.ENERGY, (1, 2), tally=model.Tally())
    daily = replace(row, tally=model.Tally(model.Period.DAY))
    assert (row.tally.period, daily.tally.period) == ("lifetime", "day")
    assert replace(old("goodwe").FAMILY, attend=None).attend is None


def test_one_enumeration_still_has_the_standard_and_the_vendors_functions():
    codec = old("csi.codec")
    assert codec.function_for(range(0x8000, 0x8001)) is codec.Function.READ_INPUT
    assert codec.Function(0x35) is codec.Function.SEARCH


async def test_renamed_members_work_on_live_objects(bench, sky):
    line = await bench(old("goodwe").FAMILY, goodwe.Inverter(sky)).start()
    roll = old("goodwe.registration").Roll(line.bus, [])
    await roll.knock([1], old("goodwe.registration").KNOCKS)
    await roll.call()
    assert (roll.taken, await line.poller.attend()) == ({1}, [])
    objects = {
        "control:Control": line.control(),
        "family:Family": line.family,
        "goodwe.registration:Roll": roll,
        "model:Parameter": line.unit.parameters["energy_total"],
        "poller:Poller": line.poller,
        "schedule:Schedule": old("schedule").Schedule(line.unit),
        "unit:Unit": line.unit,
    }
    for owner, members in renames.MEMBERS.items():
        assert all(hasattr(objects[owner], name) for name in members)
    line.unit.port_down = True
    assert (line.unit.presence, line.unit.connection) == ("online", "port_down")


def test_nothing_of_ours_imports_through_the_old_paths():
    """mypy sees to the source, as the old names exist only at run time."""
    gone = {f"{PACKAGE}.{module}" for module in renames.MODULES}
    gone |= {f"{old(m).__name__}.{name}" for m, names in renames.NAMES.items() for name in names}
    folders = ("tests/harness", "tests/integration", "tests/protocols", "tests_live")
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                for name in (f"{node.module}.{alias.name}." for alias in node.names):
                    assert not name.startswith(tuple(f"{path}." for path in gone)), (path, name)
