"""Until Home Assistant has started, no automation runs."""

import asyncio

import pytest
from homeassistant.components.recorder import history
from homeassistant.config_entries import ConfigEntryState
from sqlalchemy.exc import OperationalError

from simulator import csi, goodwe, hp9335c
from tools.host.simulated_host import RECORDER
from tools.lives.host import EQUIPMENT

each_kind = pytest.mark.parametrize("kind", EQUIPMENT, ids=lambda k: f"{k.protocol} {k.total}")


def assert_whole(host, owner):
    assert host.start_took_s < 1
    assert owner.entry.state is ConfigEntryState.LOADED
    states = [host.hass.states.get(e.entity_id) for e in owner.entities if not e.disabled]
    assert all(state and not state.attributes.get("restored") for state in states)


@each_kind
def test_after_a_power_cut_the_start_is_prompt_and_the_total_goes_on(host, owner, kind):
    host.connect(kind.build(host.sky))
    host.start()
    owner.add(kind.protocol, kind.addresses)
    host.wait(500)
    before = float(owner.state(kind.total))
    host.cut_power()
    host.wait(120)
    host.start()
    assert_whole(host, owner)
    host.wait(0.1)
    assert float(owner.state(kind.total)) == pytest.approx(before, abs=0.11)
    host.wait(30)
    assert owner.state("connection") == "online"


def test_a_total_without_a_value_holds_nothing_up(host, owner):
    host.sky.hold(1e-9)
    host.connect(csi.Inverter(host.sky, total_wh=0))
    host.start()
    owner.add("csi", "100")
    host.wait(60)
    assert owner.state("energy_total") == "unknown"
    host.stop()
    host.start()
    assert_whole(host, owner)


def test_neither_a_port_nor_a_device_is_waited_for(host, owner, monkeypatch):
    host.connect(hp9335c.Ups(host.sky))
    host.start()
    owner.add("hp9335c", "1")
    host.wait(30)
    host.stop()
    monkeypatch.setattr(host.ports, "create_serial_connection", lambda *_, **__: asyncio.Future())
    host.start()
    assert_whole(host, owner)


def test_a_total_is_unknown_until_the_recorder_can_be_read(host, owner, monkeypatch):
    inverter = host.connect(csi.Inverter(host.sky))
    host.start()
    owner.add("csi", "100")
    host.wait(200)
    host.stop()

    def fail(*_, **__):
        raise OperationalError("SELECT", None, OSError("the server has gone away"))

    with monkeypatch.context() as broken:
        broken.setattr(history, "state_changes_during_period", fail)
        host.start()
        host.wait(200)
        assert (owner.state("energy_total"), owner.state("ac_power")) == ("unknown", "20000")
    host.wait(200)
    assert float(owner.state("energy_total")) == pytest.approx(
        inverter.array.total_wh / 1000, abs=1.4
    )


@pytest.mark.parametrize("action", ["solar_rs485.set_power_limit", "number.set_value"])
def test_an_automation_that_runs_at_the_start_sets_its_limit(host, owner, action):
    inverter = host.connect(csi.Inverter(host.sky))
    host.start()
    owner.add("csi", "100")
    host.wait(30)
    limit = owner.entity("power_limit")
    data = f"device_id: {limit.device_id}, percent: 20"
    if action == "number.set_value":
        data = f"entity_id: {limit.entity_id}, value: 20"
    host.stop()
    host.configure(
        f"{RECORDER}automation:\n- triggers: [{{trigger: homeassistant, event: start}}]\n"
        f"  actions: [{{action: {action}, data: {{{data}}}}}]\n"
    )
    host.start()
    host.wait(10)
    assert inverter.array.power_w == 5000


@each_kind
def test_an_upgrade_keeps_every_entity_and_draws_no_false_bar(host, owner, kind, release):
    if (release, kind.protocol) == ("e714a03", "goodwe_modbus"):
        pytest.skip("that release has no such family")
    host.connect(kind.build(host.sky))
    host.start(release)
    owner.add(kind.protocol, kind.addresses)
    owner.set_options(scan_interval=60)
    host.wait(400)
    before = {entity.unique_id: entity.entity_id for entity in owner.entities}
    host.stop()
    host.start()
    assert_whole(host, owner)
    host.wait(700)
    assert before.items() <= {e.unique_id: e.entity_id for e in owner.entities}.items()
    assert owner.repairs == {}
    bars = owner.bars(owner.entity(kind.total).entity_id)
    assert 0 <= min(bars) <= max(bars) < 3


def test_going_back_after_a_new_board_and_up_again_draws_no_false_bar(host, owner, release):
    inverter = host.connect(goodwe.Inverter(host.sky))
    host.start()
    owner.add("goodwe")
    owner.set_options(scan_interval=60)
    host.wait(400)
    inverter.array.catch_up()
    inverter.array._total_wh = 9_000_000
    host.wait(800)
    for version in (release, None):
        host.stop()
        host.start(version)
        host.wait(700)
    bars = owner.bars(owner.entity("energy_total").entity_id)
    assert 0 <= min(bars) <= max(bars) < 1.5
    assert sum(bars) > 4.5
