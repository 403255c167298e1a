"""What goes by keys works for GoodWe's Modbus inverters, and their writes reach the owner."""

import pytest
from homeassistant.exceptions import HomeAssistantError

from simulator.goodwe_modbus import Hybrid, Inverter
from tests.harness.home import search

from .test_energy_dashboard import SOLAR, assert_valid, energy, keys  # noqa: F401


@pytest.mark.parametrize("block", [30100, 768, 544])
async def test_the_ledger_books_only_what_the_power_bears_out(home, sky, block):
    inverter = Inverter(sky, blocks=[block])
    await home.add("goodwe_modbus", inverter, scan_interval=60)
    inverter.switched_on = False
    await home.wait(1800)
    before = home.number("energy_total")
    inverter.array._total_wh += 3000  # well within its rating, but it has made nothing
    await home.wait(600)
    assert home.number("energy_total") == before
    inverter.array._total_wh -= 3000
    inverter.switched_on = True
    await home.wait(1800)
    assert home.number("energy_total") == pytest.approx(before + 6.8, abs=0.5)


async def test_the_energy_dashboard_takes_it(energy, hass, home, sky):  # noqa: F811
    await home.add("goodwe_modbus", Inverter(sky))
    assert keys(hass, energy) == [SOLAR]
    await assert_valid(home, energy)


async def test_its_controls_are_unconfirmed_and_a_refusal_is_told(home, sky):
    await home.add("goodwe_modbus", inverter := Inverter(sky))
    settings = (await home.act("get_settings"))["settings"]
    assert [row["unconfirmed"] for row in settings.values()] == [True] * 3
    assert [home.entity(key).disabled for key in ("power_limit", "switched_on")] == [False, True]
    await home.enable("switched_on")
    await home.use("switched_on", "turn_off")
    await home.act("set_power_limit", percent=40)
    assert (inverter.switched_on, home.state("switched_on"), home.number("power_limit")) == (
        False,
        "off",
        40,
    )
    inverter.writable.clear()
    with pytest.raises(HomeAssistantError, match="does not offer switching on"):
        await home.use("switched_on", "turn_on")


async def test_the_form_sends_a_hybrid_to_the_other_integration(hass, ports, sky):
    ports.add(Hybrid(sky))
    result = await search(hass)
    assert result["errors"] == {"base": "unsupported_model"}
    assert "Home Assistant's own GoodWe integration" in result["description_placeholders"]["detail"]
