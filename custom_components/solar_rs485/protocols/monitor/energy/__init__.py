"""Energy totals from device counters, checked for plausibility against power and daylight.

`counter_tracker.py` has the rule, `counter_record.py` its state, and `rise_validator.py` the bound.
"""
