"""Checks the caller of an action as Home Assistant does. An automation has no user, and may all."""

from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.core import Context, HomeAssistant
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import entity_registry as er

from .const import DOMAIN


async def async_is_admin(hass: HomeAssistant, context: Context | None) -> bool:
    if context is None or context.user_id is None:
        return True
    user = await hass.auth.async_get_user(context.user_id)
    return user is not None and user.is_admin


async def async_check_control(hass: HomeAssistant, context: Context, device_id: str | None) -> None:
    """Raise unless the caller may control all our entities of a device of the registry."""
    entities = er.async_entries_for_device(er.async_get(hass), device_id or "")
    ours = [entity.entity_id for entity in entities if entity.platform == DOMAIN]
    await _async_check(hass, context, ours, POLICY_CONTROL)


async def async_check_read(hass: HomeAssistant, context: Context, entity_ids: list[str]) -> None:
    await _async_check(hass, context, entity_ids, POLICY_READ)


async def _async_check(
    hass: HomeAssistant, context: Context, entity_ids: list[str], policy: str
) -> None:
    if await async_is_admin(hass, context):
        return
    if (user := await hass.auth.async_get_user(context.user_id or "")) is None:
        raise UnknownUser(context=context, permission=policy, user_id=context.user_id)
    if not entity_ids and not user.permissions.access_all_entities(policy):
        raise Unauthorized(context=context, permission=policy)
    for entity_id in entity_ids:
        if not user.permissions.check_entity(entity_id, policy):
            raise Unauthorized(context=context, entity_id=entity_id, permission=policy)
