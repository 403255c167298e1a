"""The manual's automations, run against the simulator."""

import re
from pathlib import Path

from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.util.yaml import parse_yaml

from custom_components.solar_rs485.protocols.model.advice import Advice
from simulator import goodwe
from tests.harness.home import set_up_automation

ROOT = Path(__file__).parents[2]
MINUTE, HOUR = 60, 3600


def worked_example(word, **names):
    """The manual's automation that has the word, with the reader's own ids put in."""
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/automations.md").read_text(), re.S)
    (text,) = [example for example in examples if word in example]
    for name, own in names.items():
        text = re.sub(rf"\w+\.{name}\b", own, text)
    return parse_yaml(text)


async def test_the_manual_tells_of_a_lost_grid(home, hass, sky, notifications):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    barn = ar.async_get(hass).async_create("Barn")
    dr.async_get(hass).async_update_device(home.device().id, area_id=barn.id)
    await set_up_automation(hass, worked_example("barn"))
    for code in (9, None):
        inverter.set_fault(code)
        await home.wait(MINUTE)
    told = f"{home.device().name}: Grid lost. {Advice.GRID_LOST.value}"
    assert [call.data["message"] for call in notifications] == [told]


async def test_the_manual_derates_a_hot_inverter_for_an_hour(home, hass, sky):
    inverter = goodwe.Inverter(sky)
    await home.add("goodwe", inverter)
    example = worked_example("cool down", inverter_temperature=home.entity_id("temperature"))
    await set_up_automation(hass, example)
    inverter.overrides[0x0F] = 750  # tenths of a degree
    await home.wait(6 * MINUTE)
    assert inverter.limit_percent == 60
    await home.wait(HOUR)
    assert inverter.limit_percent == 100
