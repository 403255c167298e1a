"""Bytes on one port, one exchange at a time: framing, echo, time-outs, retries and the trace.

Nothing here knows a device or what a reply means.
"""
