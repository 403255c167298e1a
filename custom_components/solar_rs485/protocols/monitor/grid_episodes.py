"""The times at which the grid's voltage was too high, as evidence for its operator."""

from dataclasses import astuple, dataclass
from typing import Any, Final

from ..model.stored import DamagedError, checked, figures_in
from .sun import DAY_S

KEPT_DAYS: Final = 90
PAUSE_S: Final = 1800.0  # what follows sooner is the same episode
_LAST_TIME: Final = 1e10


@dataclass(slots=True)
class Episode:
    """Times are timestamps. A voltage of 0 was not measured."""

    start: float
    end: float
    voltage: float = 0.0
    """The highest ten-minute mean over the limit, or the reading at a trip."""
    output_w: float = 0.0
    """The inverter's own, at that voltage."""
    trips: float = 0
    lost_kwh: float = 0.0


class Episodes(list[Episode]):
    """The oldest first. Only its own methods change it."""

    def note(self, start: float, end: float, voltage: float, output_w: float) -> Episode:
        """Return the episode that this time belongs to."""
        if not self or not self[-1].start - PAUSE_S <= start <= self[-1].end + PAUSE_S:
            self[:] = [*self.since(end), Episode(start, end, 0.0, output_w)]
        episode = self[-1]
        episode.start, episode.end = min(episode.start, start), max(episode.end, end)
        if voltage > episode.voltage:
            episode.voltage, episode.output_w = voltage, output_w
        return episode

    def since(self, now: float) -> list[Episode]:
        return [episode for episode in self if episode.end > now - KEPT_DAYS * DAY_S]

    def dump(self) -> list[str]:
        return [" ".join(str(round(figure, 3)) for figure in astuple(each)) for each in self]

    def restore(self, stored: Any) -> None:
        episodes = [Episode(*figures_in(text, 6)) for text in checked(list[str], stored)]
        if any(not episode.start <= episode.end < _LAST_TIME for episode in episodes):
            raise DamagedError("an episode has no time")
        self[:] = episodes
