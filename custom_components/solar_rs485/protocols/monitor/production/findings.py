"""Production faults and their texts: dead or weak PV input, low yield, no production."""

from dataclasses import replace
from datetime import datetime
from typing import Final

from ...model import Fault
from ...model.fault_phrases import Phrase
from ..faults import SILENT_IN_DAYLIGHT
from .sample import FIRST_STRING

GROUP: Final = "production"
INPUT_DEAD: Final = Fault("input_dead", 0, "An input gives nothing", group=GROUP)
INPUT_WEAK: Final = Fault("input_weak", 0, "An input gives less than usual", group=GROUP)
UNDERPERFORMING: Final = Fault("underperforming", 0, "Yields less than usual", group=GROUP)
NOT_PRODUCING: Final = Fault("not_producing", 0, "Idle although the sun is up", group=GROUP)
FAULTS: Final = (SILENT_IN_DAYLIGHT, INPUT_DEAD, INPUT_WEAK, UNDERPERFORMING, NOT_PRODUCING)


def input_dead(number: int, since: datetime) -> Fault:
    phrase = Phrase.STRING_DEAD if number > FIRST_STRING else Phrase.INPUT_DEAD
    text = phrase.format(number=_own_number(number), time=f"{since:%Y-%m-%d %H:%M}")
    return replace(INPUT_DEAD, code=number, description=text)


def input_weak(number: int, loss: float, since: datetime) -> Fault:
    phrase = Phrase.STRING_WEAK if number > FIRST_STRING else Phrase.INPUT_WEAK
    text = phrase.format(number=_own_number(number), percent=_percent(loss), date=since.date())
    return replace(INPUT_WEAK, code=number, description=text)


def underperforming(loss: float, since: datetime) -> Fault:
    text = Phrase.UNDERPERFORMING.format(percent=_percent(loss), date=since.date())
    return replace(UNDERPERFORMING, description=text)


def absent(fault: Fault, since: datetime) -> Fault:
    text = Phrase.NOTHING_SINCE.format(name=fault.description, time=f"{since:%Y-%m-%d %H:%M}")
    return replace(fault, description=text)


def _own_number(number: int) -> int:
    return number - FIRST_STRING if number > FIRST_STRING else number


def _percent(loss: float) -> str:
    return f"{100 * loss:.0f}"
