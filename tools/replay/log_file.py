"""Reads a plant's log, row by row."""

import csv
import difflib
import lzma
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Final, NamedTuple

from custom_components.solar_rs485.protocols.model import Quantity, Value
from custom_components.solar_rs485.protocols.model.key_text import parse_key

from .logged_device import FAULT, row_for
from .plant_file import BadFileError

_FIRST_TIME: Final = 10**8  # 1973
_LAST_TIME: Final = 10**10  # a time in milliseconds is beyond it
_UNREAD: Final = frozenset({"", "nan", "na", "n/a", "null", "none", "unknown", "unavailable"})
_STATES: Final = {"producing": "on_grid"}
_FLAGS: Final = {"0": False, "1": True, "false": False, "true": True, "off": False, "on": True}

type _Parser = Callable[[str], Value]


class LogRow(NamedTuple):
    """Without values, the inverter did not answer."""

    time: float
    inverter: str
    values: Mapping[str, Value]


def log_path(folder: Path) -> Path:
    paths = [path for name in ("log.csv.xz", "log.csv") if (path := folder / name).exists()]
    if len(paths) != 1:
        raise BadFileError(folder, "it must have either log.csv.xz or log.csv")
    return paths[0]


def read_log(path: Path, inverters: Collection[str]) -> Iterator[LogRow]:
    lines, number = _lines(path), 1
    try:
        header = next(lines, "")
        separator = max(",;\t", key=header.count)
        table = csv.reader(chain([header], lines), delimiter=separator, strict=True)
        keys = _keys(next(table, []))
        parsers = [_parser(key, has_decimal_comma=separator != ",") for key in keys[2:]]
        names, last = {name.strip().casefold(): name for name in inverters}, -math.inf
        names |= {name: name for name in inverters}
        while True:
            number = table.line_num + 1
            if (cells := next(table, None)) is None:
                break
            if any(cells := [cell.strip() for cell in cells]):
                row = _row(cells, keys, parsers, names)
                if row.time < last:
                    raise ValueError("its time is before that of the row above")
                last = row.time
                yield row
    except (ValueError, csv.Error) as error:
        raise BadFileError(path, str(error), number) from error
    if last == -math.inf:
        raise BadFileError(path, "there is no row below the header", number)


def _lines(path: Path) -> Iterator[str]:
    number = 0
    try:
        with lzma.open(path) if path.suffix == ".xz" else path.open("rb") as file:
            for line in file:
                number += 1
                if b"\r" in line.rstrip():
                    raise BadFileError(path, "its lines must end with a line feed", number)
                yield line.decode("utf-8-sig" if number == 1 else "utf-8")
    except UnicodeDecodeError as error:
        raise BadFileError(path, "it is not UTF-8 text", number) from error
    except (lzma.LZMAError, EOFError) as error:
        raise BadFileError(path, "it is cut off, or not packed with xz", number + 1) from error
    except OSError as error:
        raise BadFileError(path, error.strerror or str(error)) from error


def _keys(header: list[str]) -> list[str]:
    keys = [parse_key(name) for name in header]
    while keys and not keys[-1]:
        keys.pop()
    if keys[:2] != ["time", "inverter"]:
        raise ValueError("the header must begin with the columns time and inverter")
    for key in keys[2:]:
        if keys.count(key) > 1:
            raise ValueError(f"the column {key!r} is there twice")
        if key != FAULT.key and row_for(key) is None:
            like = difflib.get_close_matches(key, ("ac_power", "energy_total", "pv1_power"), 1)
            hint = f"; did you mean {like[0]}?" if like else ""
            raise ValueError(f"the column {key!r} is no key of an inverter's entity{hint}")
    if not {"ac_power", "pv_power"} & {*keys}:
        raise ValueError("there is no column ac_power")
    return keys


def _row(
    cells: list[str], keys: list[str], parsers: list[_Parser], names: Mapping[str, str]
) -> LogRow:
    if any(cells[len(keys) :]) or len(cells) < 2 or 2 < len(cells) < len(keys):
        raise ValueError(f"it has {len(cells)} cells, and the header {len(keys)}")
    time = float(cells[0]) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", cells[0]) else 0
    if not _FIRST_TIME <= time < _LAST_TIME:
        raise ValueError(f"the time {cells[0]!r:.40} is not in Unix seconds")
    if (name := names.get(cells[1]) or names.get(cells[1].casefold())) is None:
        raise ValueError(f"plant.json has no inverter {cells[1]!r:.40}")
    values = zip(keys[2:], parsers, cells[2:], strict=False)
    read = {key: parse(cell) for key, parse, cell in values if cell.lower() not in _UNREAD}
    return LogRow(time, name, read)


def _parser(key: str, *, has_decimal_comma: bool) -> _Parser:
    row = row_for(key)
    if row is None or row.quantity is Quantity.FLAG:
        return partial(_flag, key)
    if row.quantity in {Quantity.STATE, Quantity.CODE, Quantity.CLOCK, Quantity.TIME_OF_DAY}:
        return _state
    return partial(_number, key, "," if has_decimal_comma else ".")


def _state(cell: str) -> str:
    return _STATES.get(state := parse_key(cell), state)


def _flag(key: str, cell: str) -> bool:
    if (flag := _FLAGS.get(cell.lower().removesuffix(".0"))) is None:
        raise ValueError(f"{key} is {cell!r:.40}, and must be 0 or 1")
    return flag


def _number(key: str, decimal_mark: str, cell: str) -> float:
    if (
        decimal_mark == ","
        and key.endswith("power")
        and re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell)
    ):
        raise ValueError(
            f"{key} is {cell!r}, which could be thousands; write it without a separator"
        )
    try:
        number = float(cell.replace(decimal_mark, "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{key} is {cell!r:.40}, which is no number")
    return number
