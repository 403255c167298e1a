"""Maps each energy total to the power reading that is used to validate it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Final, NamedTuple

from ...model import CounterSpec, Kind, Parameter, Quantity, Value
from .rise_validator import Power

MAIN_TOTALS: Final = frozenset({"energy_total", "energy_consumed"})
HOUR_COUNTER: Final = "operating_hours"
PRODUCTION_LOG: Final = "energy_this_year"

_POWERS: Final = {
    r"energy_(?:total|today|this_\w+|since_waking)": "ac_power",
    r"energy_today_(l\d)": r"ac_power_\1",
    r"(pv\d*|load)_energy_\w+": r"\1_power",
    r"battery_energy_charged": "-battery_power",
    r"battery_energy_discharged": "battery_power",
    r"grid_energy_imported": "grid_power",
    r"grid_energy_exported": "-grid_power",
    r"energy_consumed": "input_power",
    r"energy_delivered|output_energy": "output_power",
}
_COMPUTED: Final = {
    Kind.HYBRID: (
        "pv_energy_total",
        "grid_energy_imported",
        "grid_energy_exported",
        "battery_energy_charged",
        "battery_energy_discharged",
    ),
    Kind.UPS: ("output_energy",),
}
_HYBRID_YIELDS: Final = ("total_power", "pv_power")  # no document says what its total counts
_COMPUTED_KWH: Final = 0.01


class ReferencePower(NamedTuple):
    """A power, and the direction of it that counts."""

    key: str
    sign: int
    """0 where the direction is only a guess: either then bears a rise out."""
    others: tuple[str, ...] = ()
    """Powers of the same reply that the counter may follow instead."""

    def power(self, values: Mapping[str, Value]) -> Power | None:
        kilowatts = [
            (max(self.sign * watts, 0) if self.sign else abs(watts)) / 1000
            for key in (self.key, *self.others)
            if isinstance(watts := values.get(key), int | float)
        ]
        return Power(min(kilowatts) * abs(self.sign), max(kilowatts)) if kilowatts else None


def reference_power_of(
    key: str, kind: Kind, rows: Mapping[str, Parameter]
) -> ReferencePower | None:
    for pattern, power in _POWERS.items():
        match = re.fullmatch(pattern, key)
        if match and (row := rows.get(match.expand(power).removeprefix("-"))):
            sign = 0 if row.guessed else -1 if power[0] == "-" else 1
            is_unclear = kind is Kind.HYBRID and row.key == "ac_power"
            return ReferencePower(row.key, sign, _HYBRID_YIELDS if is_unclear else ())
    return None


def computed_totals(kind: Kind, rows: Mapping[str, Parameter]) -> Collection[Parameter]:
    """Return the totals for which the power stands in. Some have a counter of the device's too."""
    totals = []
    for key in _COMPUTED.get(kind, ()):
        if (reference := reference_power_of(key, kind, rows)) and reference.sign:
            row = Parameter(key, Quantity.ENERGY, scale=_COMPUTED_KWH, counter=CounterSpec())
            totals.append(replace(rows.get(key, row), shown=True, guessed=False))
    return totals
