"""The energy ledger: a counter's rise is booked only as far as something else bears it out.

`account.py` has the rule, `book.py` what it remembers, and `evidence.py` what the power says.
"""
