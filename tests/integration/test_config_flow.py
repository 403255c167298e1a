import asyncio
import errno
import json
import math
import re
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.data_entry_flow import FlowResultType
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockModule,
    async_capture_events,
    mock_integration,
)

from custom_components.solar_rs485 import config_flow
from custom_components.solar_rs485.const import DOMAIN
from custom_components.solar_rs485.protocols.wire.port import LineSettings
from simulator import comlynx, csi, goodwe, toshiba
from simulator.families import EXAMPLES
from simulator.line import Flaws
from tests.harness.home import add_entry, search, settle
from tests.harness.ports import PORT

GATEWAY = "socket://127.0.0.1:4196"
ESPHOME = "esphome-hass://esphome/01J?port_name=RS485+A"
ENGLISH = json.loads((Path(config_flow.__file__).parent / "translations/en.json").read_text())


def suggested(result):
    fields = {str(field): field for field in result["data_schema"].schema}
    section = result["data_schema"].schema[fields["advanced"]].schema.schema
    return {
        str(f): f.description["suggested_value"]
        for f in [*fields.values(), *section]
        if f.description
    }


async def reconfigure(home):
    context = {"source": "reconfigure", "entry_id": home.entry.entry_id}
    return await home.hass.config_entries.flow.async_init(DOMAIN, context=context)


@pytest.mark.parametrize("protocol", EXAMPLES)
async def test_a_port_is_all_that_is_needed(hass, ports, sky, protocol):
    devices = EXAMPLES[protocol](sky)
    ports.add(*devices)
    progress = async_capture_events(hass, "data_entry_flow_progress_update")
    entry = await add_entry(hass, f"  {PORT} ")
    await asyncio.sleep(120)
    assert entry.state is ConfigEntryState.LOADED
    assert (entry.data["protocol"], entry.data["port"]) == (protocol, PORT)
    assert len(entry.data["devices"]) == len(devices)
    assert [device.writes for device in devices] == [[]] * len(devices)
    shares = [event.data["progress"] for event in progress]
    assert shares == sorted(shares)
    assert 0 < shares[-1] <= 1


async def test_what_a_device_calls_itself_stays_text(hass, ports, sky):
    ports.add(goodwe.Inverter(sky, "[x](y)<b>*"))
    listed = (await search(hass, protocol="goodwe"))["description_placeholders"]["devices"]
    assert "GoodWe &#91;x&#93;&#40;y&#41;&#60;b&#62;&#42;" in listed


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OSError(errno.ENOENT, "gone"), "port_missing"),
        (OSError(errno.EACCES, "denied"), "no_permission"),
        (OSError(errno.EBUSY, "locked"), "port_busy"),
    ],
)
async def test_a_port_error_keeps_the_input_and_can_be_mended(hass, ports, sky, error, cause):
    socket = ports.add(toshiba.Drive(sky))
    socket.unplug(error)
    result = await search(hass, protocol="toshiba", baudrate=19200, addresses="0")
    assert (result["step_id"], result["errors"]) == ("user", {"base": cause})
    assert suggested(result) == {
        "port": PORT,
        "protocol": "toshiba",
        "baudrate": 19200,
        "addresses": "0",
    }

    socket.plug_in()
    flow, flow_id = hass.config_entries.flow, result["flow_id"]
    await flow.async_configure(flow_id, {"port": PORT, "protocol": "toshiba"})
    await hass.async_block_till_done()
    await flow.async_configure(flow_id)
    assert (await flow.async_configure(flow_id, {}))["type"] is FlowResultType.CREATE_ENTRY


@pytest.mark.parametrize(
    ("flaw", "cause"), [(None, "silence"), ("echo", "echo_only"), ("garbage", "garbage")]
)
async def test_a_line_without_devices_names_its_cause(hass, ports, flaw, cause):
    socket = ports.add()
    if flaw:
        setattr(socket.line.flaws, flaw, True)
    result = await search(hass)
    assert (result["step_id"], result["errors"]) == ("user", {"base": cause})
    assert socket.transport is None


