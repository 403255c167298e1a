"""The steps of the options that import a logger's file."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from datetime import date
from functools import partial
from typing import Any, Final

import voluptuous as vol
from homeassistant.components import persistent_notification
from homeassistant.components.file_upload import process_uploaded_file
from homeassistant.config_entries import ConfigFlowResult, OptionsFlowWithReload
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import selector
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN
from ..device import Device
from ..entry_data import CONF_ADD_TO_ENERGY
from ..messages import async_common_texts, async_error_text, plain
from ..metering.energy_settings import has_energy
from ..metering.history.importer import SIGNAL_PROGRESS, UNFINISHED_ID, importer_of
from ..metering.our_energy_sources import async_add_earlier_production
from ..metering.statistic_rows import has_recorder
from ..protocols.logger_files import (
    LARGEST_FILE_BYTES,
    BadFileError,
    DateOrder,
    DecimalMark,
    EnergyUnit,
    QuestionError,
    read_days,
)
from ..protocols.model.errors import ActionFailedError, ExplainedError
from ..protocols.monitor.yields.history import Sorted
from .form_fields import choice
from .history_summary import file_table, plan_list

CONF_HISTORY_FILE: Final = "history_file"
_TEXT_FILES: Final = ".js,.csv,.tsv,.txt,.dat,text/*"
FILE_FIELD: Final = {
    vol.Optional(CONF_HISTORY_FILE): selector.FileSelector({"accept": _TEXT_FILES})
}
CONFIRM_SCHEMA: Final = vol.Schema(
    {vol.Optional(CONF_ADD_TO_ENERGY, default=True): selector.BooleanSelector()}
)
ANSWERS: Final = {"unit": EnergyUnit, "date_order": DateOrder, "decimal_mark": DecimalMark}


def questions_schema(questions: Mapping[str, Any]) -> vol.Schema:
    """None has a default, as that would be a guess."""
    return vol.Schema({vol.Required(q): choice(q, [*map(str, a)]) for q, a in questions.items()})


class HistorySteps(OptionsFlowWithReload):
    """Upload, answer what the file leaves open, choose the devices, confirm, and wait.

    Nothing is changed before the confirmation, not even the other options.
    """

    _save_options: Callable[[], Awaitable[None]]
    _content: bytes
    _question: QuestionError
    _file: dict[str, dict[date, int]]
    _plan: dict[Device, Sorted]
    _import: asyncio.Task[str | None]

    @property
    def inverters(self) -> dict[str, Device]:
        """By their ids in the registry. There are none to choose where nothing can be imported."""
        devices = self._running.values() if has_recorder(self.hass) else ()
        return {e.id: d for d in devices if d.unit.has_panels and (e := d.registry_entry)}

    @property
    def _running(self) -> Mapping[str, Device]:
        entry = self.config_entry
        return entry.runtime_data.devices if hasattr(entry, "runtime_data") else {}

    async def async_begin_import(
        self, file_id: str, save_options: Callable[[], Awaitable[None]]
    ) -> ConfigFlowResult:
        """Raise BadFileError for a file that cannot be read."""
        self._save_options = save_options
        self._content = await self.hass.async_add_executor_job(_uploaded, self.hass, file_id)
        return await self._async_read({})

    async def async_step_history_questions(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        errors, details = dict[str, str](), dict[str, str]()
        if user_input is not None:
            try:
                return await self._async_read(user_input)
            except BadFileError as error:  # which another answer may avoid
                errors, details = {"base": error.cause}, error.details
        schema = questions_schema(self._question.questions)
        examples = ", ".join(map(plain, dict.fromkeys(self._question.examples.values())))
        return self.async_show_form(
            step_id="history_questions",
            data_schema=self.add_suggested_values_to_schema(schema, user_input),
            errors=errors,
            description_placeholders={"examples": examples, **details},
        )

    async def async_step_history_devices(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        inverters, errors, details = self.inverters, {}, dict[str, str]()
        if user_input is not None:
            try:
                if not (error := await self._async_make_plan(user_input)):
                    return await self.async_step_history_confirm()
                errors, details = {"base": error.pop("cause")}, error
            except ExplainedError as failure:
                errors, details = await self._async_failure(failure)
        options = [selector.SelectOptionDict(value=i, label=d.name) for i, d in inverters.items()]
        field = selector.SelectSelector(
            {"options": options, "mode": selector.SelectSelectorMode.DROPDOWN}
        )
        schema = vol.Schema({vol.Optional(name): field for name in self._file})
        chosen = _evident_devices(list(self._file), inverters) if user_input is None else user_input
        text = await async_common_texts(self.hass)
        table = await self.hass.async_add_executor_job(file_table, self._file, text)
        return self.async_show_form(
            step_id="history_devices",
            data_schema=self.add_suggested_values_to_schema(schema, chosen),
            errors=errors,
            description_placeholders={"table": table, **details},
        )

    async def async_step_history_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        errors, details = dict[str, str](), dict[str, str]()
        if user_input is not None:
            try:
                await self._async_take(add_to_energy=user_input.get(CONF_ADD_TO_ENERGY, False))
                return await self.async_step_history_progress()
            except ExplainedError as failure:
                errors, details = await self._async_failure(failure)
        plan = plan_list(self._plan, await async_common_texts(self.hass))
        return self.async_show_form(
            step_id="history_confirm",
            data_schema=CONFIRM_SCHEMA if has_energy(self.hass) else vol.Schema({}),
            errors=errors,
            description_placeholders={"plan": plan, **details},
            last_step=True,
        )

    async def async_step_history_progress(self, _: object = None) -> ConfigFlowResult:
        if self._import.done():
            return self.async_show_progress_done(next_step_id="history_done")
        # Closing the dialog cancels this task, but not the import that it waits for.
        waiting = self.async_get_progress_task() or self.hass.async_create_task(_wait(self._import))
        return self.async_show_progress(
            step_id="history_progress", progress_action="history_progress", progress_task=waiting
        )

    async def async_step_history_done(self, _: object = None) -> ConfigFlowResult:
        if (failure := self._import.result()) is not None:
            return self.async_abort(
                reason="history_unfinished", description_placeholders={"detail": failure}
            )
        return self.async_create_entry(data=self.config_entry.options)

    async def _async_read(self, answers: Mapping[str, str]) -> ConfigFlowResult:
        given: dict[str, Any] = {name: ANSWERS[name](answer) for name, answer in answers.items()}
        try:
            self._file = await self.hass.async_add_executor_job(
                partial(read_days, self._content, **given)
            )
        except QuestionError as question:
            if answers:
                question.questions |= self._question.questions
            self._question = question
            return await self.async_step_history_questions()
        del self._content
        return await self.async_step_history_devices()

    async def _async_make_plan(self, chosen: Mapping[str, str]) -> dict[str, str]:
        """Return what is wrong with the choice. Inverters that share a device are added up."""
        inverters, self._plan = self.inverters, {}
        for registry_id, device in inverters.items():
            days = Counter[date]()
            for name in (name for name in chosen if chosen[name] == registry_id):
                days.update(self._file[name])
            if days:
                self._plan[device] = plan = await importer_of(self.hass).async_sort(device, days)
                if 2 * len(plan.too_high) > len(days):
                    day, watt_hours = max(plan.too_high.items(), key=lambda item: item[1])
                    details = {
                        "device": device.name,
                        "day": str(day),
                        "energy": f"{watt_hours / 1000:.0f}",
                    }
                    return {"cause": "history_too_high", **details}
        return {} if self._plan else {"cause": "history_no_device"}

    async def _async_take(self, *, add_to_energy: bool) -> None:
        hass, entry = self.hass, self.config_entry
        for device, plan in self._plan.items():
            await importer_of(hass).async_take_days(device, plan.possible)
        for device, plan in self._plan.items():
            if add_to_energy and any(plan.usable.values()):
                await async_add_earlier_production(hass, entry, device)
        self._import = hass.async_create_background_task(self._async_write(), f"{DOMAIN} import")

    async def _async_write(self) -> str | None:
        """Return why it has not ended. The owner is told, as the dialog may be closed by then."""
        hass, entry, failure = self.hass, self.config_entry, None
        shares = {device.id: 0.0 for device in self._plan}

        @callback
        def show_progress(device_id: str, share: float) -> None:
            if device_id in shares:
                shares[device_id] = share
                self.async_update_progress(sum(shares.values()) / len(shares))

        disconnect = async_dispatcher_connect(hass, SIGNAL_PROGRESS, show_progress)
        try:
            await self._save_options()
            for device_id in shares:
                if (device := self._running.get(device_id)) is None:
                    raise ActionFailedError("history_interrupted")
                await importer_of(hass).async_write(entry, device)
                show_progress(device_id, 1)
        except ExplainedError as error:
            failure = await async_error_text(hass, error)
        finally:
            disconnect()
        text = await async_common_texts(hass)
        if failure:
            message, notification_id = text("history_unfinished", detail=failure), UNFINISHED_ID
        else:
            message = text("history_done", plan=plan_list(self._plan, text))
            notification_id = f"{DOMAIN}_file_{self.handler}"
        persistent_notification.async_create(hass, message, None, notification_id)
        return failure

    async def _async_failure(self, error: ExplainedError) -> tuple[dict[str, str], dict[str, str]]:
        return {"base": "history_failed"}, {"detail": await async_error_text(self.hass, error)}


async def _wait(task: asyncio.Task[Any]) -> None:
    await asyncio.wait([task])


def _uploaded(hass: HomeAssistant, file_id: str) -> bytes:
    """One byte beyond the limit lets the reader refuse it."""
    try:
        with process_uploaded_file(hass, file_id) as path, path.open("rb") as file:
            return file.read(LARGEST_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise BadFileError("file_gone") from error


def _evident_devices(names: list[str], inverters: Mapping[str, Device]) -> dict[str, str]:
    """By serial number or name, or as there is only one of each. The order tells nothing."""
    if len(names) == len(inverters) == 1:
        return {names[0]: next(iter(inverters))}
    return {
        name: registry_id
        for name in names
        for registry_id, device in inverters.items()
        if name.casefold() == device.name.casefold()
        or (device.unit.identity.serial or "\0").casefold() in name.casefold()
    }
