"""Reads `plant.json`: where a plant stands, and which inverters it has."""

import difflib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, NamedTuple
from zoneinfo import ZoneInfo

from custom_components.solar_rs485.protocols.model import Kind
from custom_components.solar_rs485.protocols.monitor.sun import Place

_KINDS: Final = {"solar": Kind.SOLAR, "hybrid": Kind.HYBRID}


class BadFileError(Exception):
    """Names the file, the line where there is one, and the cause."""

    def __init__(self, path: Path, cause: str, line: int | None = None) -> None:
        super().__init__(f"{path}, line {line}: {cause}" if line else f"{path}: {cause}")


class Inverter(NamedTuple):
    """`count_kwh` is the step of its energy counter."""

    kind: Kind
    rated_w: float | None
    count_kwh: float | None


class Plant(NamedTuple):
    """A longer hole than `longest_step_s` in its log means that the host was down."""

    place: Place
    zone: ZoneInfo
    longest_step_s: float
    inverters: Mapping[str, Inverter]


class _FieldError(Exception):
    def __init__(self, cause: str, *keys: str) -> None:
        super().__init__(cause)
        self.keys = keys


def read_plant(folder: Path) -> Plant:
    path = folder / "plant.json"
    try:
        text = path.read_bytes().decode("utf-8-sig")
        return _plant(json.loads(text))
    except OSError as error:
        raise BadFileError(path, error.strerror or str(error)) from error
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise BadFileError(path, "it is not UTF-8 text", line) from error
    except json.JSONDecodeError as error:
        raise BadFileError(path, f"it is not JSON: {error.msg}", error.lineno) from error
    except _FieldError as error:
        raise BadFileError(path, str(error), _line_of(text, error.keys)) from error


def _plant(given: Any) -> Plant:
    if not isinstance(given, dict):
        raise _FieldError("it must hold one JSON object")
    place = Place(_number(given, "latitude", -90, 90), _number(given, "longitude", -180, 180))
    try:
        zone = ZoneInfo(str(given.get("time_zone")).strip())
    except (LookupError, ValueError, OSError) as error:
        raise _FieldError('time_zone must be one such as "Europe/Berlin"', "time_zone") from error
    if not isinstance(listed := given.get("inverters"), dict) or not listed:
        raise _FieldError("inverters must give the kind of each by its name", "inverters")
    inverters = {name: _inverter(name, facts) for name, facts in listed.items()}
    return Plant(place, zone, _number(given, "longest_step_s", 1, 86400), inverters)


def _inverter(name: str, facts: Any) -> Inverter:
    kind = str(facts.get("kind")).strip().lower() if isinstance(facts, dict) else ""
    if kind not in _KINDS:
        raise _FieldError(f'the kind of {name!r} must be "solar" or "hybrid"', "inverters", name)
    for key in facts.keys() - Inverter._fields:
        if like := difflib.get_close_matches(key, Inverter._fields, 1):
            raise _FieldError(
                f"{key!r} is not known; did you mean {like[0]}?", "inverters", name, key
            )
    rated_w, count_kwh = (
        None if facts.get(key) is None else _number(facts, key, least, most, "inverters", name)
        for key, least, most in (("rated_w", 1, 1e8), ("count_kwh", 1e-6, 1000))
    )
    return Inverter(_KINDS[kind], rated_w, count_kwh)


def _number(given: Mapping[str, Any], key: str, least: float, most: float, *within: str) -> float:
    number = given.get(key, math.nan)
    if type(number) not in (int, float) or not least <= number <= most:
        raise _FieldError(f"{key} must be a number from {least:g} to {most:g}", *within, key)
    return float(number)


def _line_of(text: str, keys: tuple[str, ...]) -> int:
    """Of the last of these nested keys that is there."""
    position = 0
    for key in keys:
        position = max(position, text.find(json.dumps(key, ensure_ascii=False), position))
    return text.count("\n", 0, position) + 1
