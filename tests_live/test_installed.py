"""Each way of installing gives something that works away from the checkout."""

import json
import sys
from zipfile import ZipFile

import pytest
from homeassistant.components.marketplace.repositories.base import RepositoryManifest
from homeassistant.components.marketplace.repositories.integration import _check_loadable_manifest
from homeassistant.components.marketplace.utils import validate

from tools import ROOT
from tools.demo import buses

from .common import SERIAL, home_assistant, run

GIT_URL = ROOT.as_uri()  # what is committed, not what is being edited
UV = (sys.executable, "-m", "uv")


def test_the_marketplace_accepts_a_branch():
    described = json.loads((ROOT / "hacs.json").read_text())
    understood = RepositoryManifest.from_dict(described)  # it drops what it finds invalid
    assert understood.manifest == described
    assert not understood.zip_release
    assert not understood.hide_default_branch

    folder = ROOT / "custom_components/solar_rs485"
    manifest = json.loads((folder / "manifest.json").read_text())
    for key, check in validate.INTEGRATION_MANIFEST_VALUES.items():
        assert check(manifest[key]) == manifest[key]
    assert validate.VALID_DOMAIN.match(manifest["domain"])
    _check_loadable_manifest(folder, folder.name)


def test_zip_has_the_integration_at_its_root_and_no_caches(dist):
    with ZipFile(dist / "solar_rs485.zip") as archive:
        names = archive.namelist()
    assert {
        "manifest.json",
        "translations/en.json",
        "brand/icon.png",
        "frontend/dashboard.js",
    } <= set(names)
    assert [name for name in names if "__pycache__" in name or name.endswith(".pyc")] == []


@pytest.mark.parametrize("source", ["zip", "git"])
async def test_integration_runs_in_a_new_configuration(source, dist, port, tmp_path):
    target = tmp_path / "config/custom_components/solar_rs485"
    target.parent.mkdir(parents=True)
    if source == "zip":
        with ZipFile(dist / "solar_rs485.zip") as archive:
            archive.extractall(target)
    else:
        await run("git", "clone", "--depth=1", GIT_URL, tmp_path / "clone")
        (tmp_path / "clone/custom_components/solar_rs485").rename(target)

    async with home_assistant(tmp_path / "config") as (_, client):
        await buses.add(client, buses.Bus(port, "csi", {"addresses": "100"}))
        (power,) = await client.entities("ac_power")
        assert power["unique_id"] == f"{SERIAL}-ac_power"
        assert await client.wait_for_number(power["entity_id"]) == 20_000


@pytest.mark.parametrize("source", ["wheel", "git"])
async def test_command_line_works_without_home_assistant(source, dist, port, tmp_path):
    venv = tmp_path / "venv"
    package = next(dist.glob("*.whl")) if source == "wheel" else f"git+{GIT_URL}"
    await run(*UV, "venv", "--no-project", "--python", sys.executable, venv)
    await run(*UV, "pip", "install", "--python", venv, package)
    assert "homeassistant" not in await run(*UV, "pip", "freeze", "--python", venv)

    program, bus = venv / "bin/solar-rs485", (port, "--protocol", "csi")
    assert SERIAL in await run(program, "scan", *bus, cwd=tmp_path)
    output = await run(program, "read", *bus, "--addresses", "100", "--json", cwd=tmp_path)
    (device,) = json.loads(output)["devices"]
    assert (device["serial"], device["faults"]) == (SERIAL, [])
    assert device["readings"]["ac_power"] == {"value": 20_000, "unit": "W"}
