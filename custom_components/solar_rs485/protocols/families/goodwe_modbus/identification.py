"""Identifies one inverter, and probes which block of live values it serves, as no rule says."""

from collections.abc import Sequence
from dataclasses import replace

from ...model import Identity, Kind
from ...model.errors import (
    DeviceError,
    NoReplyError,
    SetupStep,
    UnfinishedError,
    UnsupportedModelError,
)
from ...wire.bus import TRIES, Bus
from ..goodwe_common import tag_of
from ..modbus_common import other_map, unfinished
from . import live, models, tables
from .capabilities import read_capabilities
from .models import HYBRID_PLATE, NEW_PLATE, OLD_PLATE, Nameplate
from .reader import RegisterReader
from .stored_traits import Traits
from .tables import BLOCKS


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    """Identify the inverter at an address. Raises NoReplyError only if nothing has answered."""
    return await _Identification(RegisterReader(bus, address), address, known).run()


class _Identification:
    """One run of `identify`."""

    def __init__(self, reader: RegisterReader, address: int, known: Identity | None) -> None:
        self._reader, self._address, self._known = reader, address, known
        self._stored = Traits.from_dict(known.traits) if known else None
        self._plate: Nameplate | None = None
        self._serial: str | None = None

    async def run(self) -> Identity:
        await self._find_serial()
        if self._known and self._known.serial and self._known.serial != self._serial:
            if self._serial is None:
                raise await self._failure(SetupStep.IDENTIFICATION, "no serial number")
            self._known = self._stored = None
        await self._refuse_hybrid()
        name, known = await self._name(), self._known
        block = await self._find_block(name)
        name = name or models.name_at(self._reader.words(tables.LONG.registers), models.LIVE_NAME)
        plate_words = self._new_plate_words()
        rated_w = models.rating_w(name, self._serial, plate_words)
        if known and not name:
            name, rated_w = known.model, known.rated_power_w or rated_w
        serial = known.serial if known else self._serial  # the device's id never changes
        stored = self._stored if self._stored and self._stored.block == block else None
        fresh = Traits(block=block, lacks_limit=bool(self._stored and self._stored.lacks_limit))
        traits = await read_capabilities(
            self._reader, stored or fresh, self._serial, rated_w, is_new=known is None
        )
        plate = self._plate.registers.start if serial and self._plate else None
        return Identity(
            protocol="goodwe_modbus",
            address=self._address,
            kind=Kind.SOLAR,
            manufacturer="GoodWe",
            model=name or models.unnamed(rated_w),
            serial=serial,
            firmware=models.firmware(plate_words) or (known.firmware if known else None),
            rated_power_w=rated_w,
            traits=replace(traits, plate=plate).as_dict(),
        )

    async def _find_serial(self) -> None:
        """Read the serial number from whichever nameplate the inverter has.

        The device's id comes from it, so one lost reply must not pass for a lack of one.
        """
        reader, stored = self._reader, self._stored.plate if self._stored else None
        plates = sorted(models.PLATES.values(), key=lambda plate: plate.registers.start != stored)
        for tries in range(1, TRIES + 1):
            for plate in (*plates, HYBRID_PLATE):
                await reader.read_with_retries([plate.registers], tries)
                if not (serial := plate.serial(reader.words(plate.registers))):
                    continue
                if plate is not HYBRID_PLATE:
                    self._plate, self._serial = plate, serial
                    return
                await self._refuse_hybrid()
            for block in (tables.SHORT, tables.NEW, tables.OLD):
                if not reader.was_answered:
                    await reader.read_with_retries([block.registers], 1)
            if tries > 1 and not reader.was_answered:
                raise NoReplyError("no reply")
            if self._known and not self._known.serial and reader.was_answered:
                return

    async def _refuse_hybrid(self) -> None:
        """Raise UnsupportedModelError for a hybrid inverter.

        An answer at a hybrid's registers proves nothing: only the serial number's tag does.
        """
        serial, tag = self._serial, tag_of(self._serial)
        if tag in models.GRID_TIED or self._known:
            return
        words = await self._reader.read(HYBRID_PLATE.registers)
        other = HYBRID_PLATE.serial(words)
        if other and tag_of(other) not in models.GRID_TIED:
            serial = other
        elif tag not in models.HYBRID_TAGS:
            return
        name = models.name_at(words, models.HYBRID_NAME) or await self._name()
        raise UnsupportedModelError(models.describe_hybrid(name, serial or ""))

    async def _name(self) -> str:
        reader = self._reader
        name = models.name_at(reader.words(NEW_PLATE.registers), models.NEW_NAME)
        if name or self._plate is None:
            return name
        registers = models.OLD_NAME if self._plate is OLD_PLATE else models.SECOND_NAME
        await reader.read_with_retries([registers], 2 if registers is models.OLD_NAME else 1)
        return models.name_at(reader.words(registers), registers)

    def _new_plate_words(self) -> dict[int, int]:
        words = self._reader.words(NEW_PLATE.registers)
        return dict(words) if NEW_PLATE.serial(words) else {}

    async def _find_block(self, name: str) -> str:
        stored = self._stored.block if self._stored else None
        if stored:
            await self._reader.read_with_retries([BLOCKS[stored].registers], TRIES)
        order = ["768", "768_short", "544", "30100"] if self._plate is OLD_PLATE else [*BLOCKS]
        # It stays with its block, but a lost reply must not keep it at the short form for good.
        order.sort(key=lambda block: block != stored and (stored, block) != ("768_short", "768"))
        for tries in range(1, 2 if stored else TRIES + 1):
            for block in order:
                await self._reader.read_with_retries([BLOCKS[block].registers], tries)
                if self._serves(block):
                    return await self._best_of(block, order)
        if stored and (self._serial or not self._reader.refused):
            return stored
        raise await self._failure(SetupStep.LIVE_DATA, "no block of live values makes sense", name)

    async def _best_of(self, found: str, order: Sequence[str]) -> str:
        """Return the best block that the inverter serves.

        A better block gets another chance, unless silence seems to be how this one refuses.
        """
        better, tries = order[: order.index(found)], 1 if self._reader.ignores_several else 2
        for block in better:
            is_stored = self._stored and self._stored.block == block
            await self._reader.read_with_retries(
                [BLOCKS[block].registers], TRIES + 1 if is_stored else tries
            )
        return next(block for block in (*better, found) if self._serves(block))

    def _serves(self, name: str) -> bool:
        """Say whether the inverter has given plausible values for a block.

        Without a serial number, only the grid's frequency tells an inverter from another device.
        """
        block = BLOCKS[name]
        words = self._reader.words(block.registers)
        is_goodwe = bool(self._serial or self._known)
        return live.makes_sense(block, words) and (is_goodwe or live.shows_grid(block, words))

    async def _failure(self, step: SetupStep, reason: str, name: str = "") -> DeviceError:
        reader = self._reader
        if self._serial:
            return UnfinishedError(
                f"GoodWe {name or tag_of(self._serial)} @ {self._address}", step, reason
            )
        if not await reader.is_still_there():
            return unfinished(self._address, "it stopped answering")
        if self._known and not reader.refused >= {*(p.registers for p in models.PLATES.values())}:
            return unfinished(self._address, reason, step)  # it may be starting
        return other_map(self._address)
