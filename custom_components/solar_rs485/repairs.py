"""The repairs that ask the owner something."""

from typing import Any, Final

import voluptuous as vol
from homeassistant.components.repairs import ConfirmRepairFlow, RepairsFlow, RepairsFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.helpers import selector

from .coordinator import BusConfigEntry
from .device import Device, find_device_entry
from .installation.replacement import Inverter, async_replace, replaced_by
from .installation.running_devices import running_devices
from .messages import plain
from .metering.counter_repairs import figures_of
from .protocols.families.registry import FAMILIES
from .protocols.model.errors import ActionFailedError, RejectedError
from .protocols.monitor.energy.discrepancy import Discrepancy

CONF_REPLACED: Final = "replaced"


class _DeviceFlow(RepairsFlow):
    """Looks its device up at each step, as an entry can reload while the dialog is open."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._about = data

    def _find(self) -> tuple[BusConfigEntry, Device] | None:
        found = (pair for pair in running_devices(self.hass) if pair[1].id == self._about["device"])
        return next(found, None)


class CounterFlow(_DeviceFlow):
    """Count what nothing bears out, or leave it out."""

    _asked: Discrepancy | None = None

    def _discrepancy(self, device: Device) -> Discrepancy | None:
        return next((q for q in device.unit.discrepancies if q.key == self._about["counter"]), None)

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        if not (found := self._find()) or not (discrepancy := self._discrepancy(found[1])):
            return self.async_abort(reason="outdated")
        self._asked, figures = discrepancy, figures_of(found[1], discrepancy)
        if not discrepancy.left_out:
            return self.async_show_form(step_id="confirm", description_placeholders=figures)
        return self.async_show_menu(
            step_id="choose", menu_options=["leave_out", "count"], description_placeholders=figures
        )

    async def async_step_choose(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        return await self.async_step_init()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        return await self._async_answer(count=False)

    async def async_step_leave_out(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        return await self._async_answer(count=False)

    async def async_step_count(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        return await self._async_answer(count=True)

    async def _async_answer(self, *, count: bool) -> RepairsFlowResult:
        found = self._find()
        discrepancy = found and self._discrepancy(found[1])
        if not found or not discrepancy or not self._asked or not discrepancy.is_still(self._asked):
            return await self.async_step_init()  # the owner has not seen these figures
        entry, device = found
        device.unit.counters.answer(discrepancy.key, count=count)
        await entry.runtime_data.async_save_and_publish()
        return self.async_create_entry(data={})


class ReplacementFlow(_DeviceFlow):
    """Let a new inverter carry on the entities of an old one."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        return await self.async_step_choose()

    async def async_step_choose(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        if not (found := self._find()) or not replaced_by(self.hass, found[1]):
            return self.async_abort(reason="outdated")
        return self.async_show_menu(
            step_id="choose",
            menu_options=["carry_on", "keep_apart"],
            description_placeholders={"name": found[1].name, "device": plain(found[1].name)},
        )

    async def async_step_keep_apart(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        if found := self._find():
            found[1].candidates.clear()
            await found[0].runtime_data.async_save_and_publish()
        return self.async_create_entry(data={})

    async def async_step_carry_on(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        found = self._find()
        olds = {old.id: old for old in replaced_by(self.hass, found[1])} if found else {}
        if not found or not olds:
            return self.async_abort(reason="outdated")
        if user_input and user_input[CONF_REPLACED] in olds:
            await async_replace(self.hass, olds[user_input[CONF_REPLACED]], *found)
            return self.async_create_entry(data={})
        options = [
            selector.SelectOptionDict(value=i, label=_describe(self.hass, old))
            for i, old in olds.items()
        ]
        field = vol.Required(CONF_REPLACED, default=options[0]["value"])
        return self.async_show_form(
            step_id="carry_on",
            data_schema=vol.Schema({field: selector.SelectSelector({"options": options})}),
            description_placeholders={"name": found[1].name, "device": plain(found[1].name)},
        )


class LiftFlow(_DeviceFlow):
    """Lift a limit that has been forgotten."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        return await self.async_step_confirm()

    async def async_step_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> RepairsFlowResult:
        found = self._find()
        if not found or (percent := found[1].control.low_limit.forgotten_percent) is None:
            return self.async_abort(reason="outdated")
        device = found[1]
        details = {"device": plain(device.name), "percent": f"{percent:g}"}
        if user_input is None:
            return self.async_show_form(step_id="confirm", description_placeholders=details)
        try:
            await device.control.lift_limits(admin=True)
        except RejectedError:
            return self.async_abort(reason="no_access")
        except ActionFailedError:
            return self.async_abort(reason="not_taken", description_placeholders=details)
        return self.async_create_entry(data={})


def _describe(hass: HomeAssistant, old: Inverter) -> str:
    facts = FAMILIES[old.identity.protocol].describe(old.identity)
    known = find_device_entry(hass, old.entry.entry_id, old.id)
    return f"{known.name_by_user}: {facts}" if known and known.name_by_user else facts


async def async_create_fix_flow(
    hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None
) -> RepairsFlow:
    if not data:  # a notice, which asks nothing
        return ConfirmRepairFlow()
    if data.get("offer") == "lift":
        return LiftFlow(data)
    return CounterFlow(data) if "counter" in data else ReplacementFlow(data)
