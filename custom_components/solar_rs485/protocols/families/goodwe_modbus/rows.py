"""How registers become a reading, and how a reply shows that an inverter has it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Final, override

from ...model import Parameter, Quantity, Value
from ...wire.modbus import Words
from ..goodwe_common import SOLAR_MODES
from .codec import bytes_at, span

_NO_TEMPERATURE: Final = 0x7FFF


@dataclass(frozen=True)
class Row(Parameter):
    """A value in one register, or in two with the high word first. All ones mean that it is absent."""

    register: int
    _: KW_ONLY
    size: int = 1
    signed: bool = False
    bits: tuple[int, ...] = ()
    """Any of these sets a FLAG."""
    least: float = 0
    """The size that proves that the inverter has it. What one lacks often reads 0."""
    proven_by: "Row | None" = None
    """Whatever proves that row proves this one, whose own 0 is an ordinary value."""
    given: Callable[[Words], bool] = lambda _: True
    """False while the rest of the reply shows that it holds no value."""

    @property
    def registers(self) -> range:
        return span(self.register, self.size)

    def count(self, words: Words) -> int | None:
        raw = bytes_at(words, self.registers)
        count = int.from_bytes(raw, signed=self.signed)
        if self.quantity is Quantity.TEMPERATURE and count == _NO_TEMPERATURE:
            return None
        return count if raw.strip(b"\xff") and self.given(words) else None

    def number(self, words: Words) -> float | None:
        return None if (count := self.count(words)) is None else self.scaled(count)

    def value(self, words: Words) -> Value:
        if (count := self.count(words)) is None:
            return None
        if self.quantity is Quantity.STATE:
            return SOLAR_MODES.get(count)
        if self.quantity is Quantity.FLAG:
            return any(count >> bit & 1 for bit in self.bits)
        return self.scaled(count)

    def is_proven(self, words: Words) -> bool:
        if (number := self.number(words)) is None:
            return False
        return abs(number) >= self.least or bool(self.proven_by and self.proven_by.is_proven(words))


class Lifetime(Row):
    """A counter that never starts over, so that 0 is no reading."""

    @override
    def count(self, words: Words) -> int | None:
        return super().count(words) or None


class Reactive(Row):
    """Reactive power. 0 and -1 var also mean no value, so they count only beside an apparent power."""

    @override
    def count(self, words: Words) -> int | None:
        assert self.proven_by is not None
        count = int.from_bytes(bytes_at(words, self.registers), signed=True)
        return None if count in (0, -1) and self.proven_by.count(words) is None else count


class MeterPower(Row):
    """A meter's power, which hovers round 0 under export control. So all ones are -1 W here."""

    @override
    def count(self, words: Words) -> int | None:
        count = int.from_bytes(bytes_at(words, self.registers), signed=True)
        return count if self.given(words) else None


@dataclass(frozen=True, kw_only=True)
class PowerFactor(Row):
    """A power factor that models keep in one of two registers, leaving the other blank."""

    other: Row

    @override
    def count(self, words: Words) -> int | None:
        own, other = super().count(words), self.other.count(words)
        is_usable = bool(other) and abs(self.other.number(words) or 0) <= 1
        return other if is_usable and not own else own


@dataclass(frozen=True, kw_only=True)
class WidePower(Row):
    """A power whose register wraps at 65.5 kW. Large models give it, or its high word, elsewhere."""

    whole: Row
    high_word: Row

    @property
    @override
    def registers(self) -> range:
        return range(self.register, self.high_word.registers.stop)

    @override
    def count(self, words: Words) -> int | None:
        high, low = self.high_word.count(words) or 0, words[self.register]
        return self.whole.count(words) or (high << 16 | low if high or low != 0xFFFF else None)
