import asyncio

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP

from simulator import comlynx, csi, goodwe
from simulator.line import Flaws
from tests.harness.devices import POWER_KEYS, TYPICAL

GATEWAY = "socket://gateway:4196"
FLAWS = {
    "lost and damaged": Flaws(lost=0.05, damaged=0.05),
    "echo in pieces": Flaws(echo=True, chunk=3, lost=0.05, damaged=0.05),
    "junk, doubled and late": Flaws(junk=0.2, doubled=0.1, late=0.05, late_s=2.3),
    "very late": Flaws(late=0.1, late_s=13),
}


@pytest.mark.parametrize("flaws", FLAWS)
@pytest.mark.parametrize("protocol", TYPICAL)
async def test_on_a_bad_line_nothing_flickers_and_nothing_is_wrong(
    home, sky, warnings, protocol, flaws
):
    await home.add(protocol, TYPICAL[protocol](sky))
    await home.wait(60)
    states = home.record()
    home.line.flaws = FLAWS[flaws]
    await home.wait(900)
    statistics = home.entry.runtime_data.poller.bus.traffic.statistics
    assert statistics.retries + statistics.stale_frames > 3
    for event in states.events:
        old, new = event.data["old_state"], event.data["new_state"]
        assert new.state not in ("unknown", "unavailable"), new
        if old.state == "unknown" and new.entity_id.endswith("_peak_grid_voltage_today"):
            continue  # its first ten minutes are over
        if new.attributes.get("state_class") == "total_increasing":
            hours = (new.last_changed - old.last_changed).total_seconds() / 3600
            assert 0 <= float(new.state) - float(old.state) <= 25 * hours + 1.001, new
        else:  # the simulated values wander a little
            assert float(new.state) == pytest.approx(float(old.state), rel=0.2), new
    assert warnings() == []


async def test_frames_for_another_master_are_not_ours(home, sky):
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter)

    def put_anothers_first(_, reply):
        frame = comlynx.decode(reply)
        return (
            comlynx.encode(comlynx.Frame(frame.source, 1, frame.type, frame.data[:6] + bytes(4)))
            + reply
        )

    home.line.tamper = put_anothers_first
    await home.wait(60)
    assert (home.state("ac_power"), home.state("status")) == ("10000", "on_grid")


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_a_port_that_vanishes_and_returns(home, sky, protocol):
    await home.add(protocol, TYPICAL[protocol](sky))
    home.socket.unplug()
    await home.wait(15)
    assert (home.state("connection"), home.state(POWER_KEYS[protocol])) == (
        "port_down",
        "unavailable",
    )
    assert not home.entry.runtime_data.last_update_success
    home.socket.plug_in()
    await home.wait(15)
    assert home.state("connection") == "online"
    assert home.number(POWER_KEYS[protocol]) > 0


