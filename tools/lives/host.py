"""Seeded lives of a host: stops, power cuts, full disks, backups, upgrades and the owner's changes.

The start takes a second at most. No Energy bar is negative or counted twice. No limit is left that
no source asks for, unless a repair says so. The log has no traceback from us.
"""

import random
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Final, NamedTuple

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.device_registry import DeviceEntryDisabler

from simulator import comlynx, csi, goodwe, goodwe_modbus, hp9335c, toshiba
from simulator.ports import PORT
from simulator.sky import Sky

from ..host import releases
from ..host.owner_actions import Owner
from ..host.simulated_host import ZONE, Host, simulated_host
from .expected_limits import PLAIN, AskedLimits

EVENTS: Final = 8
LONGEST_START_S: Final = 1.0
POLL_S: Final = 30
_STORED_WITHIN_S: Final = 105
_SETTLE_S: Final = 150
_UPS_MOST_KW: Final = 20.0


class Equipment(NamedTuple):
    """One kind of device, and the truth about its main total."""

    protocol: str
    build: Callable[[Sky], Any]
    total: str = "energy_total"
    made_kwh: Callable[[Any], float] = lambda device: device.array.total_wh / 1000
    count_kwh: float = 0.1
    limit: str | None = None
    """`readable`, `unreadable` or None."""
    addresses: str = ""
    is_computed: bool = False


EQUIPMENT: Final = (
    Equipment("csi", csi.Inverter, limit="readable", addresses="100"),
    Equipment("goodwe", goodwe.Inverter, limit="unreadable"),
    Equipment("goodwe_modbus", goodwe_modbus.Inverter, limit="readable", addresses="247"),
    Equipment("goodwe", goodwe.Hybrid, "pv_energy_total", is_computed=True),
    Equipment("comlynx", comlynx.young_inverter, addresses="12.6.177"),
    Equipment(
        "toshiba", toshiba.Drive, "energy_consumed", lambda d: d.metered_wh / 1000, 1, addresses="0"
    ),
    Equipment(
        "hp9335c",
        hp9335c.Ups,
        "output_energy",
        lambda _: _UPS_MOST_KW * time.time() / 3600,
        addresses="1",
        is_computed=True,
    ),
)


class _InvariantError(Exception):
    pass


class _Backup(NamedTuple):
    folder: Path
    asked: AskedLimits


def live(seed: int) -> str | None:
    """Return the story of a life that breaks a promise."""
    with TemporaryDirectory() as folder, simulated_host(Path(folder)) as host:
        life = _Life(seed, host)
        try:
            life.run()
        except _InvariantError as error:
            return "\n".join([f"seed {seed}: {error}", *life.story])
    return None


