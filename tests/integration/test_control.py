from datetime import timedelta

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import device_registry as dr

from simulator import comlynx, csi, goodwe, hp9335c, toshiba
from tests.harness.devices import TYPICAL

LIMITED = pytest.mark.parametrize("protocol", ["goodwe", "csi"])


def share(inverter):
    return round(100 * inverter.array.power_w / inverter.array.rated_w)


async def refusal(home, request):
    """Await a request that must be refused with nothing on the wire. Returns its error."""
    await home.wait(0)
    sent = len(home.socket.sent)
    with pytest.raises(ServiceValidationError) as caught:
        await request
    assert len(home.socket.sent) == sent
    assert "{" not in str(caught.value)
    assert str(caught.value) != caught.value.translation_key
    return caught.value


@LIMITED
async def test_a_limit_lowers_the_power_and_is_not_written_twice(home, sky, protocol):
    inverter = TYPICAL[protocol](sky)
    await home.add(protocol, inverter)
    await home.use("power_limit", "set_value", value=40)
    assert home.number("power_limit") == 40
    assert home.attributes("power_limit").get("assumed_state", False) is (protocol == "goodwe")
    await home.wait(10)
    assert home.number("ac_power") == pytest.approx(inverter.array.rated_w * 0.4)
    inverter.writes.clear()
    await home.act("set_power_limit", percent=" 40 % ")
    assert inverter.writes == []
    assert home.state("writes_today") == "1"


async def test_a_value_changed_behind_our_back_is_written_again(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter)
    await home.act("set_power_limit", percent=40)
    inverter.settings[0x0602] = 0
    await home.act("set_power_limit", percent=40)
    assert inverter.settings[0x0602] == 1


