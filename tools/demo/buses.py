"""The buses that the demo shows, and how they go through the config flow."""

import asyncio
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Final

from custom_components.solar_rs485.const import DOMAIN
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from simulator import comlynx, replay
from simulator.endpoints import serve_pty
from simulator.families import EXAMPLES
from simulator.line import Line
from simulator.sky import Sky

from . import DemoError
from .client import Client

_FLOWS: Final = "/api/config/config_entries/flow"


@dataclass(frozen=True)
class Bus:
    """What a person would enter in the first form."""

    port: str
    protocol: str = "auto"
    advanced: Mapping[str, object] = field(default_factory=dict)
    declined: Collection[str] = ()
    """The boxes of the last form that are unticked."""


def example_lines(sky: Sky) -> dict[str, Line]:
    return {protocol: Line(examples(sky)) for protocol, examples in EXAMPLES.items()}


def as_example(bus: Bus) -> Bus:
    """One house's inverters go into the Energy dashboard. All get their past from a file."""
    is_elsewhere = bus.protocol in ("comlynx", "csi", "goodwe_modbus")
    return replace(bus, declined=["import_history", *(["add_to_energy"] if is_elsewhere else [])])


def replay_lines(path: Path) -> dict[str, Line]:
    try:
        device = replay.load(path)
    except replay.CaptureError as error:
        raise DemoError(f"{path} cannot be played: {error}") from error
    return {device.protocol: Line([device])}


@asynccontextmanager
async def serve(lines: Mapping[str, Line], folder: Path) -> AsyncIterator[list[Bus]]:
    """Put each protocol's line on a pty, with a readable name in `folder`."""
    async with AsyncExitStack() as stack:
        buses = []
        for protocol, line in lines.items():
            port = await stack.enter_async_context(serve_pty(line, folder / f"{protocol}-port"))
            buses.append(Bus(port, protocol, _shortcuts(line)))
        yield buses


def _shortcuts(line: Line) -> dict[str, object]:
    """A ComLynx scan takes half a minute, and a recording cannot answer a search at all."""
    match line.devices:
        case [replay.Replay(line=settings, address_text=addresses)]:
            return {
                "baudrate": settings.baudrate,
                "parity": settings.parity,
                "addresses": addresses,
            }
    known = [device.address for device in line.devices if isinstance(device, comlynx.Inverter)]
    return {"addresses": ", ".join(map(FAMILIES["comlynx"].format_address, known))}


async def add(client: Client, bus: Bus) -> str:
    """Accept each form's defaults, and return the new entry's id."""
    flow = f"{_FLOWS}/{(await client.post(_FLOWS, {'handler': DOMAIN}))['flow_id']}"
    given = {"port": bus.port, "protocol": bus.protocol, "advanced": bus.advanced}
    step = await client.post(flow, given)
    while step["type"] != "create_entry":
        if step["type"] == "abort" or step.get("errors"):
            raise DemoError(f"{bus.port} was not added. {await _explain(client, step)}")
        if step["type"] == "form":
            fields = (field["name"] for field in step["data_schema"])
            step = await client.post(flow, {name: False for name in fields if name in bus.declined})
        else:
            await asyncio.sleep(0.25)
            step = await client.get(flow)
    return str(step["result"]["entry_id"])


async def _explain(client: Client, step: dict[str, Any]) -> str:
    """Return the text that the frontend would show."""
    key = f"abort.{step['reason']}" if "reason" in step else f"error.{step['errors']['base']}"
    texts = await client.command(
        "frontend/get_translations", language="en", category="config", integration=[DOMAIN]
    )
    text: str = texts["resources"][f"component.{DOMAIN}.config.{key}"]
    return text.format_map(step["description_placeholders"] or {})
