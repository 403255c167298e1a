"""The totals and the production watch on the logs of real plants, through `scripts/replay`."""

import time
from datetime import date, datetime
from pathlib import Path
from typing import Final

from .. import roof_dataset
from ..replay.player import Alarm, Told, replay
from .report import Row

FOLDER: Final = roof_dataset.FOLDER.parent / "plants"
YEAR_S: Final = 365.25 * 86400
YEARS_PER_FALSE_ALARM: Final = 5
REAL_FAULTS: Final = {
    "auckland": {
        ("silent_in_daylight", date(2018, 4, 11)),  # for two days, and its counter stood still
        ("not_producing", date(2018, 5, 15)),  # "producing" 2 to 4 W at open-circuit voltage
        ("not_producing", date(2018, 12, 6)),
    }
}
"""Model-labelled. Every other alarm counts as false."""


def labels_of(told: Told) -> list[tuple[str, date]]:
    def day(alarm: Alarm) -> date:
        return datetime.fromtimestamp(alarm.raised, told.plant.zone).date()

    return [(alarm.fault, day(alarm)) for alarm in told.alarms]


def _rows(folder: Path) -> list[Row]:
    started_s = time.process_time()
    told, real = replay(folder), REAL_FAULTS.get(folder.name, set())
    took_s, raised = time.process_time() - started_s, labels_of(told)
    years, false = told.logged_s / YEAR_S, sum(label not in real for label in raised)
    found, per_year_s = len(real & {*raised}), took_s / years
    return [
        Row(
            f"Real plant `{folder.name}`, {told.logged_s / 86400:,.0f} inverter-days of log",
            f"{false} false alarms; {found} of {len(real)} faults found; {len(told.repairs)} repairs",
            "1 false in 5 years; all found",
            false <= years / YEARS_PER_FALSE_ALARM and found == len(real),
        ),
        Row(
            "The same, time to replay an inverter-year",
            f"{per_year_s:.0f} s",
            "30 s",
            per_year_s < 30,
        ),
    ]


def measure() -> list[Row]:
    if not FOLDER.exists():
        return [Row("Real plants", "skipped, as their logs are not beside this clone")]
    return [row for folder in sorted(FOLDER.glob("*/")) for row in _rows(folder)]
