"""The families, in the order in which a search tries them."""

from typing import Final

from . import comlynx
from .family import Family

FAMILIES: Final[dict[str, Family]] = {module.FAMILY.key: module.FAMILY for module in (comlynx,)}
