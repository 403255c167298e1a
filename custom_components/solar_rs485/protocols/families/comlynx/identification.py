"""Identifies one Danfoss inverter. A reply or a refusal counts, and silence does not."""

from collections.abc import Sequence
from contextlib import suppress
from enum import Enum
from typing import Final, Literal

from ...model import Identity, Kind
from ...model.errors import (
    BadReplyError,
    NoReplyError,
    RefusedError,
    SetupStep,
    UnfinishedError,
    UnsupportedModelError,
)
from ...wire.bus import TRIES, Bus
from ...wire.framing import printable
from . import codec, tables
from .driver import value_of
from .tables import AC_MODULE, BOARD, Model

LONGEST_STALL_S: Final = 4.5  # of a gateway on bad WiFi
THERMOMETERS: Final = ("ambient_temperature", "panel_temperature", "irradiance_sensor_temperature")


class _Silence(Enum):
    SILENT = "silent"

    def __bool__(self) -> Literal[False]:
        return False


_SILENT: Final = _Silence.SILENT
type _Answer[T] = T | _Silence | None
"""None is a refusal, or a reply that holds no value."""


def _is_number(answer: _Answer[float]) -> bool:
    return isinstance(answer, int | float)


def _unless_silent[T](answer: _Answer[T], stored: T | None) -> T | None:
    return stored if isinstance(answer, _Silence) else answer


class _ParameterReader:
    """Reads parameters that a model may refuse or ignore, from an inverter that has answered."""

    def __init__(self, bus: Bus, address: int) -> None:
        self._bus = bus
        self._address = address

    def unfinished(self, reason: str) -> UnfinishedError:
        who = f"Danfoss @ {codec.format_address(self._address)}"
        return UnfinishedError(who, SetupStep.IDENTIFICATION, reason)

    async def number(self, module: int, location: tuple[int, int]) -> _Answer[float]:
        if not isinstance(reply := await self._ask(module, location), bytes):
            return reply
        with suppress(BadReplyError):
            return codec.decode_reading(reply).number
        return None

    async def value(self, model: Model, key: str) -> _Answer[float]:
        row = next(row for row in tables.ROWS[model] if row.key == key)
        if not isinstance(reply := await self._ask(row.module, row.location), bytes):
            return reply
        with suppress(BadReplyError):
            return value_of(row, reply)
        return None

    async def gives_any(self, model: Model, *keys: str) -> bool:
        for key in keys:
            if _is_number(await self.value(model, key)):
                return True
        return False

    async def text(self, module: int, index: int, parts: Sequence[int]) -> _Answer[str]:
        characters = b""
        for part in parts:
            if not isinstance(reply := await self._ask(module, (index, part)), bytes):
                return reply
            characters += codec.decode_reading(reply).characters
        return printable(characters) or None

    async def _ask(self, module: int, location: tuple[int, int]) -> _Answer[bytes]:
        """Read one, trying twice: silence may be a stall, and an error names no request."""
        request = codec.read(self._address, module, *location, codec.ULX_REPLY_S)
        for is_last in (False, True):
            try:
                reply = await self._bus.exchange(request)
                codec.decode_reading(reply)
            except RefusedError:
                if is_last:
                    return None
            except NoReplyError:
                pass
            else:
                return reply
            await self._resynchronise()
        return _SILENT

    async def _resynchronise(self) -> None:
        """Sit out a stall, and let late replies pass, by asking what every inverter answers."""
        try:
            await self._bus.exchange(codec.node_information(self._address, LONGEST_STALL_S / TRIES))
        except NoReplyError as error:
            raise self.unfinished("it stopped answering") from error


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    reader = _ParameterReader(bus, address)
    try:
        node = codec.decode_node(await bus.exchange(codec.node_information(address)))
    except (RefusedError, BadReplyError) as error:
        raise reader.unfinished(f"node information: {error}") from error
    if known and known.serial and node.serial not in known.serial:
        known = None
    model, hardware = await _series(reader, node.product, known)
    module = AC_MODULE if model is Model.ULX else BOARD
    serial = await _serial(reader, model, node.serial, known)
    if known and known.serial != serial:
        known = None

    nominal = None if model is Model.ULX else await reader.number(module, tables.NOMINAL_POWER)
    rated_w = nominal or tables.RATED_W_BY_HARDWARE.get(int(hardware or 0))
    if known and not nominal and _SILENT in (nominal, hardware):
        rated_w = known.rated_power_w or rated_w
    version = await reader.number(
        module, tables.MODULE_VERSION if model is Model.ULX else tables.PACKAGE_VERSION
    )
    firmware = f"{version / 100:.2f}" if isinstance(version, int | float) else version
    name = await reader.text(module, codec.NAME_INDEX, codec.NAME_PARTS)
    stored = known.traits if known else {}
    return Identity(
        protocol="comlynx",
        address=address,
        kind=Kind.SOLAR,
        manufacturer="Danfoss",
        # A ULX gives only its AC module's class, which is not the figure on its label.
        model=f"{model} {rated_w / 1000:g}k" if rated_w and model is not Model.ULX else model.value,
        model_id=node.product or None,
        serial=serial,
        firmware=_unless_silent(firmware, known.firmware if known else None),
        name=_unless_silent(name, known.name if known else None),
        rated_power_w=rated_w,
        traits={
            "series": model.value,
            "features": await _features(reader, model, hardware, stored.get("features", ())),
            "second_source": await _second_sources(reader, model, stored.get("second_source", {})),
        },
    )


