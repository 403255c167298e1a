"""A device that has the columns of a log in place of a family's tables."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import cache, partial
from typing import Final, override

from custom_components.solar_rs485.protocols.families.family import Driver, Family
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model import (
    CounterSpec,
    Fault,
    Identity,
    Kind,
    Parameter,
    Quantity,
    Setting,
)

FAULT: Final = Fault("fault", 1, "The log says that it reports a fault")
_USUAL_COUNT_KWH: Final = 0.1


@cache
def _rows() -> dict[str, Parameter | Setting]:
    """Of all inverters, by their keys without the number of an input or phase."""
    drivers = (
        family.driver(identity)
        for family in FAMILIES.values()
        for identity in family.examples
        if identity.kind in {Kind.SOLAR, Kind.HYBRID}
    )
    rows: list[Parameter | Setting] = []
    for driver in drivers:
        rows += [*driver.parameters, *driver.settings]
    return {_unnumbered(row.key): row for row in rows}


def _unnumbered(key: str) -> str:
    return re.sub(r"\d+", "#", key)


def row_for(key: str) -> Parameter | Setting | None:
    return _rows().get(_unnumbered(key))


class _LogDriver(Driver):
    reads = ()

    def __init__(self, keys: Collection[str], count_kwh: float | None, identity: Identity) -> None:
        super().__init__(identity)
        rows = {key: row for key in keys if (row := row_for(key))}
        self.settings = [row for row in rows.values() if isinstance(row, Setting)]
        self.parameters = [
            Parameter(
                key,
                row.quantity,
                scale=(count_kwh or _USUAL_COUNT_KWH) if row.quantity is Quantity.ENERGY else 1,
                # Where a family's register wraps or is cleared says nothing of this one.
                counter=row.counter
                and CounterSpec(row.counter.period, per_hour=row.counter.per_hour),
            )
            for key, row in rows.items()
            if isinstance(row, Parameter)
        ]

    @override
    def recognises(self, reply: bytes) -> bool:
        return True


def family_with(keys: Collection[str], count_kwh: float | None) -> Family:
    """A unit asks its family only for a driver and a label."""
    return replace(FAMILIES["goodwe"], driver=partial(_LogDriver, keys, count_kwh))
