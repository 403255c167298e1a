"""What the owner has named, ignored or removed stays so."""

from datetime import date

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.components.recorder import get_instance, statistics
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from simulator import comlynx, goodwe
from simulator.ports import PORT
from tests.harness.home import notification_messages

CLOUD = "sensor.cloud_energy"
HISTORY = "solar_rs485:123456n312_earlier_production"


def solar(statistic_id):
    return {"type": "solar", "stat_energy_from": statistic_id, "config_entry_solar_forecast": None}


def set_sources(host, *sources):
    manager = host.call(async_get_manager, host.hass)
    host.call(manager.async_update, {"energy_sources": list(sources)})


def in_recorder(host, job, *args, **kwargs):
    return host.call(
        get_instance(host.hass).async_add_executor_job, lambda: job(host.hass, *args, **kwargs)
    )


@pytest.mark.parametrize("difference", [-20_000, 0, 300])
def test_a_total_takes_over_an_earlier_sensors_id_and_history(host, owner, difference):
    inverter = host.connect(goodwe.Inverter(host.sky))
    host.start()
    set_sources(host, solar(CLOUD))
    kind = {
        "state_class": "total_increasing",
        "device_class": "energy",
        "unit_of_measurement": "kWh",
    }
    for _ in range(3):
        figure = round(inverter.array.total_wh / 1000 + difference, 1)
        host.call(host.hass.states.async_set, CLOUD, figure, kind)
        host.wait(300)
    host.call(host.hass.states.async_remove, CLOUD)
    owner.add("goodwe")
    host.wait(60)
    owner.change_entity("energy_total", new_entity_id=CLOUD)
    host.wait(900)
    assert owner.energy_sources() == [CLOUD]
    bars = owner.bars(CLOUD)
    assert 0 <= min(bars) <= max(bars) < 2
    assert bars[-1] > 0.5
    owner.delete()
    assert owner.energy_sources() == [CLOUD]  # which the owner put there


def test_deleting_takes_out_what_we_put_in_and_adding_again_goes_on(host, owner):
    host.connect(comlynx.young_inverter(host.sky))
    host.start()
    set_sources(host, solar(CLOUD))
    owner.add("comlynx", "12.6.177")
    host.wait(400)
    owner.change_entity("energy_total", new_entity_id="sensor.roof_energy")
    host.wait(10)
    assert owner.energy_sources() == [CLOUD, "sensor.roof_energy", HISTORY]
    owner.delete()
    assert (owner.energy_sources(), owner.repairs) == ([CLOUD], {})
    owner.add("comlynx", "12.6.177")
    host.wait(400)
    assert owner.energy_sources() == [CLOUD, "sensor.roof_energy", HISTORY]


def test_a_sensor_that_the_recorder_excludes_is_named(host, owner):
    host.configure("energy:\nrecorder: {include: {domains: [light]}}\n")
    host.connect(goodwe.Inverter(host.sky))
    host.start()
    owner.add("goodwe", add_to_energy=False)
    host.wait(30)
    assert notification_messages(host.hass) == []
    owner.use("add_to_energy", "press")
    (message,) = notification_messages(host.hass)
    assert "Total energy was not added to the Energy dashboard, as the recorder excludes" in message
    assert owner.energy_sources() == []


def test_history_is_whole_in_any_display_unit_and_follows_the_devices_name(host, owner):
    inverter = host.connect(comlynx.young_inverter(host.sky))
    host.start()
    owner.add("comlynx", "12.6.177", add_to_energy=False, import_history=False)
    owner.set_options(scan_interval=60)
    owner.show_in("energy_total", "MWh")
    host.wait(4000)
    owner.use("import_history", "press")
    logged = inverter.produced_wh(date(2000, 1, 1), host.sky.now().date()) / 1000
    assert sum(owner.bars(HISTORY, "hour")) == pytest.approx(logged - 11.1, abs=0.5)
    owner.change_device(name_by_user="Barn")
    host.wait(10)
    metadata = in_recorder(host, statistics.get_metadata, statistic_ids={HISTORY})
    assert metadata[HISTORY][1]["name"] == "Barn earlier production"


@pytest.mark.parametrize("ending", ["stop", "cut_power"])
def test_an_ignored_repair_stays_ignored(host, owner, ending):
    host.connect(goodwe.Inverter(host.sky))
    host.start()
    owner.add("goodwe")
    owner.set_options(scan_interval=60, grid_power_entity="sensor.missing")
    owner.use("export_control", "turn_on")
    host.wait(400)
    issue_id = owner.repairs["no_meter"].issue_id
    host.call(ir.async_ignore_issue, host.hass, "solar_rs485", issue_id, True)
    host.wait(30)
    getattr(host, ending)()
    host.start()
    host.wait(400)
    owner.reload()
    host.call(host.ports.sockets[PORT].unplug)  # and so no meter is needed for a while
    host.wait(100)
    host.ports.sockets[PORT].plug_in()
    host.wait(400)
    assert owner.repairs["no_meter"].dismissed_version is not None


def test_a_meter_that_was_renamed_while_we_were_not_loaded_is_found(host, owner):
    host.connect(goodwe.Inverter(host.sky))
    host.start()
    owner.add("goodwe")
    meter = host.call(er.async_get(host.hass).async_get_or_create, "sensor", "p1", "power")
    owner.set_options(grid_power_entity=meter.entity_id)
    owner.disable_entry()
    host.stop()
    host.start()
    host.call(
        er.async_get(host.hass).async_update_entity, meter.entity_id, new_entity_id="sensor.mains"
    )
    owner.disable_entry(disabled=False)
    assert owner.entry.options["grid_power_entity"] == "sensor.mains"
