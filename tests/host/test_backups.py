"""A store can be older than the recorder, and than what the device holds."""

import pytest

from simulator import comlynx, csi, goodwe, goodwe_modbus


def add(host, owner, protocol, device, addresses=""):
    host.connect(device)
    host.start()
    owner.add(protocol, addresses)
    owner.set_options(scan_interval=60)
    host.wait(400)
    return device


def restore(host, backup, **how):
    host.stop()
    host.restore(backup, **how)
    host.start()
    host.wait(400)


@pytest.mark.parametrize(
    ("build", "key"), [(goodwe.Inverter, "energy_total"), (goodwe.Hybrid, "pv_energy_total")]
)
def test_a_backup_without_its_database_changes_no_bar(host, owner, build, key):
    add(host, owner, "goodwe", build(host.sky))
    backup = host.back_up()
    host.wait(1500)
    host.sky.hold(0)
    host.wait(700)
    total, drawn = owner.state(key), sum(owner.bars(owner.entity(key).entity_id))
    restore(host, backup, with_database=False)
    assert owner.state(key) == total
    assert sum(owner.bars(owner.entity(key).entity_id)) == pytest.approx(drawn)


@pytest.mark.parametrize("new_board_wh", [1000, 64_290_000])
def test_a_jump_that_was_left_out_since_the_backup_stays_out(host, owner, new_board_wh):
    inverter = add(host, owner, "comlynx", comlynx.young_inverter(host.sky), "12.6.177")
    backup = host.back_up()
    host.stop()
    host.wait(4 * 3600)
    host.start()
    host.wait(400)
    inverter.array.catch_up()
    inverter.array._total_wh = new_board_wh + 40_000
    host.wait(900)
    total = float(owner.state("energy_total"))
    restore(host, backup, with_database=False)
    assert float(owner.state("energy_total")) == pytest.approx(total + 1.1, abs=0.4)


@pytest.mark.parametrize(
    ("protocol", "build", "address"),
    [("csi", csi.Inverter, "100"), ("goodwe_modbus", goodwe_modbus.Inverter, "247")],
)
@pytest.mark.parametrize("old", [{"duration": 1800}, {"duration": 86400}, {"source": "price"}])
def test_an_old_backup_ends_no_newer_limit(host, owner, protocol, build, address, old):
    inverter = add(host, owner, protocol, build(host.sky), address)
    owner.act("set_power_limit", percent=20, **old)
    host.wait(120)
    backup = host.back_up()
    host.wait(2000)
    owner.act("set_power_limit", percent=100, source="price")
    owner.act("set_power_limit", percent=60)
    restore(host, backup)
    assert owner.repairs["limit_differs"].translation_placeholders["percent"] == "60"
    owner.act("set_power_limit", percent=100, source="price")
    assert inverter.array.power_w == pytest.approx(0.6 * inverter.array.rated_w)
    owner.act("set_power_limit", percent=100)
    host.wait(70)
    assert owner.repairs == {}


def test_a_timed_limit_that_the_backup_does_not_know_is_told(host, owner):
    add(host, owner, "csi", csi.Inverter(host.sky), "100")
    backup = host.back_up()
    owner.act("set_power_limit", percent=0, duration=60)
    restore(host, backup)
    assert owner.repairs["limit_differs"].translation_placeholders["percent"] == "0"


@pytest.mark.parametrize("source", ["price", ""])
def test_a_limit_that_a_backup_brings_back_is_told(host, owner, source):
    inverter = add(host, owner, "csi", csi.Inverter(host.sky), "100")
    owner.act("set_power_limit", percent=0, source=source)
    owner.act("set_power_limit", percent=0, source="roof", duration=200)
    host.wait(120)
    backup = host.back_up()
    host.wait(200)
    owner.act("set_power_limit", percent=100, source=source)
    restore(host, backup)
    assert (inverter.array.power_w, [*owner.repairs]) == (0, ["limit_differs"])


def test_what_was_recorded_while_the_clock_was_ahead_lowers_no_total(host, owner):
    add(host, owner, "goodwe", goodwe.Hybrid(host.sky))
    for step_s, run_s in ((7200, 100), (-7200, 1200), (7200, 5)):
        before = float(owner.state("pv_energy_total"))
        host.stop()
        host.wait(step_s)
        host.start()
        host.wait(run_s)
    assert float(owner.state("pv_energy_total")) >= before
