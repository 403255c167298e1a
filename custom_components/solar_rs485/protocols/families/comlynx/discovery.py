"""Finds Danfoss inverters by the network scan, and tells the four series apart."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Final

from ...model import Identity, Kind
from ...model.errors import DeviceError, RefusedError, UnsupportedModelError
from ...wire.bus import Bus
from ...wire.framing import printable
from ..family import Findings, Search
from . import codec, tables
from .driver import value_of
from .tables import Model

_NOBODY: Final = 0x0EFE  # on the masters' network, so whatever follows a ping to it is noise
_LATE_PINGS: Final = 4  # how many pings of a sweep a gateway's latency can span
_THERMOMETERS: Final = ("ambient_temperature", "panel_temperature", "irradiance_sensor_temperature")


def _example(model: Model, *features: str) -> Identity:
    traits = {"series": model.value, "features": list(features)}
    return Identity(
        protocol="comlynx",
        address=0x1203,
        kind=Kind.SOLAR,
        manufacturer="Danfoss",
        model=model.value,
        traits=traits,
    )


EXAMPLES: Final = (
    _example(Model.ULX, "smoothed", "pv1", "pv2", "pv3"),
    _example(Model.TLX, "pv3", "hardware_type", *_THERMOMETERS),
    _example(Model.FLX, "pv3", *_THERMOMETERS),
    _example(Model.DLX, "smoothed", "hardware_type"),
)


async def discover(bus: Bus, search: Search) -> Findings:
    addresses = set(search.addresses)
    if search.known or not addresses:
        addresses |= await _Scan(bus, search).run()
    findings = Findings()
    for address in sorted(addresses - {identity.address for identity in search.known}):
        await findings.add(identify(bus, address, None))
    return findings


class _Scan:
    """Pings networks, then subnets, then addresses. Any bytes mean that someone is there."""

    def __init__(self, bus: Bus, search: Search) -> None:
        self._bus = bus
        self._progress = search.progress
        # During a rescan polls come between the pings, and would swallow a late reply.
        self._hurry = not search.known
        self._found: set[int] = set()
        self._line_is_noisy = False

    async def run(self) -> set[int]:
        if not await self._occupied([codec.EVERYONE]):
            return set()
        if not self._found:
            controls = [await self._bus.collect(codec.ping(_NOBODY)) for _ in range(2)]
            self._line_is_noisy = all(heard.junk for heard in controls)
        subnets = [
            subnet
            for network in await self._occupied([n << 12 | 0xFFF for n in codec.NETWORKS])
            for subnet in await self._occupied([network & 0xF0FF | s << 8 for s in codec.SUBNETS])
        ]
        await self._sweep([subnet & 0xFF00 | node for subnet in subnets for node in codec.NODES])
        return self._found

    async def _occupied(self, groups: Sequence[int]) -> list[int]:
        """Return the groups that answer. Someone is expected, so all silent is asked again."""
        for _ in range(2):
            if occupied := [group for group in groups if await self._is_occupied(group)]:
                return occupied
        return []

    async def _is_occupied(self, group: int) -> bool:
        for _ in range(2):  # a collision repeats itself, a stray byte does not
            heard = await self._bus.collect(codec.ping(group))
            self._note(heard.replies)
            if heard.replies or not heard.junk or self._line_is_noisy:
                return bool(heard.replies)
        return True

    async def _sweep(self, addresses: Sequence[int]) -> None:
        unclear: set[int] = set()
        for index, address in enumerate(addresses):
            hurry = self._hurry and address != addresses[-1]
            heard = await self._bus.collect(codec.ping(address), hurry=hurry)
            self._note(heard.replies)
            if heard.junk and not self._line_is_noisy:
                unclear.update(addresses[max(0, index - _LATE_PINGS) : index + 1])
            self._progress((index + 1) / len(addresses))
        for address in sorted(unclear - self._found):
            self._note((await self._bus.collect(codec.ping(address))).replies)

    def _note(self, replies: list[bytes]) -> None:
        self._found.update(codec.decode(reply).source for reply in replies)
        self._found &= codec.INVERTER_ADDRESSES


class _Interview:
    """Reads that a model may refuse."""

    def __init__(self, bus: Bus, address: int) -> None:
        self._bus = bus
        self._address = address

    async def _ask(self, module: int, location: tuple[int, int]) -> bytes:
        request = codec.read(self._address, module, *location, codec.ULX_REPLY_S)
        reply = await self._bus.exchange(request)
        with suppress(RefusedError):
            codec.decode_reading(reply)
            return reply
        return await self._bus.exchange(request)  # an error does not say what it answers

    async def number(self, module: int, location: tuple[int, int]) -> float | None:
        with suppress(DeviceError):
            return codec.decode_reading(await self._ask(module, location)).number
        return None

    async def value(self, model: Model, key: str) -> float | None:
        row = next(row for row in tables.ROWS[model] if row.key == key)
        with suppress(DeviceError):
            return value_of(row, await self._ask(row.module, row.location))
        return None

    async def text(self, module: int, index: int, parts: Sequence[int]) -> str:
        with suppress(DeviceError):
            replies = [await self._ask(module, (index, part)) for part in parts]
            return printable(b"".join(codec.decode_reading(r).characters for r in replies))
        return ""


async def identify(bus: Bus, address: int, known: Identity | None) -> Identity:
    node = codec.decode_node(await bus.exchange(codec.node_information(address)))
    ask = _Interview(bus, address)
    model, hardware = await _series(ask, node.product)
    module = tables.AC_MODULE if model is Model.ULX else tables.BOARD

    serial = node.serial
    if model is Model.DLX:  # twelve digits, of which the node information holds eleven
        whole = await ask.text(module, codec.SERIAL_INDEX, codec.SERIAL_PARTS)
        whole = whole or (known and known.serial) or ""
        serial = whole if serial in whole else serial
    features = await _features(ask, model, hardware)
    if known and known.serial == (serial or None):
        model = Model(known.traits["series"])
        features |= set(known.traits["features"])

    nominal = None if model is Model.ULX else await ask.number(module, tables.NOMINAL_POWER)
    rated_w = nominal or tables.RATED_W_BY_HARDWARE.get(int(hardware or 0))
    version = await ask.number(
        module, tables.MODULE_VERSION if model is Model.ULX else tables.PACKAGE_VERSION
    )
    return Identity(
        protocol="comlynx",
        address=address,
        kind=Kind.SOLAR,
        manufacturer="Danfoss",
        # A ULX gives only its AC module's class, which is not the figure on its label.
        model=f"{model} {rated_w / 1000:g}k" if rated_w and model is not Model.ULX else model.value,
        model_id=node.product or None,
        serial=serial or None,
        firmware=None if version is None else f"{version / 100:.2f}",
        name=await ask.text(module, codec.NAME_INDEX, codec.NAME_PARTS) or None,
        rated_power_w=rated_w,
        traits={"series": model.value, "features": sorted(features)},
    )


async def _series(ask: _Interview, product: str) -> tuple[Model, float | None]:
    """Return the series and hardware type. Product numbers overlap, so the modules decide."""
    if await ask.number(tables.BOARD, tables.MODE) is not None:
        hardware = await ask.number(tables.BOARD, tables.HARDWARE_TYPE)
        if hardware == tables.DLX_HARDWARE:
            return Model.DLX, hardware
        is_flx = await ask.number(tables.BOARD, tables.INVERTER_TYPE) == tables.FLX_TYPE
        return Model.FLX if is_flx else Model.TLX, hardware
    if await ask.number(tables.AC_MODULE, tables.MODE) is not None:
        return Model.ULX, await ask.number(tables.AC_MODULE, tables.HARDWARE_TYPE)
    raise UnsupportedModelError(f"Danfoss {product}")


async def _features(ask: _Interview, model: Model, hardware: float | None) -> set[str]:
    features = {"hardware_type"} if hardware else set()
    if model in {Model.TLX, Model.FLX}:
        # An unused third input reads 0, not an error.
        if await ask.value(model, "pv3_energy_total") or await ask.value(model, "pv3_voltage"):
            features.add("pv3")
        return features | {key for key in _THERMOMETERS if await ask.value(model, key) is not None}
    if await ask.value(model, "grid_voltage_l1") is not None:
        features.add("smoothed")
    if model is Model.ULX:
        # DC modules wake one by one, so the AC module's class stands in for those asleep.
        powered = int(await ask.number(tables.AC_MODULE, tables.MODULES_IN_USE) or 0)
        features |= {f"pv{n}" for n in (1, 2, 3) if powered >> n & 1 or n <= (hardware or 1)}
    return features
