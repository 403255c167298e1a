"""Talks to Home Assistant as its frontend does."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import Any, Final, NamedTuple

from aiohttp import ClientSession, FormData

from custom_components.solar_rs485.const import DOMAIN

from . import DemoError

WAIT_LIMIT_S: Final = 120
OPTIONS_FLOWS: Final = "/api/config/config_entries/options/flow"


class Login(NamedTuple):
    """The owner's account."""

    username: str
    password: str


class Client:
    """The REST and WebSocket APIs, as the owner."""

    def __init__(self, session: ClientSession, token: str) -> None:
        self._session = session
        self._token = token

    async def get(self, path: str) -> Any:
        return await self._request("GET", path)

    async def post(self, path: str, body: object = None) -> Any:
        return await self._request("POST", path, json=body)

    async def upload(self, name: str, content: bytes) -> str:
        """Return what a form's file field would hold."""
        form = FormData()
        form.add_field("file", content, filename=name)
        return str((await self._request("POST", "/api/file_upload", data=form))["file_id"])

    async def command(self, kind: str, /, **fields: object) -> Any:
        """Each has its own connection, so several can be under way at once."""
        async with self._session.ws_connect("/api/websocket", max_msg_size=0) as socket:
            await socket.receive_json()
            await socket.send_json({"type": "auth", "access_token": self._token})
            await socket.receive_json()
            await socket.send_json({"id": 1, "type": kind, **fields})
            reply = await socket.receive_json()
        if not reply["success"]:
            raise DemoError(f"Home Assistant refused {kind}: {reply['error']['message']}")
        return reply["result"]

    async def call(self, action: str, **data: object) -> None:
        domain, _, name = action.partition(".")
        await self.command("call_service", domain=domain, service=name, service_data=data)

    async def reload(self, entry_id: str) -> None:
        await self.post(f"/api/config/config_entries/entry/{entry_id}/reload")

    async def entities(self, key: str, entry_id: str | None = None) -> list[dict[str, Any]]:
        """Return the registry's records of our entities with this key."""
        return [
            entity
            for entity in await self.command("config/entity_registry/list")
            if entity["platform"] == DOMAIN
            and entity["unique_id"].endswith(f"-{key}")
            and entry_id in (None, entity["config_entry_id"])
        ]

    async def state(self, entity_id: str) -> str:
        return str((await self.get(f"/api/states/{entity_id}"))["state"])

    async def wait_for_number(self, entity_id: str) -> float:
        async def has_value() -> bool:
            return await self.state(entity_id) not in {"unknown", "unavailable"}

        await wait_until(has_value, f"a value of {entity_id}")
        return float(await self.state(entity_id))

    async def _request(self, method: str, path: str, **body: Any) -> Any:
        headers = {"Authorization": f"Bearer {self._token}"}
        async with self._session.request(method, path, headers=headers, **body) as response:
            if not response.ok:
                raise DemoError(f"Home Assistant refused {path}: {await response.text()}")
            return await response.json()


@asynccontextmanager
async def connect(url: str, login: Login, *, new: bool) -> AsyncIterator[Client]:
    """Log in, or with `new` make the account, and yield once Home Assistant has started."""
    client_id = {"client_id": f"{url}/"}
    async with ClientSession(url) as session:

        async def post(path: str, **fields: object) -> Any:
            async with session.post(path, json=client_id | fields, raise_for_status=True) as reply:
                return await reply.json()

        if new:
            owner = {"name": "Demo", "language": "en", **login._asdict()}
            code = (await post("/api/onboarding/users", **owner))["auth_code"]
        else:
            flow = await post("/auth/login_flow", handler=["homeassistant", None], redirect_uri=url)
            code = (await post(f"/auth/login_flow/{flow['flow_id']}", **login._asdict()))["result"]
        grant = {**client_id, "grant_type": "authorization_code", "code": code}
        async with session.post("/auth/token", data=grant, raise_for_status=True) as response:
            client = Client(session, (await response.json())["access_token"])

        async def has_started() -> bool:
            return bool((await client.get("/api/config"))["state"] == "RUNNING")

        await wait_until(has_started, "Home Assistant to start")
        yield client


async def wait_until(
    condition: Callable[[], Awaitable[bool]], what: str, limit_s: float = WAIT_LIMIT_S
) -> None:
    loop = asyncio.get_running_loop()
    deadline = loop.time() + limit_s
    while not await condition():
        if loop.time() > deadline:
            raise DemoError(f"Waited {limit_s} s in vain for {what}.")
        await asyncio.sleep(0.25)
