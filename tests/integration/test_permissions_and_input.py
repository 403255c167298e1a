"""Who may use an action, and with what."""

import math

import pytest
import serialx
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized, UnknownUser
from pytest_homeassistant_custom_component.common import MockUser

from simulator import comlynx, csi

CALLS = {
    "set_power_limit": {"percent": 0},
    "set_clock": {},
    "set_power_factor": {"power_factor": 0.9, "direction": "lagging"},
    "set_battery_schedule": {"mode": "charge", "start": "1:00", "end": "2:00", "percent": 5},
    "set_setting": {"setting": "power_limit", "value": 0},
    "run_command": {"command": "restart"},
    "get_settings": {},
    "get_history": {},
    "get_grid_report": {},
    "hold_battery": {"duration": 60},
}


@pytest.fixture
async def inverter(home, sky):
    await home.add("csi", inverter := csi.Inverter(sky), grid_power_entity="sensor.grid")
    return inverter


def user_with(hass, entities):
    user = MockUser().add_to_hass(hass)
    user.mock_policy({"entities": entities})
    return Context(user_id=user.id)


async def test_a_user_who_may_only_read_can_use_no_action_on_a_device(hass, home, inverter):
    context = user_with(hass, {"all": {"read": True}})
    assert {*CALLS, "rescan", "get_yield_report"} == hass.services.async_services_for_domain(
        "solar_rs485"
    ).keys()
    for action, fields in CALLS.items():
        with pytest.raises(Unauthorized):
            await home.act(action, context=context, **fields)
    with pytest.raises(Unauthorized):
        await hass.services.async_call(
            "solar_rs485", "rescan", {"config_entry_id": home.entry.entry_id}, True, context
        )
    with pytest.raises(UnknownUser):
        await home.act("set_power_limit", context=Context(user_id="gone"), percent=0)
    assert inverter.writes == []


async def test_control_of_one_entity_is_not_control_of_its_device(hass, home, inverter):
    some = user_with(hass, {"entity_ids": {home.entity_id("ac_power"): True}})
    with pytest.raises(Unauthorized):
        await home.act("set_power_limit", context=some, percent=0)
    every = user_with(
        hass,
        {"entity_ids": {e.entity_id: True for e in home.entities(home.device().serial_number)}},
    )
    await home.act("set_power_limit", context=every, percent=20)
    assert inverter.array.power_w == 5000


@pytest.mark.parametrize(
    ("action", "fields", "sentence"),
    [
        ("set_power_limit", {"percent": math.nan}, "is not a number"),
        ("set_power_limit", {"percent": 10**300}, "is too long"),
        ("set_power_limit", {"percent": [1] * 10_000}, "is too long"),
        ("set_power_limit", {"percent": 5, "duration": math.inf}, "is not a duration"),
        (
            "set_power_limit",
            {"percent": 5, "duration": {"hours": 0, "seconds": 0}},
            '^"0:00:00" is not',
        ),
        ("set_power_limit", {"percent": 5, "duration": {"hours": "x"}}, '^"x" is not'),
        ("set_power_limit", {"percent": 5, "source": "sun \ud83c"}, "cannot name a source"),
        ("set_power_limit", {"percent": 5, "source": "a\0b"}, "cannot name a source"),
        ("set_power_limit", {"percent": 5, "device_id": ["a", "b"]}, "exactly one device"),
        ("set_setting", {"setting": "x" * 10_000, "value": 1}, "is too long"),
        ("set_battery_schedule", CALLS["set_battery_schedule"], "does not support the action"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_bad_input_gets_a_sentence_and_changes_nothing(
    home, inverter, action, fields, sentence
):
    with pytest.raises(ServiceValidationError, match=sentence) as caught:
        await home.act(action, **fields)
    assert len(str(caught.value).encode()) < 200
    assert (inverter.writes, home.attributes("power_limit")["sources"]) == ([], {})


async def test_there_are_twenty_sources_at_most(home, inverter):
    for number in range(20):
        await home.act("set_power_limit", percent=50, source=f"source {number}")
    with pytest.raises(ServiceValidationError, match="20 sources"):
        await home.act("set_power_limit", percent=10, source="one more")
    await home.act("set_power_limit", percent=20, source="Source 3")
    assert (len(home.attributes("power_limit")["sources"]), inverter.array.power_w) == (20, 5000)


async def test_nan_is_no_allowed_export_and_a_stored_one_is_zero(hass, home, inverter):
    await home.use("allowed_export", "set_value", value=500)
    with pytest.raises(ServiceValidationError, match="not valid for Allowed export"):
        await home.use("allowed_export", "set_value", value=math.nan)
    assert home.entry.options["allowed_export"] == 500
    hass.config_entries.async_update_entry(
        home.entry, options=home.entry.options | {"allowed_export": None}
    )
    await home.restart()
    assert home.number("allowed_export") == 0


async def test_a_device_without_writes_says_so(home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    with pytest.raises(ServiceValidationError, match="can only be read"):
        await home.act("set_clock")


async def test_a_call_that_waits_for_the_first_poll_is_still_its_users(
    hass, home, sky, monkeypatch
):
    await home.add("csi", inverter := csi.Inverter(sky), write_access="installer")
    await home.enable("power_factor_setpoint")
    await home.stop()

    async def open_slowly(*args, **kwargs):
        await home.wait(8)
        return await home.ports.create_serial_connection(*args, **kwargs)

    monkeypatch.setattr(serialx, "create_serial_connection", open_slowly)
    await hass.config_entries.async_setup(home.entry.entry_id)
    with pytest.raises(ServiceValidationError, match="Only an administrator"):
        await home.use(
            "power_factor_setpoint", "set_value", value=0.9, context=user_with(hass, True)
        )
    assert inverter.writes == []
