"""The bus, with a toy protocol whose replies say nothing about their request."""

import asyncio
import errno
from contextlib import suppress
from dataclasses import replace

import pytest

from custom_components.solar_rs485.protocols.model.errors import Cause, NoReplyError, PortError
from custom_components.solar_rs485.protocols.wire.bus import Bus
from custom_components.solar_rs485.protocols.wire.framing import INCOMPLETE, NO_FRAME
from custom_components.solar_rs485.protocols.wire.port import LineSettings
from custom_components.solar_rs485.protocols.wire.request import Dialect, Request
from simulator.device import Device
from simulator.line import Flaws

LINE = LineSettings(9600)
GATEWAY = "socket://gateway:4196"


def frame(kind, value):
    return bytes([0x55, ord(kind), value, value ^ 0xFF])


def measure(data, start):
    head = data[start : start + 4]
    if head[0] != 0x55:
        return NO_FRAME
    if len(head) < 4:
        return INCOMPLETE
    return 4 if head[1] in b"R=w" and head[2] ^ head[3] == 0xFF else NO_FRAME


def read(register):
    return Request(
        wire=frame("R", register),
        accepts=lambda reply: reply[1] == ord("="),
        reply_time_s=0.1,
        reply_size=4,
        anonymous=True,
    )


WRITE = Request(
    wire=frame("w", 1),
    accepts=frame("w", 1).__eq__,
    reply_time_s=0.1,
    reply_size=4,
    mirrored=True,
    writes=True,
)


class Toy(Device):
    """Register n holds n + 100."""

    def __init__(self):
        super().__init__("toy", measure, LINE, 0.01)

    def answer(self, request):
        return frame("=", request[2] + 100) if request[1] == ord("R") else request

    def set_fault(self, code):
        self.connected = code is None


@pytest.fixture
def url():
    return "/dev/toy"


@pytest.fixture
def socket(ports, url):
    return ports.add(Toy(), url=url)


@pytest.fixture
async def bus(socket):
    async with Bus(socket.url, LINE, Dialect(measure=measure, gap_characters=3.5)) as bus:
        yield bus


def now():
    return asyncio.get_running_loop().time()


async def test_silence_costs_three_tries_of_wire_and_reply_time(bus, socket):
    socket.line.devices[0].connected = False
    started = now()
    with pytest.raises(NoReplyError):
        await bus.exchange(read(1))
    assert len(socket.sent) == 3
    assert now() - started == pytest.approx(3 * (5 / 960 + 0.1 + 0.04), abs=0.001)


async def test_the_gap_between_frames_is_kept(bus):
    await bus.exchange(read(1))
    started = now()
    await bus.exchange(read(2))
    assert now() - started == pytest.approx(11.5 / 960 + 0.01, abs=0.0005)


@pytest.mark.parametrize("chunk", [1, 3, 16])
@pytest.mark.parametrize("echo", [False, True])
async def test_a_write_succeeds_on_its_acknowledgement_and_never_on_its_echo(
    bus, socket, echo, chunk
):
    socket.line.flaws.echo, socket.line.flaws.chunk = echo, chunk
    assert await bus.exchange(read(1)) == frame("=", 101)
    assert bus.echoes is echo
    assert await bus.exchange(WRITE, tries=1) == WRITE.wire
    socket.line.devices[0].connected = False
    with pytest.raises(NoReplyError):
        await bus.exchange(WRITE)


async def test_an_echo_joined_to_its_reply_is_stripped(bus, socket):
    socket.line.tamper = lambda request, reply: request + reply
    assert await bus.exchange(read(1)) == frame("=", 101)
    assert await bus.exchange(WRITE, tries=1) == WRITE.wire
    assert bus.traffic.statistics.echoes == 2


@pytest.mark.parametrize("junk", [b"\0", b"\xff\0\x55", bytes(8)])
@pytest.mark.parametrize("echo", [False, True])
async def test_echo_is_learnt_although_every_reply_has_junk_round_it(bus, socket, echo, junk):
    socket.line.flaws = Flaws(echo=echo, junk_before=junk, junk_after=junk)
    assert await bus.exchange(read(1)) == frame("=", 101)
    assert await bus.exchange(WRITE, tries=1) == WRITE.wire
    socket.line.devices[0].connected = False
    with pytest.raises(NoReplyError):
        await bus.exchange(WRITE)


async def test_a_damaged_echo_does_not_show_that_there_is_none(bus, socket):
    socket.line.tamper = lambda request, reply: request[:-1] + b"?" + reply
    await bus.exchange(read(1))
    assert bus.echoes is None


@pytest.mark.parametrize("pause_s", [0.02, 0.2])
async def test_a_reply_may_pause_between_its_characters(bus, socket, pause_s):
    socket.line.flaws.pause_s = pause_s
    assert await bus.exchange(read(1), tries=1) == frame("=", 101)
    assert (await bus.collect(read(2), hurry=True)).replies == [frame("=", 102)]


