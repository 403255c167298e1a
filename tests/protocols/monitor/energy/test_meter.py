"""A meter at a solar inverter: it counts through the night, and its sign is a guess."""

from datetime import UTC, datetime, timedelta

from custom_components.solar_rs485.protocols.families.csi import FAMILY
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit
from custom_components.solar_rs485.protocols.monitor.site import Site


def test_it_is_caught_up_after_a_night_and_import_is_not_taken_for_export():
    uptime = 0
    start = datetime(2026, 6, 17, tzinfo=UTC)
    site = Site(lambda: start + timedelta(seconds=uptime), lambda: 0, uptime=lambda: uptime)
    ledger = Unit(FAMILY, FAMILY.examples[0], site).counters
    for uptime in range(0, 40 * 3600, 600):
        if 6 * 3600 < uptime < 18 * 3600:
            ledger.lose_contact(asleep=True)
        else:
            counters = {"grid_energy_imported": 100 + uptime / 1200, "grid_energy_exported": 50}
            ledger.take({"ac_power": 0, "grid_power": 3000} | counters)
        ledger.keep_time()
    assert (ledger["grid_energy_imported"].value, ledger.discrepancies) == (219.5, [])
