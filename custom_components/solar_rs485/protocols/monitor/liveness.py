"""Whether a device is there: a state machine without I/O, in which each method is one event.

| From | Event | To |
| --- | --- | --- |
| unknown, silent | `recognise`: it said who it is | online |
| online | `miss_read` | online, but suspect |
| online | `miss_poll`, twice and for 15 s | silent |
| suspect | `hear` | online |
| unknown, online | `fall_silent`: no first contact, or another device has its address | silent |
| silent | `give_up`: the production watch misses it | no response |
| online | `lose_port` | unknown |

Silent is `asleep` where that is plausible, else `no_response`. Until `regain_port`, a lost port
hides the state. A gateway that sleeps with its inverter is no lost port, but a silence.
"""

import math
from enum import StrEnum
from typing import Any, Final, NamedTuple

from ..model.stored import checked

# A device counts as gone only after both, so that neither noise nor a reboot makes it flicker.
SILENT_CYCLES: Final = 2
SILENT_S: Final = 15.0
SILENT_DAYLIGHT_S: Final = 3600.0  # of the time in which an inverter should produce


class Connection(StrEnum):
    """How the device answers."""

    ONLINE = "online"
    ASLEEP = "asleep"
    NO_RESPONSE = "no_response"
    PORT_DOWN = "port_down"


_SILENT: Final = frozenset({Connection.ASLEEP, Connection.NO_RESPONSE})


class SignsOfSleep(NamedTuple):
    """What tells sleep from failure when a device falls silent."""

    can_sleep: bool
    power_was_low: bool | None
    """None where we did not see it go, as after a restart."""
    sun_is_low: bool


class Liveness:
    """Times are seconds on any one clock."""

    def __init__(self) -> None:
        self.state: Connection | None = None
        """The connection, leaving the port aside. None until first contact has been tried."""
        self.state_before_restart: Connection | None = None
        self.port_down = False
        self.missed_polls = 0
        self.heard_at = -math.inf
        self.awakenings = 0
        self.went_unseen = False
        """It was awake when last seen and is silent now, so it may have made more meanwhile."""

    @property
    def connection(self) -> Connection | None:
        return Connection.PORT_DOWN if self.port_down else self.state

    @property
    def online(self) -> bool:
        return self.connection is Connection.ONLINE

    @property
    def silent(self) -> bool:
        return self.connection in _SILENT

    @property
    def suspect(self) -> bool:
        """It has missed a reply, so another device may have taken its place."""
        return self.missed_polls > 0

    @property
    def answering(self) -> bool:
        return self.online and not self.suspect

    def recognise(self) -> None:
        self.state = Connection.ONLINE
        self.awakenings += 1
        self.went_unseen = False

    def hear(self, now: float) -> None:
        self.heard_at, self.missed_polls = now, 0

    def miss_read(self) -> None:
        self.missed_polls = 1

    def miss_poll(self, now: float, signs: SignsOfSleep) -> None:
        self.missed_polls += 1
        if self.missed_polls >= SILENT_CYCLES and now - self.heard_at >= SILENT_S:
            self.fall_silent(signs)

    def fall_silent(self, signs: SignsOfSleep) -> None:
        if self.state is None:
            self.went_unseen = self.state_before_restart is not Connection.ASLEEP
        self.state = Connection.ASLEEP if self._is_sleep(signs) else Connection.NO_RESPONSE

    def is_due_to_sleep(self, signs: SignsOfSleep) -> bool:
        """Say whether sleep explains a lost port. By day, low power alone does not."""
        if self.port_down or self.silent:
            return self.connection is Connection.ASLEEP
        return self._is_sleep(signs) and (signs.sun_is_low or self.state is None)

    def _is_sleep(self, signs: SignsOfSleep) -> bool:
        if not signs.can_sleep:
            return False
        if signs.power_was_low is not None:
            return signs.power_was_low
        if self.state is None and self.state_before_restart in _SILENT:
            return self.state_before_restart is Connection.ASLEEP
        return signs.sun_is_low

    def give_up(self) -> None:
        """Sleep no longer explains the silence."""
        self.state = Connection.NO_RESPONSE

    def lose_port(self) -> None:
        """Whatever is read next may be from another device, so contact starts over."""
        self.port_down = True
        if self.state is Connection.ONLINE:
            self.state = self.state_before_restart = None

    def regain_port(self) -> None:
        self.port_down = False

    def dump(self) -> str | None:
        state = self.state or self.state_before_restart
        return state and state.value

    def restore(self, stored: Any) -> None:
        self.state_before_restart = checked(Connection | None, stored)
