import errno
import io
import json
import sys
from contextlib import redirect_stdout

import pytest

from custom_components.solar_rs485.protocols import cli
from custom_components.solar_rs485.protocols.model.errors import Cause
from simulator import comlynx, csi, goodwe, toshiba
from tests.harness.devices import POWER_KEYS, TYPICAL
from tests.harness.ports import PORT


@pytest.fixture
def run(capsys):
    async def run(*arguments):
        code = await cli.run(arguments)
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_read_as_json(run, ports, sky, protocol):
    device = TYPICAL[protocol](sky)
    device.set_fault(device.typical_fault)
    ports.add(device)
    code, out, _ = await run("read", PORT, "--json")
    (found,) = json.loads(out)["devices"]
    assert list(found) == ["protocol", "address", "model", "serial", "readings", "faults"]
    assert (code, found["protocol"], len(found["faults"]), device.writes) == (0, protocol, 1, [])
    assert found["readings"][POWER_KEYS[protocol]]["unit"] == "W"
    assert found["readings"]["status"]["value"]


async def test_read_as_a_table(run, ports, sky):
    ports.add(comlynx.Inverter(sky))
    code, out, _ = await run(
        "read", f" {PORT} ", "--protocol", "ComLynx", "--addresses", "12-6-177"
    )
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0
    assert lines[:3] == [
        "Danfoss ComLynx at 19200 8N1",
        "",
        "Danfoss TLX 12.5k (123456N312) @ 12.6.177, firmware 3.05",
    ]
    assert {"AC power 10000 W", "PV1 voltage 601 V", "Status on grid", "Faults none"} <= set(lines)


async def test_scan_with_progress_on_a_terminal(run, ports, sky, monkeypatch):
    ports.add(toshiba.Drive(sky))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    code, out, err = await run("scan", PORT, "--json", "--baudrate", "19200", "--parity", "E")
    assert (code, json.loads(out)["devices"][0]["protocol"]) == (0, "toshiba")
    assert "[###" in err


async def test_trace_shows_the_frames(run, ports, sky):
    ports.add(toshiba.Drive(sky))
    _, _, err = await run("scan", PORT, "--protocol", "toshiba", "--trace")
    assert "reply   2f 00 52 fb 07 00 e0 63" in err


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (("scan", PORT), 1, "silence: Nothing answered"),
        (("scan", "socket://x"), 2, "invalid_port"),
        (("scan", PORT, "--addresses", "a"), 2, "invalid_addresses"),
        (("read", "/dev/none"), 3, "port_missing"),
        (("read", "/dev/locked"), 3, "no_permission"),
        (("scan", "/dev/crowded", "--protocol", "csi"), 1, "address_conflict"),
        (("scan", "/dev/mixed", "--protocol", "goodwe"), 4, "Could not be read: GoodWe GW10K-ET"),
    ],
)
async def test_failures_have_a_cause_and_an_exit_code(run, ports, sky, arguments, code, words):
    ports.add()
    ports.add(url="/dev/locked").unplug(OSError(errno.EACCES, "Permission denied"))
    ports.add(csi.Inverter(sky), csi.Inverter(sky, serial="CS2"), url="/dev/crowded")
    ports.add(
        goodwe.Inverter(sky), goodwe.Inverter(sky, "GW10K-ET", "9010KETU000W0001"), url="/dev/mixed"
    )
    got, _, err = await run(*arguments)
    assert got == code
    assert words in err


@pytest.mark.parametrize("option", [("--baudrate", "0"), ("--protocol", "sma")])
def test_a_bad_option_is_a_usage_error(option):
    with pytest.raises(SystemExit) as caught:
        cli.main(["scan", PORT, *option])
    assert caught.value.code == 2


def test_every_cause_has_advice():
    assert set(Cause) <= cli.ADVICE.keys()


