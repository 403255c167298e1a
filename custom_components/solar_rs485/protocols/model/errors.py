"""What can go wrong. Each `cause` is also the key of a translated message."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Final


class Cause(StrEnum):
    """Why a port gave us no device."""

    INVALID_PORT = "invalid_port"
    PORT_MISSING = "port_missing"
    NO_PERMISSION = "no_permission"
    PORT_BUSY = "port_busy"
    GATEWAY_UNREACHABLE = "gateway_unreachable"
    GATEWAY_HANGS_UP = "gateway_hangs_up"
    GATEWAY_MODE = "gateway_mode"
    PORT_FAILED = "port_failed"
    SILENCE = "silence"
    ECHO_ONLY = "echo_only"
    GATEWAY_ONLY = "gateway_only"
    GARBAGE = "garbage"
    OTHER_MASTER = "other_master"
    UNFINISHED = "unfinished"
    UNSUPPORTED_MODEL = "unsupported_model"
    ADDRESS_CONFLICT = "address_conflict"


LINE_CAUSES: Final = frozenset({Cause.SILENCE, Cause.ECHO_ONLY, Cause.GATEWAY_ONLY, Cause.GARBAGE})
"""The port works, and what to try depends on its kind and on the family."""


LONGEST_DETAIL: Final = 1000


def quoted(given: object, most: int = LONGEST_DETAIL) -> str:
    """Return what was given as a text that a message can hold, whatever it was."""
    try:
        text = str(given)
    except ValueError:  # a number of thousands of digits
        return "…"
    text = text.encode(errors="replace").decode()
    return text if len(text) <= most else f"{text[:most]}…"


class ExplainedError(Exception):
    """An error for the user, with the values that its message needs."""

    def __init__(self, cause: str, /, **details: object) -> None:
        self.cause = cause
        self.details = {name: quoted(value) for name, value in details.items()}
        super().__init__(f"{cause}: {self.details}")


class LinkError(ExplainedError):
    """The port, or the line as a whole, is of no use."""

    def __init__(self, cause: Cause, detail: str = "") -> None:
        super().__init__(cause, detail=detail)
        self.args = (detail or cause.value,)


class PortError(LinkError):
    """The port cannot be opened, or went away."""


class HungUpError(PortError):
    """The port was open, and closed under a request."""

    def __init__(self, detail: str = "the connection was closed") -> None:
        super().__init__(Cause.PORT_FAILED, detail)


class DeviceError(Exception):
    """One exchange with one device failed. The port is fine."""


class NoReplyError(DeviceError):
    """No valid reply came in time."""


class RefusedError(DeviceError):
    """The device answered with an error."""


class NotOfferedError(RefusedError):
    """The device says that it has no such setting, so nothing was written."""


class BadReplyError(DeviceError):
    """A well-formed reply holds nothing usable, such as the zeros of a booting device."""


class UnsupportedModelError(DeviceError):
    """The device speaks the protocol but has another map. The message describes it."""


class SetupStep(StrEnum):
    """What is done with a device that has answered, before it can be polled."""

    ADDRESSING = "addressing"
    IDENTIFICATION = "identification"
    LIVE_DATA = "live_data"


class UnfinishedError(DeviceError):
    """A device answered a search, and then a step failed. `who` holds no serial number."""

    def __init__(self, who: str, step: SetupStep, reason: str) -> None:
        super().__init__(f"{who}: {reason}")
        self.who, self.step, self.reason = who, step, reason


class UnfinishedSearchError(LinkError):
    """Devices answered, and none could be set up."""

    def __init__(self, devices: Sequence[UnfinishedError]) -> None:
        failures = (f"{d.who}: {d.step.replace('_', ' ')} failed: {d.reason}" for d in devices)
        super().__init__(Cause.UNFINISHED, "; ".join(failures))
        self.devices = devices


class UnsupportedSearchError(LinkError):
    """Only other models answered. `outgrown` is a protocol whose successor they may speak."""

    def __init__(self, names: Sequence[str], outgrown: str | None = None) -> None:
        super().__init__(Cause.UNSUPPORTED_MODEL, ", ".join(names))
        self.outgrown = outgrown


class RejectedError(ExplainedError):
    """Bad input. Nothing was written."""


class NotStoredError(RejectedError):
    """What a crash must not lose could not be put on disk."""


class ActionFailedError(ExplainedError):
    """A valid request that the device did not carry out, or did not confirm."""
