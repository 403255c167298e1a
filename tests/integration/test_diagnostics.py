import codecs
import json

import pytest
from homeassistant.helpers.json import ExtendedJSONEncoder

from custom_components.solar_rs485.diagnostics import async_get_config_entry_diagnostics
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from simulator import comlynx, replay, toshiba
from simulator.families import EXAMPLES
from tests.harness.frames import frames_in
from tests.harness.home import Home, add_entry


async def download(home):
    data = await async_get_config_entry_diagnostics(home.hass, home.entry)
    return json.dumps({"home_assistant": {}, "data": data}, indent=2, cls=ExtendedJSONEncoder)


def readings(home):
    """By device, in the order of their addresses."""
    units = sorted(home.entry.runtime_data.poller.units, key=lambda unit: unit.identity.address)
    return [
        {
            key: unit.values.get(key)
            for key, row in unit.parameters.items()
            if row.shown and key != "clock_drift"
        }
        | {"model": unit.identity.model, "faults": str([fault.key for fault in unit.faults.active])}
        for unit in units
    ]


@pytest.mark.parametrize("protocol", EXAMPLES)
async def test_a_download_hides_the_owner_and_replays(hass, home, ports, sky, tmp_path, protocol):
    devices = EXAMPLES[protocol](sky)
    devices[0].given_name = "Jensen farm"
    await home.add(protocol, *devices, url="socket://secret-host:4196")
    devices[0].set_fault(devices[0].typical_fault)
    await home.wait(60)
    text, expected = await download(home), readings(home)
    assert sum(device["faults"] != "[]" for device in expected) == 1

    serials = [unit.identity.serial for unit in home.entry.runtime_data.poller.units]
    for secret in ["secret-host", "Jens", "sneJ", *(serial[-8:-1] for serial in serials if serial)]:
        assert secret not in text
        assert secret.encode().hex() not in text
    data = json.loads(text)["data"]
    assert data["settings"]["scan_interval"] == 10
    assert data["statistics"]["requests"] > 0
    assert data["recent_frames"]
    for reply in map(bytes.fromhex, data["replies"].values()):
        assert frames_in(FAMILIES[protocol].dialect.measure, reply) == [reply]

    await home.stop()
    (tmp_path / "report.json").write_text(text)
    recording = replay.load(tmp_path / "report.json")
    ports.add(recording, url="/dev/replay")
    copy = Home(hass)
    copy.entry = await add_entry(hass, "/dev/replay", protocol, addresses=recording.address_text)
    await copy.wait(30)
    # The download asks some things afresh, and the simulated values wander a little.
    assert readings(copy) == [pytest.approx(device, rel=0.02, abs=0.03) for device in expected]


@pytest.fixture
async def report(home, sky):
    await home.add("toshiba", toshiba.Drive(sky))
    return await download(home)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: f"Grüße, here it is:\n```json\n{text}\n```\nThanks".encode("cp1252"),
        lambda text: text.replace("  ", "\xa0\xa0").encode(),
        lambda text: json.dumps(json.loads(text)["data"]).encode(),
    ],
)
async def test_a_file_is_read_as_people_send_it(report, tmp_path, save):
    (tmp_path / "report.txt").write_bytes(save(report))
    recording = replay.load(tmp_path / "report.txt")
    assert recording.answer(bytes.fromhex("2f0052fb0783")).hex() == "2f0052fb0700e063"


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text + " " * replay.LARGEST_FILE, "larger than 8 MB"),
        (lambda text: '{"data": {"inverter": 1}}', "not a diagnostics download"),
        (lambda text: '{"data": ["capture_format"]}', "not a diagnostics download"),
        (lambda text: text[:-200], "cut short"),
        (lambda text: text.replace('"capture_format": 1', '"capture_format": 2'), "format 2"),
        (lambda text: text.replace('"toshiba"', '"fronius"'), "unknown protocol"),
        (lambda text: text.replace("19200", "0"), "line settings"),
        (lambda text: text.replace('"2f00', '"zz'), "edited or damaged"),
        (lambda text: text.replace('"replies": {', '"replies": {}, "x": {'), "no replies"),
    ],
)
async def test_a_file_that_cannot_be_played_says_why(report, tmp_path, spoil, words):
    (tmp_path / "report.json").write_text(spoil(report))
    with pytest.raises(replay.CaptureError, match=words):
        replay.load(tmp_path / "report.json")


async def test_a_download_works_while_the_port_is_down(home, sky):
    await home.add("comlynx", comlynx.Inverter(sky))
    home.socket.unplug()
    await home.wait(15)
    data = json.loads(await download(home))["data"]
    assert (data["port_open"], data["devices"][0]["connection"]) == (False, "port_down")
