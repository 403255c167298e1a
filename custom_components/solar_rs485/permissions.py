"""Checks the caller of an action as Home Assistant does. An automation has no user, and may all."""

from homeassistant.auth.permissions.const import POLICY_CONTROL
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
    if await async_is_admin(hass, context):
        return
    if (user := await hass.auth.async_get_user(context.user_id or "")) is None:
        raise UnknownUser(context=context, permission=POLICY_CONTROL, user_id=context.user_id)
    entities = er.async_entries_for_device(er.async_get(hass), device_id or "")
    ours = [entity.entity_id for entity in entities if entity.platform == DOMAIN]
    if not ours and not user.permissions.access_all_entities(POLICY_CONTROL):
        raise Unauthorized(context=context, permission=POLICY_CONTROL)
    for entity_id in ours:
        if not user.permissions.check_entity(entity_id, POLICY_CONTROL):
            raise Unauthorized(context=context, entity_id=entity_id, permission=POLICY_CONTROL)
