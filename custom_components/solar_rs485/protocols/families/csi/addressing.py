"""The search for inverters that have no address of their own, and moving one to another."""

from collections.abc import Callable
from typing import Final

from ...model.errors import NoReplyError
from ...wire import modbus
from ...wire.bus import TRIES, Bus
from ...wire.request import Request
from . import codec

MOST_ROUNDS: Final = 6  # of twenty inverters, three in ten collide in any one round


async def search(
    bus: Bus, progress: Callable[[float], None] = lambda _: None, *, stop_at_first: bool = False
) -> dict[bytes, int]:
    """Return addresses by serial number field. Asks until a clean round brings nothing new.

    If `stop_at_first`, one clean round with a lone inverter will do.
    """
    found: dict[bytes, int] = {}
    for rounds in range(1, MOST_ROUNDS + 1):
        heard, before = await bus.collect(codec.search()), len(found)
        found |= {codec.serial_field(raw): modbus.decode(raw).address for raw in heard.replies}
        progress(rounds / MOST_ROUNDS)
        is_noise = not found and rounds > 1  # the delays are random, so collisions seldom repeat
        is_lone = stop_at_first and rounds == len(found) == 1 and not heard.junk
        if is_lone or (len(found) == before and (is_noise or not heard.junk)):
            break
    return found


async def is_in_use(bus: Bus, address: int) -> bool:
    """Say whether any device has this address.

    Any answer counts: a refusal is from another kind of device, and junk from several.
    """
    for _ in range(TRIES):
        heard = await bus.collect(codec.read(address, codec.SERIAL_BLOCK))
        if heard.junk or heard.replies:
            return True
    return False


async def serial_field_at(bus: Bus, address: int) -> bytes:
    return codec.serial_field(await bus.exchange(codec.read(address, codec.SERIAL_BLOCK)))


async def move(bus: Bus, request: Request, field: bytes, target: int) -> None:
    """Send an assignment or a release once. If its reply is lost, look where the inverter is."""
    try:
        modbus.check(await bus.exchange(request, tries=1))
    except NoReplyError:
        if await serial_field_at(bus, target) != field:
            raise