async def test_a_port_that_is_missing_at_the_start(home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    total = home.state("energy_total")
    await home.stop()
    home.socket.unplug()
    await home.start()
    assert home.entry.state is ConfigEntryState.LOADED
    assert (home.state("connection"), home.state("energy_total")) == ("port_down", total)
    home.socket.plug_in()
    await home.wait(15)
    assert home.state("ac_power") == "10000"


async def test_a_gateway_that_drops_the_connection_goes_unnoticed(home, sky, warnings):
    await home.add("comlynx", comlynx.Inverter(sky), url=GATEWAY)
    states = home.record()
    for _ in range(40):
        await home.wait(5.07)
        if home.socket.transport:
            home.socket.transport.abort()
    assert states("connection") == states("ac_power") == warnings() == []


async def test_a_gateway_that_hangs_is_connected_to_again(home, sky):
    await home.add("comlynx", comlynx.Inverter(sky), url=GATEWAY)
    home.socket.transport.hung = True
    sky.hold(0.4)
    await home.wait(60)
    assert (home.state("connection"), home.state("ac_power")) == ("online", "5000")


async def test_one_dead_device_leaves_the_others_alone(home, sky):
    dead, *live = comlynx.examples(sky)
    await home.add("comlynx", dead, *live)
    states = home.record()
    dead.connected = False
    await home.wait(120)
    assert home.state("connection", dead.serial) == "no_response"
    assert [states("connection", inverter.serial) for inverter in live] == [[], [], []]
    assert home.entry.runtime_data.last_update_success


async def test_a_silent_power_block_does_not_take_the_device_offline(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    inverter.overrides[0x8106] = None
    await home.wait(200)
    assert (home.state("connection"), home.state("ac_power")) == ("online", "unavailable")
    assert home.number("grid_voltage_l1") > 200


@pytest.mark.parametrize("gap_s", [0, 120])
@pytest.mark.parametrize(
    ("protocol", "address", "serial"),
    [("comlynx", 0xC6B1, "999999N999"), ("goodwe", 1, "1010KDTU99999999"), ("csi", 100, "CS999")],
)
async def test_another_device_at_a_known_address_is_a_new_device(
    home, sky, protocol, address, serial, gap_s
):
    old = TYPICAL[protocol](sky)
    await home.add(protocol, old)
    old_serial, total = home.device().serial_number, home.number("energy_total")
    home.line.devices.clear()
    await home.wait(gap_s)
    home.line.devices.append(
        TYPICAL[protocol](sky, address=address, serial=serial, total_wh=5_000_000)
    )
    await home.wait(900)
    assert (home.state("connection", old_serial), home.state("connection", serial)) == (
        "no_response",
        "online",
    )
    assert home.number("energy_total", old_serial) == total
    assert home.number("energy_total", serial) == pytest.approx(5003, abs=3)


@pytest.mark.parametrize("how", ["unload", "reload", "stop"])
@pytest.mark.parametrize("protocol", TYPICAL)
async def test_ending_in_mid_exchange_leaves_nothing_behind(
    hass, home, sky, warnings, protocol, how
):
    await home.add(protocol, TYPICAL[protocol](sky))
    asked = asyncio.Event()
    home.line.on_request = lambda _: asked.set()
    await asked.wait()
    if how == "stop":
        hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    elif how == "reload":
        await hass.config_entries.async_reload(home.entry.entry_id)
        await home.wait(30)
        assert home.state("connection") == "online"
    if how != "stop":
        await home.stop()
    await hass.async_block_till_done()
    sent = len(home.socket.sent)
    await home.wait(60)
    assert (home.socket.transport, len(home.socket.sent)) == (None, sent)
    assert [task for task in asyncio.all_tasks() if "solar_rs485" in task.get_name()] == []
    assert warnings() == []


async def test_a_new_goodwe_appears_by_itself(home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    home.line.devices.append(goodwe.Hybrid(sky))
    await home.wait(60)
    assert home.number("battery_soc", "95048ESU18700456") > 50


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_after_a_restart_a_slow_stalling_network_is_learnt_anew(home, sky, protocol):
    await home.add(protocol, TYPICAL[protocol](sky), url=GATEWAY)
    power = home.number(POWER_KEYS[protocol])
    await home.stop()
    home.line.flaws = Flaws(latency_s=0.8, jitter_s=0.2, stalled=0.03)
    await home.start()
    await home.wait(40)
    states = home.record()
    await home.wait(400)
    assert home.number(POWER_KEYS[protocol]) == pytest.approx(power, rel=0.2)
    assert (home.state("connection"), states("connection")) == ("online", [])
    statistics = home.entry.runtime_data.poller.bus.traffic.statistics
    assert statistics.damaged == statistics.foreign_frames == 0
    assert statistics.retries <= statistics.late_replies


@pytest.mark.parametrize("hangs_up", [False, True])
async def test_a_gateway_with_one_slot_is_steady_at_night(home, sky, warnings, hangs_up):
    await home.add("comlynx", comlynx.Inverter(sky), url=GATEWAY)
    home.line.flaws = Flaws(slot_freed_s=0.05, hangs_up=hangs_up)
    sky.hold(0.02)
    await home.wait(60)
    states = home.record()
    sky.hold(0)
    await home.wait(600)
    assert ([state.state for state in states("connection")], warnings()) == (["asleep"], [])


@pytest.mark.parametrize("modbus_tcp", [False, True])
async def test_a_gateways_mode_is_learnt_at_dawn_and_carries_writes(home, sky, modbus_tcp):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter, url=GATEWAY)
    await home.stop()
    home.line.flaws, inverter.connected = Flaws(modbus_tcp=modbus_tcp, slot_freed_s=0.05), False
    await home.start()
    await home.wait(120)
    inverter.connected = True
    await home.wait(60)
    await home.act("set_power_limit", percent=50)
    await home.wait(30)
    assert home.number("ac_power") == 12500
