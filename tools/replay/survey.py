"""A first pass over a log: the keys that each inverter has, and what would spoil the replay."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Final

from custom_components.solar_rs485.protocols.model import Kind
from custom_components.solar_rs485.protocols.monitor.sun import sine_of_elevation

from .log_file import LogRow
from .plant_file import Plant

_LEAST_PEAK_W: Final = 200
_SUN_IS_DOWN: Final = -0.05
_OFTEN: Final = 0.05  # of the rows with power


@dataclass
class Survey:
    """Of one inverter."""

    keys: set[str] = field(default_factory=set)
    last: float | None = None
    steps: int = 0
    holes: int = 0
    peak_w: float = 0.0
    producing: int = 0
    in_the_dark: int = 0


def power_key(kind: Kind) -> str:
    return "pv_power" if kind is Kind.HYBRID else "ac_power"


def survey(plant: Plant, rows: Iterable[LogRow]) -> dict[str, Survey]:
    found: dict[str, Survey] = defaultdict(Survey)
    for row in rows:
        seen = found[row.inverter]
        seen.keys.update(row.values)
        if seen.last is not None:
            seen.steps += 1
            seen.holes += row.time - seen.last > plant.longest_step_s
        seen.last, watts = row.time, row.values.get(power_key(plant.inverters[row.inverter].kind))
        if isinstance(watts, float):
            seen.peak_w = max(seen.peak_w, watts)
            if watts >= _LEAST_PEAK_W:
                seen.producing += 1
                seen.in_the_dark += sine_of_elevation(plant.place, row.time) < _SUN_IS_DOWN
    return found


def doubts(plant: Plant, found: dict[str, Survey]) -> Iterator[str]:
    for name, inverter in plant.inverters.items():
        seen, key = found.get(name), power_key(inverter.kind)
        if seen is None:
            yield f"{name} has no rows"
        elif key not in seen.keys:
            yield f"{name} has no {key}, so it cannot be watched"
        elif seen.peak_w < _LEAST_PEAK_W:
            yield f"{name} never makes {_LEAST_PEAK_W} W. Is {key} in kW? It must be in W"
        elif seen.holes > seen.steps / 2:
            yield f"most rows of {name} are more than longest_step_s apart, so it is hardly watched"
        elif seen.in_the_dark > _OFTEN * seen.producing:
            yield f"{name} produces at night. Check the latitude, the longitude and the times"
