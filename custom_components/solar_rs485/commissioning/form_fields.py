"""Kinds of form field."""

import voluptuous as vol
from homeassistant.helpers import selector


def choice(key: str, options: list[str]) -> selector.SelectSelector:
    mode = selector.SelectSelectorMode.DROPDOWN  # radio buttons cannot be emptied again
    return selector.SelectSelector(
        selector.SelectSelectorConfig(options=options, translation_key=key, mode=mode)
    )


def whole_number(least: int, most: int) -> vol.All[int]:
    config = selector.NumberSelectorConfig(
        min=least, max=most, mode=selector.NumberSelectorMode.BOX
    )
    return vol.All(selector.NumberSelector(config), vol.Coerce(int))
