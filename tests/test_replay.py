"""`scripts/replay` on small logs of its own, and on the real ones where they are at hand."""

import json
import lzma
import math
import subprocess
from datetime import UTC, datetime

import pytest

from tools import ROOT
from tools.benchmark import real_plants
from tools.replay.plant_file import BadFileError
from tools.replay.player import replay

START = int(datetime(2026, 6, 1, tzinfo=UTC).timestamp())
HEADER = "time,inverter,ac_power,energy_total,status"
PLANT = {
    "latitude": 49,
    "longitude": 0,
    "time_zone": "UTC",
    "longest_step_s": 900,
    "inverters": {"roof": {"kind": "solar", "rated_w": 5000, "count_kwh": 0.1}},
}


def rows(days, idle=lambda day, hour: False, status="waiting", jump=lambda day: 0):
    kwh = 1000.0
    for second in range(0, days * 86400, 600):
        day, hour = second // 86400, second % 86400 / 3600
        watts = max(0, round(4000 * math.sin(math.pi * (hour - 5) / 14))) * (5 < hour < 19)
        cells = ",," if not watts else f"0,{{}},{status}" if idle(day, hour) else None
        kwh += 0 if cells else watts / 6000
        cells = (cells or f"{watts},{{}},producing").format(round(kwh + jump(day), 1))
        yield f"{START + second},roof,{cells}"


def folder_with(path, lines, plant=PLANT):
    (path / "plant.json").write_text(json.dumps(plant, indent=1))
    (path / "log.csv.xz").write_bytes(lzma.compress("\n".join(lines).encode()))
    return path


def test_the_script_prints_alarms_and_repairs_from_any_folder(tmp_path):
    log = rows(9, lambda day, _: day == 7, "producing", lambda day: 50 * (day >= 3))
    folder_with(tmp_path, [HEADER, *log])

    def run(*more):
        command = [ROOT / "scripts/replay", ".", *more]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)

    told = json.loads(run("--json").stdout)
    (alarm,) = told["alarms"]
    assert (alarm["inverter"], alarm["fault"]) == ("roof", "not_producing")
    assert 7 < (alarm["raised"] - START) / 86400 < 7.4 < 8 < (alarm["cleared"] - START) / 86400
    assert told["repairs"] == [{"inverter": "roof", "offered_kwh": pytest.approx(50, abs=0.3)}]
    assert "Idle although the sun is up" in run().stdout


@pytest.mark.parametrize(
    ("status", "until_h", "alarms"), [("waiting", 10, 0), ("waiting", 13, 1), ("producing", 10, 1)]
)
def test_a_lone_inverter_may_wait_out_a_morning_of_rain(tmp_path, status, until_h, alarms):
    log = rows(8, lambda day, hour: day == 7 and hour < until_h, status)
    assert len(replay(folder_with(tmp_path, [HEADER, *log])).alarms) == alarms


def test_a_hole_is_downtime_whose_energy_is_booked(tmp_path):
    whole = [HEADER, *rows(4)]
    made_kwh = replay(folder_with(tmp_path, whole)).totals_kwh["roof"]
    told = replay(folder_with(tmp_path, whole[:200] + whole[400:]))
    assert (told.alarms, told.repairs, told.totals_kwh["roof"]) == ([], [], pytest.approx(made_kwh))


def test_a_log_from_a_spreadsheet_is_read_alike(tmp_path):
    lines = [HEADER, *rows(1)]
    made = replay(folder_with(tmp_path, lines)).totals_kwh
    saved = "\r\n".join(lines).replace(",", " ; ").replace(".", ",").upper() + "\r\n;;\r\n"
    (tmp_path / "log.csv.xz").unlink()
    (tmp_path / "log.csv").write_text(saved, "utf-8-sig")
    assert replay(tmp_path).totals_kwh == made


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "line 1: the header must begin"),
        ([HEADER], "line 2: there is no row"),
        (["time,inverter,ac_powr"], "line 1: .*did you mean ac_power"),
        (["time,inverter,ac_power,AC power"], "line 1: .*twice"),
        (["time,inverter,energy_total"], "line 1: there is no column ac_power"),
        ([HEADER, f"{START},roof,5,1"], "line 2: it has 4 cells, and the header 5"),
        ([HEADER, f"{START}000,roof,,,"], "line 2: the time .* is not in Unix seconds"),
        ([HEADER, f"{START},roof,,,", "", f"{START - 1},roof,,,"], "line 4: its time is before"),
        ([HEADER, f"{START},barn,,,"], "line 2: plant.json has no inverter 'barn'"),
        ([HEADER, f"{START},roof,5 kW,,"], "line 2: ac_power is '5 kW', which is no number"),
        (["time;inverter;ac_power", f"{START};roof;2.400"], "line 2: .*could be thousands"),
        ([HEADER, f"{START},roof,inf,,"], "line 2: ac_power is 'inf'"),
        (["time,inverter,ac_power,fault", f"{START},roof,5,2"], "line 2: fault is '2'"),
    ],
)
def test_a_bad_log_gets_its_line_and_cause(tmp_path, lines, cause):
    with pytest.raises(BadFileError, match=f"log.csv.xz, {cause}"):
        replay(folder_with(tmp_path, lines))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"longitude": "east"}, "line 3: longitude must be a number"),
        ({"time_zone": "Mars"}, "line 4: time_zone must be"),
        ({"inverters": {"roof": {"kind": "wind"}}}, "line 7: the kind of 'roof'"),
        ({"inverters": {"roof": {"kind": "solar", "rated_w": 0}}}, "line 9: rated_w must be"),
    ],
)
def test_a_bad_plant_gets_its_line_and_cause(tmp_path, change, cause):
    with pytest.raises(BadFileError, match=f"plant.json, {cause}"):
        replay(folder_with(tmp_path, [HEADER], PLANT | change))


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({"longest_step_s": 300}, "hardly watched"),
        ({"longitude": -110}, "produces at night"),
        ({"inverters": {"roof": {"kind": "hybrid"}}}, "has no pv_power"),
        ({"inverters": PLANT["inverters"] | {"barn": {"kind": "solar"}}}, "barn has no rows"),
    ],
)
def test_a_log_that_does_not_fit_its_plant_gets_a_warning(tmp_path, change, doubt):
    (told,) = replay(folder_with(tmp_path, [HEADER, *rows(1)], PLANT | change)).doubts
    assert doubt in told


def test_a_log_that_is_cut_off_is_not_taken_for_whole(tmp_path):
    path = folder_with(tmp_path, [HEADER, *rows(2)]) / "log.csv.xz"
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(BadFileError, match=r"line \d+: it is cut off"):
        replay(tmp_path)


@pytest.mark.skipif(not real_plants.FOLDER.exists(), reason="the logs are not beside this clone")
def test_a_wet_climate_raises_only_its_real_faults():
    told = replay(real_plants.FOLDER / "auckland")
    assert ({*real_plants.labels_of(told)}, told.repairs) == (
        real_plants.REAL_FAULTS["auckland"],
        [],
    )
