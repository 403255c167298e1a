"""Every fault that a device or a watch can raise."""

from datetime import datetime

from custom_components.solar_rs485.protocols.families.comlynx import events as comlynx
from custom_components.solar_rs485.protocols.families.csi import events as csi
from custom_components.solar_rs485.protocols.families.goodwe import events as goodwe
from custom_components.solar_rs485.protocols.families.goodwe_modbus import events as goodwe_modbus
from custom_components.solar_rs485.protocols.families.hp9335c import events as hp9335c
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.families.toshiba import events as toshiba
from custom_components.solar_rs485.protocols.model import unnamed_fault
from custom_components.solar_rs485.protocols.monitor.production import findings
from custom_components.solar_rs485.protocols.monitor.production.sample import FIRST_STRING
from tools.entity_catalogue import example_units

SINCE = datetime(2026, 6, 5, 10, 30)


def _all_faults():
    for family in FAMILIES.values():
        for unit in example_units(family):
            yield from unit.named_faults
    yield from (comlynx.event_fault(model, code) for model in comlynx.EVENTS for code in range(402))
    yield from csi.active_faults([0xFFFF] * 10)
    for word in goodwe.RUNNING_WORDS:
        yield from (*word.named, unnamed_fault(15, group="any", prefix=word.prefix))
    yield from (part.fault for part in goodwe.PARTS)
    yield from goodwe_modbus.active_faults(0xFFFFFFFF)
    for value in (0xF0, 0xAB):
        yield from hp9335c.active_alarms(dict.fromkeys(range(96), value))
    yield from map(toshiba.trip_fault, range(1, 0x60))
    for number in (2, FIRST_STRING + 2):
        yield from (findings.input_dead(number, SINCE), findings.input_weak(number, 0.25, SINCE))
    yield findings.underperforming(0.25, SINCE)
    yield from (findings.absent(fault, SINCE) for fault in findings.FAULTS[::4])


ALL_FAULTS = list(dict.fromkeys(_all_faults()))
