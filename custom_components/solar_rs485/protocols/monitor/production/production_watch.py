"""Monitors one inverter's production: samples each minute, and evaluates each evening."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, Final

from ...model import Identity, Value
from ..faults import SILENT_IN_DAYLIGHT, FaultLog
from ..liveness import SILENT_DAYLIGHT_S
from ..site import Site
from ..steady_clock import SteadyClock
from . import findings
from .absence import (
    HIGH_SUN,
    RAIN_S,
    STORM_S,
    Absence,
    Light,
    light_for_idleness,
    light_for_silence,
)
from .hour import Hour
from .inverter_comparison import HourlyPower, capped_hours, compare_inverters
from .learnt_state import LearntState, StoredLongTerm, as_json, from_json
from .pv_inputs import GOOD_SHARE, GOOD_W, Inputs
from .relative_yield import RelativeYield
from .sample import IDLE_W, Sample, Sampler
from .solar_time import Day, SolarTime, day_at, solar_time_at

LOOK_S: Final = 55.0
LONGEST_LOOK_S: Final = 1800.0  # one reading speaks for no longer
GATHER_S: Final = 120.0  # after a start, for the other buses to load
_SUDDEN_S: Final = 360.0
_HICCUP_S: Final = 600.0  # a shorter absence says nothing of the usual hours
_OWN_GROUPS: Final = frozenset({findings.GROUP, SILENT_IN_DAYLIGHT.group})


class ProductionWatch:
    """Does no I/O, and raises its findings in the device's log of faults."""

    def __init__(self, site: Site, faults: FaultLog, clock: SteadyClock) -> None:
        self.plant: Callable[[], Iterable[ProductionWatch]] | None = None
        """Gives the watches of all inverters under the same sky. It may include this one."""
        self._site = site
        self._faults = faults
        self._clock = clock
        self._memory = LearntState()
        self.long_term = StoredLongTerm(lambda: self._memory)
        self._started_at = math.inf
        self._looked_at = -math.inf
        self._sample: Sample | None = None
        self._hour = Hour(-1)

    def adopt(self, identity: Identity, keys: Iterable[str]) -> None:
        self._identity, self.sampler = identity, Sampler(identity, keys)

    @property
    def peers(self) -> Iterator["ProductionWatch"]:
        return (watch for watch in (self.plant() if self.plant else ()) if watch is not self)

    @property
    def has_peers(self) -> bool:
        return any(self.peers)

    @property
    def is_learning(self) -> bool:
        memory = self._memory
        shares = [share for share in memory.inputs.shares.values() if share.days]
        shares += [memory.share] if memory.share.days and self.has_peers else []
        if shares:
            return not any(share.is_learnt for share in shares)
        return not memory.hours.is_learnt

    @property
    def peak_w(self) -> float:
        return self._memory.share.peak_w

    @property
    def day(self) -> int | None:
        """The one that is still to be judged."""
        return self._memory.day

    @property
    def light(self) -> float | None:
        """Its power as a part of its peak, where that shows the light. With none it may be dead."""
        sample, is_fresh = self._sample, self._site.uptime() - self._looked_at <= LONGEST_LOOK_S
        if not (is_fresh and sample and (watts := sample.power_w or 0) > IDLE_W):
            return None
        share = GOOD_SHARE * watts / self._good_w
        return share if share >= GOOD_SHARE or not sample.is_held_back else None

    @property
    def has_fault(self) -> bool:
        """By the device's own word."""
        return self._sample is not None and self._sample.has_fault

    @property
    def shows_light(self) -> bool:
        """Whether its output does: it is no hybrid, and neither at a ceiling nor at fault."""
        sample = self._sample
        is_whole = sample is not None and not (sample.is_held_back or sample.has_fault)
        return is_whole and self.light is not None and not self.sampler.is_hybrid

    def relative_yield(self, number: int | None = None) -> float | None:
        """Return the last judged day of an input, or of the inverter, in % of its usual share."""
        share = self._memory.share if number is None else self._memory.inputs.shares.get(number)
        return share.percent if share else None

    def look(self, value: Callable[[str], Value] | None) -> None:
        """Take in the device's readings, or None while it does not answer."""
        uptime = self._site.uptime()
        if (elapsed_s := uptime - self._looked_at) < LOOK_S:
            return
        self._started_at, self._looked_at = min(self._started_at, uptime), uptime
        moment, memory = solar_time_at(self._site, self._clock.timestamp(uptime)), self._memory
        if moment.hour != self._hour.number:
            self._end_hour(moment)
        if memory.day is None:
            memory.day = moment.day
        elif moment.day != memory.day:
            if uptime - self._started_at < GATHER_S:
                return
            # Whichever inverter first sees that the day is over has it judged for all.
            peers = (peer for peer in self.peers if peer.day == memory.day)
            day = day_at(self._site.place(), memory.day, moment)
            compare_inverters([self, *peers], day, max(moment.day - memory.day, 1), moment)
        before_w, self._sample = (self._sample and self._sample.power_w) or 0, None
        was_bright = before_w >= self._good_w and not self._identity.is_dusk_power(before_w)
        was_cut = was_bright and elapsed_s <= _SUDDEN_S
        elapsed_s = 0.0 if uptime == self._started_at else min(elapsed_s, LONGEST_LOOK_S)
        if value is None:
            self._sit_out(moment, elapsed_s, was_cut=was_cut)
            return
        own = [fault for fault in self._faults.active if fault.group not in _OWN_GROUPS]
        sample = self._sample = self.sampler.take(value, own, memory.share.peak_w)
        self._hour.was_held_back |= sample.is_held_back
        memory.is_stopped = sample.is_switched_off
        if sample.is_stopped:
            self._hour.was_held_back = True
        elif sample.power_w is not None and sample.power_w > IDLE_W:
            self._see_production(sample, moment, elapsed_s, is_second_look=before_w > IDLE_W)
        elif sample.power_w is not None:
            self._see_idleness(sample, moment, elapsed_s, was_cut=was_cut)
        self._tell()

    def hear(self) -> None:
        """The device answers again."""
        self._memory.silence = None
        self._faults.update(SILENT_IN_DAYLIGHT.group, ())

    def accept(self) -> None:
        """Take the present state as normal, and learn the shares afresh."""
        memory = self._memory
        # Every night is an absence too, and must not excuse the morning after.
        memory.is_excused |= any(a and a.is_sure for a in (memory.silence, memory.idleness))
        memory.share, memory.inputs, memory.idleness = RelativeYield(), Inputs(), None
        self._hour = Hour(self._hour.number)
        memory.hours.history.clear()
        self.hear()
        self._tell()

    def close_day(self, moment: SolarTime) -> HourlyPower:
        self._end_hour(moment)
        self._memory.day = moment.day
        return dict(self._memory.share.today_w)

    def judge_inputs(self, plant: Sequence[HourlyPower], day: Day, days: int) -> RelativeYield:
        """Returns a copy of the inverter's own share, to be judged beside its peers'."""
        share, inputs = self._memory.share, self._memory.inputs
        capped = capped_hours(share.today_w, [*plant, *(s.today_w for s in inputs.shares.values())])
        for each in (share, *inputs.shares.values()):
            each.leave_out(capped)
        inputs.end_day(day, days)
        if inputs.is_suspect:  # that explains its loss, which is not told a second time
            share.leave_out({*share.today_w})
        return share.copy()

    def begin_day(self, judged: RelativeYield, days: int) -> None:
        self._memory.share = judged
        judged.end_day(days)
        self._memory.hours.end_day()
        if findings.GROUP in self._faults.groups:
            self._tell()

    def dump(self) -> dict[str, Any]:
        return as_json(self._memory)

    def restore(self, stored: Any) -> None:
        self._memory = from_json(stored)

    @property
    def _good_w(self) -> float:
        return max(GOOD_SHARE * self._memory.share.peak_w, GOOD_W)

    def _sit_out(self, moment: SolarTime, elapsed_s: float, *, was_cut: bool) -> None:
        memory = self._memory
        # A hybrid runs on its battery or the grid, so no darkness silences it.
        silence = memory.silence or Absence(moment.timestamp, was_cut or self.sampler.is_hybrid)
        memory.silence = silence
        if self._is_missed(silence, moment):
            light = light_for_silence(moment, self._light_of_peers())
            patience_s = RAIN_S if self._may_be_rain(silence) else SILENT_DAYLIGHT_S
            self._count(silence, light, moment, elapsed_s, patience_s)
        if silence.is_sure and not self._faults.is_active(SILENT_IN_DAYLIGHT):
            fault = findings.absent(SILENT_IN_DAYLIGHT, self._local(silence.since))
            self._faults.update(fault.group, [fault])

    def _see_production(
        self, sample: Sample, moment: SolarTime, elapsed_s: float, *, is_second_look: bool
    ) -> None:
        memory = self._memory
        if is_second_look:  # one may be junk
            memory.idleness, memory.is_excused = None, False
        elif (idle := memory.idleness) and not idle.is_sure and self._may_be_rain(idle):
            idle.sure_s = 0.0  # it tries again whenever the sky lightens
        memory.hours.note(moment.hour, sample.power_w or 0)
        self._hour.add(moment.timestamp, sample)
        if not sample.is_held_back:
            memory.inputs.admit(sample.inputs_w, sample.power_w or 0)
            memory.inputs.look(sample.inputs_w, moment, elapsed_s)

    def _see_idleness(
        self, sample: Sample, moment: SolarTime, elapsed_s: float, *, was_cut: bool
    ) -> None:
        memory = self._memory
        has_no_panels = self.sampler.is_hybrid and not memory.share.peak_w
        if sample.is_held_back or sample.has_fault or has_no_panels:
            return
        idleness = memory.idleness = memory.idleness or Absence(moment.timestamp, was_cut)
        if self._is_missed(idleness, moment):
            trickles = IDLE_W < sum(sample.inputs_w.values()) < GOOD_W
            light = light_for_idleness(moment, self._light_of_peers(), trickles=trickles)
            is_rain = self._may_be_rain(idleness) and not sample.claims_production
            self._count(idleness, light, moment, elapsed_s, RAIN_S if is_rain else STORM_S)

    def _may_be_rain(self, absence: Absence) -> bool:
        """Only a peer, or a fall from good power, shows that there is light."""
        has_worked = self._memory.hours.is_learnt
        return has_worked and not absence.was_cut and self._light_of_peers() is None

    def _is_missed(self, absence: Absence, moment: SolarTime) -> bool:
        """Note a look without production, and say whether there should have been some."""
        memory = self._memory
        if memory.is_excused or memory.is_stopped:
            return False
        if not absence.was_cut and moment.timestamp - absence.since >= _HICCUP_S:
            memory.hours.note(moment.hour, 0)
        return memory.hours.is_due(moment, was_cut=absence.was_cut)

    def _count(
        self, absence: Absence, light: Light, moment: SolarTime, elapsed_s: float, patience_s: float
    ) -> None:
        if patience_s == RAIN_S and light is Light.SURE and moment.elevation < HIGH_SUN:
            light = Light.LIKELY
        hours = self._memory.hours
        spell_s = hours.spell_s(self._memory.share.peak_w)
        absence.count(light, moment, elapsed_s, patience_s=patience_s, spell_s=spell_s)
        hours.failed_today |= absence.is_sure

    def _light_of_peers(self) -> float | None:
        return max((light for peer in self.peers if (light := peer.light)), default=None)

    def _end_hour(self, moment: SolarTime) -> None:
        hour, self._hour, inputs = self._hour, Hour(moment.hour), self._memory.inputs
        if not hour.counts:
            return
        if not inputs.outages:
            self._memory.share.note_hour(hour.number, hour.yield_w())
        for number, watts in hour.inputs_w(inputs.shares.keys() - inputs.outages.keys()).items():
            inputs.shares[number].note_hour(hour.number, watts)

    def _tell(self) -> None:
        memory, found = self._memory, []
        dead = {n: outage for n, outage in memory.inputs.outages.items() if outage.is_sure}
        found += [findings.input_dead(n, self._local(outage.since)) for n, outage in dead.items()]
        for number, share in memory.inputs.shares.items():
            if share.loss is not None:
                found.append(findings.input_weak(number, share.loss, self._local(share.low_since)))
        if (loss := memory.share.loss) is not None:
            found.append(findings.underperforming(loss, self._local(memory.share.low_since)))
        if memory.idleness and memory.idleness.is_sure:
            since = self._local(memory.idleness.since)
            found.append(findings.absent(findings.NOT_PRODUCING, since))
        if found != self._faults.groups.get(findings.GROUP):
            self._faults.update(findings.GROUP, found)

    def _local(self, timestamp: float) -> datetime:
        return datetime.fromtimestamp(timestamp, self._site.now().tzinfo)