class _Life:
    def __init__(self, seed: int, host: Host) -> None:
        self._chance = chance = random.Random(seed)
        self._host, self._owner = host, Owner(host)
        self._kind = kind = EQUIPMENT[seed % len(EQUIPMENT)]
        self._device = host.connect(kind.build(host.sky))
        self._made_before = kind.made_kwh(self._device)
        self._asked = AskedLimits(time.time, is_readable=kind.limit == "readable")
        self._percents = chance.sample(range(1, 75), 40)  # each once, and below what the sun gives
        self._backup: _Backup | None = None
        # Release 0.1.0 has no GoodWe Modbus.
        self._releases = (
            releases.RELEASES[kind.protocol == "goodwe_modbus" :] * releases.are_available()
        )
        self._release: str | None = None
        self.story = [self._device.name]

    def run(self) -> None:
        self._start(self._chance.choice((None, *self._releases)))
        self._add()
        if self._release:
            self._ask(may_be_named=False)
            self._restart()
            if self._kind.protocol == "goodwe":  # it may first need an address again
                self._host.wait(_SETTLE_S)
        events = (
            *(self._restart, self._cut_power, self._cut_power, self._fill_disk, self._go_back),
            *(self._back_up, self._restore, self._restore, self._rename, self._reload),
            *(self._disable_entry, self._disable_device, self._delete),
        )
        for _ in range(EVENTS):
            while self._chance.random() < 0.55 and self._percents[8:]:
                self._ask()
                self._host.wait(self._chance.choice((0.1, 5, 60)))
            event = self._chance.choice(events)
            self._note(event.__name__.strip("_").replace("_", " "))
            event()
            self._host.wait(_SETTLE_S + self._chance.uniform(0, 200))
            self._judge()
        self._host.wait(400)
        self._judge()
        self._judge_energy()

    def _start(self, release: str | None = None) -> None:
        self._release = release
        self._host.start(release)
        self._asked.start()
        self._note(f"start of {release or 'this version'}")
        if not release and self._host.start_took_s > LONGEST_START_S:
            raise _InvariantError(f"the start took {self._host.start_took_s:.1f} s")

    def _stop(self, *, cleanly: bool) -> None:
        (self._host.stop if cleanly else self._host.cut_power)()
        self._judge_log()
        self._host.wait(self._chance.choice((20, 200, 900)))

    def _add(self) -> None:
        self._owner.add(self._kind.protocol, self._kind.addresses)
        self._owner.set_options(scan_interval=POLL_S)
        self._host.wait(_SETTLE_S)

    def _ask(self, *, may_be_named: bool = True) -> None:
        if not self._kind.limit:
            return
        chance = self._chance
        source = chance.choice((PLAIN, "price", "roof")) if may_be_named else PLAIN
        percent = 100 if chance.random() < 0.3 else self._percents.pop()
        seconds = chance.choice((0, 200, 1500)) if percent < 100 else 0
        fields = {"source": source, "duration": seconds}
        self._note(f"{source or 'plain'} asks {percent} % for {seconds} s")
        try:
            self._owner.act(
                "set_power_limit", None, percent=percent, **{k: v for k, v in fields.items() if v}
            )
        except HomeAssistantError as error:
            if not (seconds and self._host.is_disk_full):
                raise _InvariantError(f"the call failed: {error}") from error
        else:
            self._asked.ask(source, percent, seconds)

    def _restart(self) -> None:
        self._stop(cleanly=True)
        self._start()

    def _cut_power(self) -> None:
        if self._asked.are_frequent:
            self._host.wait(_STORED_WITHIN_S)
        self._stop(cleanly=False)
        self._start()

    def _fill_disk(self) -> None:
        self._host.wait(_SETTLE_S)
        on_disk, self._host.is_disk_full = self._asked.backed_up(), True
        self._ask()
        self._host.wait(500)
        self._judge()
        if "store_failing" not in self._owner.repairs:
            raise _InvariantError("no repair tells of the full disk")
        if stops := self._chance.random() < 0.5:
            self._stop(cleanly=self._chance.random() < 0.5)
        self._host.is_disk_full = False
        if stops:
            self._asked = on_disk.restored(self._limit)
            self._start()

    def _go_back(self) -> None:
        if self._releases:
            self._stop(cleanly=True)
            self._start(self._chance.choice(self._releases))
            self._host.wait(400)
            self._restart()

    def _back_up(self) -> None:
        self._host.wait(_SETTLE_S)
        self._backup = _Backup(self._host.back_up(), self._asked.backed_up())

    def _restore(self) -> None:
        if self._backup is None:
            self._back_up()
            return
        self._stop(cleanly=True)
        self._host.restore(self._backup.folder, with_database=self._chance.random() < 0.4)
        self._asked = self._backup.asked.restored(self._limit)
        self._start()

    def _rename(self) -> None:
        number, total = len(self.story), self._kind.total
        self._owner.change_device(name_by_user=f"Barn {number}")
        if any(entity.unique_id.endswith(total) for entity in self._owner.entities):
            self._owner.change_entity(total, new_entity_id=f"sensor.barn_{number}_energy")
            self._host.wait(5)
            self._owner.show_in(total, self._chance.choice(("Wh", "kWh", "MWh")))

    def _reload(self) -> None:
        self._owner.reload()

    def _disable_entry(self) -> None:
        self._leave(self._owner.disable_entry)
        self._owner.disable_entry(disabled=False)

    def _disable_device(self) -> None:
        self._leave(lambda: self._owner.change_device(disabled_by=DeviceEntryDisabler.USER))
        self._owner.change_device(disabled_by=None)

    def _delete(self) -> None:
        self._leave(self._owner.delete)
        if ours := self._owner.energy_sources():
            raise _InvariantError(f"the Energy settings still have {ours}")
        self._asked.add_anew(self._limit)
        self._add()

    def _leave(self, step: Callable[[], None]) -> None:
        self._owner.confirm_repairs("limit_left", "plain_limit_stays")  # of an earlier entry
        socket = self._host.ports.sockets[PORT]
        if is_unplugged := self._chance.random() < 0.25:
            self._note("the adapter is unplugged")
            self._host.call(socket.unplug)
        step()
        self._asked.leave()
        self._host.wait(_SETTLE_S)
        self._judge_limit()
        if "limit_left" in self._owner.repairs and not is_unplugged:
            raise _InvariantError("a limit was left on a device that answers")
        is_told = self._owner.repairs.keys() & {"plain_limit_stays", "limit_left"}
        if self._kind.limit == "readable" and self._limit < 100 and not is_told:
            raise _InvariantError(f"no repair tells that {self._limit} % stays")
        socket.plug_in()
        if self._chance.random() < 0.3:
            self._restart()

    @property
    def _limit(self) -> float:
        """The sun gives 80 %, and no source asks for more than 75 %."""
        if not self._kind.limit:
            return 100
        percent = round(100 * self._device.array.power_w / self._device.array.rated_w)
        return 100 if percent >= 80 else int(percent)

    def _judge(self) -> None:
        entry, owner = self._owner.entry, self._owner
        if entry is None or entry.state is not ConfigEntryState.LOADED:
            raise _InvariantError(f"the entry is {entry and entry.state}")
        if (owner.state(self._kind.total) or "unknown").startswith("un"):
            raise _InvariantError("the total has no value")
        sources, known = owner.energy_sources(), {e.entity_id for e in owner.entities}
        if len(sources) != len({*sources}) or {s for s in sources if ":" not in s} - known:
            raise _InvariantError(f"the Energy settings have {sources}")
        self._judge_limit()
        self._judge_log()

    def _judge_limit(self) -> None:
        if complaint := self._asked.complaint(self._limit, self._owner.repairs):
            raise _InvariantError(f"{complaint}; repairs: {[*self._owner.repairs]}")

    def _judge_log(self) -> None:
        for line in () if self._release else self._host.log:
            if "Traceback" in line and "solar_rs485" in line:
                raise _InvariantError(line)

    def _judge_energy(self) -> None:
        kind, owner = self._kind, self._owner
        for entity in owner.entities:
            is_energy = entity.original_device_class == "energy" and not entity.disabled
            if is_energy and min(bars := owner.bars(entity.entity_id), default=0) < 0:
                raise _InvariantError(f"{entity.entity_id} has the bars {bars}")
        bars = owner.bars(owner.entity(kind.total).entity_id)
        made = kind.made_kwh(self._device) - self._made_before
        if not bars or sum(bars) > made + kind.count_kwh:
            raise _InvariantError(f"{made:.2f} kWh were made, and the bars are {bars}")

    def _note(self, text: str) -> None:
        self.story.append(f"{datetime.now(ZONE):%H:%M:%S} at {self._limit} %: {text}")
