"""Runs as `hass` does, but without an mDNS socket.

Home Assistant's HTTP client opens one on every interface, and no setting turns it off.
"""

import runpy

from zeroconf import Zeroconf

_construct = Zeroconf.__init__


def _construct_without_sockets(self: Zeroconf, **_: object) -> None:
    _construct(self, interfaces=[], unicast=True)


if __name__ == "__main__":
    # Not with unittest.mock: importing that turns off Home Assistant's check for blocking calls.
    Zeroconf.__init__ = _construct_without_sockets  # type: ignore[assignment, method-assign]
    runpy.run_module("homeassistant", run_name="__main__")
