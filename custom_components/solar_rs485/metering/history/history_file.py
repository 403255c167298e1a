"""The file that holds what was imported for one inverter. Like the statistic, it outlasts its entry."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Final, NamedTuple, override

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError, UnsupportedStorageVersionError
from homeassistant.util import slugify

from ...const import DOMAIN, LOGGER
from ...protocols.model.errors import NotStoredError
from ...protocols.model.stored import checked
from ...protocols.monitor.yields.day_runs import days_in, runs_of, text_of
from ...protocols.monitor.yields.daylight import DAY
from ...protocols.monitor.yields.device_log import Amount
from ...protocols.monitor.yields.history import History
from ...storage.checked_store import CheckedStore

VERSION: Final = 1


@dataclass(frozen=True)
class Written:
    """The statistic is whole."""

    watt_hours: int
    ends: float
    place: list[float]


class Imported(NamedTuple):
    """`written` is None while the statistic has yet to follow the history."""

    history: History | None = None
    written: Written | None = None
    replaces: tuple[str, ...] = ()
    """The devices whose total this one carries on."""


@dataclass(frozen=True)
class _StoredAmount:
    days: str
    watt_hours: int
    is_measured: bool


@dataclass(frozen=True)
class _StoredHistory:
    days: dict[str, str]
    """By the first of days that follow each other, their Wh."""
    log: list[_StoredAmount]
    log_ends: float | None


@dataclass(frozen=True)
class _Stored:
    history: _StoredHistory | None
    written: Written | None
    replaces: list[str]


class HistoryFile(CheckedStore):
    """Thirty years are turned into JSON and back outside the event loop."""

    def __init__(self, hass: HomeAssistant, device_id: str) -> None:
        key = f"{DOMAIN}.history.{slugify(device_id)}"
        super().__init__(hass, VERSION, key, atomic_writes=True)

    async def async_read(self) -> Imported:
        try:
            stored = await self.async_load()
            return await self.hass.async_add_executor_job(_parsed, stored) if stored else Imported()
        except UnsupportedStorageVersionError as error:
            raise NotStoredError("history_newer") from error
        except (HomeAssistantError, LookupError, OverflowError, TypeError, ValueError) as error:
            LOGGER.warning("%s cannot be read, and the statistic stands in: %r", self.key, error)
            return Imported()

    async def async_write(self, imported: Imported) -> None:
        await self.async_save(await self.hass.async_add_executor_job(_dumped, imported))
        if self.error:
            raise NotStoredError("history_not_stored") from self.error

    @override
    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: dict[str, Any]
    ) -> dict[str, Any]:
        if old_major_version != VERSION:
            raise ValueError(f"there was no version {old_major_version}")
        return old_data


def _dumped(imported: Imported) -> dict[str, Any]:
    history = _dumped_history(imported.history) if imported.history else None
    return asdict(_Stored(history, imported.written, list(imported.replaces)))


def _dumped_history(history: History) -> _StoredHistory:
    days = history.days
    return _StoredHistory(
        {str(run[0]): " ".join(str(days[day]) for day in run) for run in runs_of(days)},
        [_StoredAmount(text_of(a.days), a.watt_hours, a.is_measured) for a in history.log],
        history.log_ends,
    )


def _parsed(data: dict[str, Any]) -> Imported:
    stored: _Stored = checked(_Stored, data)
    history = _parsed_history(stored.history) if stored.history else None
    return Imported(history, stored.written, tuple(stored.replaces))


def _parsed_history(stored: _StoredHistory) -> History:
    days = {
        date.fromisoformat(first) + n * DAY: int(figure)
        for first, figures in stored.days.items()
        for n, figure in enumerate(figures.split())
    }
    log = (Amount(days_in(a.days), a.watt_hours, a.is_measured) for a in stored.log)
    return History(days, tuple(log), stored.log_ends)
