"""The table of figures, and its place in the manual."""

import os
import platform
import re
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Final, NamedTuple

PAGE: Final = Path("docs/performance.md")
START: Final = "<!-- benchmark -->"
END: Final = "<!-- /benchmark -->"
_TABLE: Final = re.compile(f"{START}.*{END}", re.DOTALL)


class Row(NamedTuple):
    """One figure. Without a target it is there for comparison."""

    measure: str
    figure: str
    target: str = ""
    met: bool | None = None


def render(rows: Iterable[Row]) -> str:
    verdicts = {True: "yes", False: "**no**", None: ""}
    lines = ["| Measure | Measured | Target | Met |", "|---|---|---|---|"]
    lines += [f"| {r.measure} | {r.figure} | {r.target} | {verdicts[r.met]} |" for r in rows]
    return "\n".join([*lines, "", _hardware()])


def page_has_markers() -> bool:
    return PAGE.exists() and bool(_TABLE.search(PAGE.read_text()))


def write(table: str) -> None:
    PAGE.write_text(_TABLE.sub(lambda _: f"{START}\n{table}\n{END}", PAGE.read_text()))


def _hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.+)", cpuinfo.read_text())
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"Measured on {model[1] if model else platform.machine()} with {os.cpu_count()} cores and "
        f"{memory_gib:.0f} GiB, {platform.system()}, Python {platform.python_version()}, "
        f"Home Assistant {version('homeassistant')}, serialx {version('serialx')}, "
        f"pymodbus {version('pymodbus')}."
    )