async def test_an_unsupported_model_is_named(hass, ports, sky):
    ports.add(goodwe.Inverter(sky, "GW10K-ET", "9010KETU000W0001"))
    result = await search(hass)
    assert result["errors"] == {"base": "unsupported_model"}
    assert result["description_placeholders"]["detail"] == "GoodWe GW10K-ET"
    assert "own GoodWe integration" in result["description_placeholders"]["advice"]


@pytest.mark.parametrize(
    ("port", "protocol", "addresses", "cause"),
    [
        ("socket://nowhere", "auto", "", "invalid_port"),
        (PORT, "auto", "1, two", "invalid_addresses"),
        (PORT, "csi", "12.6.177", "address_out_of_range"),
    ],
)
async def test_bad_input_is_refused_before_the_port_is_touched(
    hass, ports, port, protocol, addresses, cause
):
    socket = ports.add()
    result = await search(hass, port, protocol, addresses=addresses)
    assert result["errors"] == {"base": cause}
    assert socket.sent == []


async def test_closing_the_dialog_ends_the_search_and_frees_the_port(hass, ports):
    socket, flow = ports.add(), hass.config_entries.flow
    first, second = [
        (await flow.async_init(DOMAIN, context={"source": "user"}))["flow_id"] for _ in range(2)
    ]
    await flow.async_configure(first, {"port": PORT})
    await asyncio.sleep(2)
    assert (await flow.async_configure(second, {"port": PORT}))["reason"] == "already_in_progress"
    flow.async_abort(first)
    sent = len(socket.sent)
    await asyncio.sleep(5)
    assert (len(socket.sent), socket.transport) == (sent, None)


@pytest.mark.parametrize(
    "again", ["127.0.0.1:4196", "TCP://localhost:4196", "rfc2217://127.0.0.1:4196"]
)
async def test_a_gateway_cannot_be_added_twice(hass, ports, sky, again):
    ports.add(toshiba.Drive(sky), url=GATEWAY)
    await add_entry(hass, " 127.0.0.1:4196", "toshiba")
    assert (await search(hass, again))["reason"] == "already_configured"
    for other in ("127.0.0.1:4197", "esphome-hass://esphome/1?port_name=Bus"):
        assert (await search(hass, other))["step_id"] == "user"


async def test_a_local_port_cannot_be_added_twice_through_a_link(hass, ports, sky, tmp_path):
    ports.add(toshiba.Drive(sky))
    await add_entry(hass, protocol="toshiba")
    (tmp_path / "alias").symlink_to(PORT)
    assert (await search(hass, str(tmp_path / "alias")))["reason"] == "already_configured"


async def test_a_local_port_is_stored_by_its_id(hass, ports, sky):
    by_id = "/dev/serial/by-id/usb-FTDI_1234-if00-port0"
    ports.add(toshiba.Drive(sky), url=by_id)
    with patch("homeassistant.components.usb.get_serial_by_id", {"/dev/ttyUSB0": by_id}.get):
        entry = await add_entry(hass, "/dev/ttyUSB0", "toshiba")
    assert entry.data["port"] == by_id


@pytest.fixture
def crowd(ports, sky):
    inverters = [csi.Inverter(sky, serial=f"CSI0000000000000000{n}") for n in range(3)]
    return ports.add(*inverters), inverters


async def test_inverters_at_one_address_are_left_alone_by_default(hass, crowd):
    result = await search(hass, protocol="csi")
    assert result["step_id"] == "assign"
    result = await hass.config_entries.flow.async_configure(result["flow_id"], {})
    assert result["errors"] == {"base": "address_conflict"}
    assert [inverter.writes for inverter in crowd[1]] == [[], [], []]