async def test_an_assumed_value_is_written_again_once_the_device_has_been_away(home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    await home.act("set_power_limit", percent=40)
    for light in (0, 0.8):
        sky.hold(light)
        await home.wait(90)
    assert share(inverter) == 80
    await home.act("set_power_limit", percent=40)
    assert share(inverter) == 40


@pytest.mark.parametrize(
    ("action", "fields", "cause", "words"),
    [
        ("set_power_limit", {"percent": 101}, "out_of_range", "0 … 100 %"),
        ("set_power_limit", {"percent": "half"}, "not_a_number", "half"),
        ("set_power_limit", {"percent": float("nan")}, "not_a_number", "0 … 100 %"),
        ("set_power_limit", {"percent": 5, "duration": "soon"}, "invalid_duration", "soon"),
        ("set_power_limit", {"percent": 5, "duration": -1}, "invalid_duration", "-1"),
        ("set_clock", {"datetime": "1970-01-01"}, "invalid_value", "2011"),
        (
            "set_power_factor",
            {"power_factor": 0.9, "direction": "leading"},
            "access_too_low",
            "installer",
        ),
        (
            "set_battery_schedule",
            {"mode": "up", "start": 1, "end": 1, "percent": 1},
            "invalid_value",
            "discharge",
        ),
        (
            "set_battery_schedule",
            {"mode": "charge", "start": "25:00", "end": "2:00", "percent": 1},
            "invalid_value",
            "23:59",
        ),
        ("set_setting", {"setting": "turbo", "value": 1}, "unknown_setting", "export_limit"),
        ("run_command", {"command": "dance"}, "unknown_command", "restart"),
        ("run_command", {"command": "Restart"}, "access_too_low", "installer"),
        ("get_history", {}, "no_history", "GW5048D-ES"),
    ],
)
async def test_bad_input_names_its_cause_and_leaves_the_wire_alone(
    home, sky, action, fields, cause, words
):
    await home.add("goodwe", goodwe.Hybrid(sky))
    error = await refusal(home, home.act(action, **fields))
    assert error.translation_key == cause
    assert words in str(error)


@pytest.mark.parametrize(
    ("protocol", "device"), [("comlynx", comlynx.Inverter), ("hp9335c", hp9335c.Ups)]
)
async def test_a_family_without_writes_says_so(home, sky, protocol, device):
    await home.add(protocol, device(sky))
    for request in (
        home.act("set_power_limit", percent=50),
        home.act("run_command", command="restart"),
    ):
        assert (await refusal(home, request)).translation_key == "no_writes"


async def test_the_wrong_device_is_refused(hass, home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    bus = dr.async_get(hass).async_get(home.device().via_device_id)
    assert (
        await refusal(home, home.act("set_clock", device_id=bus.id))
    ).translation_key == "not_a_unit"
    with pytest.raises(ServiceValidationError):
        await home.act("set_clock", device_id="nothing")


@pytest.mark.parametrize(("light", "cause"), [(0.02, "device_asleep"), (0.8, "device_offline")])
async def test_a_silent_device_is_not_written_to(home, sky, light, cause):
    sky.hold(light)
    await home.add("csi", csi.Inverter(sky))
    sky.hold(0)
    await home.wait(64)
    assert (await refusal(home, home.act("set_power_limit", percent=50))).translation_key == cause


async def test_read_only_access_has_no_controls_and_refuses_actions(home, sky):
    await home.add("toshiba", toshiba.Drive(sky), write_access="installer")
    assert home.entity("run")
    await home.set_options(write_access="standard")
    assert (home.entity("run"), bool(home.entity("stop"))) == (None, True)
    await home.set_options(write_access="read_only")
    await home.wait(5)
    assert home.entity("stop") is None
    assert (
        await refusal(home, home.act("run_command", command="stop"))
    ).translation_key == "access_too_low"


async def test_installer_rights_need_an_admin_by_action_and_by_entity(
    hass, home, sky, hass_admin_user
):
    user = await hass.auth.async_create_user("Member", group_ids=["system-users"])
    drive = toshiba.Drive(sky, running=False)
    await home.add("toshiba", drive, write_access="installer")
    member, admin = Context(user_id=user.id), Context(user_id=hass_admin_user.id)
    for request in (
        home.act("run_command", command="run", context=member),
        home.act("set_setting", setting="frequency_setpoint", value=30, context=member),
        home.use("run", "press", context=member),
        home.use("frequency_setpoint", "set_value", value=30, context=member),
        home.use("direction", "select_option", option="reverse", context=member),
    ):
        assert (await refusal(home, request)).translation_key == "admin_needed"

    await home.use("frequency_setpoint", "set_value", value=30, context=admin)
    await home.use("direction", "select_option", option="reverse", context=admin)
    await home.use("run", "press", context=admin)
    await home.wait(30)
    assert (home.number("output_frequency"), home.state("direction")) == (30, "reverse")
    await home.use("stop", "press", context=member)
    await home.wait(30)
    assert home.number("output_frequency") == 0


async def test_a_stop_is_tried_even_while_the_link_seems_lost(home, sky):
    drive = toshiba.Drive(sky)
    await home.add("toshiba", drive)
    drive.connected = False
    await home.wait(34)
    drive.connected = True
    assert home.state("connection") == "no_response"
    await home.use("emergency_stop", "press")
    assert drive.trip == 0x11


async def test_a_drive_is_written_in_ram_unless_asked_to_store(home, sky):
    drive = toshiba.Drive(sky)
    await home.add("toshiba", drive, write_access="installer", write_budget=1)
    for seconds in (5, 6, 7):
        await home.act("set_setting", setting="Acceleration time", value=seconds)
    assert drive.eeprom_writes == {}
    await home.act("set_setting", setting="acceleration_time", value=7, store=True)
    assert drive.eeprom_writes == {0x0009: 1}
    request = home.act("set_setting", setting="acceleration_time", value=7, store=True)
    assert (await refusal(home, request)).translation_key == "budget_spent"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda home, inverter: inverter.refused.add(0x0335), "refused"),
        (lambda home, inverter: inverter.ignored.add(0x0335), "not_confirmed"),
        (
            lambda home, inverter: setattr(
                home.line, "on_request", lambda _: inverter.settings.update({52: 5000})
            ),
            "read_back_differs",
        ),
        (lambda home, inverter: home.socket.unplug(), "port_down"),
    ],
)
async def test_a_write_that_is_not_confirmed_is_an_error(home, sky, spoil, cause):
    inverter = goodwe.Hybrid(sky)
    await home.add("goodwe", inverter)
    spoil(home, inverter)
    with pytest.raises(HomeAssistantError) as caught:
        await home.act("set_setting", setting="export_limit", value=3000)
    assert (type(caught.value), caught.value.translation_key) == (HomeAssistantError, cause)
    assert home.number("export_limit") == 5000


