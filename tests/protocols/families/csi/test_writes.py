from datetime import datetime, timedelta

import pytest

from custom_components.solar_rs485.protocols.families.csi import FAMILY
from custom_components.solar_rs485.protocols.model import Access
from custom_components.solar_rs485.protocols.model.errors import ActionFailedError, RejectedError
from simulator.csi import Inverter

SERIAL = b"CS25K2306250017".ljust(20, b"\0").hex()


def written(inverter):
    return [request[:-2].hex() for request in inverter.writes]


async def change(line, **values):
    await line.control().set(values, admin=True)


async def cause_of(error_type, action):
    with pytest.raises(error_type) as caught:
        await action
    return caught.value.cause


@pytest.mark.parametrize(
    ("key", "value", "register_and_word"),
    [
        ("overvoltage_1_limit", 112.5, "00002bf2"),
        ("overvoltage_1_time", 1, "00010064"),
        ("overvoltage_2_limit", 100, "00022710"),
        ("overvoltage_2_time", 0, "00030000"),
        ("overvoltage_3_limit", 150, "00043a98"),
        ("overvoltage_3_time", 327.67, "00057fff"),
        ("undervoltage_1_limit", 100, "00062710"),
        ("undervoltage_1_time", 1, "00070064"),
        ("undervoltage_2_limit", 30, "00080bb8"),
        ("undervoltage_2_time", 1, "00090064"),
        ("undervoltage_3_limit", 30, "000a0bb8"),
        ("undervoltage_3_time", 1, "000b0064"),
        ("reconnect_upper_limit", 80, "000c1f40"),
        ("reconnect_lower_limit", 20, "000d07d0"),
        ("reconnect_time", 180, "000e4650"),
        ("overfrequency_1_limit", 50, "000f1388"),
        ("overfrequency_1_time", 1, "00100064"),
        ("overfrequency_2_limit", 55, "0011157c"),
        ("overfrequency_2_time", 1, "00120064"),
        ("overfrequency_3_limit", 55, "0013157c"),
        ("overfrequency_3_time", 1, "00140064"),
        ("derating_start_voltage", 256, "01000a00"),
        ("derating_recovery_voltage", 250, "010109c4"),
        ("power_factor_setpoint", 0.95, "020003b6"),
        ("power_factor_direction", "leading", "0200fc18"),
        ("reactive_power_setpoint", -30, "050ffed4"),
        ("reactive_power_setpoint", -0.1, "050fffff"),
        ("apparent_power_limit", 75, "051a02ee"),
        ("reactive_power_mode", 5, "06010005"),
        ("power_limit_enabled", True, "06020001"),
        ("insulation_detection", False, "06230000"),
        ("switched_on", False, "07007777"),
    ],
)
async def test_a_setting_is_one_register(line, inverter, key, value, register_and_word):
    await change(line, **{key: value})
    assert written(inverter) == ["6406" + register_and_word]
    assert line.unit.value(key) == value


async def test_what_standard_access_allows(line):
    standard = {row.key for row in line.unit.driver.settings if row.access is Access.STANDARD}
    assert standard == {"power_limit", "power_limit_enabled", "switched_on", "clock"}


async def test_the_limit_is_set_before_it_is_enabled_and_lowers_the_power(line, inverter):
    await change(line, power_limit=50)
    await change(line, power_limit=40)
    assert written(inverter) == ["6406050e01f4", "640606020001", "6406050e0190"]
    await line.poll()
    assert line.unit.value("ac_power") == 10000


async def test_a_timed_limit_is_disabled_before_the_dormant_one_returns(line, inverter):
    inverter.settings[0x050E] = 0
    control = line.control()
    await control.set({"power_limit": 50}, admin=False, duration=timedelta(seconds=5))
    await line.poll()
    await control.end_timed_limit()
    assert written(inverter)[2:] == ["640606020000", "6406050e0000"]
    assert inverter.array.power_w == 20000


async def test_the_power_factor_keeps_its_other_half(line, inverter):
    await change(line, power_factor_setpoint=0.9, power_factor_direction="leading")
    await change(line, power_factor_setpoint=0.8)
    await change(line, power_factor_direction="lagging")
    assert written(inverter) == ["64060200fc7c", "64060200fce0", "640602000320"]


async def test_switching_waits_for_the_mode_and_needs_no_budget(line, inverter):
    inverter.switching_s = 8
    control = line.control(access=Access.STANDARD, budget=0)
    for on, power_w in ((False, 0), (True, 20000)):
        await control.set({"switched_on": on}, admin=False)
        assert (line.unit.value("switched_on"), inverter.array.power_w) == (on, power_w)
    assert written(inverter) == ["640607007777", "640607005555"]


