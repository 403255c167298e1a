"""Finds out whether two drives have one number. Both would obey every write to it."""

import asyncio
from collections.abc import Awaitable, Callable
from enum import Enum, auto
from functools import partial
from itertools import groupby
from typing import Final

from ...model.errors import NoReplyError, RejectedError
from ...wire.bus import TRIES
from . import codec, tables
from .link import Link

# Noise and gateways damage or repeat a frame now and then. A second drive does so every time.
_IN_A_ROW: Final = 4
_MOST_ASKED: Final = 12
_REMEMBERED: Final = 40  # replies, or about two polls
_LATEST_REPLY_S: Final = codec.LONGEST_DELAY_S + 0.5
_LOOK_PERIOD_S: Final = 0.25
# Energy in and out, running hours and supply voltage: two drives hardly agree on them all.
_OWN_WORDS: Final = (0xFE76, 0xFE77, 0xFE14, 0xFD04)


class _Answer(Enum):
    NONE = auto()
    ONE = auto()
    SEVERAL = auto()


async def check_alone(link: Link) -> None:
    """Raise RejectedError if more than one drive answers. It only reads.

    A second drive may answer much later, as the polls have then shown; a little later or at once,
    so that it is heard or collides; or exactly in step, which spoils only the words that differ.
    """
    is_shared = _was_answered_twice(link) or await _is_answered_twice(link)
    if not is_shared:
        await _outwait_first_replies(link)
    if is_shared or _was_answered_twice(link):
        raise RejectedError("shared_number", number=link.address)


async def _outwait_first_replies(link: Link) -> None:
    """Just after a start, no poll is old enough to have shown a late second reply."""
    time, _ = link.bus.traffic.second_replies(link.address)[:_IN_A_ROW][-1]
    complete_at = time + _LATEST_REPLY_S
    while asyncio.get_running_loop().time() < complete_at:
        await asyncio.sleep(_LOOK_PERIOD_S)
        link.give_way_to_stop()
        await _listen(link)  # which feeds its watchdog


def _was_answered_twice(link: Link) -> bool:
    replies = link.bus.traffic.second_replies(link.address)
    complete_until = asyncio.get_running_loop().time() - _LATEST_REPLY_S
    complete = sum(time < complete_until for time, _ in replies)
    recent = (twice for _, twice in replies[max(complete - _REMEMBERED, 0) :])
    return any(twice and len([*run]) >= _IN_A_ROW for twice, run in groupby(recent))


async def _is_answered_twice(link: Link) -> bool:
    answer = await _usual_answer(link, _listen, silences=2 * TRIES)
    if answer is _Answer.NONE:
        raise NoReplyError("no reply")
    for number in _OWN_WORDS:
        if answer is not _Answer.SEVERAL:
            answer = await _usual_answer(link, partial(_ask, number), silences=1)
    return answer is _Answer.SEVERAL


async def _usual_answer(
    link: Link, ask: Callable[[Link], Awaitable[_Answer]], *, silences: int
) -> _Answer:
    """Ask until single replies outnumber the others. Lasting doubt counts as several."""
    answers: list[_Answer] = []
    while answers.count(_Answer.NONE) < silences:
        link.give_way_to_stop()
        answers.append(await ask(link))
        lead = answers.count(_Answer.SEVERAL) - answers.count(_Answer.ONE)
        if lead < 0:
            return _Answer.ONE
        if lead >= _IN_A_ROW or len(answers) >= _MOST_ASKED:
            return _Answer.SEVERAL
    return _Answer.NONE


async def _listen(link: Link) -> _Answer:
    heard = await link.bus.collect(codec.read(link.address, tables.SERIES, link.delay_s))
    if len(heard.replies) == 1:
        return _Answer.ONE
    return _Answer.SEVERAL if heard.replies or heard.junk else _Answer.NONE


async def _ask(number: int, link: Link) -> _Answer:
    statistics = link.bus.traffic.statistics
    damaged = statistics.damaged
    try:
        await link.bus.exchange(codec.read(link.address, number, link.delay_s), tries=1)
    except NoReplyError:
        return _Answer.SEVERAL if statistics.damaged > damaged else _Answer.NONE
    return _Answer.ONE
