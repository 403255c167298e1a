"""Reads the days and their energy from the file of a logger, a portal or a spreadsheet."""

from .conventions import DateOrder, DecimalMark, EnergyUnit
from .errors import BadFileError, QuestionError
from .limits import LARGEST_FILE_BYTES, MOST_INVERTERS
from .reader import read_days

__all__ = [
    "LARGEST_FILE_BYTES",
    "MOST_INVERTERS",
    "BadFileError",
    "DateOrder",
    "DecimalMark",
    "EnergyUnit",
    "QuestionError",
    "read_days",
]
