"""Takes a logger's file through the options, as the frontend does."""

import asyncio
from datetime import timedelta
from pathlib import Path

from homeassistant.components.file_upload import FileUploadData
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.util.ulid import ulid_hex

from .home import settle


def days_from(first, count, watt_hours=lambda n: 9000 + 137 * (n % 29)):
    return {first + timedelta(days=n): watt_hours(n) for n in range(count)}


def table(days):
    return "Date,Yield (Wh)\n" + "".join(f"{day},{amount}\n" for day, amount in days.items())


async def upload(home, content, **options):
    """Return what follows the options' first form."""
    hass, file_id = home.hass, ulid_hex()
    folder = Path(hass.config.path("uploads", file_id))

    def save():
        folder.mkdir(parents=True)
        (folder / "file").write_bytes(content.encode() if isinstance(content, str) else content)

    await hass.async_add_executor_job(save)
    hass.data["file_upload"] = FileUploadData(folder.parent, {file_id: "file"})
    step = await hass.config_entries.options.async_init(home.entry.entry_id)
    return await answer(home, step, {"history_file": file_id, **options})


async def answer(home, step, given=None):
    return await home.hass.config_entries.options.async_configure(step["flow_id"], given)


def suggested(step):
    keys = step["data_schema"].schema
    return {str(key): key.description["suggested_value"] for key in keys if key.description}


async def confirm(home, step, **given):
    assert step["step_id"] == "history_confirm", step
    step = await answer(home, step, given)
    while step["type"] is FlowResultType.SHOW_PROGRESS:
        await asyncio.sleep(1)
        step = await answer(home, step)
    await settle(home.hass)
    return step


async def import_days(home, days, serial=None):
    """Return the plan that the owner was shown."""
    step = await upload(home, table(days))
    (name,) = step["data_schema"].schema
    step = await answer(home, step, {str(name): home.device(serial).id})
    assert (await confirm(home, step))["type"] is FlowResultType.CREATE_ENTRY
    return step["description_placeholders"]["plan"]
