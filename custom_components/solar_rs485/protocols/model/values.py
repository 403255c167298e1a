"""Takes a setting's value as people type it."""

import math
import re
from datetime import datetime, time
from typing import Final

from .errors import RejectedError
from .parameter import Quantity, Value
from .setting import Setting
from .wording import parse_key

CLOCK_YEARS: Final = range(2011, 2100)  # what a two-digit year can hold on every device
_TIME: Final = re.compile(r"(\d{1,2}) *[:.h] *(\d{2})(?::\d{2})? *(am|pm)?")
_FLAGS: Final = {
    **dict.fromkeys(("on", "true", "yes", "1", "enable", "enabled"), True),
    **dict.fromkeys(("off", "false", "no", "0", "disable", "disabled"), False),
}


def parse_value(setting: Setting, given: object) -> Value:
    """Return the value in the setting's own type, or raise with what is allowed."""
    match setting.quantity:
        case Quantity.FLAG:
            value: Value = _FLAGS.get(str(given).strip().lower().removesuffix(".0"))
        case Quantity.STATE:
            # YAML reads a bare off as false.
            key = ("on" if given else "off") if isinstance(given, bool) else parse_key(str(given))
            value = key if key in setting.options else None
        case Quantity.TIME_OF_DAY:
            value = _parse_time(given)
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


def _parse_number(setting: Setting, given: object) -> float:
    text = str(given).lower().replace(" ", "").replace("\u2212", "-")
    text = text.removesuffix((setting.quantity.unit or "").lower())
    # 1,000 could be one or a thousand.
    ambiguous = re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text)
    try:
        number = math.nan if ambiguous else float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise _invalid("not_a_number", setting, given)
    if not setting.minimum <= number <= setting.maximum:
        raise _invalid("out_of_range", setting, given)
    return setting.scaled(round(number / setting.scale))


def _parse_time(given: object) -> time | None:
    if not (match := _TIME.fullmatch(str(given).strip().lower())):
        return None
    hour, minute = int(match[1]), int(match[2])
    if match[3] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if match[3] == "pm" else 0)
    return time(hour, minute) if hour < 24 and minute < 60 else None


def _parse_clock(given: object) -> datetime | None:
    try:
        moment = datetime.fromisoformat(str(given).strip())
    except ValueError:
        return None
    return moment.replace(microsecond=0) if moment.year in CLOCK_YEARS else None


def _invalid(cause: str, setting: Setting, given: object) -> RejectedError:
    return RejectedError(cause, setting=setting.key, value=given, allowed=allowed_values(setting))