@LIMITED
async def test_the_budget_holds_across_a_restart_until_midnight(home, sky, protocol):
    inverter = TYPICAL[protocol](sky)
    await home.add(protocol, inverter, write_budget=2)
    for percent in (10, 20):
        await home.act("set_power_limit", percent=percent)
    await home.restart()
    await home.wait(5)
    assert home.attributes("writes_today")["writes"] == {"power_limit": 2}
    assert (
        await refusal(home, home.act("set_power_limit", percent=30))
    ).translation_key == "budget_spent"
    await home.act("set_power_limit", percent=100)
    assert share(inverter) == 80
    await home.restart(hours=12)
    await home.wait(60)
    await home.act("set_power_limit", percent=30)
    assert (share(inverter), home.state("writes_today")) == (30, "1")


@LIMITED
async def test_a_timed_limit_ends_on_time_across_a_restart_and_a_spent_budget(home, sky, protocol):
    inverter = TYPICAL[protocol](sky)
    await home.add(protocol, inverter, scan_interval=300, write_budget=2)
    await home.act("set_power_limit", percent=70)
    await home.act("set_power_limit", percent=20, duration={"minutes": 7})
    await home.restart(minutes=2)
    await home.wait(295)
    assert share(inverter) == 20
    await home.wait(7)
    assert (share(inverter), home.number("power_limit")) == (70, 70)


@LIMITED
async def test_a_timed_limit_ends_as_soon_as_the_device_answers_again(home, sky, protocol):
    inverter = TYPICAL[protocol](sky)
    await home.add(protocol, inverter)
    await home.act("set_power_limit", percent=20, duration="00:02")
    inverter.connected = False
    await home.wait(300)
    inverter.connected = True
    await home.wait(45)
    assert share(inverter) == 80


@LIMITED
async def test_a_newer_limit_replaces_a_timed_one(home, sky, protocol):
    inverter = TYPICAL[protocol](sky)
    await home.add(protocol, inverter)
    await home.act("set_power_limit", percent=20, duration=60)
    await home.act("set_power_limit", percent=30, duration=120)
    for seconds, expected in ((90, 30), (40, 80)):
        await home.wait(seconds)
        assert share(inverter) == expected
    await home.act("set_power_limit", percent=20, duration=60)
    await home.use("power_limit", "set_value", value=50)
    await home.wait(120)
    assert share(inverter) == 50


async def test_an_end_that_the_device_refuses_is_tried_again_ever_more_rarely(home, sky, warnings):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    await home.act("set_power_limit", percent=20, duration=10)
    inverter.refused.add(0x031E)
    await home.wait(600)
    assert (len(inverter.writes), len(warnings())) == (6, 1)
    inverter.refused.clear()
    await home.wait(600)
    assert share(inverter) == 80


async def test_a_timed_limit_survives_a_crash(hass_storage, home, sky):
    await home.add("goodwe", goodwe.Inverter(sky))
    await home.act("set_power_limit", percent=20, duration=600)
    await home.wait(2)
    (stored,) = hass_storage[f"solar_rs485.{home.entry.entry_id}"]["data"]["devices"].values()
    assert stored["timed_limit"]["earlier"] == {"power_limit": 100}