async def test_one_copy_of_a_write_is_no_success_before_a_read_has_shown_the_adapter(bus):
    with pytest.raises(NoReplyError):
        await bus.exchange(WRITE, tries=1)


async def test_a_lost_echo_does_not_make_the_next_one_pass_for_success(bus, socket):
    for socket.line.flaws.echo in (True, False):
        await bus.exchange(read(1))
    socket.line.flaws.echo, socket.line.devices[0].connected = True, False
    with pytest.raises(NoReplyError):
        await bus.exchange(WRITE)


@pytest.mark.parametrize("late_s", [0.14, 0.15, 0.2, 0.3, 1.3, 13])
async def test_a_late_doubled_or_damaged_reply_is_never_taken_for_another(bus, socket, late_s):
    flaws = socket.line.flaws
    flaws.late = flaws.doubled = flaws.damaged = flaws.junk = 0.02
    flaws.late_s, flaws.chunk, answered = late_s, 4, 0
    for turn in range(600):
        try:
            reply = await bus.exchange(read(turn % 7))
        except NoReplyError:
            continue
        assert reply == frame("=", turn % 7 + 100)
        answered += 1
        await asyncio.sleep(3 if turn % 7 == 6 else 0)
    assert answered > 580
    assert bus.traffic.statistics.foreign_frames == 0


async def test_a_reply_to_another_master_is_not_taken(bus, socket):
    interruptions = [frame("R", 9) + frame("=", 109)]
    socket.line.tamper = lambda _, reply: interruptions.pop() if interruptions else reply
    assert await bus.exchange(read(1)) == frame("=", 101)
    assert bus.traffic.statistics.foreign_frames == 1


async def test_endless_junk_ends_in_a_time_out(bus, socket):
    socket.line.tamper = lambda *_: b"\x55" * 20_000
    started = now()
    with pytest.raises(NoReplyError):
        await bus.exchange(read(1))
    assert now() - started < 1


async def test_a_write_goes_ahead_of_waiting_reads(bus, socket):
    async def write():
        async with bus.reserved():
            await bus.exchange(WRITE)

    await asyncio.gather(*(bus.exchange(read(n)) for n in range(3)), write())
    assert socket.sent == [read(0).wire, WRITE.wire, read(1).wire, read(2).wire]


async def test_a_cancelled_exchange_frees_the_bus_once_its_reply_has_passed(bus):
    tasks = [asyncio.create_task(bus.exchange(read(n))) for n in range(3)]
    await asyncio.sleep(0.001)
    tasks[0].cancel()
    tasks[1].cancel()
    assert await tasks[2] == frame("=", 102)


async def test_closing_ends_an_exchange_and_the_port_stays_closed(bus, socket):
    exchange = asyncio.create_task(bus.exchange(read(1)))
    await asyncio.sleep(0.001)
    await bus.close()
    for late in (exchange, bus.exchange(read(1))):
        with pytest.raises(PortError):
            await late
    assert socket.transport is None


@pytest.mark.parametrize("url", [GATEWAY])
async def test_a_dropped_connection_is_made_anew_within_the_exchange(bus, socket):
    asyncio.get_running_loop().call_later(0.001, socket.transport.abort)
    assert await bus.exchange(read(1), tries=1) == frame("=", 101)


@pytest.mark.parametrize("url", [GATEWAY])
async def test_a_hung_connection_is_made_anew(bus, socket):
    socket.transport.hung = True
    with pytest.raises(NoReplyError):
        await bus.exchange(read(1))
    await asyncio.sleep(30)
    assert await bus.exchange(read(1)) == frame("=", 101)


@pytest.mark.parametrize("url", [GATEWAY])
@pytest.mark.parametrize("ending", ["time-out", "broadcast", "cancellation"])
async def test_an_unanswered_write_ends_its_connection_at_once(bus, socket, ending):
    await bus.exchange(read(1))
    socket.transport.hung = True
    with suppress(NoReplyError, TimeoutError):
        async with asyncio.timeout(0.05 if ending == "cancellation" else None):
            await (bus.collect(WRITE) if ending == "broadcast" else bus.exchange(WRITE, tries=1))
    assert socket.transport is None
    assert await bus.exchange(WRITE, tries=1) == WRITE.wire


@pytest.mark.parametrize("url", [GATEWAY])
async def test_a_write_whose_acknowledgement_is_stalled_succeeds(bus, socket):
    await bus.exchange(read(1))
    socket.line.stall(4)
    assert await bus.exchange(WRITE, tries=1) == WRITE.wire


@pytest.mark.parametrize("url", [GATEWAY])
async def test_late_echoes_of_a_repeated_write_are_no_acknowledgement(bus, socket):
    socket.line.flaws.echo = True
    await bus.exchange(read(1))
    socket.line.devices[0].connected = False
    socket.line.stall(1)
    with pytest.raises(NoReplyError):
        await bus.exchange(WRITE)


