"""Home Assistant with our integration on a simulated line, driven as a user would."""

import asyncio
from copy import deepcopy

from homeassistant.components import persistent_notification
from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers import restore_state
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.solar_rs485.const import DOMAIN
from custom_components.solar_rs485.protocols.families.registry import FAMILIES

from .ports import PORT


async def search(hass, port=PORT, protocol="auto", **advanced):
    """Fill in the first form, and return what follows the search."""
    flow = hass.config_entries.flow
    result = await flow.async_init(DOMAIN, context={"source": "user"})
    given = {"port": port, "protocol": protocol, "advanced": advanced}
    result = await flow.async_configure(result["flow_id"], given)
    if result["type"] is FlowResultType.SHOW_PROGRESS:
        await hass.async_block_till_done()
        result = await flow.async_configure(result["flow_id"])
    return result


async def settle(hass):
    """Set-up does not wait for the first poll, but a test may, for as long as an owner would."""
    await hass.async_block_till_done()
    starting = [
        task for task in asyncio.all_tasks() if task.get_name().startswith(f"{DOMAIN} first poll")
    ]
    if starting:
        await asyncio.wait(starting, timeout=5)
        await hass.async_block_till_done()


async def add_entry(hass, *args, **kwargs):
    result = await search(hass, *args, **kwargs)
    assert result["step_id"] == "confirm", result
    result = await hass.config_entries.flow.async_configure(result["flow_id"], {})
    await settle(hass)
    return result["result"]


def notification_messages(hass):
    shown = persistent_notification._async_get_or_create_notifications(hass)
    return [notification["message"] for notification in shown.values()]


async def set_up_automation(hass, config):
    assert await async_setup_component(hass, "automation", {"automation": config})
    assert [state.state for state in hass.states.async_all("automation")] == ["on"]


class Home:
    """Entities are named by key. `serial` picks the device where the entry has several."""

    def __init__(self, hass, ports=None, clock=None):
        self.hass = hass
        self.ports = ports
        self.clock = clock
        self.entry = self.socket = None

    async def add(self, protocol, *devices, url=PORT, on_request=None, **options):
        self.socket = self.ports.add(*devices, url=url)
        self.line.on_request = on_request
        addresses = ""
        if protocol == "comlynx":  # the scan has its own tests
            addresses = ",".join(FAMILIES[protocol].format_address(d.address) for d in devices)
        self.entry = await add_entry(self.hass, url, protocol, addresses=addresses)
        if options:
            await self.set_options(**options)
        await self.wait(2 * options.get("scan_interval", 10) + 5)
        return self

    @property
    def line(self):
        return self.socket.line

    async def set_options(self, **options):
        flow = await self.hass.config_entries.options.async_init(self.entry.entry_id)
        await self.hass.config_entries.options.async_configure(flow["flow_id"], options)
        await settle(self.hass)

    async def wait(self, seconds):
        await asyncio.sleep(seconds)

    async def stop(self):
        assert await self.hass.config_entries.async_unload(self.entry.entry_id)

    async def start(self):
        assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await settle(self.hass)

    async def restart(self, **downtime):
        await self.stop()
        self.clock.jump(**downtime)
        await self.start()

    async def crash(self, hass_storage, **downtime):
        """Come back with only what was on disk when the power went."""
        key = f"{DOMAIN}.{self.entry.entry_id}"
        on_disk = deepcopy(hass_storage.get(key))
        await self.stop()
        hass_storage.pop(key)
        hass_storage.update({key: on_disk} if on_disk else {})
        restore_state.async_get(self.hass).last_states.clear()
        self.hass.data.get(f"{DOMAIN}_unsaved", {}).clear()
        self.clock.jump(**downtime)
        await self.start()

    def repairs(self):
        return [
            issue for issue in ir.async_get(self.hass).issues.values() if issue.domain == DOMAIN
        ]

    async def repair(self, *answers):
        """Open the only repair and give a menu's option or a form's input for each step."""
        (issue,) = self.repairs()
        assert await async_setup_component(self.hass, "repairs", {})
        flows = repairs_flow_manager(self.hass)
        results = [await flows.async_init(DOMAIN, data={"issue_id": issue.issue_id})]
        for answer in answers:
            given = {"next_step_id": answer} if isinstance(answer, str) else answer
            results.append(await flows.async_configure(results[0]["flow_id"], given))
        await settle(self.hass)
        return results

    def entities(self, serial=None):
        entries = er.async_entries_for_config_entry(er.async_get(self.hass), self.entry.entry_id)
        return [e for e in entries if e.unique_id.startswith(serial or "")]

    def entity(self, key, serial=None):
        matches = [e for e in self.entities(serial) if e.unique_id.endswith(f"-{key}")]
        assert len(matches) <= 1, f"several devices have {key}"
        return matches[0] if matches else None

    def entity_id(self, key, serial=None):
        return self.entity(key, serial).entity_id

    def state(self, key, serial=None):
        return self.hass.states.get(self.entity_id(key, serial)).state

    def attributes(self, key, serial=None):
        return self.hass.states.get(self.entity_id(key, serial)).attributes

    def number(self, key, serial=None):
        return float(self.state(key, serial))

    def device(self, serial=None):
        return dr.async_get(self.hass).async_get(self.entity("connection", serial).device_id)

    async def enable(self, *keys):
        for key in keys:
            er.async_get(self.hass).async_update_entity(self.entity_id(key), disabled_by=None)
        await self.wait(60)  # Home Assistant reloads the entry after 30 s

    def record(self):
        """Return a function that gives the states that a key has had since."""
        events = async_capture_events(self.hass, "state_changed")

        def states(key, serial=None):
            entity_id = self.entity_id(key, serial)
            return [e.data["new_state"] for e in events if e.data["entity_id"] == entity_id]

        states.events = events
        return states

    async def act(self, action, serial=None, *, context=None, **fields):
        return await self.hass.services.async_call(
            DOMAIN,
            action,
            {"device_id": self.device(serial).id} | fields,
            blocking=True,
            context=context,
            return_response=action.startswith("get_"),
        )

    async def use(self, key, action, *, context=None, **fields):
        """Call an entity's own action, as a dashboard does."""
        entity_id = self.entity_id(key)
        await self.hass.services.async_call(
            entity_id.partition(".")[0],
            action,
            {"entity_id": entity_id} | fields,
            blocking=True,
            context=context,
        )
