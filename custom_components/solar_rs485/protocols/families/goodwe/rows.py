"""Where a value lies in a reply, and how its bytes become a reading."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Final

from ...model import Parameter, Quantity, Value

type Place = tuple[int, ...]
"""The addresses of a value's bytes, the highest byte first. They need not be neighbours."""

type Memory = Mapping[int, int]
"""The bytes of one reply, by address."""

_NO_SIGNED_VALUE: Final = 0x7FFF


def at(offset: int, size: int = 2) -> Place:
    """A place in a reply that is addressed by offset."""
    return tuple(range(offset, offset + size))


def words(*indexes: int) -> Place:
    """A place in the running info, which is addressed by the data indexes of table 3-3."""
    return tuple(address for index in indexes for address in at(2 * index))


def memory_of(data: bytes, addresses: Sequence[int] | None = None) -> Memory:
    """Give each byte its address, or else its offset. A tail beyond the addresses is dropped."""
    return dict(zip(range(len(data)) if addresses is None else addresses, data, strict=False))


def bytes_at(memory: Memory, place: Place) -> bytes | None:
    """Return the bytes at a place, or None where the reply ends too soon."""
    try:
        return bytes([memory[address] for address in place])
    except KeyError:
        return None


def number_at(memory: Memory, place: Place, *, signed: bool = False) -> int | None:
    """Return the number at a place, or None if it is missing or marked as missing."""
    if (raw := bytes_at(memory, place)) is None:
        return None
    number = int.from_bytes(raw, signed=signed)
    return None if number == (_NO_SIGNED_VALUE if signed else 256 ** len(raw) - 1) else number


@dataclass(frozen=True)
class Row(Parameter):
    """One parameter of a reply."""

    place: Place
    _: KW_ONLY
    needs: str | None = None
    """The optional feature that it belongs to."""
    signed: bool = False
    blank: int | None = None
    """A further count that stands for a missing value."""
    given: Place | None = None
    """The value means nothing while this place holds 0."""
    negative_if: tuple[Place, int] | None = None
    """The value is a magnitude, and negative while that place holds that number."""
    bit: int = 0
    """Which bit a FLAG is."""
    states: Mapping[int, str] = field(default_factory=dict)

    def read(self, memory: Memory) -> Value:
        count = number_at(memory, self.place, signed=self.signed)
        if count is None or count == self.blank:
            return None
        if self.given and not number_at(memory, self.given):
            return None
        if self.negative_if:
            place, negative = self.negative_if
            if (direction := number_at(memory, place)) is None:
                return None
            count = -abs(count) if direction == negative else abs(count)
        match self.quantity:
            case Quantity.STATE:
                return self.states.get(count)
            case Quantity.FLAG:
                return bool(count >> self.bit & 1)
            case Quantity.CHARGE_LEVEL if count > 100:
                return None
        return self.scaled(count)


@dataclass(frozen=True)
class Derived(Parameter):
    """A power that the inverter does not give, worked out from values of the same reply."""

    formula: Callable[[list[float]], float]
    inputs: tuple[str, ...]

    def compute(self, values: Mapping[str, Value]) -> int | None:
        numbers = [value for key in self.inputs if isinstance(value := values[key], int | float)]
        return round(self.formula(numbers)) if len(numbers) == len(self.inputs) else None
