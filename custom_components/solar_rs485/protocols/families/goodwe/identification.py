"""Identifies one GoodWe inverter. A reply or a refusal counts, and silence does not."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from typing import Any, Final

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
from . import codec, models, settings
from .codec import Code, Nameplate
from .live import LiveData
from .models import Layout

_BOOT_PAUSE_S: Final = 2.0
_LIVE_CODES: Final = (Code.RUNNING_INFO, Code.STORAGE_INFO)
_QUERY_FEATURES: Final = frozenset(
    {"id", "grid_limits", "clock_query", "storage_settings", "no_settings", "wave_level"}
)


class _QueryReader:
    """Sends queries that a model may refuse or ignore, and remembers each outcome."""

    def __init__(self, bus: Bus, address: int) -> None:
        self._bus, self._address = bus, address
        self.replies: dict[Code, bytes] = {}
        self.refused: set[Code] = set()
        self.failures: dict[Code, str] = {}
        self.was_answered = False

    def data(self, code: Code) -> bytes:
        return codec.decode(self.replies[code]).data if code in self.replies else b""

    def is_settled(self, code: Code) -> bool:
        return code in self.replies or code in self.refused

    async def read_essential(self, code: Code, least: int) -> None:
        """Ask for something essential, waiting a little for an inverter that is starting."""
        for _ in range(TRIES):
            if not await self._ask(code, least, codec.REPLY_S, TRIES):
                return
            await asyncio.sleep(_BOOT_PAUSE_S)

    async def read_optional(self, code: Code, least: int = codec.LEAST_DATA) -> None:
        """Ask for something that many models ignore."""
        await self._ask(code, least, codec.PROMPT_S, tries=2)

    async def _ask(self, code: Code, least: int, reply_time_s: float, tries: int) -> bool:
        """Send a query and note its outcome. Return whether the reply held only zeros."""
        if self.is_settled(code):
            return False
        request = codec.request(self._address, code, reply_time_s=reply_time_s)
        try:
            reply = await self._bus.exchange(request, tries)
        except NoReplyError as error:
            self.failures.setdefault(code, str(error))
            return False
        self.was_answered = True
        try:
            codec.payload(reply, least)
        except (RefusedError, BadReplyError) as error:
            self.failures[code] = str(error)
            if isinstance(error, RefusedError):
                self.refused.add(code)
            return (data := codec.decode(reply).data) != b"" and not any(data)
        self.replies[code] = reply
        return False

    def nameplate(self) -> Nameplate:
        with suppress(KeyError, BadReplyError):
            return codec.decode_nameplate(self.replies[Code.ID])
        return Nameplate("", "", "")

    def failure(self, step: SetupStep, code: Code, reason: str = "") -> Exception:
        if not self.was_answered:
            return NoReplyError("no reply")
        who = f"GoodWe {self.nameplate().model}".strip() + f" @ {self._address}"
        return UnfinishedError(who, step, f"query {code:04X}: {reason or self.failures[code]}")


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    return await identify_with_serial(bus, address, known.serial if known else None, known)


async def identify_with_serial(
    bus: Bus, address: int, serial: str | None, known: Identity | None
) -> Identity:
    """Identify an inverter, using `serial` if its ID query gives none."""
    reader = _QueryReader(bus, address)
    await reader.read_essential(Code.ID, codec.LEAST_DATA)
    if not reader.is_settled(Code.ID):
        # Without its ID, a device that has one could be another; and zeros mean that it is starting.
        if reader.was_answered or (known and "id" in known.traits["features"]):
            raise reader.failure(SetupStep.IDENTIFICATION, Code.ID)
        await _ask_for_live_data(reader, models.expected_layout(models.tag_of(serial), ""))
        if not reader.was_answered:
            raise NoReplyError("no reply")
        await reader.read_essential(
            Code.ID, codec.LEAST_DATA
        )  # it is there, so that may have been a stall
    plate = reader.nameplate()
    serial = plate.serial or serial
    tag = models.tag_of(serial)
    if known and known.serial not in {serial, None}:
        known = None
    unsupported = UnsupportedModelError(f"GoodWe {plate.model or tag}".strip())
    if models.speaks_modbus(tag, plate.model):
        raise unsupported

    stored = Layout(known.traits["layout"]) if known else None
    named = models.expected_layout(tag, plate.model)
    await _ask_for_live_data(reader, Layout.HYBRID if stored is Layout.HYBRID else named)
    if reader.refused.issuperset(_LIVE_CODES) and not known:
        raise unsupported
    traits = await _layout_traits(reader, named, known)
    layout = Layout(traits["layout"])

    features = set(known.traits["features"] if known else ())
    features = features if layout is stored else features & _QUERY_FEATURES
    if not models.has_pv(tag, plate.model or (known.model if known else "")):
        features -= {"pv1", "pv2"}
    else:
        features |= {"pv1"} if layout is Layout.SINGLE_PHASE else {"pv1", "pv2"}
    if layout is Layout.HYBRID and layout is not stored and "storage_settings" not in features:
        features.add("no_settings")  # until it gives them; released entries took them for granted
    live = LiveData(layout, traits["data_list"], features, traits["cut_at"])
    with suppress(KeyError, BadReplyError):
        features |= set(live.decode(reader.replies[live.code]).traits.get("features", ()))
    traits["features"] = sorted(await _with_queries(reader, layout, features))

    identity = Identity(
        protocol="goodwe",
        address=address,
        kind=Kind.HYBRID if layout.is_hybrid else Kind.SOLAR,
        manufacturer="GoodWe",
        model=plate.model or _unnamed(layout),
        serial=known.serial if known else serial or None,  # the device's id never changes
        firmware=plate.firmware or None,
        rated_power_w=models.rated_power_w(plate.model),
        traits=traits,
    )
    if known and not plate.model and known.model not in map(_unnamed, Layout):
        identity = replace(identity, model=known.model, rated_power_w=known.rated_power_w)
    return replace(identity, firmware=known.firmware) if known and not plate.firmware else identity


def _unnamed(layout: Layout) -> str:
    kind = "hybrid" if layout.is_hybrid else layout.replace("_", "-")
    return f"{kind.capitalize()} inverter"


async def _ask_for_live_data(reader: _QueryReader, expected: Layout | None) -> None:
    """Query the live values: the likelier query first, and again last in case of a stall."""
    first, second = reversed(_LIVE_CODES) if expected is Layout.HYBRID else _LIVE_CODES
    for code in (first, second, first):
        if reader.replies.keys().isdisjoint(_LIVE_CODES) and (
            reader.was_answered or code not in reader.failures
        ):
            layout = Layout.HYBRID if code is Code.STORAGE_INFO else Layout.SINGLE_PHASE
            await reader.read_essential(code, models.LEAST_SIZES[layout])
    if running_info := reader.data(Code.RUNNING_INFO):
        layout = models.evident_layout(running_info) or Layout.SINGLE_PHASE
        if expected in {None, Layout.HYBRID} or layout.is_hybrid:
            await reader.read_optional(Code.STORAGE_INFO, models.LEAST_SIZES[Layout.HYBRID])


async def _layout_traits(
    reader: _QueryReader, named: Layout | None, known: Identity | None
) -> dict[str, Any]:
    """Return the traits that say where each value lies in the live reply."""

    def traits(layout: Layout, cut_at: int, data_list: bytes = b"") -> dict[str, Any]:
        return {"layout": layout.value, "data_list": list(data_list), "cut_at": cut_at}

    if storage_info := reader.data(Code.STORAGE_INFO):
        return traits(Layout.HYBRID, models.cut_at(Layout.HYBRID, storage_info))
    data, stored = reader.data(Code.RUNNING_INFO), Layout(known.traits["layout"]) if known else None
    if known and (
        not data or (stored is Layout.HYBRID and Code.STORAGE_INFO not in reader.refused)
    ):
        return {"cut_at": 0, **known.traits}
    if not data:
        code = Code.STORAGE_INFO if named is Layout.HYBRID else Code.RUNNING_INFO
        raise reader.failure(SetupStep.LIVE_DATA, code)

    layout = models.evident_layout(data)
    is_solar = layout is Layout.THREE_PHASE or (layout and named)
    if any(hint and hint.is_hybrid for hint in (layout, named, None if is_solar else stored)):
        return traits(Layout.HYBRID_RUNNING, models.cut_at(Layout.HYBRID_RUNNING, data))
    await reader.read_optional(Code.DATA_LIST)
    data_list = reader.data(Code.DATA_LIST) or bytes(known.traits["data_list"] if known else ())
    if models.is_consistent(data_list, data):
        return traits(
            Layout.THREE_PHASE if 0x05 in data_list else Layout.SINGLE_PHASE, 0, data_list
        )
    layout = layout or stored or models.likely_layout(data, named)
    if layout is None:
        reason = "the layout of this model shows only while the grid is up"
        raise reader.failure(SetupStep.LIVE_DATA, Code.RUNNING_INFO, reason)
    if len(data) < models.LEAST_SIZES[layout]:
        raise reader.failure(SetupStep.LIVE_DATA, Code.RUNNING_INFO, f"only {len(data)} data bytes")
    return traits(layout, models.cut_at(layout, data))


async def _with_queries(reader: _QueryReader, layout: Layout, features: set[str]) -> set[str]:
    """Add the optional queries that are answered, and take away those that are refused."""
    await reader.read_optional(Code.GRID_LIMITS)
    if layout.is_hybrid:
        await reader.read_optional(Code.STORAGE_SETTINGS)
    if "tail_clock" not in features:
        await reader.read_optional(Code.CLOCK, len(settings.CLOCK))
    settings_size = len(reader.data(Code.STORAGE_SETTINGS))
    for feature, code, is_shown in (
        ("id", Code.ID, any(reader.nameplate())),
        ("grid_limits", Code.GRID_LIMITS, Code.GRID_LIMITS in reader.replies),
        ("clock_query", Code.CLOCK, Code.CLOCK in reader.replies),
        ("storage_settings", Code.STORAGE_SETTINGS, settings_size),
        ("no_settings", Code.STORAGE_SETTINGS, not settings_size),
        ("wave_level", Code.STORAGE_SETTINGS, settings_size >= settings.STORAGE_SIZE_WITH_WAVE_LEVEL),
    ):  # fmt: skip
        if reader.is_settled(code):
            features = features | {feature} if is_shown else features - {feature}
    return features
