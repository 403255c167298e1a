"""How long a logger's file takes to read and to import, and whom the import holds up."""

import asyncio
import time
from datetime import date, timedelta
from typing import Final

from homeassistant.core import HomeAssistant
from homeassistant.helpers import recorder
from homeassistant.setup import async_setup_component

from custom_components.solar_rs485.metering.history.importer import importer_of
from custom_components.solar_rs485.metering.history.statistic_writer import statistic_id_of
from custom_components.solar_rs485.metering.statistic_rows import async_last_row
from custom_components.solar_rs485.protocols.logger_files import read_days

from .hass_instance import add_entry, home_assistant
from .plants import Plant
from .report import Row
from .rig import start_rig
from .timed_event_loop import TimedLoop, run_alone, running

YEARS: Final = 30
INVERTERS: Final = 64
LONGEST_READ_S: Final = 10
LONGEST_BLOCK_S: Final = 0.05
LONGEST_RECORDER_WAIT_S: Final = 1
_DAYS: Final = {
    date(1996, 1, 1) + timedelta(days=n): 20_000 + 317 * (n % 97) for n in range(YEARS * 365)
}


def measure() -> list[Row]:
    lines = (
        f"{day:%d.%m.%y};{n};{wh + n};900\n" for day, wh in _DAYS.items() for n in range(INVERTERS)
    )
    content = "".join(["#Date;INV;Psum;Pmax\n", *lines]).encode()
    began = time.perf_counter()
    amounts = sum(map(len, read_days(content).values()))
    read_s = time.perf_counter() - began
    write_s, block_s, wait_s = run_alone(TimedLoop, _import_one)
    return [
        Row(
            f"Reading a logger's file of {YEARS} years and {INVERTERS} inverters",
            f"{read_s:.1f} s for {amounts:,} days in {len(content) / 2**20:.0f} MB",
            f"at most {LONGEST_READ_S} s",
            read_s <= LONGEST_READ_S,
        ),
        Row(f"Importing {YEARS} years of one inverter into SQLite", f"{write_s:.0f} s"),
        Row(
            "Meanwhile, the longest block of the event loop and the longest wait for the recorder",
            f"{1000 * block_s:.0f} ms without garbage collection, and {wait_s:.2f} s",
            f"at most {1000 * LONGEST_BLOCK_S:.0f} ms and {LONGEST_RECORDER_WAIT_S} s",
            block_s <= LONGEST_BLOCK_S and wait_s <= LONGEST_RECORDER_WAIT_S,
        ),
    ]


async def _import_one() -> tuple[float, float, float]:
    with start_rig(Plant("comlynx")) as rig:
        identities = await rig.identify()
        async with home_assistant() as hass:
            recorder.async_initialize_recorder(hass)
            await async_setup_component(hass, "recorder", {"recorder": {}})
            entry = await add_entry(hass, rig.url, identities)
            (device,) = entry.runtime_data.devices.values()
            await asyncio.sleep(5)
            waits: list[float] = []
            probe = asyncio.create_task(_time_the_recorder(hass, waits))
            running(TimedLoop).take_load()
            began = time.perf_counter()
            await importer_of(hass).async_take_days(device, _DAYS)
            await importer_of(hass).async_write(entry, device)
            took_s, load = time.perf_counter() - began, running(TimedLoop).take_load()
            probe.cancel()
            last = await async_last_row(hass, statistic_id_of(device.id))
            if not last or round(1000 * (last["sum"] or 0)) != sum(_DAYS.values()):
                raise RuntimeError("the statistic does not add up to the file")
    return took_s, load.longest_without_gc_s, max(waits)


async def _time_the_recorder(hass: HomeAssistant, waits: list[float]) -> None:
    """How long a state takes to reach the database."""
    while True:
        began = time.perf_counter()
        hass.states.async_set("sensor.probe", str(len(waits)))
        await recorder.get_instance(hass).async_block_till_done()
        waits.append(time.perf_counter() - began)
        await asyncio.sleep(0.5)