@pytest.mark.parametrize(("protocol", "device"), [("goodwe", goodwe.Hybrid), ("csi", csi.Inverter)])
async def test_clock_drift_is_steady_until_the_clock_is_set(home, sky, protocol, device):
    inverter = device(sky)
    inverter.clock_offset = timedelta(minutes=-7)
    await home.add(protocol, inverter)
    states = home.record()
    await home.wait(1300)
    assert (home.number("clock_drift"), states("clock_drift")) == (pytest.approx(-420, abs=2), [])
    await home.act("set_clock")
    assert home.number("clock_drift") == pytest.approx(0, abs=2)
    await home.act("set_clock", datetime="2026-06-17T12:00:00+00:00")
    assert inverter.clock_offset.total_seconds() == pytest.approx(7200 - 1335, abs=30)


async def test_a_schedule_by_action_and_one_of_its_fields_by_entity(home, sky):
    inverter = goodwe.Hybrid(sky)
    await home.add("goodwe", inverter)
    await home.enable("charge_end")
    await home.act("set_battery_schedule", mode="Charge", start="02:00:00", end="5.30", percent=60)
    inverter.settings[4] = 65  # changed in the vendor's app since
    await home.use("charge_end", "set_value", time="06:15")
    assert [inverter.settings[offset] for offset in (0, 2, 4)] == [0x0200, 0x060F, 65]
    assert home.state("charge_end") == "06:15:00"


async def test_a_switch(home, sky):
    inverter = goodwe.Hybrid(sky)
    await home.add("goodwe", inverter)
    for state, word in (("on", 1), ("off", 0)):
        await home.use("export_limit_enabled", f"turn_{state}")
        assert (home.state("export_limit_enabled"), inverter.settings[18]) == (state, word)


async def test_half_of_a_command_that_cannot_be_read_is_refused(home, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter, write_access="installer")
    request = home.act("set_setting", setting="power_factor_setpoint", value=0.9)
    assert (await refusal(home, request)).translation_key == "needs_value"
    await home.act("set_power_factor", power_factor="0,95", direction="Lagging")
    assert inverter.power_factor_code == 5


async def test_get_settings_reads_afresh_and_gives_ranges(home, sky):
    inverter = goodwe.Hybrid(sky)
    await home.add("goodwe", inverter, write_access="read_only")
    inverter.settings[52] = 1234
    response = await home.act("get_settings")
    assert response["settings"]["export_limit"] == {
        "value": 1234,
        "unit": "W",
        "allowed": "0 … 10000 W",
        "min": 0,
        "max": 10000,
        "step": 1,
        "access": "standard",
        "assumed": False,
        "wears_memory": True,
        "writes_today": 0,
    }
    assert response["settings"]["charge_start"]["value"] == "00:00:00"
    assert "eco" in response["settings"]["work_mode"]["options"]
    assert response["commands"] == {"restart": {"access": "installer"}}

    inverter.ignored.add(0x0109)
    assert (await home.act("get_settings"))["settings"]["export_limit"]["value"] is None


async def test_a_new_address_is_kept_across_a_restart(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter, write_access="installer")
    await home.act("set_setting", setting="bus_address", value=7)
    await home.restart()
    assert (inverter.address, home.state("connection")) == (7, "online")


async def test_a_timed_limit_that_the_budget_refuses_sets_no_timer(home, sky):
    inverter = csi.Inverter(sky)
    await home.add("csi", inverter, write_budget=1)
    await home.act("set_power_limit", percent=40)
    inverter.settings[0x050E] = 600  # changed on the panel, which only the check's read shows
    inverter.writes.clear()
    with pytest.raises(ServiceValidationError, match="writes for today"):
        await home.act("set_power_limit", percent=40, duration=10)
    inverter.settings[0x050E] = 700
    await home.wait(60)
    assert inverter.writes == []
