"""The one thing that the tests fake is the port, and this is its usual name."""

from simulator.ports import PORT

__all__ = ["PORT"]
