"""What is read when, on one bus."""

import asyncio
import logging
import math
from collections.abc import Iterable
from typing import Final

from ..families.family import Family, Findings, Search
from ..model import Identity
from ..model.errors import DeviceError, NoReplyError, PortError
from ..wire.bus import TRIES, Bus
from .liveness import SILENT_S
from .schedule import Job, Schedule
from .site import Site
from .unit import Unit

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
        self._site = site
        self._time = asyncio.get_running_loop().time
        self._schedules = [Schedule(Unit(family, identity, site)) for identity in identities]

    @property
    def units(self) -> list[Unit]:
        return [schedule.unit for schedule in self._schedules]

    @property
    def misses_devices(self) -> bool:
        return not all(unit.liveness.answering for unit in self.units)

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
        schedule.identified = True
        if not schedule.unit.online:
            schedule.request_probe()
        return schedule.unit

    def forget(self, unit: Unit) -> None:
        self._schedules = [s for s in self._schedules if s.unit is not unit]

    async def rescan(self, addresses: Iterable[int] = ()) -> Findings:
        """Look for new devices. Its exchanges alternate with those of the polls."""
        search = Search(addresses=tuple(addresses), known=[unit.identity for unit in self.units])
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
        """Run one cycle. `only_missing` leaves out the devices that answer."""
        deadline = self._time() + self.interval_s * CYCLE_SHARE
        try:
            await self.bus.open()
            for unit in self.units:
                unit.liveness.regain_port()
            chosen = [s for s in self._schedules if s.unit.online]
            if only_missing:
                chosen = [s for s in chosen if s.unit.liveness.suspect]
            answering = await self._read_power(chosen, deadline)
            answering += await self._probe_silent(deadline)
            await self._read_the_rest(answering, deadline)
            await self._check_an_identity(answering, deadline)
        except PortError:
            for unit in self.units:
                unit.lose_port()
            raise
        finally:
            for unit in self.units:
                unit.keep_time()

    async def publish(self) -> None:
        for unit in self.units:
            unit.publish()
            await asyncio.sleep(0)  # a full bus has thousands of entities

    async def _read_power(self, schedules: list[Schedule], deadline: float) -> list[Schedule]:
        """Give each device one try before any gets a second. Returns those that answered."""
        answering, missed = [], []
        for schedule in sorted(schedules, key=lambda s: s.unit.liveness.missed_polls):
            if await self._try_power(schedule, tries=1):
                answering.append(schedule)
            else:
                missed.append(schedule)
        for index, schedule in enumerate(sorted(missed, key=lambda s: s.probed_at)):
            if index and self._time() >= deadline:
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
        job = schedule.jobs[0]
        if job.rests_until > self._time():
            return await self._probe(schedule, tries)
        answered = await self._run(schedule, job, tries)
        schedule.unit.publish()
        return answered

    async def _probe_silent(self, deadline: float) -> list[Schedule]:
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
            if index and self._time() >= deadline:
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
            if not driver.recognises(reply) and not await self._reidentify(schedule):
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
        if self.admit(await self.family.identify(self.bus, address, unit.identity)) is unit:
            return True
        if unit.online:
            unit.fall_silent()
        return False

    async def _read_the_rest(self, schedules: list[Schedule], deadline: float) -> None:
        now = self._time()
        due = [(s, job) for s in schedules for job in s.due(now, self.interval_s)]
        due.sort(key=lambda pair: pair[1].urgency(now), reverse=True)
        least = math.ceil(len(schedules) / 2)  # even where the power alone overruns the cycle
        for index, (schedule, job) in enumerate(due):
            if index >= least and self._time() >= deadline:
                break
            if not schedule.unit.liveness.answering:
                continue
            if await self._run(schedule, job, TRIES if not job.failures else 1):
                continue
            if await self._probe(schedule, TRIES - 1):
                self._fail(schedule, job, "no reply")
            else:
                schedule.unit.liveness.miss_read()

    async def _check_an_identity(self, schedules: list[Schedule], deadline: float) -> None:
        """Read one device's constants afresh, once after a start, or see that it is still it."""
        present = [s for s in schedules if s.unit.liveness.answering]
        if not present:
            return
        schedule = min(present, key=lambda s: (s.identified, s.probed_at))
        overdue = self._time() - schedule.probed_at >= IDENTITY_PERIOD_S
        if not schedule.identified and (overdue or self._time() < deadline):
            schedule.identified = True
            await self._identify(schedule)
        elif overdue:
            await self._probe(schedule, TRIES)

    async def _identify(self, schedule: Schedule) -> None:
        try:
            await self._reidentify(schedule)
        except DeviceError as error:
            _LOGGER.debug("%s keeps its stored identity: %s", schedule.unit.label, error)

    async def _run(self, schedule: Schedule, job: Job, tries: int) -> bool:
        """Do one read, and say whether the device answered."""
        try:
            report = job.read.decode(await self.bus.exchange(job.read.request, tries))
        except NoReplyError:
            return False
        except DeviceError as error:
            self._fail(schedule, job, str(error))
        else:
            job.succeed(self._time())
            schedule.unit.absorb(report)
            schedule.replan()
            if schedule.unit.faults.changes and report.faults:
                schedule.unit.publish()
            if schedule.in_doubt(job):  # a total that does not fit may be another device's
                schedule.request_probe()
        schedule.unit.liveness.hear(self._time())
        return True

    def _fail(self, schedule: Schedule, job: Job, reason: str) -> None:
        _LOGGER.debug("%s did not give %s: %s", schedule.unit.label, sorted(job.read.keys), reason)
        if job.fail(self._time()):
            schedule.unit.let_lapse(job.read.keys)
