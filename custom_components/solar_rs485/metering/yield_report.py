"""The answer of `get_yield_report`, from the statistics that the Energy dashboard draws."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..fault_words import async_fault_words
from ..protocols.monitor.yields.day_yields import DayYield
from ..protocols.monitor.yields.daylight import DAY, Daylight, days_between
from ..protocols.monitor.yields.report_period import ReportPeriod
from .reported_inverters import ReportedInverter


class _Figures(NamedTuple):
    """Of one inverter."""

    inverter: ReportedInverter
    days: Mapping[date, DayYield]
    days_before: Mapping[date, DayYield]
    curtailed_kwh: float | None
    faults: list[dict[str, Any]] | None


async def async_yield_report(
    hass: HomeAssistant, inverters: Sequence[ReportedInverter], period: ReportPeriod, sun: Daylight
) -> dict[str, Any]:
    today, before = dt_util.now().date(), period.a_year_before()
    days, days_before = ([*days_between(p.first, min(p.last, today))] for p in (period, before))
    figures = [
        _Figures(
            inverter,
            await inverter.async_day_yields(days, sun),
            await inverter.async_day_yields(days_before, sun),
            await inverter.async_curtailed_kwh(sun.midnight(days[0]), sun.midnight(days[-1] + DAY)),
            await _async_faults(hass, inverter, period),
        )
        for inverter in inverters
    ]
    # A retired inverter is left out of the periods in which it made nothing.
    figures = [each for each in figures if each.inverter.is_in_use or each.days or each.days_before]

    def summary(of: Sequence[_Figures]) -> dict[str, Any]:
        in_use = [each.inverter.is_in_use for each in of]
        curtailed = [each.curtailed_kwh for each in of if each.curtailed_kwh is not None]
        faults = [each.faults for each in of if each.faults is not None]
        return {
            **_yield([each.days for each in of], in_use, days),
            "year_before": _dates(before)
            | _yield([each.days_before for each in of], in_use, days_before),
            "best_day": _best_day([each.days for each in of], [d for d in days if d < today]),
            "curtailed_kwh": _total(curtailed),
            "faults": [fault for each in faults for fault in each] if faults else None,
        }

    return {
        "period": period.length.value,
        **_dates(period),
        "is_over": period.last < today,
        "plant": summary(figures),
        "inverters": [
            {"name": each.inverter.name, "device_id": each.inverter.registry_id} | summary([each])
            for each in figures
        ],
    }


def _dates(period: ReportPeriod) -> dict[str, Any]:
    return {"start": period.first.isoformat(), "end": period.last.isoformat()}


def _total(kilowatt_hours: Collection[float]) -> float | None:
    return round(sum(kilowatt_hours), 3) + 0.0 if kilowatt_hours else None


def _yield(
    inverters: Sequence[Mapping[date, DayYield]], in_use: Sequence[bool], days: Iterable[date]
) -> dict[str, Any]:
    """A plant's day is missing if it lacks any inverter that is still in use."""
    missing = estimated = 0
    for day in days:
        found = [each.get(day) for each in inverters]
        if not any(found) or any(is_due and not f for f, is_due in zip(found, in_use, strict=True)):
            missing += 1
        else:
            estimated += not all(each.is_measured for each in found if each)
    amounts = [day.kilowatt_hours for each in inverters for day in each.values()]
    return {"yield_kwh": _total(amounts), "missing_days": missing, "estimated_days": estimated}


def _best_day(
    inverters: Sequence[Mapping[date, DayYield]], days: Iterable[date]
) -> dict[str, Any] | None:
    totals = {
        day: sum(each.kilowatt_hours for each in found)
        for day in days
        if (found := [each[day] for each in inverters if day in each])
        and all(each.is_measured for each in found)
    }
    if not totals:
        return None
    best = max(totals, key=totals.__getitem__)
    return {"date": best.isoformat(), "yield_kwh": _total([totals[best]])}


async def _async_faults(
    hass: HomeAssistant, inverter: ReportedInverter, period: ReportPeriod
) -> list[dict[str, Any]] | None:
    """None for a time of which no faults were kept."""
    device = inverter.running
    if device is None or (since := device.fault_days.since) is None or since > period.last:
        return None
    words = await async_fault_words(hass)
    return [
        {
            "device": inverter.name,
            "fault": fault.key,
            "code": fault.code,
            "severity": fault.severity.value,
            "description": fault.description,
            **words(fault.key, fault.code, fault.description)._asdict(),
            "days": len(days),
            "first_day": days[0].isoformat(),
            "last_day": days[-1].isoformat(),
        }
        for fault, days in device.fault_days.between(period.first, period.last)
    ]
