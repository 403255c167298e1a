from dataclasses import dataclass

import pytest

from custom_components.solar_rs485.protocols.model import Severity
from custom_components.solar_rs485.protocols.model.stored import DamagedError, checked


@dataclass
class Alarm:
    at: float
    severity: Severity | None


SHAPE = dict[str, list[Alarm]]


def test_json_comes_back_as_its_types():
    stored = {"a": [{"at": 1, "severity": "fault"}, {"at": 2.5, "severity": None}]}
    assert checked(SHAPE, stored) == {"a": [Alarm(1, Severity.FAULT), Alarm(2.5, None)]}


@pytest.mark.parametrize(
    ("alarm", "complaint"),
    [
        ({"at": "1", "severity": None}, "'1' is no float"),
        ({"at": True, "severity": None}, "True is no float"),
        ({"at": 1, "severity": "bad"}, "'bad' is no Severity"),
        ({"at": 1}, "is no Alarm"),
        ([1], "is no Alarm"),
    ],
)
def test_damage_is_named(alarm, complaint):
    with pytest.raises(DamagedError, match=complaint):
        checked(SHAPE, {"a": [alarm]})
