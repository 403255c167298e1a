from datetime import date, timedelta

import pytest

from custom_components.solar_rs485.protocols.families.comlynx.driver import log_slots
from custom_components.solar_rs485.protocols.model import LogEntry, Period
from custom_components.solar_rs485.protocols.monitor.yields.device_log import amounts_in_log


def timeline(entries, leave_out_latest=0):
    amounts = amounts_in_log(entries, leave_out_kwh=leave_out_latest)
    return {amount.days[0]: amount.watt_hours / 1000 for amount in amounts}


def logs(today):
    """One kilowatt-hour on every day."""
    return [
        LogEntry(p, start, end, (end - start).days + 1) for p, _, start, end in log_slots(today)
    ]


@pytest.mark.parametrize("today", [date(2026, 12, 20) + timedelta(days=n) for n in range(0, 80, 3)])
def test_every_month_and_year_adds_up_to_its_log_entry(today):
    amounts = timeline(logs(today))
    assert sum(amounts.values()) == (today - date(today.year - 20, 1, 1)).days + 1
    for entry in logs(today):
        if entry.period is not Period.WEEK:
            assert (
                sum(v for d, v in amounts.items() if entry.start <= d <= entry.end) == entry.value
            )


def test_the_finest_period_is_used():
    amounts = timeline(logs(date(2026, 6, 17)))
    assert {day.isoformat(): v for day, v in amounts.items() if day >= date(2026, 4, 1)} == {
        "2026-04-01": 30,
        "2026-05-01": 17,
        "2026-05-18": 7,
        "2026-05-25": 7,
        "2026-06-01": 7,
        "2026-06-08": 3,
        **{f"2026-06-{day}": 1 for day in range(11, 18)},
    }


def test_what_has_been_counted_elsewhere_comes_off_the_end():
    amounts = timeline(logs(date(2026, 6, 17)), leave_out_latest=8.5)
    assert list(amounts.items())[-1] == (date(2026, 6, 8), 1.5)


def test_a_log_that_contradicts_itself_gives_no_negative_amount():
    day = date(2026, 6, 17)
    entries = [
        LogEntry(Period.DAY, day, day, 9),
        LogEntry(Period.MONTH, day.replace(day=1), day, 5),
    ]
    assert timeline(entries) == {day: 9}
