"""What is read when, on one bus."""

import asyncio
import logging
import math
from collections.abc import Iterable
from typing import Final

from ..families.family import Family, Findings, Pace, Search
from ..model import Identity
from ..model.errors import DeviceError, NoReplyError, PortError, UnsupportedModelError
from ..wire.bus import TRIES, Bus
from ..wire.urls import is_remote
from .bus_unit import Unit
from .gateway_sleep import GatewaySleep
from .liveness import SILENT_S
from .schedule import Job, Schedule
from .site import Site

_LOGGER = logging.getLogger(__name__)

CYCLE_SHARE: Final = 0.9  # of the interval; the rest lets the last exchange end in time
PROBE_PERIOD_S: Final = 25.0  # with a cycle's delay and a lost reply, still back within 60 s
IDENTITY_PERIOD_S: Final = 600.0


class Poller:
    """Polls the devices of a bus. Only a failed port makes it raise."""

    def __init__(
        self,
        family: Family,
        bus: Bus,
        site: Site,
        identities: Iterable[Identity],
        interval_s: float,
    ) -> None:
        self.family = family
        self.bus = bus
        self.interval_s = interval_s
        self.gateway = GatewaySleep(site, remote=is_remote(bus.url))
        self._site = site
        self._time = asyncio.get_running_loop().time
        self._deadline = 0.0
        self._schedules = [Schedule(Unit(family, identity, site)) for identity in identities]

    @property
    def units(self) -> list[Unit]:
        return [schedule.unit for schedule in self._schedules]

    @property
    def misses_devices(self) -> bool:
        return any(not unit.liveness.answering or unit.may_be_fading for unit in self.units)

    def admit(self, identity: Identity) -> Unit:
        """Add a device, or bring a known one up to date, and have it asked at once."""
        for schedule in self._schedules:
            if schedule.unit.identity.is_same_device(identity):
                if identity != schedule.unit.identity:
                    schedule.unit.adopt(identity)
                break
        else:
            schedule = Schedule(Unit(self.family, identity, self._site))
            self._schedules.append(schedule)
            _LOGGER.info("Found %s", schedule.unit.label)
        if not schedule.identified:
            schedule.note_identification(self._time())
        if not schedule.unit.online:
            schedule.request_probe()
        return schedule.unit

    def forget(self, unit: Unit) -> None:
        self._schedules = [s for s in self._schedules if s.unit is not unit]

    async def rescan(self, addresses: Iterable[int] = ()) -> Findings:
        """Look for new devices. Its exchanges alternate with those of the polls."""
        own = tuple(address for address in addresses if address in self.family.addresses)
        search = Search(addresses=own, known=[unit.identity for unit in self.units])
        findings = await self.family.discover(self.bus, search)
        for identity in findings.devices:
            self.admit(identity)
        return findings

    async def look_at(self, addresses: Iterable[int]) -> None:
        """Admit whoever answers at those of the addresses that have no device yet."""
        if self.family.register_devices is not None:
            return  # such devices come by themselves, and their addresses are ours to give
        findings = Findings()
        for address in set(addresses) - {unit.identity.address for unit in self.units}:
            await findings.add(self.family.identify(self.bus, address, None))
        for identity in findings.devices:
            self.admit(identity)

    async def register_devices(self) -> list[Unit]:
        """Let devices register, where the family has that. Returns those that did."""
        if self.family.register_devices is None:
            return []
        known = [unit.identity for unit in self.units]
        arrivals = await self.family.register_devices(self.bus, known)
        return [self.admit(identity) for identity in arrivals]

    async def poll(self, *, only_missing: bool = False) -> None:
        """Run one cycle. `only_missing` leaves out the devices that can wait for the next."""
        self._deadline = self._time() + self.interval_s * CYCLE_SHARE
        try:
            await self.bus.open()
            for unit in self.units:
                unit.liveness.regain_port()
            chosen = [s for s in self._schedules if s.unit.online]
            if only_missing:
                chosen = [s for s in chosen if s.unit.liveness.suspect or s.unit.may_be_fading]
            answering = await self._read_power(chosen)
            answering += await self._probe_silent()
            await self._read_the_rest(answering)
            await self._check_an_identity(answering)
            self.gateway.see_port()
        except PortError as error:
            self._lose_port(error)
            raise
        finally:
            for unit in self.units:
                unit.end_poll()

    async def publish(self) -> None:
        for unit in self.units:
            unit.publish()
            await asyncio.sleep(0)  # a full bus has thousands of entities

    def _lose_port(self, error: PortError) -> None:
        self.gateway.lose_port(error, self.units)
        for unit in self.units:
            if not self.gateway.is_asleep:
                unit.lose_port()
            elif not unit.liveness.silent:
                unit.fall_silent()

    async def _read_power(self, schedules: list[Schedule]) -> list[Schedule]:
        """Give each device one try before any gets a second. Returns those that answered."""
        answering, missed = [], []
        for schedule in sorted(schedules, key=lambda s: s.unit.liveness.missed_polls):
            if await self._try_power(schedule, tries=1):
                answering.append(schedule)
            else:
                missed.append(schedule)
        for index, schedule in enumerate(sorted(missed, key=lambda s: s.probed_at)):
            if index and self._time() >= self._deadline:
                break
            if await self._try_power(schedule, TRIES - 1):
                self.bus.traffic.statistics.retries += 1  # the bus saw two separate exchanges
                answering.append(schedule)
            elif await self._probe(schedule, tries=1):
                self._fail(schedule, schedule.jobs[0], "no reply")  # only this block is silent
                answering.append(schedule)
            else:
                schedule.unit.miss_poll(self._time())
        return answering

    async def _try_power(self, schedule: Schedule, tries: int) -> bool:
        # One that has been away may have been swapped, so it must say who it is first.
        if schedule.unit.liveness.suspect and not await self._probe(schedule, tries):
            return False
        answered = await self._run(schedule, schedule.jobs[0], tries)
        schedule.unit.publish()
        return answered

    async def _probe_silent(self) -> list[Schedule]:
        """Probe absent devices in turn. Returns those that are back."""
        now, woken = self._time(), []
        absent = sorted(
            (s for s in self._schedules if not s.unit.online), key=lambda s: s.probed_at
        )
        share = math.ceil(len(absent) * min(1, self.interval_s / PROBE_PERIOD_S))
        for index, schedule in enumerate(absent):
            first_contact = schedule.unit.liveness.state is None
            due = now - schedule.probed_at >= PROBE_PERIOD_S - min(self.interval_s, SILENT_S)
            if not (first_contact or schedule.probe_requested or (due and index < share)):
                continue
            if index and self._time() >= self._deadline:
                break
            if await self._probe(schedule, TRIES if first_contact else 1):
                schedule.unit.wake()
                schedule.start_over()
                await self._run(schedule, schedule.jobs[0], TRIES)
                woken.append(schedule)
            elif first_contact:
                schedule.unit.fall_silent()
        return woken

    async def _probe(self, schedule: Schedule, tries: int) -> bool:
        """Say whether this very device is at its address."""
        driver = schedule.unit.driver
        schedule.probed_at = self._time()
        try:
            reply = await self.bus.exchange(driver.probe, tries)
            is_known = driver.recognises(reply) and not schedule.is_refuted
            if not is_known and not await self._reidentify(schedule):
                return False
        except DeviceError:
            return False
        schedule.unit.liveness.hear(self._time())
        return True

    async def _reidentify(self, schedule: Schedule) -> bool:
        """Identify whoever has answered, and say whether it is the known device after all."""
        unit = schedule.unit
        address = unit.identity.address
        if not unit.online and any(u.online and u.identity.address == address for u in self.units):
            return False
        known = unit.identity
        try:
            found = await self.family.identify(self.bus, address, known)
        except UnsupportedModelError:
            schedule.is_refuted = True
            if unit.online:
                unit.fall_silent()
            raise
        schedule.is_refuted = False
        if unit.identity != known and found.is_same_device(known):
            return True  # a write came in between, and what it noted is newer
        if self.admit(found) is unit:
            return True
        if unit.online:
            unit.fall_silent()
        return False

    async def _read_the_rest(self, schedules: list[Schedule]) -> None:
        now = self._time()
        due = [(s, job) for s in schedules for job in s.due(now, self.interval_s)]
        due.sort(key=lambda pair: pair[1].urgency(now), reverse=True)
        least = math.ceil(len(schedules) / 2)  # even where the power alone overruns the cycle
        for index, (schedule, job) in enumerate(due):
            if index >= least and self._time() >= self._deadline:
                break
            if not schedule.unit.liveness.answering:
                continue
            if await self._run(schedule, job, TRIES if not job.failures else 1):
                continue
            if await self._probe(schedule, TRIES - 1):
                self._fail(schedule, job, "no reply")
            else:
                schedule.unit.liveness.miss_read()

    async def _check_an_identity(self, schedules: list[Schedule]) -> None:
        """Read one device's constants afresh, or see that it is still it."""
        present, now = [s for s in schedules if s.unit.liveness.answering], self._time()
        if not present:
            return
        schedule = min(present, key=lambda s: (not s.needs_identifying(now), s.probed_at))
        overdue = now - schedule.probed_at >= IDENTITY_PERIOD_S
        if schedule.needs_identifying(now) and (overdue or now < self._deadline):
            await self._identify(schedule)
        elif overdue:
            await self._probe(schedule, TRIES)

    async def _identify(self, schedule: Schedule) -> None:
        schedule.identified = True
        try:
            await self._reidentify(schedule)
        except DeviceError as error:
            _LOGGER.debug("%s keeps its stored identity: %s", schedule.unit.label, error)
            schedule.note_identification(self._time(), answered=False)
        else:
            schedule.note_identification(self._time())

    async def _run(self, schedule: Schedule, job: Job, tries: int) -> bool:
        """Do one read, and say whether the device answered."""
        unit = schedule.unit
        condition, had_status = unit.condition, "status" in unit.values
        answered = await self._read(schedule, job, tries)
        if unit.condition != condition:
            schedule.end_rests()
            if had_status:
                await self._read_live_values_again(schedule, job)
            if unit.faults.changes:
                unit.publish()
        return answered

    async def _read_live_values_again(self, schedule: Schedule, done: Job) -> None:
        """A new status or fault is published with values that are no older than it is."""
        for job in [job for job in schedule.jobs if job is not done and job.read.pace <= Pace.LIVE]:
            if self._time() >= self._deadline or not await self._read(schedule, job, tries=1):
                return

    async def _read(self, schedule: Schedule, job: Job, tries: int) -> bool:
        try:
            report = job.read.decode(await self.bus.exchange(job.read.request, tries))
        except NoReplyError:
            return False
        except DeviceError as error:
            self._fail(schedule, job, str(error))
            if job.read.pace is Pace.POWER:  # new firmware, or another device, may be the cause
                schedule.request_probe()
        else:
            job.succeed(self._time())
            schedule.unit.faults.revive(job.read.fault_groups)
            schedule.unit.absorb(report)
            schedule.replan()
            if schedule.in_doubt(job):  # a total that does not fit may be another device's
                schedule.request_probe()
        schedule.unit.liveness.hear(self._time())
        return True

    def _fail(self, schedule: Schedule, job: Job, reason: str) -> None:
        _LOGGER.debug("%s did not give %s: %s", schedule.unit.label, sorted(job.read.keys), reason)
        if job.fail(self._time()):
            schedule.unit.let_lapse(job.read.keys)
            schedule.unit.faults.let_lapse(job.read.fault_groups)
