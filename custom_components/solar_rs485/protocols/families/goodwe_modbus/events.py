"""The faults of the error word, named where the sources for AA55 and for Modbus agree."""

from typing import Final

from ...model import Fault, faults_in_word
from ..goodwe_common import ERROR_PREFIX, ERRORS

_DISPUTED_BITS: Final = frozenset({3, 4, 14, 20, 22, 23, 27, 28})

NAMED: Final = {fault.code: fault for fault in ERRORS if fault.code not in _DISPUTED_BITS}
GROUP: Final = ERRORS[0].group


def active_faults(word: int) -> list[Fault]:
    return list(faults_in_word(word, NAMED, group=GROUP, prefix=ERROR_PREFIX))