async def test_inverters_at_one_address_are_given_their_own_on_request(hass, crowd):
    flow_id = (await search(hass, protocol="csi"))["flow_id"]
    await hass.config_entries.flow.async_configure(flow_id, {"assign": True})
    result = await hass.config_entries.flow.async_configure(flow_id, {})
    await settle(hass)
    assert sorted(inverter.address for inverter in crowd[1]) == [1, 2, 3]
    assert [unit.online for unit in result["result"].runtime_data.poller.units] == [True] * 3


async def test_a_port_that_goes_before_the_assignment_is_reported(hass, crowd):
    flow_id = (await search(hass, protocol="csi"))["flow_id"]
    crowd[0].unplug()
    result = await hass.config_entries.flow.async_configure(flow_id, {"assign": True})
    assert result["errors"] == {"base": "port_missing"}


async def test_reconfiguring_the_port_at_night_keeps_every_entity(hass, home, ports, sky):
    inverter = comlynx.Inverter(sky)
    await home.add("comlynx", inverter)
    sky.hold(0.01)
    await home.wait(70)
    before, total = {e.unique_id: e.entity_id for e in home.entities()}, home.state("energy_total")
    inverter.connected = False
    await home.wait(60)

    result = await reconfigure(home)
    assert suggested(result) == {
        "port": PORT,
        "baudrate": 19200,
        "parity": "none",
        "addresses": "12.6.177",
    }
    result = await hass.config_entries.flow.async_configure(
        result["flow_id"], {"port": "/dev/ttyNew"}
    )
    assert result["errors"] == {"base": "port_missing"}
    ports.add(inverter, url="/dev/ttyNew")
    result = await hass.config_entries.flow.async_configure(
        result["flow_id"], {"port": "/dev/ttyNew"}
    )
    await hass.async_block_till_done()

    assert result["reason"] == "reconfigure_successful"
    assert (home.entry.title, home.socket.transport) == ("Danfoss ComLynx (ttyNew)", None)
    assert {e.unique_id: e.entity_id for e in home.entities()} == before
    assert home.state("energy_total") == total
    inverter.connected = True
    await home.wait(60)
    assert home.state("connection") == "online"


async def test_reconfiguring_line_settings_and_addresses(hass, home, sky):
    await home.add("toshiba", toshiba.Drive(sky))
    home.line.devices.append(toshiba.Drive(sky, 7))
    for drive in home.line.devices:
        drive.line = LineSettings(9600, "odd")
    result = await reconfigure(home)
    advanced = {"baudrate": 9600, "parity": "odd", "addresses": "7"}
    await hass.config_entries.flow.async_configure(
        result["flow_id"], {"port": PORT, "advanced": advanced}
    )
    await home.wait(30)
    assert [home.state("connection", f"{home.entry.entry_id}_{n}") for n in (0, 7)] == [
        "online"
    ] * 2


async def test_options(home, sky):
    await home.add("toshiba", toshiba.Drive(sky))
    await home.set_options(scan_interval=1.0)
    assert home.entry.options == {
        "scan_interval": 1,
        "write_access": "standard",
        "write_budget": 50,
    }
    polls = []
    home.entry.runtime_data.async_add_listener(lambda: polls.append(1))
    await home.wait(20.5)
    assert len(polls) == 20


def said(result):
    """The error as the form shows it."""
    text = ENGLISH["config"]["error"][result["errors"]["base"]]
    return text.format(**result["description_placeholders"])


async def test_advice_is_for_this_port_and_the_named_family_only(hass, ports):
    ports.add()
    ports.add(url=GATEWAY)
    local, remote = [said(await search(hass, port, "toshiba")) for port in (PORT, GATEWAY)]
    assert ("F829" in local, "F829" in remote) == (True, True)
    assert ("gateway" in local, "gateway" in remote) == (False, True)
    assert not re.search("night|GoodWe|dongle", local + remote)


