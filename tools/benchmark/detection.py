"""How long `protocol: auto` takes to offer the first device of each family."""

from custom_components.solar_rs485.protocols.detection import detect
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.wire.port import LineSettings
from simulator.clock import SimulatedLoop
from simulator.line import Line

from . import in_process_port
from .plants import Plant
from .report import Row
from .timed_event_loop import run_alone, running


def measure() -> list[Row]:
    return run_alone(SimulatedLoop, _measure)


async def _measure() -> list[Row]:
    rows = []
    for protocol, family in FAMILIES.items():
        plant = Plant(protocol, series="ULX")  # the slowest Danfoss
        factory_s, *others_s = [await _time_detection(plant, line) for line in family.lines]
        target_s = 5 if protocol in {"comlynx", "toshiba"} else 10
        rows.append(_row(f"{family.name} at factory settings", factory_s, target_s))
        if others_s:
            slowest = family.lines[1 + others_s.index(max(others_s))]
            rows.append(_row(f"{family.name} at {slowest}, its slowest", max(others_s), 90))
    return rows


def _row(case: str, seconds: float, target_s: int) -> Row:
    measure = f"Detection of {case} (simulated time)"
    return Row(measure, f"{seconds:.1f} s", f"at most {target_s} s", seconds <= target_s)


async def _time_detection(plant: Plant, settings: LineSettings) -> float:
    loop = running(SimulatedLoop)
    with in_process_port.connect(plant, Line) as line:
        line.devices[0].line = settings
        started = loop.time()
        found = await detect(in_process_port.URL, stop_at_first=True)
    if (found.family, found.line) != (plant.family, settings):
        raise RuntimeError(f"{plant.protocol} at {settings} was taken for {found.family.key}")
    return loop.time() - started
