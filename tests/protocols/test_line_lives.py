"""A few of the lives that scripts/fuzz and the benchmark run by the thousand."""

import pytest

from custom_components.solar_rs485.protocols.families.goodwe.driver import GoodWeDriver
from custom_components.solar_rs485.protocols.monitor.readings import Readings
from custom_components.solar_rs485.protocols.wire.connection import Connection
from tools.lives.line import PROTOCOLS, Outcome, judge, live

CLEAN_SEEDS = {
    "comlynx": 10,
    "goodwe": 12,
    "csi": 6,
    "toshiba": 8,
    "hp9335c": 6,
    "goodwe_modbus": 10,
}


@pytest.mark.parametrize(
    ("protocol", "seed"), [(key, seed) for key in PROTOCOLS for seed in range(CLEAN_SEEDS[key])]
)
def test_any_device_on_a_clean_line_is_found_read_and_written(protocol, seed):
    assert judge(protocol, seed, clean=True) == (Outcome.FOUND, None)


@pytest.mark.parametrize("seed", range(1505, 1520))
def test_any_device_on_any_line(seed):
    assert live(seed) is None


@pytest.mark.parametrize(
    ("protocol", "seed"),
    [
        pytest.param("hp9335c", 386, id="a slow UPS behind a large buffer is not talked over"),
        pytest.param("goodwe", 551, id="a slow second inverter is not talked over"),
        pytest.param("goodwe", 632, id="a stalled request for an address is pursued"),
        pytest.param("goodwe_modbus", 691, id="a long reply behind a large buffer is waited for"),
        pytest.param("goodwe_modbus", 797, id="a reply between two hurried reads is pursued"),
        pytest.param("csi", 809, id="a reply just too late on a local port is pursued"),
    ],
)
def test_a_device_whose_replies_come_at_the_last_moment_is_found_and_read(protocol, seed):
    assert judge(protocol, seed) == (Outcome.FOUND, None)


@pytest.mark.parametrize("seed", [734, 832])
def test_a_drive_that_was_found_is_not_called_unfinished_after_a_stall(seed):
    assert judge("toshiba", seed) == (Outcome.FOUND, None)


def stories(protocol):
    return " ".join(judge(protocol, seed).story or "" for seed in range(12))


def test_a_life_notices_a_wrong_value(monkeypatch):
    take = Readings.take
    monkeypatch.setattr(Readings, "take", lambda self, new: take(self, {**new, "ac_power": 7}))
    assert "ac_power is shown as 7" in judge("goodwe", 0, clean=True).story


def test_a_life_notices_a_write_that_only_seems_to_succeed(monkeypatch):
    async def write(*_, store):
        pass

    monkeypatch.setattr(GoodWeDriver, "write", write)
    assert "to no effect" in judge("goodwe", 0, clean=True).story


def test_a_life_notices_a_failed_write_that_arrives_later(monkeypatch):
    reset = Connection.reset
    monkeypatch.setattr(Connection, "reset", lambda self: self._closed and reset(self))
    monkeypatch.setattr(
        "custom_components.solar_rs485.protocols.wire.connection.HUNG_CONNECTION_S", 600
    )
    assert "a write arrived after its outcome" in stories("goodwe")
