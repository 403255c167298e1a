"""Gives the dashboard a large plant's yield by year.

Home Assistant's own graph loads every hour for that, which for 64 inverters can be millions of rows.
"""

from collections import defaultdict
from typing import Any

import voluptuous as vol
from homeassistant.components import websocket_api
from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN
from ..messages import translated_errors
from .statistic_rows import async_by_year, async_catch_up


@callback
def async_register_yearly_yields(hass: HomeAssistant) -> None:
    websocket_api.async_register_command(hass, _sum_up_years)


@websocket_api.websocket_command(
    {vol.Required("type"): f"{DOMAIN}/yearly_yields", vol.Required("statistic_ids"): [str]}
)
@websocket_api.async_response
async def _sum_up_years(
    hass: HomeAssistant, connection: websocket_api.ActiveConnection, message: dict[str, Any]
) -> None:
    years: dict[int, float] = defaultdict(float)
    with translated_errors(message["type"]):
        await async_catch_up(hass)
        for statistic_id in {*message["statistic_ids"]}:
            for year, kilowatt_hours in (await async_by_year(hass, statistic_id)).items():
                years[year] += kilowatt_hours
    connection.send_result(message["id"], sorted(years.items(), reverse=True))
