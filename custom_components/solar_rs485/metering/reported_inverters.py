"""The inverters of a report, also those that no longer run, and what is recorded of each."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..device import Device, device_id_of, find_device_entry, find_entity
from ..entry_data import identities_of
from ..protocols.model import Kind
from ..protocols.monitor.yields.day_yields import DayYield, Recorded
from ..protocols.monitor.yields.daylight import DAY, Daylight
from ..protocols.monitor.yields.history import History
from .curtailed_energy import CURTAILED_KEY
from .energy_roles import solar_keys
from .energy_settings import async_get_sources, has_energy
from .history.first_reading import async_watched_hours
from .history.history_file import HistoryFile
from .history.statistic_writer import device_slug_in, statistic_id_of
from .statistic_rows import async_by_hour, async_first_hour, async_metadata


@dataclass(frozen=True)
class ReportedInverter:
    """Of one that is gone, only its earlier production is left."""

    hass: HomeAssistant
    id: str
    name: str
    kind: Kind = Kind.SOLAR
    registry_id: str | None = None
    bus_id: str | None = None
    is_in_use: bool = False
    running: Device | None = None
    replaces: tuple[str, ...] = ()

    @property
    def registry_ids(self) -> tuple[str | None, ...]:
        """It is chosen by its own device, or by that of its bus."""
        return self.registry_id, self.bus_id

    @property
    def total_id(self) -> str | None:
        return self._entity_id(solar_keys(self.kind).energy)

    async def async_day_yields(self, days: Sequence[date], sun: Daylight) -> dict[date, DayYield]:
        hass, start, end = self.hass, sun.midnight(days[0] - DAY), sun.midnight(days[-1] + DAY)
        total, power = map(self._entity_id, solar_keys(self.kind))
        own = await async_by_hour(hass, total, "change", start, end) if total else {}
        history, imported_kwh = History(), defaultdict[int, float](float)
        for device_id in (*self.replaces, self.id):
            hours = await async_by_hour(hass, statistic_id_of(device_id), "change", start, end)
            for hour, kilowatt_hours in hours.items():
                imported_kwh[hour] += kilowatt_hours
            if more := (await HistoryFile(hass, device_id).async_read()).history:
                history = History({**more.days, **history.days}, (*history.log, *more.log))
        recorded = Recorded(
            own,
            await async_watched_hours(hass, own, power),
            imported_kwh,
            history,
            await async_first_hour(hass, total, before=end) if total else None,
            catches_up=self.kind is Kind.SOLAR,
        )
        now = dt_util.utcnow().timestamp()
        return await hass.async_add_executor_job(recorded.day_yields, days, sun, now)

    async def async_curtailed_kwh(self, start: float, end: float) -> float | None:
        sensor = self._entity_id(CURTAILED_KEY)
        hours = await async_by_hour(self.hass, sensor, "change", start, end) if sensor else {}
        return sum(hours.values()) if hours else None

    def _entity_id(self, key: str) -> str | None:
        return entity.entity_id if (entity := find_entity(self.hass, self.id, key)) else None


async def async_all_inverters(hass: HomeAssistant) -> list[ReportedInverter]:
    inverters: dict[str, ReportedInverter] = {}
    for entry in hass.config_entries.async_entries(DOMAIN):
        running = dict(entry.runtime_data.devices) if hasattr(entry, "runtime_data") else {}
        for identity in identities_of(entry):
            device_id = device_id_of(identity, entry.entry_id)
            known = find_device_entry(hass, entry.entry_id, device_id)
            if known and identity.kind in (Kind.SOLAR, Kind.HYBRID):
                name = known.name_by_user or known.name or identity.model
                inverters[statistic_id_of(device_id)] = ReportedInverter(
                    hass,
                    device_id,
                    name,
                    identity.kind,
                    known.id,
                    known.via_device_id,
                    is_in_use=not known.disabled,
                    running=running.get(device_id),
                    replaces=(await HistoryFile(hass, device_id).async_read()).replaces,
                )
    # The Energy dashboard can have the earlier production of an inverter that no other carries on.
    carried_on = {statistic_id_of(i) for inverter in inverters.values() for i in inverter.replaces}
    for source in await async_get_sources(hass) if has_energy(hass) else ():
        statistic_id = source.get("stat_energy_from") or ""
        if (slug := device_slug_in(statistic_id)) and statistic_id not in {*inverters, *carried_on}:
            metadata = await async_metadata(hass, statistic_id)
            name = (metadata and metadata["name"]) or slug
            inverters[statistic_id] = ReportedInverter(hass, slug, name)
    return list(inverters.values())
