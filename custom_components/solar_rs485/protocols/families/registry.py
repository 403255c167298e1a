"""The families, in the order in which a search tries them: the quickest to rule out first."""

from typing import Final

from . import comlynx, csi, goodwe, hp9335c, toshiba
from .family import Family

FAMILIES: Final[dict[str, Family]] = {
    module.FAMILY.key: module.FAMILY for module in (comlynx, toshiba, goodwe, hp9335c, csi)
}
