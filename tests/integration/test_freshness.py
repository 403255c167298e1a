"""Nothing stale is shown as fresh."""

import pytest

from simulator import comlynx, csi, hp9335c

UPS_READS = (0x41, 0x43, 0x44, 0xE1, 0xE2, 0xE3, 0xE7)


@pytest.mark.parametrize("refusal", [0x11, None], ids=["busy", "silent"])
async def test_a_power_cut_is_seen_in_one_poll_after_minutes_of_refusals(home, sky, refusal):
    ups = hp9335c.Ups(sky)
    await home.add("hp9335c", ups)
    ups.refusals = dict.fromkeys(UPS_READS, refusal)
    await home.wait(400)
    assert (home.state("status"), home.state("problem")) == ("unavailable", "unavailable")
    ups.refusals = {}
    ups.set_mains(False)
    await home.wait(20)
    assert home.state("status") == "on_battery"
    assert home.number("battery_runtime") > 0


async def test_faults_that_are_no_longer_given_are_unavailable_until_they_are(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter, scan_interval=120)
    inverter.overrides[0x8409] = None
    await home.wait(130)
    assert (home.state("problem"), home.state("connection")) == ("unavailable", "online")
    assert home.state("fault_silent_in_daylight") == "off"
    inverter.overrides.clear()
    await home.wait(130)
    assert home.state("problem") == "off"


@pytest.mark.parametrize("reads_before_the_cut", range(5))
async def test_a_new_status_comes_with_values_that_are_as_new(
    hass, home, sky, reads_before_the_cut
):
    ups = hp9335c.Ups(sky)
    await home.add("hp9335c", ups)
    home.socket.sent.clear()

    def cut(_):
        if len(home.socket.sent) > reads_before_the_cut:
            ups.remaining_minutes = 7
            ups.set_mains(False)

    home.line.on_request, runtimes = cut, []
    for _ in range(400):
        await home.wait(0.05)
        if home.state("on_battery") == "on":
            runtimes.append(home.number("battery_runtime"))
    assert runtimes
    assert max(runtimes) <= 7


async def test_what_was_missed_at_set_up_is_put_right_while_polling(home, sky):
    inverter = comlynx.Inverter(sky)
    inverter.overrides[8, 0x47, 1] = inverter.overrides[8, 0x1E, 0x14] = None
    await home.add("comlynx", inverter, scan_interval=60)
    assert home.device().model == "TLX"
    inverter.overrides.clear()
    await home.wait(1000)
    assert home.device().model == "TLX 12.5k"
