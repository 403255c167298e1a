"""What owners have captured from real inverters, from set-up to the entities."""

import pytest

from tests.protocols.families.goodwe.test_published import Capture


@pytest.mark.parametrize(
    ("names", "serial", "expected"),
    [
        (
            ("es_id_info_77", "es_storage_95", "es_settings_86"),
            None,
            {
                "ac_power": "393",
                "energy_total": "22963.2",
                "energy_today": "12.3",
                "battery_soc": "60",
                "battery_power": "469",
                "temperature": "22.9",
                "export_limit": "10000",
                "problem": "off",
            },
        ),
        (
            ("dt_running_info_66",),
            "1006KDTU000X0001",
            {
                "ac_power": "38",
                "energy_total": "9220.4",
                "energy_today": "21.2",
                "pv2_voltage": "557.5",
                "grid_voltage_l3": "232.3",
                "grid_frequency": "49.97",
                "temperature": "42.5",
                "problem": "off",
            },
        ),
    ],
    ids=["ES", "DT"],
)
async def test_captured_goodwe_replies_become_entity_states(home, sky, names, serial, expected):
    await home.add("goodwe", Capture(sky, *names, serial=serial))
    await home.wait(10)
    assert {key: home.state(key) for key in expected} == expected
