"""The file that an old logger would have left, imported as an owner does it."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Final

from simulator.line import Line
from simulator.sky import Array

from . import DemoError, house
from .client import OPTIONS_FLOWS, Client, wait_until

RECENT_DAYS: Final = 10  # for the first screen; the rest follows while the demo runs
ALL_DAYS: Final = 760


async def import_days(
    client: Client, lines: Mapping[str, Line], entries: Mapping[str, str | None], count: int
) -> None:
    for protocol, line in lines.items():
        arrays = {d.name: array for d in line.devices if (array := getattr(d, "array", None))}
        if arrays and (entry_id := entries[protocol]):
            await _wait_for_inverters(client, entry_id, len(arrays))
            file_id = await client.upload("days.csv", _table(arrays, count).encode())
            await _import(client, entry_id, file_id, add_to_energy=protocol == house.PROTOCOL)


def _table(arrays: Mapping[str, Array], count: int) -> str:
    """It agrees with what the devices say of their own past."""
    today = next(iter(arrays.values())).sky.now().date()

    def row(day: date) -> str:
        made = (a.made_wh(day, 0) if day < today else int(a.today_wh) for a in arrays.values())
        return ";".join(map(str, [day, *made]))

    heading = ";".join(["Date", *(f"{name} (Wh)" for name in arrays)])
    return "\n".join([heading, *(row(today - timedelta(days=n)) for n in range(count))])


async def _wait_for_inverters(client: Client, entry_id: str, count: int) -> None:
    """A search goes on after its first find."""

    async def are_there() -> bool:
        return len(await client.entities("accept_production", entry_id)) >= count

    await wait_until(are_there, "the inverters")


async def _import(client: Client, entry_id: str, file_id: str, *, add_to_energy: bool) -> None:
    flow = f"{OPTIONS_FLOWS}/{(await client.post(OPTIONS_FLOWS, {'handler': entry_id}))['flow_id']}"
    step = await client.post(flow, {"history_file": file_id})
    if step["step_id"] == "history_devices":
        chosen = {f["name"]: f["description"]["suggested_value"] for f in step["data_schema"]}
        step = await client.post(flow, chosen)
    if step["step_id"] != "history_confirm":
        raise DemoError(f"The logger's file was refused: {step['errors']}")
    await client.post(flow, {"add_to_energy": add_to_energy})

    async def has_ended() -> bool:
        return bool((await client.get(flow))["type"] != "progress")

    await wait_until(has_ended, "the import", limit_s=1800)
