"""The estimate of curtailed energy on a real roof, whose output is cut as a limit would cut it."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime
from statistics import median
from typing import Final

from custom_components.solar_rs485.protocols.monitor.production.curtailment import Curtailment

from .. import roof_dataset
from .report import Row

YEARS: Final = (2016, 2017, 2018)  # the constants were chosen on 2010 and 2011
MONTHS: Final = range(4, 10)
TARGET: Final = 0.15
ROW_H: Final = 5 / 60
LEAST_H: Final = 1.0  # at the rating: a week that lost less is not judged

type _Limit = Callable[[datetime], float | None]
type _Rows = Iterable[tuple[datetime, dict[str, int]]]


def _negative_prices(moment: datetime) -> float | None:
    chance = random.Random(moment.toordinal())
    is_dear, start_h, hours = chance.random() < 0.3, chance.uniform(10, 13), chance.uniform(2, 5)
    return 0 if not is_dear and 0 <= moment.hour + moment.minute / 60 - start_h < hours else None


def _no_export(moment: datetime) -> float:
    return 0.6 if random.Random(moment.timestamp() // 1800).random() < 0.12 else 0.1


LIMITS: Final[dict[str, _Limit]] = {
    "0 % for 2 to 5 hours on most days": _negative_prices,
    "no export, all day": _no_export,
    "a cap of 50 %, all day": lambda _: 0.5,
}


def weekly_errors(rows: _Rows, limited: str, limit_at: _Limit, *, has_peer: bool) -> list[float]:
    own, peers = Curtailment(lambda: roof_dataset.PLACE), list[float]()
    own.peers = peers.copy
    (other,) = roof_dataset.PEAK_W.keys() - {limited}
    rated_w = roof_dataset.PEAK_W[limited]
    estimated: dict[int, float] = defaultdict(float)
    lost: dict[int, float] = defaultdict(float)
    for moment, row in rows:
        now, limit, sun_w = moment.timestamp(), limit_at(moment), row[f"{limited}_ac_w"]
        output_w = sun_w if limit is None else min(sun_w, limit * rated_w)
        peer = row[f"{other}_ac_w"] / roof_dataset.PEAK_W[other]
        peers[:] = [peer] if has_peer and peer else []
        before_kwh = own.total_kwh
        own.take(now, output_w, rated_w, limit)
        if moment.month in MONTHS:
            estimated[moment.toordinal() // 7] += own.total_kwh - before_kwh
            lost[moment.toordinal() // 7] += (sun_w - output_w) * ROW_H / 1000
    return [estimated[w] / kwh - 1 for w, kwh in lost.items() if kwh > LEAST_H * rated_w / 1000]


def _row(rows: _Rows, name: str, *, has_peer: bool) -> Row:
    errors = [
        abs(error)
        for inverter in roof_dataset.PEAK_W
        for error in weekly_errors(rows, inverter, LIMITS[name], has_peer=has_peer)
    ]
    within = sum(error <= TARGET for error in errors)
    return Row(
        f"Curtailed energy {'with a peer' if has_peer else 'alone'}: {name}",
        f"{within} of {len(errors)} weeks within 15 %; median error {median(errors) * 100:.0f} %, "
        f"worst {max(errors) * 100:.0f} %",
        "every week",
        within == len(errors),
    )


def measure() -> list[Row]:
    if not roof_dataset.FOLDER.exists():
        return [Row("Curtailed energy", "skipped, as its data is not beside this clone")]
    rows = [row for year in YEARS for row in roof_dataset.rows(year)]
    return [_row(rows, name, has_peer=has_peer) for has_peer in (True, False) for name in LIMITS]