async def test_a_failure_shows_no_key_and_advises_on_the_named_family_only(ports, capsys):
    url = "esphome://shed/?port_name=Bus&key=s3cret"
    ports.add(url=url)
    assert await cli.run(["scan", url, "--protocol", "toshiba"]) == 1
    assert await cli.run(["scan", "socket://shed?key=s3cret"]) == 2
    said = capsys.readouterr().err
    assert [word for word in ("F829", "proxy", "night", "s3cret") if word in said] == [
        "F829",
        "proxy",
    ]


@pytest.mark.parametrize("protocol", TYPICAL)
async def test_a_device_is_read_over_a_slow_network(ports, sky, capsys, protocol):
    ports.add(TYPICAL[protocol](sky), url="socket://shed:1").line.flaws.latency_s = 1
    assert await cli.run(["read", "shed:1", "--json", "--protocol", protocol]) == 0
    (device,) = json.loads(capsys.readouterr().out)["devices"]
    assert device["readings"][POWER_KEYS[protocol]]["value"] > 0


@pytest.mark.parametrize(
    ("encoding", "unit"), [("cp1252", "Ohm"), ("ascii", "Ohm"), ("utf-8", "Ω")]
)
async def test_a_table_is_written_in_any_encoding(ports, sky, encoding, unit):
    ports.add(csi.Inverter(sky))
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding=encoding)) as file:
        assert await cli.run(["read", PORT, "--protocol", "csi"]) == 0
    file.seek(0)
    assert unit in (text := file.read())
    assert "?" not in text


@pytest.mark.parametrize(
    "addresses",
    ["16.1.1", "0, 12.6.177", "1.1." + "9" * 5000, "9" * 3000 + ".1.1"],
    ids=["in_none", "in_no_one", "endless", "huge"],
)
async def test_addresses_that_no_protocol_has_are_a_usage_error(run, ports, sky, addresses):
    socket = ports.add(csi.Inverter(sky))
    code, _, _ = await run("scan", PORT, "--addresses", addresses)
    assert (code, socket.sent) == (cli.EXIT_USAGE, [])


@pytest.fixture
def history(run, tmp_path):
    async def history(table, *flags):
        (path := tmp_path / "days.csv").write_text(table)
        return await run("history", str(path), *flags)

    return history


DAYS = "Date;West kWh;East kWh\n2019-06-06;0.1;4.35\n2019-06-05;0.2;\n"


async def test_history_as_json_keeps_the_order_of_the_file(history):
    code, out, err = await history(DAYS, "--json")
    assert (code, err) == (0, "")
    assert "".join(out.split()) == (
        '{"inverters":{"West":{"2019-06-06":0.1,"2019-06-05":0.2},"East":{"2019-06-06":4.35}}}'
    )


async def test_history_as_a_summary(history):
    _, out, _ = await history(DAYS)
    assert out.splitlines() == [
        "West: 2019-06-05 to 2019-06-06, 2 days, 0.300 kWh",
        "East: 2019-06-06 to 2019-06-06, 1 day, 4.350 kWh",
    ]


async def test_history_names_the_flags_that_answer_its_questions(history):
    table = "Date;Roof\n01/02/2019;1.234\n"
    code, out, err = await history(table)
    assert (code, out) == (2, "")
    assert [line.partition("Pass ")[2] for line in err.splitlines()] == [
        "--unit wh or kwh or mwh.",
        "--date-order dmy or mdy.",
        "--decimal-mark point or comma.",
    ]
    _, out, _ = await history(table, "--unit=Wh", "--date-order=mdy", "--decimal-mark=comma")
    assert out == "Roof: 2019-01-02 to 2019-01-02, 1 day, 1.234 kWh\n"


async def test_history_of_a_bad_file(history):
    code, out, err = await history(DAYS + "2019-06-31;1;1\n", "--json")
    assert (code, out) == (2, "")
    assert err.startswith('file_bad_date: Line 4: "2019-06-31" is no date')


@pytest.mark.parametrize("name", ["missing.csv", "."])
async def test_history_of_what_is_no_file(run, tmp_path, name):
    code, out, err = await run("history", str(tmp_path / name))
    assert (code, out) == (2, "")
    assert err.startswith("file_unreadable: ")
