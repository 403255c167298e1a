"""Twelve years of a roof in Bavaria, from github.com/mallwang/solarlog-viewer (MIT).

The data is not in this repository, but in a folder beside the clone.
"""

import csv
import gzip
from collections.abc import Iterator
from datetime import datetime
from typing import Final
from zoneinfo import ZoneInfo

from custom_components.solar_rs485.protocols.monitor.sun import Place

from . import ROOT

FOLDER: Final = ROOT.parent / "shared/data/roof"
YEARS: Final = range(2008, 2020)
PLACE: Final = Place(49.3, 11.9)
ZONE: Final = ZoneInfo("Europe/Berlin")
PEAK_W: Final = {"inv1": 4100, "inv2": 2100}


def rows(year: int) -> Iterator[tuple[datetime, dict[str, int]]]:
    """Yield the five-minute rows of a year's daytime."""
    with gzip.open(FOLDER / f"{year}.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            moment = datetime.fromisoformat(row.pop("time")).replace(tzinfo=ZONE)
            yield moment, {column: int(value) for column, value in row.items()}
