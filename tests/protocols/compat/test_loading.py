"""The old names are loaded when one is first used, and no sooner. Each case is a new interpreter."""

import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

from custom_components.solar_rs485 import protocols
from tools import ROOT

BUNDLED, WHEEL = protocols.__name__, "solar_rs485"
ON_DEMAND = ("cli", "compat.aliases", "compat.counter", "compat.shims", "compat.renames")

FIRST_USES = {
    "module path": """
        import PACKAGE.bus
        assert PACKAGE.bus is PACKAGE.wire.bus is sys.modules["PACKAGE.bus"]
        assert PACKAGE.bus.__name__ == PACKAGE.bus.__spec__.name == "PACKAGE.wire.bus"
    """,
    "inner module path": """
        from PACKAGE.csi.codec import Function, read
        from PACKAGE.families.csi import codec
        assert Function.SEARCH == 0x35 and read is codec.read
    """,
    "module from the package": "from PACKAGE import counter; counter.Counter",
    "module as an attribute": "import PACKAGE; PACKAGE.unit.Unit.presence",
    "name in model": "from PACKAGE.model import CounterSpec, Tally; assert Tally is CounterSpec",
    "name in inputs": "import PACKAGE.inputs; PACKAGE.inputs.parse_value",
    "name in control": "from PACKAGE.control import Control; Control.timed_limit",
    "name in cli": "from PACKAGE.cli import READ_TIME_LIMIT_S",
    "star import": "from PACKAGE.control import *; Policy",
    "member of a parameter": """
        from PACKAGE.model import Parameter, Quantity
        assert Parameter("x", Quantity.ENERGY, counter=1).tally == 1
    """,
    "member of a family": """
        from PACKAGE.detection import FAMILIES
        assert FAMILIES["goodwe"].attend is FAMILIES["goodwe"].register_devices
    """,
    "argument of a parameter": """
        from PACKAGE.model import Parameter, Quantity
        assert Parameter("x", Quantity.ENERGY, tally=1).counter == 1
    """,
    "argument of a parameter's subclass": """
        from PACKAGE.detection import FAMILIES
        family = FAMILIES["csi"]
        assert replace(family.driver(family.examples[0]).parameters[0], tally=1).counter == 1
    """,
    "argument of a family": """
        from PACKAGE.detection import FAMILIES
        assert replace(FAMILIES["goodwe"], attend=None).register_devices is None
    """,
}


@pytest.fixture(params=[BUNDLED, WHEEL])
def run(request, tmp_path):
    """Run code under one of the package's two names."""
    package = request.param
    # The integration's own `__init__.py` is left out, as Home Assistant takes seconds to import.
    link = tmp_path.joinpath(*package.split("."))
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(Path(protocols.__file__).parent)
    return lambda code: python(code.replace("PACKAGE", package), tmp_path)


def python(code, folder):
    script = "import sys\nfrom dataclasses import replace\n" + dedent(code)
    done = subprocess.run(
        [sys.executable, "-E", "-c", script], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("use", FIRST_USES)
def test_an_old_name_works_as_the_first_thing_that_a_program_does(run, use):
    run(FIRST_USES[use])


def test_the_integration_loads_neither_the_command_line_nor_the_old_names():
    loaded = python(
        """
        import pkgutil
        from importlib import import_module
        import custom_components.solar_rs485 as integration
        for module in pkgutil.iter_modules(integration.__path__):
            import_module(f"{integration.__name__}.{module.name}")
        print(*sys.modules)
        """,
        ROOT,
    )
    assert f"{BUNDLED}.control.writer" in loaded
    assert not {f"{BUNDLED}.{module}" for module in ON_DEMAND}.intersection(loaded)


def test_todays_names_do_not_load_the_old_ones(run):
    loaded = run("""
        from PACKAGE import capture, model, scan
        from PACKAGE.control import writer
        replace(model.Parameter("x", model.Quantity.ENERGY), counter=None)
        assert not hasattr(model, "__wrapped__")
        print(*(name.removeprefix("PACKAGE.") for name in sys.modules))
    """)
    assert "capture" in loaded
    assert not {*ON_DEMAND}.intersection(loaded)


def test_a_name_that_never_existed_fails_as_usual(run):
    run("""
        from importlib.util import find_spec
        import PACKAGE
        assert find_spec("PACKAGE.nothing") is find_spec("PACKAGE.model.Tally") is None
        assert not hasattr(PACKAGE, "nothing") and not hasattr(PACKAGE.inputs, "nothing")
        assert "PACKAGE.compat.aliases" not in sys.modules
    """)
