"""What an owner would set up next: the place and the dashboards."""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Final
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from homeassistant.util.yaml import load_yaml_dict

from custom_components.solar_rs485.const import DOMAIN

from .. import ROOT
from .client import Client

DASHBOARD: Final = ROOT / "dashboards/solar_rs485.yaml"
DASHBOARD_PATH: Final = "solar-rs485"


def install(folder: Path) -> None:
    """The integration is linked, so that a restart picks up an edit."""
    (folder / "custom_components").mkdir(parents=True)
    (folder / "custom_components" / DOMAIN).symlink_to(ROOT / "custom_components" / DOMAIN)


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
