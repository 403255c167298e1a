"""What every family speaks: identities, parameters, faults, settings and errors.

Plain data and pure functions belong here. It imports no other folder.
"""

from .fault import Fault, Severity, faults_in_word, unnamed_fault
from .identity import Identity, Kind
from .parameter import CounterSpec, Datum, Parameter, Quantity, Value, keys_of
from .period import Period, period_start
from .report import LogEntry, Report
from .setting import POWER_LIMIT, SWITCHED_ON, Access, Command, Setting

__all__ = [
    "POWER_LIMIT", "SWITCHED_ON", "Access", "Command", "CounterSpec", "Datum", "Fault", "Identity",
    "Kind", "LogEntry", "Parameter", "Period", "Quantity", "Report", "Setting", "Severity", "Value",
    "faults_in_word", "keys_of", "period_start", "unnamed_fault",
]  # fmt: skip
