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


async def test_mistakes_are_explained(sky):
    console = Console(sky, [Line([Inverter(sky)])])
    assert console.run("list") == " 1 TLX 123456N312"
    assert console.run("what") == HELP
    assert "numbered 1 to 1" in console.run("fault 2")
    assert "cannot do that" in console.run("fault 1 x")
