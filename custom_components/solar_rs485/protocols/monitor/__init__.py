"""Polling, and the state derived from it: availability, energy totals and faults.

Nothing here writes to a device or names a family.
"""
