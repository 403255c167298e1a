"""Measures speed and footprint against simulated devices, and fails when a target is missed."""

import argparse
import sys
from collections.abc import Callable
from typing import Final

from . import (
    curtailment,
    detection,
    endurance,
    export,
    full_bus,
    hass_instance,
    history,
    peers,
    real_plants,
    recorder,
    report,
    start,
    variants,
    watch,
    wire,
)
from .report import Row

MEASURES: Final[dict[str, Callable[[], list[Row]]]] = {
    "poll": wire.poll,
    "tlx": wire.tlx,
    "write": wire.write,
    "scan": wire.scan,
    "full_bus": full_bus.measure,
    "start": start.measure,
    "memory": endurance.memory,
    "storage": endurance.storage,
    "recorder": recorder.measure,
    "history": history.measure,
    "detection": detection.measure,
    "variants": variants.measure,
    "export": export.measure,
    "curtailment": curtailment.measure,
    "plants": real_plants.measure,
    "watch": watch.measure,
    "peers": peers.measure,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("measures", nargs="*", choices=MEASURES, help="default: all")
    parser.add_argument("--write", action="store_true", help=f"put the table in {report.PAGE}")
    options = parser.parse_args()
    if options.write and options.measures:
        parser.error("--write replaces the whole table, so it takes no measures")
    if options.write and not report.page_has_markers():
        parser.error(f"{report.PAGE} lacks the lines {report.START} and {report.END}")

    hass_instance.import_platforms()
    rows = []
    for name in options.measures or MEASURES:
        print(f"Measuring {name}", file=sys.stderr)
        rows += MEASURES[name]()
    table = report.render(rows)
    print(table)
    if options.write:
        report.write(table)
    return int(any(row.met is False for row in rows))


if __name__ == "__main__":
    sys.exit(main())
