"""The main rules of hassfest and of HACS, which need a network, and two that import-linter cannot see."""

import ast
import json
import re
import shutil
import struct
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import voluptuous as vol
from homeassistant.const import MAJOR_VERSION, MINOR_VERSION, Platform
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.selector import selector
from homeassistant.util.yaml import load_yaml_dict

from custom_components.solar_rs485.const import DOMAIN
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.services import async_register_services
from tools.entity_catalogue import texts

ROOT = Path(__file__).parents[1]
INTEGRATION = ROOT / "custom_components" / DOMAIN
PROTOCOLS = INTEGRATION / "protocols"
MANIFEST = json.loads((INTEGRATION / "manifest.json").read_text())
ACTIONS = load_yaml_dict(INTEGRATION / "services.yaml")
BLUEPRINTS = sorted((INTEGRATION / "frontend/blueprints").iterdir())
# hassfest lets any integration use these without declaring them.
ALWAYS_THERE = {*Platform, "diagnostics", "persistent_notification", "repairs"}


def imports(path):
    """Yield the dotted name of all that a file imports. A relative one keeps its dots."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (package + alias.name for alias in node.names)


def project_version(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"]


def test_the_manifest_has_the_keys_that_hassfest_and_hacs_want():
    address = vol.All(cv.url, vol.Match("https://"))
    schema = {
        "domain": INTEGRATION.name,
        "name": str,
        "after_dependencies": [str],
        "codeowners": vol.All([vol.Match(r"@[\w-]+$")], vol.Length(min=1)),
        "config_flow": True,
        "dependencies": [str],
        "documentation": address,
        "integration_type": "hub",
        "iot_class": "local_polling",
        "issue_tracker": address,
        "loggers": [str],
        "requirements": [],  # a custom integration may not list what Home Assistant brings
        "version": vol.Match(r"\d+\.\d+\.\d+$"),
    }
    assert vol.Schema(schema, required=True)(MANIFEST) == MANIFEST


def test_the_manifest_is_ordered():
    assert list(MANIFEST) == ["domain", "name", *sorted(MANIFEST.keys() - {"domain", "name"})]


def test_the_versions_agree():
    assert MANIFEST["version"] == project_version(ROOT)


def test_every_imported_integration_is_declared():
    used = {
        name.split(".")[2]
        for path in INTEGRATION.rglob("*.py")
        for name in imports(path)
        if name.startswith("homeassistant.components.")
    }
    assert used - ALWAYS_THERE == {*MANIFEST["dependencies"], *MANIFEST["after_dependencies"]}


def test_hacs_can_install_a_branch_and_asks_for_the_release_that_is_tested():
    assert json.loads((ROOT / "hacs.json").read_text()) == {
        "name": MANIFEST["name"],
        "homeassistant": f"{MAJOR_VERSION}.{MINOR_VERSION}.0",
    }


def test_hacs_finds_one_integration_and_a_licence():
    assert list(ROOT.glob("custom_components/*/manifest.json")) == [INTEGRATION / "manifest.json"]
    assert (ROOT / "LICENSE").read_text().startswith("MIT License\n")


@pytest.mark.parametrize(("name", "pixels"), [("icon.png", 256), ("icon@2x.png", 512)])
def test_the_brand_icon_is_a_square_png(name, pixels):
    header = struct.unpack_from(">8s8x2I", (INTEGRATION / "brand" / name).read_bytes())
    assert header == (b"\x89PNG\r\n\x1a\n", pixels, pixels)


async def test_the_described_actions_and_fields_are_the_registered_ones(hass):
    async_register_services(hass)
    registered = {
        name: {str(field): isinstance(field, vol.Required) for field in action.schema.schema}
        for name, action in hass.services.async_services_for_domain(DOMAIN).items()
    }
    assert registered == {
        name: {key: field.get("required", False) for key, field in action["fields"].items()}
        for name, action in ACTIONS.items()
    }


@pytest.mark.parametrize("name", ACTIONS)
def test_each_field_has_a_valid_selector_that_takes_its_example(name):
    assert ACTIONS[name].keys() == {"fields"}
    for field in ACTIONS[name]["fields"].values():
        assert field.keys() <= {"required", "example", "default", "selector"}
        check = selector(field["selector"])
        if "example" in field and check.selector_type in {"number", "select", "time", "datetime"}:
            check(field["example"])


def test_every_action_has_an_icon_and_every_icon_a_use():
    icon = vol.Match(r"mdi:[a-z0-9-]+$")
    entities = {}
    for text in texts():
        entities.setdefault(vol.Optional(text.platform), {})[vol.Optional(text.key)] = {
            "default": icon
        }
    schema = {"entity": entities, "services": {name: {"service": icon} for name in ACTIONS}}
    triggers = load_yaml_dict(INTEGRATION / "triggers.yaml")
    schema["triggers"] = {name: {"trigger": icon} for name in triggers}
    icons = json.loads((INTEGRATION / "icons.json").read_text())
    assert vol.Schema(schema, required=True)(icons) == icons


def test_the_protocols_import_only_each_other_the_standard_library_and_serialx():
    """The wheel ships them under another name, and without Home Assistant."""
    for path in PROTOCOLS.rglob("*.py"):
        for name in imports(path):
            if levels := len(name) - len(name.lstrip(".")):
                assert path.parents[levels - 1].is_relative_to(PROTOCOLS), (path, name)
            else:
                assert name.split(".")[0] in {*sys.stdlib_module_names, "serialx"}, (path, name)


def test_the_home_assistant_layer_names_no_family():
    makers = {device.manufacturer for family in FAMILIES.values() for device in family.examples}
    names = re.compile(rf"(?<![a-z])({'|'.join({*FAMILIES, *makers})})(?![a-z])", re.IGNORECASE)
    layer = (path for path in INTEGRATION.rglob("*.py") if not path.is_relative_to(PROTOCOLS))
    named = {path: names.findall(path.read_text()) for path in layer}
    assert {file: found for file, found in named.items() if found} == {}


@pytest.mark.parametrize(
    ("pattern", "file"),
    [
        (r"\bissue_registry\b", "issues.py"),
        (r"\bCONF_DEVICES\b", "entry_data.py"),
        (r"(?m)^ +[\w., ]*\bcredit\.\w+[\w., ]* [-+]?= ", "rise_validator.py"),
        (r"(?m)^ +[\w., ]*\brecord\.\w+[\w., ]* [-+]?= ", "counter_tracker.py"),
        (r"\bSteadyClock\(", "ledger.py"),
    ],
)
def test_a_piece_of_state_has_one_writer(pattern, file):
    assert [p.name for p in INTEGRATION.rglob("*.py") if re.search(pattern, p.read_text())] == [
        file
    ]


@pytest.mark.parametrize("path", BLUEPRINTS, ids=lambda path: path.stem)
def test_a_blueprint_asks_for_everything_through_selectors_and_is_in_the_manual(path):
    inputs = load_yaml_dict(path)["blueprint"]["input"]
    assert all(selector(field["selector"]) for field in inputs.values())
    assert not re.findall(r'entity_id: (?!!input|"{{ \w+ }}").*', path.read_text())
    assert f"`{path.name}`" in (ROOT / "docs/automations.md").read_text()


def test_the_blueprints_live_in_one_place():
    assert len(BLUEPRINTS) == 6
    assert not (ROOT / "blueprints").exists()


@pytest.mark.parametrize("path", sorted(ROOT.glob(".github/workflows/*")), ids=lambda p: p.stem)
def test_a_workflow_runs_only_scripts_that_can_be_run(path):
    steps = [step for job in load_yaml_dict(path)["jobs"].values() for step in job["steps"]]
    assert steps
    for program in (step["run"].split()[0] for step in steps if "run" in step):
        assert "/" not in program or shutil.which(ROOT / program)


@pytest.fixture
def stamp(tmp_path):
    """Runs the release's script on a copy of the files that ship."""
    for folder in (".github", "custom_components"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=lambda *_: ["__pycache__"])
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "README.md").write_text("github.com/OWNER/REPOSITORY")
    script = tmp_path / ".github/stamp-release"
    return lambda *args: subprocess.run([script, *args], capture_output=True, text=True)


def test_a_release_gets_its_address_and_version(stamp, tmp_path):
    assert stamp("an-owner/a.repository", "v12.3.4").returncode == 0
    integration = tmp_path / INTEGRATION.relative_to(ROOT)
    assert json.loads((integration / "manifest.json").read_text()) == MANIFEST | {
        "codeowners": ["@an-owner"],
        "documentation": "https://github.com/an-owner/a.repository",
        "issue_tracker": "https://github.com/an-owner/a.repository/issues",
        "version": "12.3.4",
    }
    assert project_version(tmp_path) == "12.3.4"
    shipped = [tmp_path / "README.md", tmp_path / "pyproject.toml", *integration.rglob("*.*")]
    assert not [path for path in shipped if re.search(rb"OWNER|REPOSITORY", path.read_bytes())]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["an-owner/a-repository", "v1.2"], 'The tag "v1.2" is not like v1.2.3.'),
        (["a-repository", "v1.2.3"], '"a-repository" is not like OWNER/REPOSITORY.'),
    ],
)
def test_a_bad_release_is_refused(stamp, tmp_path, arguments, complaint):
    result = stamp(*arguments)
    assert (result.returncode, result.stderr.strip()) == (2, complaint)
    assert project_version(tmp_path) == project_version(ROOT)
