"""What a device can complain of."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from .fault_kinds import advice_for


class Severity(StrEnum):
    """How much a fault matters."""

    WARNING = "warning"
    FAULT = "fault"


@dataclass(frozen=True, slots=True)
class Fault:
    """A fault bit, alarm or code. Its binary sensor's key is `fault_<key>`."""

    key: str
    code: int
    description: str
    severity: Severity = Severity.FAULT
    _: KW_ONLY
    group: str = "faults"
    """The faults of a group are read together."""
    shown: bool = False

    @property
    def advice(self) -> str:
        """What the owner should do, in English."""
        return advice_for(self.key, self.code, self.description).value


def faults_in_word(
    word: int, named: Mapping[int, Fault], *, group: str, first_code: int = 0, prefix: str = "code"
) -> Iterator[Fault]:
    """Yield a fault for each set bit. Bit 0 has `first_code`, and `named` is by code."""
    for bit in range(word.bit_length()):
        if word >> bit & 1:
            code = first_code + bit
            yield named.get(code) or unnamed_fault(code, group=group, prefix=prefix)


def unnamed_fault(
    code: int, *, group: str, prefix: str = "code", severity: Severity = Severity.FAULT
) -> Fault:
    """Report by number what no document names."""
    label = prefix.replace("_", " ")
    return Fault(f"{prefix}_{code}", code, f"Undocumented {label} {code}", severity, group=group)
