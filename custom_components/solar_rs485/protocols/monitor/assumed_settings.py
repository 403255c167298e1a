"""The last values written to settings that cannot be read."""

from collections.abc import Iterable
from typing import Any

from ..model import SWITCHED_ON, Value
from ..model.stored import checked
from .liveness import Liveness


class AssumedSettings(dict[str, Value]):
    """By key. Only its own methods change it."""

    def __init__(self, liveness: Liveness) -> None:
        self._liveness = liveness
        self._written_at_awakening: dict[str, int] = {}

    def assume(self, key: str, value: Value) -> None:
        self[key] = value
        self._written_at_awakening[key] = self._liveness.awakenings

    def forget(self, keys: Iterable[str]) -> None:
        for key in keys:
            self.pop(key, None)

    def doubt_all(self) -> None:
        self._written_at_awakening.clear()

    def is_certain(self, key: str) -> bool:
        """A device that has been away may have lost the value."""
        return self._written_at_awakening.get(key) == self._liveness.awakenings

    def see_output(self) -> None:
        """An inverter that has been away and feeds in has not stayed switched off."""
        if self.get(SWITCHED_ON) is False and not self.is_certain(SWITCHED_ON):
            self[SWITCHED_ON] = True

    def dump(self) -> dict[str, Value]:
        return {key: value for key, value in self.items() if isinstance(value, int | float | str)}

    def restore(self, stored: Any) -> None:
        self.update(checked(dict[str, bool | float | str], stored))
