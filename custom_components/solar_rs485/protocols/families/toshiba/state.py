"""What a drive is doing right now, and whether a write could start its motor."""

from dataclasses import dataclass
from typing import Final, Self

from . import tables
from .events import Status
from .link import Link, bits_of
from .settings import COMMAND_WORD, Bit
from .tables import Source

_INPUTS: Final = 0xFF
_STOPPED_BY_ALARM: Final = 0xE000  # low supply, ride-through and sleep
_HELD: Final = Status.TRIPPED | Status.EMERGENCY_STOP | Status.UNDERVOLTAGE | Status.COASTING


@dataclass(frozen=True, slots=True)
class State:
    """The drive's command word, status and alarms, as just read."""

    word: int
    status: int
    on_bus: bool | None
    """Whether its commands come from the bus; None if it does not say."""
    turning: bool
    alarms: int

    @classmethod
    async def read(cls, link: Link) -> Self:
        source = await link.read_unless_refused(tables.COMMAND_SOURCE)
        status = bits_of(await link.read(tables.STATUS))
        turning = bool(status & Status.RUNNING and bits_of(await link.read(tables.FREQUENCY)))
        alarms = await link.read_unless_refused(tables.ALARMS) if status & Status.ALARM else 0
        return cls(
            bits_of(await link.read(COMMAND_WORD)) & ~Bit.FAULT_RESET.value,
            status,
            None if source is None else source == Source.RS485,
            turning,
            _STOPPED_BY_ALARM if alarms is None else alarms,
        )

    @property
    def tripped(self) -> bool:
        return bool(self.status & (Status.TRIPPED | Status.EMERGENCY_STOP))

    @property
    def ready(self) -> bool:
        """Nothing holds the motor. Only then does the status show a run command."""
        held = self.status & _HELD or self.alarms & _STOPPED_BY_ALARM
        return bool(self.status & Status.READY) and not held

    @property
    def told_to_run(self) -> bool:
        return bool(self.status & Status.TOLD_TO_RUN)

    @property
    def driven(self) -> bool:
        """The motor turns and is meant to, unlike one that is slowing down to a stop."""
        return self.turning and self.told_to_run and self.ready

    @property
    def start_may_wait(self) -> bool:
        """The motor is not driven, and nothing shows that there is no run command."""
        if self.driven:
            return False
        if self.told_to_run:
            return True
        return bool(self.word & Bit.RUN) if self.on_bus else not self.ready


async def own_source_may_run(link: Link) -> bool:
    """Say whether the source that the bus overrides may hold a run command."""
    source = await link.read_unless_refused(tables.COMMAND_MODE)
    if source == Source.TERMINALS:
        # Any input can be given the run function.
        inputs = await link.read_unless_refused(tables.INPUTS)
        return inputs is None or bool(inputs & _INPUTS)
    return source not in (Source.PANEL, Source.RS485)
