from custom_components.solar_rs485.protocols.families.goodwe_modbus import FAMILY
from simulator.goodwe_modbus import Inverter

REFUSALS = ("exception", "silence", "zeros", "ones", "junk")


def inverter(sky, *arguments, **given):
    """What the simulator does not take as an argument is set as an attribute."""
    names = ("address", "phases", "inputs", "rated_w", "total_wh", "blocks", "plates")
    device = Inverter(sky, *arguments, **{name: given.pop(name) for name in names if name in given})
    for name, value in given.items():
        assert hasattr(device, name)
        setattr(device, name, value)
    return device


def single_phase(sky, **given):
    given = {"phases": 1, "inputs": 1, "rated_w": 3000} | given
    return inverter(sky, "GW3000-XS", "53000SSX21700111", **given)


async def started(bench, device):
    return await bench(FAMILY, device).start(thorough=False, stop_at_first=True)
