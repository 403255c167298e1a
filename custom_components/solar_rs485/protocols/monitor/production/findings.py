"""Production faults and their texts: dead or weak PV input, low yield, no production."""

from dataclasses import replace
from datetime import datetime
from typing import Final

from ...model import Fault
from ..faults import SILENT_IN_DAYLIGHT
from .sample import FIRST_STRING

GROUP: Final = "production"
INPUT_DEAD: Final = Fault("input_dead", 0, "An input gives nothing", group=GROUP)
INPUT_WEAK: Final = Fault("input_weak", 0, "An input gives less than usual", group=GROUP)
UNDERPERFORMING: Final = Fault("underperforming", 0, "Yields less than usual", group=GROUP)
NOT_PRODUCING: Final = Fault("not_producing", 0, "Idle although the sun is up", group=GROUP)
FAULTS: Final = (SILENT_IN_DAYLIGHT, INPUT_DEAD, INPUT_WEAK, UNDERPERFORMING, NOT_PRODUCING)


def input_dead(number: int, since: datetime) -> Fault:
    text = f"{_name(number)} has given nothing since {since:%Y-%m-%d %H:%M}: 100 % is missing"
    return replace(INPUT_DEAD, code=number, description=text)


def input_weak(number: int, loss: float, since: datetime) -> Fault:
    text = f"{_name(number)} has given {_less(loss)} than its usual share since {since:%Y-%m-%d}"
    return replace(INPUT_WEAK, code=number, description=text)


def underperforming(loss: float, since: datetime) -> Fault:
    text = f"Has made {_less(loss)} than its usual share of the plant since {since:%Y-%m-%d}"
    return replace(UNDERPERFORMING, description=text)


def absent(fault: Fault, since: datetime) -> Fault:
    return replace(fault, description=f"{fault.description}: nothing since {since:%Y-%m-%d %H:%M}")


def _name(number: int) -> str:
    return f"String {number - FIRST_STRING}" if number > FIRST_STRING else f"Input {number}"


def _less(loss: float) -> str:
    return f"{100 * loss:.0f} % less"
