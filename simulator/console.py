"""Lets a person bring night, raise faults and spoil the line by typing."""

import asyncio
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Final

from .device import Device
from .line import Flaws, Line
from .replay import CaptureError
from .sky import Array, Sky

DAYLIGHT: Final = 0.8
DUSK: Final = 0.02
HIGH_GRID_V: Final = 25.0
_DEVICE_WORDS: Final = ("fault", "clear", "blow", "fuse", "unplug", "plug")
HELP: Final = """\
day | dusk | night | sun   hold the light, or let it follow the clock (dusk, then night, is sleep)
grid high | grid normal    raise the grid to 256 V, which is told after ten to twenty minutes
fault N [CODE]             raise a fault on device N
clear N                    clear its faults
blow N [INPUT] | fuse N    blow the fuse of one of its strings, or fit new ones
unplug N | plug N          take it off the bus, or put it back
spoil | mend               add echo, junk and lost replies to every line, or remove them
list                       number the devices"""


class Console:
    """Carries out one typed line at a time."""

    def __init__(self, sky: Sky, lines: Sequence[Line]) -> None:
        self._sky = sky
        self._lines = lines
        self._devices = [device for line in lines for device in line.devices]

    def run(self, typed: str) -> str:
        """Return what to tell the person."""
        match typed.lower().split():
            case ["day" | "dusk" | "night" | "sun" as word]:
                levels = {"day": DAYLIGHT, "dusk": DUSK, "night": 0.0, "sun": None}
                self._sky.hold(levels[word], clouds=True)
            case ["grid", "high" | "normal" as level]:
                self._sky.grid_rise_v = HIGH_GRID_V if level == "high" else 0.0
            case ["spoil" | "mend" as word]:
                for line in self._lines:
                    spoilt = Flaws(echo=True, lost=0.05, damaged=0.05, junk=0.1, doubled=0.02)
                    line.flaws = spoilt if word == "spoil" else Flaws()
            case [word, number, *code] if word in _DEVICE_WORDS and len(code) < 2:
                return self._act_on_device(word, number, *code)
            case ["list"]:
                return "\n".join(f"{n:2} {d.name}" for n, d in enumerate(self._devices, 1))
            case _:
                return HELP
        return "Done."

    def _act_on_device(self, word: str, number: str, code: str | None = None) -> str:
        if not number.isdecimal() or not 1 <= int(number) <= len(self._devices):
            return f"The devices are numbered 1 to {len(self._devices)}: type list."
        device = self._devices[int(number) - 1]
        try:
            if word == "fault":
                device.set_fault(device.typical_fault if code is None else int(code, 0))
            elif word == "clear":
                device.set_fault(None)
            elif word in {"blow", "fuse"}:
                _set_fuses(device, int(code or 1) if word == "blow" else None)
            else:
                device.connected = word == "plug"
        except (CaptureError, LookupError, ValueError) as error:
            return f"{device.name} cannot do that: {error}"
        return "Done."


def _set_fuses(device: Device, blown: int | None) -> None:
    array, inputs = getattr(device, "array", None), getattr(device, "inputs", 0)
    inputs = inputs or getattr(device, "strings", 0)
    if not isinstance(array, Array) or not inputs:
        raise ValueError("it has no strings")
    for number in list(array.health) if blown is None else [blown]:
        array.impair(number, inputs, left=float(blown is None))


def listen(console: Console) -> None:
    """Carry out what is typed, for as long as the event loop runs."""
    loop = asyncio.get_running_loop()

    def read() -> None:
        if not (typed := os.read(sys.stdin.fileno(), 4096)):
            loop.remove_reader(sys.stdin)
        for line in typed.decode(errors="replace").splitlines():
            print(console.run(line), flush=True)

    with suppress(OSError):  # standard input is a file, or closed
        loop.add_reader(sys.stdin, read)
        print("Type help to bring night, raise a fault or spoil the line.", flush=True)