@pytest.mark.parametrize("url", [GATEWAY])
async def test_latency_is_learnt_from_a_late_reply_and_fades_when_the_path_recovers(bus, socket):
    socket.line.flaws.latency_s = 1
    with pytest.raises(NoReplyError):
        await bus.exchange(read(1), tries=1)
    await asyncio.sleep(20)
    for _ in range(200):
        assert await bus.exchange(read(2), tries=1) == frame("=", 102)
    assert (bus.traffic.statistics.timeouts, bus.traffic.statistics.late_replies) == (1, 1)
    socket.line.flaws.latency_s = 0
    for _ in range(400):
        await bus.exchange(read(2))
    assert bus.latency.allowance_s < 0.35


async def test_a_very_late_reply_does_not_slow_a_local_port(bus, socket):
    socket.line.stall(2)
    with pytest.raises(NoReplyError):
        await bus.exchange(read(1))
    await asyncio.sleep(3)
    assert (bus.traffic.statistics.late_replies, bus.latency.allowance_s) == (3, 0.04)


@pytest.mark.parametrize("url", [GATEWAY])
@pytest.mark.parametrize("hangs_up", [False, True])
async def test_a_slot_that_is_freed_late_is_waited_for(bus, socket, hangs_up):
    socket.line.flaws = Flaws(slot_freed_s=1, hangs_up=hangs_up)
    socket.transport.abort()
    await asyncio.sleep(0)
    assert await bus.exchange(read(1), tries=1) == frame("=", 101)


async def test_nothing_is_sent_to_a_port_that_its_owner_keeps(socket):
    async def refuse():
        raise PortError(Cause.PORT_BUSY)

    bus = Bus(socket.url, LINE, Dialect(measure=measure))
    bus.connection.check_free = refuse
    with pytest.raises(PortError):
        await bus.exchange(read(1))
    assert (socket.transport, socket.sent) == (None, [])


@pytest.mark.parametrize(
    ("url", "error", "cause"),
    [
        ("/dev/toy", OSError(errno.ENOENT, "gone"), "port_missing"),
        ("/dev/toy", OSError(errno.EACCES, "denied"), "no_permission"),
        ("/dev/toy", OSError(errno.EBUSY, "locked"), "port_busy"),
        ("/dev/toy", OSError(errno.ENOTTY, "a file"), "port_failed"),
        ("esphome://proxy", OSError(errno.EBUSY, "already in use"), "port_busy"),
        (GATEWAY, TimeoutError(), "gateway_unreachable"),
        ("esphome-hass://esphome/1", RuntimeError("not ready"), "gateway_unreachable"),
    ],
)
async def test_a_port_that_does_not_open_names_the_cause(bus, socket, error, cause):
    socket.unplug(error)
    with pytest.raises(PortError) as caught:
        await bus.exchange(read(1))
    assert caught.value.cause == cause


@pytest.mark.parametrize("url", [GATEWAY])
@pytest.mark.parametrize("freed_s", [0.3, 1])
async def test_a_write_is_repeated_through_a_full_gateway_that_hangs_up(bus, socket, freed_s):
    await bus.exchange(read(1))
    socket.line.flaws = Flaws(slot_freed_s=freed_s, hangs_up=True)
    replies = iter([b"", WRITE.wire])
    socket.line.tamper = lambda *_: next(replies)
    assert await bus.exchange(WRITE) == WRITE.wire


@pytest.mark.parametrize("url", [GATEWAY])
async def test_a_write_that_must_not_be_repeated_is_not_after_a_hang_up(bus, socket):
    await bus.exchange(read(1))
    socket.line.on_request = lambda _: asyncio.get_running_loop().call_soon(socket.transport.abort)
    with pytest.raises(PortError):
        await bus.exchange(WRITE, tries=1)
    assert socket.sent.count(WRITE.wire) == 1


@pytest.mark.parametrize("url", [GATEWAY])
async def test_a_stalled_read_arrives_late_and_a_stalled_write_never(bus, socket):
    await bus.exchange(read(1))
    heard = []
    socket.line.on_request = heard.append
    socket.line.stall_requests(37)
    with pytest.raises(NoReplyError):
        await bus.exchange(WRITE)
    await bus.collect(read(2))
    assert heard == []
    await asyncio.sleep(37)
    assert heard == [read(2).wire]


@pytest.mark.parametrize("url", [GATEWAY])
async def test_the_late_echoes_of_requests_that_are_no_frames_are_no_junk(bus, socket):
    socket.line.devices[0].connected = False
    socket.line.flaws = Flaws(echo=True, latency_s=0.6)
    first, second = (replace(read(1), wire=b"\x55R" + bytes([n, 0])) for n in (1, 2))
    heard = [await bus.collect(request, hurry=True) for request in (first, second)]
    heard += [await bus.collect(request) for request in (first, first, read(2), read(3))]
    assert [junk for _, junk in heard] == [False] * 6
    socket.line.flaws = Flaws(garbage=True)
    assert (await bus.collect(read(4))).junk
