"""An automation that has just been saved acts, or says why it cannot."""

from datetime import timedelta

from homeassistant.components import persistent_notification

from simulator import csi


def save(host, blueprint, inputs):
    """The editor writes the file and reloads."""
    use = f"{{path: solar_rs485/{blueprint}.yaml, input: {{{inputs}}}}}"
    host.configure(f"automation: [{{id: a, alias: Mine, use_blueprint: {use}}}]\n")
    host.call(host.hass.services.async_call, "automation", "reload", {"id": "a"}, blocking=True)
    host.wait(5)


def start(host, owner):
    host.configure("automation: []\n")
    inverter = host.connect(csi.Inverter(host.sky))
    inverter.clock_offset = timedelta(days=66)
    host.start()
    owner.add("csi", "100")
    host.wait(30)
    return inverter


def test_the_clock_blueprint_sets_a_wrong_clock_at_once(host, owner):
    inverter = start(host, owner)
    save(host, "keep_clock_right", f"drift: {owner.entity('clock_drift').entity_id}")
    assert abs(inverter.clock_offset.total_seconds()) < 2


def test_the_price_blueprint_says_that_it_has_nothing_to_control(host, owner):
    start(host, owner)
    host.call(host.hass.states.async_set, "sensor.price", -1)
    save(host, "derate_on_negative_price", "price: sensor.price")
    (notice,) = persistent_notification._async_get_or_create_notifications(host.hass).values()
    assert (notice["title"], "nothing to control" in notice["message"]) == ("Mine", True)
    host.wait(1000)
    assert [line for line in host.log if "automation" in line or "emplate" in line] == []
