"""What all entities share."""

from collections.abc import Callable, Iterable
from typing import override
from weakref import WeakKeyDictionary

from homeassistant.const import EntityCategory, Platform
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from ..const import DOMAIN
from ..coordinator import BusConfigEntry, BusCoordinator
from ..device import Device, unique_id_of
from ..messages import translated_errors
from ..permissions import async_is_admin
from ..protocols.model import POWER_LIMIT, Command, Quantity, Setting, Value
from ..protocols.model.key_text import text_key
from .deadband import DeadbandFilter, deadband_of


class DeviceEntity(Entity):
    """Its unit reads its key while it is enabled, and it writes its state only on a change."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(
        self, device: Device, key: str, *, shown: bool = True, diagnostic: bool = False
    ) -> None:
        self.device = device
        self.unit = device.unit
        self.key = key
        self._written: object = None
        self._filter: DeadbandFilter | None = None
        self._attr_unique_id = unique_id_of(device.id, key)
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, device.id)})
        self._attr_translation_key, self._attr_translation_placeholders = text_key(key)
        self._attr_entity_registry_enabled_default = shown
        self._attr_entity_category = EntityCategory.DIAGNOSTIC if diagnostic else None

    @property
    def coordinator(self) -> BusCoordinator:
        assert self.platform.config_entry is not None
        coordinator: BusCoordinator = self.platform.config_entry.runtime_data
        return coordinator

    @property
    def reading(self) -> Value:
        return self._filter.value if self._filter else self.unit.value(self.key)

    @property
    @override
    def available(self) -> bool:
        return self.unit.is_available(self.key)

    def fingerprint(self) -> object:
        """All that the state depends on."""
        return self.available, self.reading

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        if band := deadband_of(self.unit, self.key):
            self._filter = DeadbandFilter(
                self.hass, self.unit, self.key, band, self._async_on_publish
            )
            self.async_on_remove(self._filter.release)
        self._written = self.fingerprint()
        self.async_on_remove(self.unit.watch(self.key, self._async_on_publish))

    @callback
    def async_entity_id_changed(self, old_entity_id: str) -> None:
        """Nothing here depends on the entity id, so it can be renamed in place."""

    async def async_update(self) -> None:
        """Serve `homeassistant.update_entity`, which writes the state afterwards."""
        await self.coordinator.async_request_refresh()
        if self._filter:
            self._filter.release()
            self._written = self.fingerprint()

    @callback
    def _async_on_publish(self) -> None:
        if self._filter:
            self._filter.review()
        if (fingerprint := self.fingerprint()) != self._written:
            self._written = fingerprint
            self.async_write_ha_state()


class AlwaysAvailableEntity(DeviceEntity):
    """Says something that a lost link does not make untrue."""

    @property
    @override
    def available(self) -> bool:
        return True


class SettingEntity(DeviceEntity):
    """Writes through the same checks as the actions, the one for an admin included."""

    def __init__(self, device: Device, setting: Setting) -> None:
        super().__init__(device, setting.key, shown=setting.shown)
        self._attr_assumed_state = not setting.readable
        self._attr_entity_category = None if setting.key == POWER_LIMIT else EntityCategory.CONFIG

    @property
    @override
    def available(self) -> bool:
        """Home Assistant would drop a call that comes before the first poll."""
        return super().available or self.unit.connection is None

    @property
    @override
    def reading(self) -> Value:
        return None if self.device.control.effect.refutes(self.key) else super().reading

    async def async_write(self, value: object) -> None:
        admin = await async_is_admin(self.hass, self._context)  # which a wait would clear
        await self.device.async_wait_for_first_contact()
        with translated_errors(self.device):
            await self.device.control.set({self.key: value}, admin=admin)


class BusEntity(Entity):
    """Belongs to the bus as a whole."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, coordinator: BusCoordinator, key: str) -> None:
        entry_id = coordinator.config_entry.entry_id
        self.coordinator = coordinator
        self._attr_unique_id = unique_id_of(entry_id, key)
        self._attr_device_info = DeviceInfo(identifiers={(DOMAIN, entry_id)})
        self._attr_translation_key = key


def platform_of(row: Setting | Command) -> Platform:
    if isinstance(row, Command):
        return Platform.BUTTON
    return {
        Quantity.FLAG: Platform.SWITCH,
        Quantity.STATE: Platform.SELECT,
        Quantity.TIME_OF_DAY: Platform.TIME,
    }.get(row.quantity, Platform.NUMBER)


async def async_add_device_entities(
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    build: Callable[[Device], Iterable[DeviceEntity]],
) -> None:
    """Add each device's entities now, and later those of new devices, inputs and modules."""
    added: WeakKeyDictionary[Device, set[str]] = WeakKeyDictionary()

    @callback
    def add(device: Device) -> None:
        keys = added.setdefault(device, set())
        entities = [entity for entity in build(device) if entity.key not in keys]
        keys.update(entity.key for entity in entities)
        if entities:
            async_add_entities(entities)

    await entry.runtime_data.async_on_device(add)


@callback
def async_allowed[RowT: Setting | Command](
    entry: BusConfigEntry, device: Device, rows: Iterable[RowT], platform: Platform
) -> list[RowT]:
    """Return the rows that get a control, and remove the controls that access no longer covers."""
    registry, allowed = er.async_get(entry.runtime_data.hass), []
    for row in rows:
        if not row.entity or platform_of(row) is not platform:
            continue
        if row.access <= device.control.policy.access:
            allowed.append(row)
            continue
        unique_id = unique_id_of(device.id, row.key)
        if entity_id := registry.async_get_entity_id(platform, DOMAIN, unique_id):
            registry.async_remove(entity_id)
    return allowed


async def async_add_setting_entities(
    entry: BusConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    platform: Platform,
    entity_class: type[SettingEntity],
) -> None:
    def build(device: Device) -> Iterable[DeviceEntity]:
        settings = async_allowed(entry, device, device.unit.driver.settings, platform)
        return [entity_class(device, setting) for setting in settings]

    await async_add_device_entities(entry, async_add_entities, build)
