"""Seeded devices on seeded lines: how many are set up, read and written as they should be."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Final

from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from tools.lives.line import PROTOCOLS, Outcome, judge

from .report import Row

LIVES: Final = 1000  # of each family


def measure() -> list[Row]:
    rows = []
    for protocol in PROTOCOLS:
        with ProcessPoolExecutor() as pool:
            verdicts = list(pool.map(partial(judge, protocol), range(LIVES), chunksize=20))
        for verdict in verdicts:
            if verdict.story:
                print(verdict.story, file=sys.stderr)
        counts = Counter(verdict.outcome for verdict in verdicts)
        shares = "; ".join(
            f"{100 * counts[outcome] / LIVES:.1f} % {outcome}" for outcome in Outcome
        )
        name = f"{FAMILIES[protocol].name}, {LIVES:,} flawed devices and lines"
        rows.append(Row(name, shares, "none broken", not counts[Outcome.BROKEN]))
    return rows
