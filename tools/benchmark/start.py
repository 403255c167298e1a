"""How much later Home Assistant starts with the integration than without it."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Final

import freezegun

from simulator import comlynx

from ..host.owner_actions import Owner
from ..host.simulated_host import Host, simulated_host
from .report import Row

STARTS: Final = 5
INVERTERS: Final = 6
LONGEST_DELAY_S: Final = 1.0


def measure() -> list[Row]:
    with TemporaryDirectory() as folder, simulated_host(Path(folder)) as host:
        for number in range(INVERTERS):
            host.connect(
                comlynx.young_inverter(
                    host.sky, address=0xC601 + number, serial=f"12345{number}N312"
                )
            )
        host.configure("energy:\nusb:\nrecorder:\n")
        host.start()
        without_s = median(_restart_s(host, cleanly=True) for _ in range(STARTS))
        Owner(host).add("comlynx", ",".join(f"12.6.{n + 1}" for n in range(INVERTERS)))
        clean_s, cut_s = (
            median(_restart_s(host, cleanly=cleanly) for _ in range(STARTS)) - without_s
            for cleanly in (True, False)
        )
    return [
        Row(
            f"Delay to Home Assistant's start, {INVERTERS} TLX",
            f"{clean_s:.2f} s after a clean stop, {cut_s:.2f} s after a power cut",
            f"at most {LONGEST_DELAY_S:g} s",
            max(clean_s, cut_s) <= LONGEST_DELAY_S,
        )
    ]


def _restart_s(host: Host, *, cleanly: bool) -> float:
    """The work is timed by the real clock, and the waits by the simulated one."""
    host.wait(100)
    (host.stop if cleanly else host.cut_power)()
    began = freezegun.api.real_perf_counter()
    host.start()
    return freezegun.api.real_perf_counter() - began + host.start_took_s