async def test_a_mode_that_does_not_follow_is_an_error(line, inverter):
    inverter.set_fault(132)
    await line.poll()
    assert await cause_of(ActionFailedError, change(line, switched_on=True)) == "read_back_differs"


async def test_switching_off_is_sent_although_a_latched_fault_reads_as_off(line, inverter):
    inverter.set_fault(132)
    await line.poll()
    assert line.unit.value("switched_on") is False
    await change(line, switched_on=False)
    assert written(inverter) == ["640607007777"]


@pytest.mark.parametrize(("two_digits", "year"), [(False, "07eb"), (True, "001b")])
async def test_the_clock_keeps_its_year_form(line, inverter, two_digits, year):
    inverter.two_digit_year = two_digits
    await change(line, clock="2027-03-04 05:06:07")
    assert written(inverter) == [f"64100b2400060c{year}00030004000500060007"]
    assert line.unit.value("clock") == datetime(2027, 3, 4, 5, 6, 7)


@pytest.mark.parametrize(("hz", "good", "bad"), [(50, 55, 60.5), (60, 66, 55)])
async def test_frequency_ranges_follow_the_system(bench, sky, hz, good, bad):
    inverter = Inverter(sky, hz=hz)
    line = await bench(FAMILY, inverter).start()
    assert await cause_of(RejectedError, change(line, overfrequency_1_limit=bad)) == "out_of_range"
    await change(line, overfrequency_1_limit=good)
    assert written(inverter) == [f"6406000f{good * 100:04x}"]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"underfrequency_1_limit": 48}, "unknown_setting"),
        ({"rated_power": 30000}, "unknown_setting"),
        ({"power_factor_setpoint": 0.79}, "out_of_range"),
        ({"bus_address": 0}, "out_of_range"),
        ({"bus_address": 248}, "out_of_range"),
    ],
)
async def test_a_refusal_leaves_the_wire_untouched(line, values, cause):
    line.socket.sent.clear()
    assert await cause_of(RejectedError, change(line, **values)) == cause
    assert line.socket.sent == []


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize(
    ("sends_exceptions", "cause"), [(False, "not_confirmed"), (True, "refused")]
)
async def test_neither_an_echo_nor_an_exception_is_success(
    bench, inverter, echo, sends_exceptions, cause
):
    line = bench(FAMILY, inverter)
    line.socket.line.flaws.echo = echo
    await line.start()
    await change(line, apparent_power_limit=60)
    inverter.overrides[0x051A], inverter.sends_exceptions = None, sends_exceptions
    assert await cause_of(ActionFailedError, change(line, apparent_power_limit=50)) == cause


@pytest.mark.parametrize("replies_lost", [False, True])
async def test_assign_and_release(line, inverter, replies_lost):
    if replies_lost:
        line.socket.line.tamper = lambda request, reply: b"" if request[1] > 0x35 else reply
    await change(line, bus_address=7)
    await line.poll(4)
    assert (inverter.address, line.unit.identity.address, line.unit.online) == (7, 7, True)
    await line.control().run("release_address", admin=True)
    await line.poll(4)
    assert (inverter.address, line.unit.identity.address, line.unit.online) == (100, 100, True)
    assert written(inverter) == [f"00380b07{SERIAL}0007", f"07390b07{SERIAL}0064"]


@pytest.mark.parametrize("others", [1, 2])
async def test_an_address_in_use_is_refused(line, sky, inverter, others):
    await change(line, bus_address=7)
    inverter.writes.clear()
    line.socket.line.devices += [Inverter(sky, serial=f"OTHER{n}") for n in range(others)]
    for action in (
        change(line, bus_address=100, power_limit=10),
        line.control().run("release_address", admin=True),
    ):
        assert await cause_of(RejectedError, action) == "address_in_use"
    assert inverter.writes == []


async def test_a_stranger_at_the_address_is_not_moved(line, inverter):
    inverter.serial_field = b"STRANGER".ljust(20)
    assert await cause_of(ActionFailedError, change(line, bus_address=7)) == "refused"
    assert inverter.writes == []


async def test_an_inverter_without_a_serial_number_cannot_be_moved(bench, sky):
    driver = (await bench(FAMILY, Inverter(sky, serial="")).start()).unit.driver
    assert "bus_address" not in {row.key for row in driver.settings}
    assert not driver.commands
