"""Takes a setting's value as people type it."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time
from typing import Final

from .errors import RejectedError, quoted
from .key_text import parse_key
from .parameter import Quantity, Value
from .setting import Setting

LONGEST_TEXT: Final = 200
CLOCK_YEARS: Final = range(2011, 2100)  # what a two-digit year can hold on every device
_TIME: Final = re.compile(r"(\d{1,2}) *[:.h] *(\d{2})(?::(\d{2}))? *(am|pm)?")
_DATE: Final = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4}),? +(.+)")
_GROUPED: Final = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_OTHER_UNITS: Final = {
    "W": {"kw": 1000.0},
    "s": {"ms": 0.001, "sec": 1.0, "min": 60.0},
    "min": {"h": 60.0},
    "A": {"ma": 0.001},
}
_FLAGS: Final = {
    **dict.fromkeys(("on", "true", "yes", "1", "enable", "enabled"), True),
    **dict.fromkeys(("off", "false", "no", "0", "disable", "disabled"), False),
}


def check_length(given: object, most: int = LONGEST_TEXT) -> None:
    is_endless = isinstance(given, int) and abs(given) >= 10**most
    if is_endless or len(quoted(given, most)) > most:
        raise RejectedError("too_long", value=quoted(given, 20), most=most)


def parse_value(setting: Setting, given: object) -> Value:
    """Return the value in the setting's own type, or raise with what is allowed."""
    check_length(given)
    match setting.quantity:
        case Quantity.FLAG:
            value: Value = _FLAGS.get(str(given).strip().lower().removesuffix(".0"))
        case Quantity.STATE:
            # YAML reads a bare off as false.
            key = ("on" if given else "off") if isinstance(given, bool) else parse_key(str(given))
            value = key if key in setting.options else None
        case Quantity.TIME_OF_DAY:
            value = (moment := _parse_time(given)) and moment.replace(second=0)
        case Quantity.CLOCK:
            value = _parse_clock(given)
        case _:
            return _parse_number(setting, given)
    if value is None:
        raise _invalid("invalid_value", setting, given)
    return value


def allowed_values(setting: Setting) -> str:
    """Describe the range without words, so that it fits a message in any language."""
    match setting.quantity:
        case Quantity.FLAG:
            return "on, off"
        case Quantity.STATE:
            return ", ".join(setting.options)
        case Quantity.TIME_OF_DAY:
            return "00:00 … 23:59"
        case Quantity.CLOCK:
            return f"{CLOCK_YEARS[0]}-01-01 00:00 … {CLOCK_YEARS[-1]}-12-31 23:59"
    return f"{setting.minimum:g} … {setting.maximum:g} {setting.quantity.unit or ''}".strip()


def _plain(given: object) -> str:
    """Without the spaces, digits and minus signs that pasted text brings along."""
    text = unicodedata.normalize("NFKC", str(given)).lower()
    return " ".join(re.sub("[\u2212\u2013]", "-", text).replace("\u200b", "").split())


def _parse_number(setting: Setting, given: object) -> float:
    text, unit = re.sub("[ '\u2019]", "", _plain(given)), setting.quantity.unit or ""
    units = {**_OTHER_UNITS.get(unit, {}), unit.lower(): 1.0, "": 1.0}
    suffix = max((name for name in units if text.endswith(name)), key=len)
    numbers = [
        number * units[suffix]
        for number in _readings(text.removesuffix(suffix), is_typed=isinstance(given, str))
        if math.isfinite(number)
    ]
    if not numbers:
        raise _invalid("not_a_number", setting, given)
    # Where thousands are out of the question, as for 49.950 Hz, only one reading is left.
    if len(numbers) > 1 and max(-setting.minimum, setting.maximum) >= 1000:
        raise _invalid("not_a_number", setting, given)
    if not setting.minimum <= numbers[0] <= setting.maximum:
        raise _invalid("out_of_range", setting, given)
    return setting.scaled(round(numbers[0] / setting.scale))


def _readings(text: str, *, is_typed: bool) -> list[float]:
    """Return what the text can mean: 5.000 and 5,000 could each be five or five thousand."""
    spellings = [text]
    if is_typed and (grouped := _GROUPED.fullmatch(text)):
        spellings.append(text.replace(grouped[1], ""))
    numbers = []
    for spelling in spellings:
        with suppress(ValueError):
            numbers.append(float(spelling.replace(",", ".")))
    return numbers


def _parse_time(given: object) -> time | None:
    if not (match := _TIME.fullmatch(_plain(given))):
        return None
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    if match[4] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if match[4] == "pm" else 0)
    return time(hour, minute, second) if hour < 24 and max(minute, second) < 60 else None


def _parse_clock(given: object) -> datetime | None:
    try:
        moment: datetime | None = datetime.fromisoformat(_plain(given).upper())
    except ValueError:
        moment = _parse_local_clock(_plain(given))
    return moment.replace(microsecond=0) if moment and moment.year in CLOCK_YEARS else None


def _parse_local_clock(text: str) -> datetime | None:
    """With dots the day comes first. 03/04/2027 could be March or April, and is refused."""
    if not (match := _DATE.fullmatch(text)) or (hour := _parse_time(match[5])) is None:
        return None
    first, middle, last = int(match[1]), int(match[3]), int(match[4])
    orders = [(first, middle, last)] if first > 31 else [(last, middle, first)]
    if first <= 31 and match[2] != ".":
        orders.append((last, first, middle))
    moments = set()
    for order in orders:
        with suppress(ValueError):
            moments.add(datetime.combine(date(*order), hour))
    return moments.pop() if len(moments) == 1 else None


def _invalid(cause: str, setting: Setting, given: object) -> RejectedError:
    return RejectedError(cause, setting=setting.key, value=given, allowed=allowed_values(setting))
