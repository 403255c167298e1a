"""The families, in the order in which a search tries them: the quickest to rule out first.

A successor goes before its forerunner, in which its devices may give their name and nothing more.
"""

from collections.abc import Iterable, Sequence
from typing import Final

from ..model.errors import RejectedError
from . import comlynx, csi, goodwe, goodwe_modbus, hp9335c, toshiba
from .family import Family

FAMILIES: Final[dict[str, Family]] = {
    module.FAMILY.key: module.FAMILY
    for module in (comlynx, toshiba, goodwe_modbus, goodwe, hp9335c, csi)
}


def related_families(protocol: str) -> list[Family]:
    """Return a family, and then its maker's others, which an owner need not tell from it."""
    own = FAMILIES[protocol]
    return [
        own,
        *(f for f in FAMILIES.values() if protocol == f.successor or f.key == own.successor),
    ]


def addresses_of(protocol: str) -> set[int]:
    return {address for family in related_families(protocol) for address in family.addresses}


def check_one_has_all(families: Iterable[Family], addresses: Sequence[int], typed: str) -> None:
    """Refuse addresses for which a search would send nothing, and then blame the wires."""
    if not any(all(address in family.addresses for address in addresses) for family in families):
        raise RejectedError("address_out_of_range", detail=typed.strip())
