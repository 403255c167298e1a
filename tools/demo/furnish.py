"""What an owner would set up next: the place, the dashboards and the blueprints."""

import os
import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Final
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from homeassistant.util.yaml import load_yaml_dict

from custom_components.solar_rs485.const import DOMAIN

from .. import ROOT
from .client import Client, wait_until

DASHBOARD: Final = ROOT / "dashboards/solar_rs485.yaml"
DASHBOARD_PATH: Final = "solar-rs485"


def install(folder: Path) -> None:
    """The integration is linked, so that a restart picks up an edit."""
    (folder / "custom_components").mkdir(parents=True)
    (folder / "custom_components" / DOMAIN).symlink_to(ROOT / "custom_components" / DOMAIN)
    blueprints = folder / "blueprints/automation" / DOMAIN
    blueprints.mkdir(parents=True)
    for blueprint in ROOT.glob("blueprints/**/*.yaml"):
        shutil.copy(blueprint, blueprints)


def local_zone() -> ZoneInfo:
    name = os.environ.get("TZ") or os.path.realpath("/etc/localtime").rpartition("zoneinfo/")[2]
    with suppress(ValueError, ZoneInfoNotFoundError):
        return ZoneInfo(name)
    return ZoneInfo("UTC")


async def set_place(client: Client, zone: ZoneInfo) -> None:
    """On the equator the sun is up from six to six, as it is in the simulator."""
    offset = datetime.now(zone).utcoffset()
    assert offset is not None
    longitude = (offset.total_seconds() / 240 + 180) % 360 - 180
    await client.command("config/core/update", time_zone=zone.key, latitude=0, longitude=longitude)
    repair = {"domain": "homeassistant", "issue_id": "country_not_configured"}
    await client.command("repairs/ignore_issue", ignore=True, **repair)


async def add_dashboard(client: Client) -> None:
    await client.command(
        "lovelace/dashboards/create",
        url_path=DASHBOARD_PATH,
        title="Solar RS485",
        icon="mdi:solar-power-variant",
    )
    config = load_yaml_dict(DASHBOARD)
    await client.command("lovelace/config/save", url_path=DASHBOARD_PATH, config=config)
    default = {"default_panel": DASHBOARD_PATH}
    await client.command("frontend/set_system_data", key="core", value=default)


async def enable_battery_counters(client: Client, entry_id: str) -> None:
    """They start disabled, and the Energy dashboard needs them for a battery."""
    counters = [
        entity["entity_id"]
        for key in ("battery_energy_charged", "battery_energy_discharged")
        for entity in await client.entities(key, entry_id)
        if entity["disabled_by"]
    ]
    for entity_id in counters:
        await client.command("config/entity_registry/update", entity_id=entity_id, disabled_by=None)
    if counters:
        await client.reload(entry_id)


async def import_history(client: Client, entry_id: str) -> None:
    """Press each import button, once the total that it depends on has been read."""
    totals = await _by_device(client, "energy_total")
    buttons = await client.entities("import_history", entry_id)
    for button in buttons:
        await client.wait_for_number(totals[button["device_id"]])
        await client.call("button.press", entity_id=button["entity_id"])
    await client.call("persistent_notification.dismiss_all")

    async def is_recorded() -> bool:
        return len(await _imported(client)) >= len(buttons)

    await wait_until(is_recorded, "the recorder")


async def set_up_energy(client: Client) -> None:
    """Give the Energy dashboard every source that the devices offer."""
    inverters = await _columns(client, stat_energy_from="energy_total", stat_rate="ac_power")
    # A hybrid's output includes what its battery gives, so it is no measure of the sun.
    hybrids = await _by_device(client, "battery_power")
    solar = [{"stat_energy_from": statistic} for statistic in await _imported(client)]
    solar += [source for device, source in inverters.items() if device not in hybrids]
    batteries = await _columns(
        client,
        stat_energy_from="battery_energy_discharged",
        stat_energy_to="battery_energy_charged",
        stat_rate="battery_power",
        stat_soc="battery_soc",
    )
    consumers = await _columns(client, stat_consumption="energy_consumed", stat_rate="input_power")
    await client.command(
        "energy/save_prefs",
        energy_sources=[
            *({"type": "solar", **source} for source in solar),
            *({"type": "battery", **source} for source in batteries.values()),
        ],
        device_consumption=list(consumers.values()),
    )


async def _columns(client: Client, **keys: str) -> dict[str, dict[str, str]]:
    """For each device that has the first key, name its entity for each key that it has."""
    columns = {field: await _by_device(client, key) for field, key in keys.items()}
    return {
        device: {field: column[device] for field, column in columns.items() if device in column}
        for device in next(iter(columns.values()))
    }


async def _by_device(client: Client, key: str) -> dict[str, str]:
    entities = await client.entities(key)
    return {e["device_id"]: e["entity_id"] for e in entities if not e["disabled_by"]}


async def _imported(client: Client) -> list[str]:
    statistics = await client.command("recorder/list_statistic_ids", statistic_type="sum")
    return sorted(row["statistic_id"] for row in statistics if row["source"] == DOMAIN)
