"""Every fault says what to do."""

import re

import pytest

from custom_components.solar_rs485.protocols.families.comlynx.events import event_fault
from custom_components.solar_rs485.protocols.families.comlynx.tables import Model
from custom_components.solar_rs485.protocols.model import Fault
from custom_components.solar_rs485.protocols.model.advice import Advice
from custom_components.solar_rs485.protocols.model.fault_kinds import NAMES
from custom_components.solar_rs485.protocols.model.key_text import parse_key
from custom_components.solar_rs485.protocols.monitor.faults import FaultLog
from tests.harness.faults import ALL_FAULTS


def test_a_fault_has_the_advice_of_a_kind_unless_it_is_undocumented():
    general = {fault for fault in ALL_FAULTS if fault.advice == Advice.UNDOCUMENTED.value}
    assert general == {f for f in ALL_FAULTS if f.description.startswith("Undocumented")}


def test_every_kind_is_used_and_no_name_is_of_two():
    assert {fault.advice for fault in ALL_FAULTS} == {advice.value for advice in Advice}
    for name in {name for f in ALL_FAULTS for name in (f.key, parse_key(f.description))}:
        assert sum(bool(re.fullmatch(names, name)) for names in NAMES.values()) <= 1, name


@pytest.mark.parametrize("advice", Advice, ids=lambda advice: advice.key)
def test_advice_is_one_or_two_sentences(advice):
    assert re.fullmatch(r"[A-Z][^.]+\.( [A-Z][^.]+\.)?", advice.value)


@pytest.mark.parametrize(
    ("model", "code", "advice"),
    [
        (Model.TLX, 4, Advice.GRID),
        (Model.TLX, 8, Advice.GRID_HIGH),
        (Model.FLX, 40, Advice.GRID_LOST),
        (Model.TLX, 103, Advice.PANELS),
        (Model.TLX, 115, Advice.INSULATION),
        (Model.TLX, 204, Advice.HEAT),
        (Model.TLX, 351, Advice.INTERNAL),
        (Model.ULX, 8, Advice.GRID),
        (Model.DLX, 8, Advice.INSULATION),
        (Model.DLX, 2, Advice.INTERNAL),
    ],
)
def test_a_danfoss_event_is_advised_by_what_its_code_means(model, code, advice):
    assert event_fault(model, code).advice == advice.value


def test_a_restored_fault_has_its_advice_although_none_is_stored():
    stored = {"key": "pv", "code": 115, "description": "PV event", "severity": "fault"}
    log = FaultLog()
    log.restore({"groups": {"faults": [stored]}, "untold": []})
    assert [fault.advice for fault in log.active] == [Advice.INSULATION.value]
    assert log.dump()["groups"] == {"faults": [stored]}


def test_a_fault_of_someone_elses_making_has_the_general_advice():
    assert Fault("pv", 1, "Anything").advice == Advice.UNDOCUMENTED.value
