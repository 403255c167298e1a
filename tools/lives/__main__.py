"""Lives seeded lives against the manual's promises, and shrinks the first that breaks one."""

import argparse
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Final

from tools import roof_dataset

from . import energy, host, house, limits, line, motor, watch
from .real_roof import add_up

LIVES: Final[dict[str, tuple[Callable[[int], str | None], int]]] = {
    "energy": (energy.live, 10_000),
    "limits": (limits.live, 1000),
    "watch": (watch.live, 500),
    "line": (line.live, 5_000),
    "host": (host.live, 300),
    "house": (house.live, 1_000),
    "battery": (house.live, 1_000),
    "motor": (motor.live, 1_000),
}


NOT_PROMISED: Final = {"released", "battery"}
"""The first shows that lives can fail. For the second, the manual says how many do."""


def _seeds(kind: str, first: int, count: int) -> list[int]:
    seeds = range(first, first + count)
    if kind in {"house", "battery"}:
        return [seed for seed in seeds if house.has_battery(seed) == (kind == "battery")]
    return list(seeds)


def _failures(live: Callable[[int], str | None], seeds: Iterable[int]) -> list[str]:
    with ProcessPoolExecutor() as pool:
        return [failure for failure in pool.map(live, seeds, chunksize=10) if failure]


def _roof() -> bool:
    if not roof_dataset.FOLDER.exists():
        print("roof: skipped, as its data is not beside this clone")
        return True
    holds = True
    for inverter in roof_dataset.PEAK_W:
        outcome = add_up(
            inverter, (row for year in roof_dataset.YEARS for row in roof_dataset.rows(year))
        )
        holds &= not outcome.asked and abs(outcome.total - outcome.made) <= 0.001
        print(f"roof, {inverter}: {outcome}", flush=True)
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/fuzz lives", description=__doc__)
    parser.add_argument(
        "kinds", nargs="*", choices=[*LIVES, "roof", "released"], help="default: all"
    )
    parser.add_argument("--count", type=int, help="lives of each kind")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    given, holds = parser.parse_args(), True
    for kind in given.kinds or [*LIVES, "roof", "released"]:
        if kind == "roof":
            holds &= _roof()
            continue
        live, count = LIVES.get(kind, (energy.live_with_released_guard, 200))
        seeds = _seeds(kind, given.seed, given.count or count)
        failures = _failures(live, seeds)
        print(f"{kind}: {len(seeds) - len(failures):,} of {len(seeds):,} lives hold", flush=True)
        if kind != "released":
            print(*failures, sep="\n\n", end="\n" * bool(failures))
        if kind not in NOT_PROMISED:
            holds &= not failures
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
