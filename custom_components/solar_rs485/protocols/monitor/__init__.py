"""What is read when, and what it means: who is there, totals and faults.

Nothing here writes to a device or names a family.
"""
