import pytest

from simulator import csi, goodwe
from simulator.comlynx import Inverter
from simulator.console import HELP, Console
from simulator.line import Flaws, Line


async def test_a_person_can_bring_night_raise_a_fault_and_spoil_the_line(sky):
    inverter = Inverter(sky)
    line = Line([inverter])
    console = Console(sky, [line])
    for typed in (" Night ", "FAULT 1 0x73", "spoil", "unplug 1"):
        assert console.run(typed) == "Done."
    assert (sky.light(), inverter.latest_event, line.flaws.echo, inverter.connected) == (
        0,
        115,
        True,
        False,
    )
    for typed in ("day", "clear 1", "mend", "plug 1"):
        console.run(typed)
    assert (inverter.array.power_w > 0, line.flaws, inverter.connected) == (True, Flaws(), True)


@pytest.mark.parametrize("model", [Inverter, csi.Inverter, goodwe.Inverter])
async def test_a_person_can_blow_a_fuse_and_fit_a_new_one(sky, model):
    inverter = model(sky)
    console, whole_w = Console(sky, [Line([inverter])]), inverter.array.power_w
    assert console.run("blow 1 2") == "Done."
    assert 0.5 * whole_w <= inverter.array.power_w <= 0.76 * whole_w
    assert "numbered 1 to" in console.run("blow 1 9")
    assert console.run("fuse 1") == "Done."
    assert inverter.array.power_w == whole_w


async def test_mistakes_are_explained(sky):
    console = Console(sky, [Line([Inverter(sky)])])
    assert console.run("list") == " 1 TLX 123456N312"
    assert console.run("what") == HELP
    assert "numbered 1 to 1" in console.run("fault 2")
    assert "cannot do that" in console.run("fault 1 x")
