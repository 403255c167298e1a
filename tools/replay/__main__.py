"""Plays a plant's log through the totals and the production watch, and prints what is told."""

import argparse
import json
import logging
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from .plant_file import BadFileError
from .player import Told, replay


def _as_json(told: Told) -> dict[str, Any]:
    alarms = [
        {
            "inverter": alarm.inverter,
            "fault": alarm.fault,
            "raised": round(alarm.raised),
            "cleared": alarm.cleared and round(alarm.cleared),
        }
        for alarm in told.alarms
    ]
    repairs = [
        {"inverter": repair.inverter, "offered_kwh": round(repair.asked.left_out, 3)}
        for repair in told.repairs
    ]
    return {"alarms": alarms, "repairs": repairs}


def _as_lines(told: Told) -> Iterator[str]:
    def local(timestamp: float) -> str:
        return f"{datetime.fromtimestamp(timestamp, told.plant.zone):%Y-%m-%d %H:%M}"

    news = []
    for alarm in told.alarms:
        end = f"cleared {local(alarm.cleared)}" if alarm.cleared else "not cleared"
        news.append((alarm.raised, alarm.inverter, f"{alarm.description} ({alarm.fault}, {end})"))
    for repair in told.repairs:
        key, before, after, offered, _ = asked = repair.asked
        change = "fell behind the power" if asked.is_stall else f"went from {before} to {after} kWh"
        text = f"The counter {key} {change} (a repair offers {offered:.1f} kWh)"
        news.append((repair.raised, repair.inverter, text))
    yield f"From {local(told.first)} to {local(told.last)}"
    yield from (f"{local(time)}  {inverter}: {text}" for time, inverter, text in sorted(news))
    yield from (f"{name} made {kwh:,.1f} kWh" for name, kwh in told.totals_kwh.items())
    yield f"Alarms: {len(told.alarms)}. Repairs: {len(told.repairs)}."


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/replay", description=__doc__)
    parser.add_argument("folder", type=Path, help="with plant.json, and log.csv.xz or log.csv")
    parser.add_argument("--json", action="store_true", help="print it for a program")
    given = parser.parse_args()
    logging.disable(logging.WARNING)  # it would repeat the alarms
    try:
        told = replay(given.folder)
    except BadFileError as error:
        print(error, file=sys.stderr)
        return 1
    for doubt in told.doubts:
        print(f"Warning: {doubt}.", file=sys.stderr)
    print(json.dumps(_as_json(told), indent=2) if given.json else "\n".join(_as_lines(told)))
    return 0


if __name__ == "__main__":
    sys.exit(main())