async def _series(
    reader: _ParameterReader, product: str, known: Identity | None
) -> tuple[Model, _Answer[float]]:
    """Return the series and hardware type. Product numbers overlap, so the modules decide."""
    stored = Model(known.traits["series"]) if known else None
    if _is_number(board_mode := await reader.number(BOARD, tables.MODE)):
        hardware = await reader.number(BOARD, tables.HARDWARE_TYPE)
        return await _board_series(reader, hardware, stored), hardware
    if _is_number(ac_mode := await reader.number(AC_MODULE, tables.MODE)):
        return Model.ULX, await reader.number(AC_MODULE, tables.HARDWARE_TYPE)
    if stored:
        return stored, _SILENT
    if _SILENT in (board_mode, ac_mode):
        raise reader.unfinished("no reply to the operation mode")
    raise UnsupportedModelError(f"Danfoss {product}")


async def _board_series(
    reader: _ParameterReader, hardware: _Answer[float], stored: Model | None
) -> Model:
    if hardware == tables.DLX_HARDWARE:
        return Model.DLX
    if hardware is _SILENT and stored is Model.DLX:
        return stored
    inverter_type = await reader.number(BOARD, tables.INVERTER_TYPE)
    if inverter_type == tables.FLX_TYPE:
        return Model.FLX
    if _is_number(hardware) or await reader.gives_any(Model.TLX, "grid_voltage_l2", "ac_power_l2"):
        return Model.FLX if inverter_type is _SILENT and stored is Model.FLX else Model.TLX
    if await reader.gives_any(Model.DLX, "grid_voltage_l1", "energy_since_waking"):
        return Model.DLX
    if stored:
        return stored
    raise reader.unfinished("no reply that tells the series")


async def _serial(
    reader: _ParameterReader, model: Model, short: str, known: Identity | None
) -> str | None:
    """Return the serial number. A DLX has twelve digits, and its node information only eleven."""
    if known and (model is not Model.DLX or known.serial in {short, None}):
        return known.serial  # it is the device's id, so even a shortened one stays
    if model is not Model.DLX:
        return short or None
    whole = await reader.text(BOARD, codec.SERIAL_INDEX, codec.SERIAL_PARTS)
    if whole and short in whole:
        return whole
    if known:
        return known.serial
    if whole is _SILENT:
        raise reader.unfinished("no reply to the serial number")
    return short or None


async def _features(
    reader: _ParameterReader, model: Model, hardware: _Answer[float], stored: Sequence[str]
) -> list[str]:
    def shown_by(*answers: _Answer[float]) -> _Answer[bool]:
        return any(answers) or (_SILENT if _SILENT in answers else False)

    async def gives(key: str) -> _Answer[bool]:
        answer = await reader.value(model, key)
        return _SILENT if answer is _SILENT else answer is not None

    has = {"hardware_type": shown_by(hardware)}
    if model in {Model.TLX, Model.FLX}:
        # An unused third input reads 0, not an error.
        total = await reader.value(model, "pv3_energy_total")
        has["pv3"] = shown_by(total, total or await reader.value(model, "pv3_voltage"))
        has |= {key: await gives(key) for key in THERMOMETERS}
    else:
        has["smoothed"] = await gives("grid_voltage_l1")
    if model is Model.ULX:
        # DC modules wake one by one, so the AC module's class stands in for those asleep.
        powered = int(await reader.number(AC_MODULE, tables.MODULES_IN_USE) or 0)
        for n in (1, 2, 3):
            has[f"pv{n}"] = bool(powered >> n & 1) or n <= (hardware or 1) or f"pv{n}" in stored
    return sorted(key for key, answer in has.items() if _unless_silent(answer, key in stored))


async def _second_sources(
    reader: _ParameterReader, model: Model, stored: dict[str, bool]
) -> dict[str, bool]:
    sources = {}
    for key, place in tables.SECOND_SOURCES[model].items():
        if _is_number(own := await reader.value(model, key)):
            sources[key] = False
        elif (own is None or key not in stored) and _is_number(await reader.number(*place)):
            sources[key] = True
        elif key in stored:
            sources[key] = stored[key]
    return sources
