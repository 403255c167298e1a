"""Runs an entry that has no device yet: it searches now and then, until one answers."""

import asyncio
from dataclasses import replace
from typing import Any, Final

from homeassistant.components import persistent_notification
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_PORT, CONF_PROTOCOL
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_ADDRESSES, CONF_BAUDRATE, CONF_PARITY, DOMAIN, LOGGER
from ..entry_data import AUTO, CONF_LOOKING_SINCE, async_store_devices, found_data
from ..issues import Issues
from ..messages import async_texts, plain
from ..protocols.capture import search_trace
from ..protocols.detection import Detection, detect
from ..protocols.families.family import Family
from ..protocols.model.errors import LINE_CAUSES, Cause, LinkError
from ..protocols.monitor.sun import Place, clear_sky_hours, sine_of_elevation
from ..protocols.wire.bus import Bus
from .error_advice import async_explain
from .port_users import async_check_free
from .search_summary import async_summary

WAITED_OUT: Final = LINE_CAUSES | {Cause.UNFINISHED}
"""What a bus of sleeping inverters, or of one that is falling asleep, can look like."""
PAUSE_S: Final = 300
NIGHT_PAUSES: Final = 6
DAY_OF_SUN_H: Final = 6  # at full power under a clear sky

_FINAL: Final = frozenset({Cause.UNSUPPORTED_MODEL, Cause.ADDRESS_CONFLICT})
_ANSWERED: Final = _FINAL | {Cause.UNFINISHED, Cause.OTHER_MASTER}
_SEARCHES: Final[HassKey[dict[str, "BackgroundSearch"]]] = HassKey(f"{DOMAIN}_searches")


def background_search_of(hass: HomeAssistant, entry: ConfigEntry) -> "BackgroundSearch | None":
    return hass.data.get(_SEARCHES, {}).get(entry.entry_id)


class BackgroundSearch:
    """Lives as long as its entry is loaded. It holds the port only while it searches."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        self._issues = Issues(hass, entry.entry_id)
        self._searches = 0
        self._heard: LinkError | None = None
        self._attempts: list[tuple[Family, Bus]] = []

    @callback
    def async_start(self) -> None:
        self._hass.data.setdefault(_SEARCHES, {})[self._entry.entry_id] = self
        self._entry.async_on_unload(self._async_stop)
        self._entry.async_create_background_task(
            self._hass, self._async_look(), f"{DOMAIN} search", eager_start=False
        )

    def diagnostics(self) -> dict[str, Any]:
        """The error's detail is left out, as it can hold a host or a serial number."""
        data = self._entry.data
        return {
            **{key: data[key] for key in (CONF_PROTOCOL, CONF_BAUDRATE, CONF_PARITY)},
            CONF_LOOKING_SINCE: dt_util.utc_from_timestamp(data[CONF_LOOKING_SINCE]).isoformat(),
            "searches": self._searches,
            "heard": self._heard and self._heard.cause,
            "search_trace": search_trace(self._attempts).splitlines(),
        }

    @callback
    def _async_stop(self) -> None:
        del self._hass.data[_SEARCHES][self._entry.entry_id]
        self._issues.async_unload()

    async def _async_look(self) -> None:
        while not (found := await self._async_search()):
            await self._async_tell_what_was_heard()
            for _ in range(NIGHT_PAUSES):
                await asyncio.sleep(PAUSE_S)
                if self._is_day:
                    break
        await self._async_settle_on(found)

    async def _async_search(self) -> Detection | None:
        data, attempts = self._entry.data, list[tuple[Family, Bus]]()
        try:
            await async_check_free(self._hass, data[CONF_PORT])
            found = await detect(
                data[CONF_PORT],
                protocol=None if data[CONF_PROTOCOL] == AUTO else data[CONF_PROTOCOL],
                baudrate=data[CONF_BAUDRATE],
                parity=data[CONF_PARITY],
                addresses=data[CONF_ADDRESSES],
                on_attempt=lambda family, bus: attempts.append((family, bus)),
            )
        except LinkError as error:
            self._note(error, attempts)
            return None
        if not found.findings.devices:  # giving them addresses is a write, and the owner's choice
            self._note(LinkError(Cause.ADDRESS_CONFLICT), attempts)
            return None
        return found

    def _note(self, error: LinkError, attempts: list[tuple[Family, Bus]]) -> None:
        """The next night's silence does not take back that something answered."""
        LOGGER.debug("%s has no device yet: %s", self._entry.title, error.cause)
        self._searches += 1
        if not (self._heard and self._heard.cause in _ANSWERED and error.cause in LINE_CAUSES):
            self._heard, self._attempts = error, attempts

    async def _async_tell_what_was_heard(self) -> None:
        hass, data, heard = self._hass, self._entry.data, self._heard
        assert heard is not None
        now = dt_util.utcnow().timestamp()
        sun_h = clear_sky_hours(self._place, data[CONF_LOOKING_SINCE], now)
        if heard.cause not in _FINAL and not (self._is_day and sun_h >= DAY_OF_SUN_H):
            return
        details = await async_explain(hass, heard, data[CONF_PORT], data[CONF_PROTOCOL], ())
        flow_text = await async_texts(hass, "config")
        self._issues.async_set(
            "nothing_found",
            active=True,
            bus=plain(self._entry.title),
            heard=plain(flow_text(f"error.{heard.cause}", **details)),
        )

    async def _async_settle_on(self, found: Detection) -> None:
        hass, entry = self._hass, self._entry
        # The first inverter to wake is seldom the last.
        found = found._replace(findings=replace(found.findings, partial=True))
        summary = await async_summary(hass, found)
        async_store_devices(hass, entry, found.findings.devices, found_data(found))
        self._issues.async_clear("nothing_found", "")
        persistent_notification.async_create(
            hass, "\n\n".join(summary.values()), entry.title, f"{DOMAIN}_found_{entry.entry_id}"
        )
        hass.config_entries.async_schedule_reload(entry.entry_id)

    @property
    def _place(self) -> Place:
        return Place(self._hass.config.latitude, self._hass.config.longitude)

    @property
    def _is_day(self) -> bool:
        return sine_of_elevation(self._place, dt_util.utcnow().timestamp()) > 0