async def test_a_failed_step_is_named_and_its_trace_holds_no_serial_number(hass, ports, sky):
    serial = "1010KDTU87654321"
    line = ports.add(goodwe.Inverter(sky, serial=serial)).line
    line.tamper = lambda _, reply: reply if reply[4:6] == b"\x00\x80" else b""  # it only asks
    result = await search(hass, protocol="goodwe")
    assert re.search("A device answered.*GoodWe.* failed", said(result))
    trace = result["description_placeholders"]["trace"]
    assert re.search(f"reply +aa55.*{b'1010KDTU00000001'.hex()}", trace)
    assert not re.search(f"87654321|{b'87654321'.hex()}|{PORT}", trace + said(result))


@pytest.mark.parametrize(
    ("port", "theirs"),
    [
        (PORT, {"device": PORT}),
        (ESPHOME, {"device": {"path": ESPHOME.replace("+", "%20")}}),
        (GATEWAY, {"port": "tcp://localhost:4196"}),
        (GATEWAY, {"host": "localhost", "port": 4196}),
    ],
)
async def test_a_port_that_another_integration_uses_is_not_opened(hass, ports, sky, port, theirs):
    socket = ports.add(toshiba.Drive(sky), url=port)
    mock_integration(hass, MockModule("meter", dependencies=["usb"]))
    other = MockConfigEntry(domain="meter", title="Cellar", data=theirs)
    other.add_to_hass(hass)
    other.mock_state(hass, ConfigEntryState.LOADED)
    result = await search(hass, port, "toshiba")
    assert (result["errors"], socket.line.master_line) == ({"base": "port_busy"}, None)
    assert (socket.sent, said(result).endswith("Cellar")) == ([], True)
    other.mock_state(hass, ConfigEntryState.NOT_LOADED)
    assert (await search(hass, port, "toshiba"))["step_id"] == "confirm"


async def test_an_esphome_port_is_titled_by_its_device_and_name(hass, ports, sky):
    MockConfigEntry(domain="proxy", entry_id="01J", title="Shed").add_to_hass(hass)
    ports.add(toshiba.Drive(sky), url=ESPHOME)
    assert (await add_entry(hass, ESPHOME, "toshiba")).title == "Toshiba VF-S15 (Shed RS485 A)"


async def test_a_key_is_kept_but_never_shown(hass, home, sky, caplog):
    url = "esphome://shed:6053/?port_name=Bus&key=s3cret/="
    await home.add("toshiba", toshiba.Drive(sky), url=url)
    form = await reconfigure(home)
    shown = suggested(form)["port"]
    await hass.config_entries.flow.async_configure(form["flow_id"], {"port": shown})
    await hass.async_block_till_done()
    home.socket.unplug(OSError(f"cannot open {url}"))
    await home.wait(30)
    assert (home.entry.data["port"], home.state("connection")) == (url, "port_down")
    assert home.entry.title == "Toshiba VF-S15 (shed:6053 Bus)"
    assert "s3cret" not in shown + caplog.text


@pytest.mark.parametrize("is_day", [True, False])
@pytest.mark.parametrize("error", ["gateway_hangs_up", "silence"])
async def test_reconfiguring_to_a_gateway_that_gives_nothing(
    hass, home, ports, sky, clock, error, is_day
):
    await home.add("comlynx", comlynx.Inverter(sky))
    if not is_day:
        sky.hold(0)
        await home.restart(hours=11)
    gateway = ports.add(url="socket://127.0.0.1:8899")
    if error == "gateway_hangs_up":
        gateway.closed_at, gateway.line.flaws = math.inf, Flaws(hangs_up=True)
    flow_id = (await reconfigure(home))["flow_id"]
    result = await hass.config_entries.flow.async_configure(flow_id, {"port": "127.0.0.1 8899"})
    await hass.async_block_till_done()
    if is_day or error != "silence":
        assert (result["errors"], home.entry.data["port"]) == ({"base": error}, PORT)
    else:
        assert home.entry.data["port"] == gateway.url


async def test_addresses_that_no_one_protocol_has_are_not_blamed_on_the_wires(hass, ports):
    ports.add()
    result = await search(hass, addresses="0, 12.6.177")
    assert [*result["errors"].values()] == ["address_out_of_range"]
