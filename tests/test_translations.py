"""Everything that a user can see has its text, no text is unused, and hassfest would agree."""

import ast
import json
import re
from collections import Counter, defaultdict
from pathlib import Path
from string import Formatter

import pytest
from homeassistant.data_entry_flow import section
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.selector import SelectSelector, selector
from homeassistant.util import slugify
from homeassistant.util.yaml import load_yaml_dict

from custom_components.solar_rs485 import config_flow
from custom_components.solar_rs485.commissioning import history_steps, options_flow
from custom_components.solar_rs485.event import FaultEvent
from custom_components.solar_rs485.issues import KINDS
from custom_components.solar_rs485.protocols.cli import LINE_ADVICE
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.logger_files import (
    LARGEST_FILE_BYTES,
    BadFileError,
    QuestionError,
)
from custom_components.solar_rs485.protocols.model import Severity
from custom_components.solar_rs485.protocols.model.errors import (
    Cause,
    ExplainedError,
    LinkError,
    RejectedError,
    SetupStep,
)
from custom_components.solar_rs485.protocols.model.key_text import text_key
from custom_components.solar_rs485.protocols.wire.urls import port_kind
from tools.entity_catalogue import example_units, input_yields, texts
from tools.fault_texts import fault_texts, with_fault_texts
from tools.generate import generated_files

INTEGRATION = Path(config_flow.__file__).parent
TEXTS = {
    path.stem: json.loads(path.read_text()) for path in INTEGRATION.glob("translations/*.json")
}
ENGLISH = TEXTS["en"]
OTHER_LANGUAGES = ("da", "de", "nl", "pt-BR")
ACTIONS = load_yaml_dict(INTEGRATION / "services.yaml")
TRIGGERS = load_yaml_dict(INTEGRATION / "triggers.yaml")
UNITS = [unit for family in FAMILIES.values() for unit in example_units(family)]
FORMS = {
    ("config", "user"): config_flow.USER_SCHEMA,
    ("config", "assign"): config_flow.ASSIGN_SCHEMA,
    ("config", "confirm"): config_flow.confirm_schema("auto"),
    ("config", "reconfigure"): config_flow.RECONFIGURE_SCHEMA,
    ("options", "init"): options_flow.OPTIONS_SCHEMA.extend(history_steps.FILE_FIELD),
    ("options", "history_questions"): history_steps.questions_schema(history_steps.ANSWERS),
    ("options", "history_confirm"): history_steps.CONFIRM_SCHEMA,
}
# What the set-up's form and the action `rescan` reject. No action takes a port.
ADDRESS_CAUSES = {"invalid_addresses", "address_out_of_range"}

TREES = [ast.parse(path.read_text()) for path in INTEGRATION.rglob("*.py")]
CALLS = [node for tree in TREES for node in ast.walk(tree) if isinstance(node, ast.Call)]


def flattened(tree, path=()):
    if isinstance(tree, str):
        return {path: tree}
    return {p: text for key in tree for p, text in flattened(tree[key], (*path, key)).items()}


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def calls_to(*names):
    return [call for call in CALLS if ast.unparse(call.func).split(".")[-1] in names]


def keywords(calls, name):
    return [keyword.value for call in calls for keyword in call.keywords if keyword.arg == name]


def strings(*nodes):
    """The literals that the expressions can give, followed through parameters to the callers."""
    return {string for node in nodes for string in _strings(node)}


def _strings(node):
    match node:
        case ast.Constant(value=str(value)):
            return {value}
        case ast.IfExp():
            return strings(node.body, node.orelse)
        case ast.Name():
            return strings(*arguments_for(node))
    return set()


def arguments_for(name):
    for function in (node for tree in TREES for node in ast.walk(tree)):
        if isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef):
            parameters = [arg.arg for arg in function.args.args if arg.arg != "self"]
            if name.id in parameters and name in ast.walk(function):
                index, calls = parameters.index(name.id), calls_to(function.name)
                yield from (call.args[index] for call in calls if index < len(call.args))
                yield from keywords(calls, name.id)


def raised_causes():
    """Yield the cause of each error that an action can meet, and the details given with it."""
    kinds = {*ExplainedError.__subclasses__(), *RejectedError.__subclasses__()}
    kinds -= {LinkError, BadFileError, QuestionError}
    for call in calls_to(*(kind.__name__ for kind in kinds)):
        causes = strings(call.args[0])
        assert causes, f"the cause of {ast.unparse(call)} cannot be told"
        for cause in causes - {Cause.INVALID_PORT}:
            yield cause, {keyword.arg for keyword in call.keywords}


def test_the_generated_files_are_current():
    stale = [path.name for path, text in generated_files().items() if path.read_text() != text]
    assert not stale, "run scripts/generate"


def test_the_english_texts_of_faults_are_those_of_the_wheel():
    assert with_fault_texts(ENGLISH["common"]) == ENGLISH["common"], "run scripts/generate"


def test_these_are_the_languages_and_sections():
    assert TEXTS.keys() == {"en", *OTHER_LANGUAGES}
    sections = "common config options selector services triggers exceptions issues entity"
    assert ENGLISH.keys() == set(sections.split())


@pytest.mark.parametrize("language", sorted(TEXTS))
def test_keys_and_texts_follow_the_rules_of_hassfest(language):
    for path, text in flattened(TEXTS[language]).items():
        assert all(re.fullmatch(r"[a-z0-9]+([_-][a-z0-9]+)*", key) for key in path), path
        assert text, path
        assert text == cv.string_with_no_html(text).strip(), path
        assert not re.search(r"(\w://|www\.)[\w.-]+\.[a-z]{2}|'\{\w+\}'|\[%", text), path
        assert all(name.isidentifier() for name in placeholders(text)), path
        assert not (placeholders(text) and {"state", "state_attributes"} & {*path}), path


def test_every_entity_and_state_has_its_text_and_no_more():
    needed = set()
    for text in texts():
        needed.add((text.platform, text.key, "name"))
        needed.update((text.platform, text.key, "state", state) for state in text.states)
    written = {path for path in flattened(ENGLISH["entity"]) if "state_attributes" not in path}
    assert written == needed


def test_the_states_of_the_fault_event_have_their_texts():
    attributes = ENGLISH["entity"]["event"]["fault"]["state_attributes"]
    assert list(attributes["event_type"]["state"]) == FaultEvent.__new__(FaultEvent).event_types
    assert attributes["severity"]["state"].keys() == set(Severity)


def test_a_name_has_a_place_for_a_number_only_where_its_key_has_one():
    keys = [row.key for unit in UNITS for row in unit.parameters.values()]
    keys += [key for unit in UNITS if unit.has_panels for _, key, _ in input_yields(unit)]
    numbered = {key: set(given) for key, given in map(text_key, keys)}
    for platform in ENGLISH["entity"].values():
        for key, text in platform.items():
            assert placeholders(text["name"]) == numbered.get(key, set()), key


@pytest.mark.parametrize("language", sorted(TEXTS))
def test_no_two_entities_share_a_name_and_no_two_states_of_one(language):
    merged = flattened(ENGLISH["entity"]) | flattened(TEXTS[language]["entity"])
    uses = Counter(
        (path[:2] if path[2] == "state" else (), slugify(text))
        for path, text in merged.items()
        if path[2] != "state_attributes"
    )
    assert [name for name, count in uses.items() if count > 1] == []


def test_a_fault_has_one_description_in_all_families_and_as_a_sensor():
    descriptions = defaultdict(set)
    for fault in (fault for unit in UNITS for fault in unit.named_faults):
        sensor = ENGLISH["entity"]["binary_sensor"][f"fault_{fault.key}"]
        descriptions[fault.key] |= {fault.description, sensor["name"]}
    assert {key: found for key, found in descriptions.items() if len(found) > 1} == {}


@pytest.mark.parametrize(("kind", "items"), [("services", ACTIONS), ("triggers", TRIGGERS)])
def test_every_action_trigger_and_field_has_its_texts_and_no_more(kind, items):
    owners = [(name,) for name in items]
    owners += [(name, "fields", field) for name in items for field in items[name]["fields"]]
    needed = {(*owner, part) for owner in owners for part in ("name", "description")}
    assert flattened(ENGLISH[kind]).keys() == needed


def form_fields(schema, path=()):
    for key, field in schema.schema.items():
        if isinstance(field, section):
            yield from form_fields(field.schema, ("sections", str(key)))
        else:
            yield path, str(key), field


def test_every_selector_option_has_its_text_and_no_more():
    fields = [field for schema in FORMS.values() for _, _, field in form_fields(schema)]
    described = (ACTIONS | TRIGGERS).values()
    fields += [selector(f["selector"]) for a in described for f in a["fields"].values()]
    assert flattened(ENGLISH["selector"]).keys() == {
        (field.config["translation_key"], "options", option)
        for field in fields
        if isinstance(field, SelectSelector)
        for option in field.config["options"]
    }


def test_every_step_has_its_texts_and_no_more():
    flows = [
        t
        for t in TREES
        if re.search(r"class \w+\(\w*(ConfigFlow|OptionsFlow|Steps)", ast.unparse(t))
    ]
    in_flow = {node for tree in flows for node in ast.walk(tree)}
    forms = [call for call in calls_to("async_show_form") if call in in_flow]
    steps = ENGLISH["config"]["step"] | ENGLISH["options"]["step"]
    assert steps.keys() == strings(*keywords(forms, "step_id"))
    assert all("title" in step for step in steps.values())
    assert {name for name in steps if "data" in steps[name]} == {step for _, step in FORMS}
    progress = keywords(calls_to("async_show_progress"), "progress_action")
    assert {*ENGLISH["config"]["progress"], *ENGLISH["options"]["progress"]} == strings(*progress)


@pytest.mark.parametrize(("flow", "step"), FORMS)
def test_every_field_of_a_form_has_its_texts_and_no_more(flow, step):
    needed = set()
    for path, key, _ in form_fields(FORMS[flow, step]):
        needed |= {(*path, "data", key), (*path, "data_description", key)}
        needed |= {(*path, "name")} if path else set()
    assert flattened(ENGLISH[flow]["step"][step]).keys() - {("title",), ("description",)} == needed


def test_every_error_of_the_set_up_has_its_text_and_no_more():
    errors = ENGLISH["config"]["error"]
    assert errors.keys() == {*Cause, *ADDRESS_CAUSES, "watchdog"}
    assert all(placeholders(text) <= {"detail", "advice"} for text in errors.values())


def test_every_cause_of_a_bad_file_has_its_text_with_the_line():
    texts = {key: text for key, text in ENGLISH["options"]["error"].items() if "file_" in key}
    calls = calls_to("BadFileError")
    assert texts.keys() == strings(*(call.args[0] for call in calls))
    for call in calls:
        for cause in strings(call.args[0]):
            assert placeholders(texts[cause]) == {keyword.arg for keyword in call.keywords}, cause
    assert f"{LARGEST_FILE_BYTES // 2**20} MB" in texts["file_too_large"]


def test_every_abort_has_its_text_and_no_more():
    reasons = strings(*keywords(calls_to("async_abort"), "reason"))
    reasons |= strings(*(call.args[0] for call in calls_to("AbortFlow")))
    reasons |= {"reconfigure_successful" for _ in calls_to("async_update_reload_and_abort")}
    of_repairs = [
        issue.get("fix_flow", {}).get("abort", {}) for issue in ENGLISH["issues"].values()
    ]
    assert {*ENGLISH["config"]["abort"], *ENGLISH["options"]["abort"]}.union(*of_repairs) == reasons


def test_every_exception_has_its_text_and_no_more():
    direct = calls_to(
        "HomeAssistantError", "ServiceValidationError", "UpdateFailed", "ConfigEntryError"
    )
    needed = {cause for cause, _ in raised_causes()} | strings(*keywords(direct, "translation_key"))
    assert flattened(ENGLISH["exceptions"]).keys() == {(cause, "message") for cause in needed}


def test_every_exception_is_given_the_details_that_its_text_needs():
    for cause, details in raised_causes():
        assert placeholders(ENGLISH["exceptions"][cause]["message"]) <= {"device", *details}, cause


def test_every_repair_has_its_texts_and_no_more():
    needed = {k: {"title", "fix_flow" if v.is_fixable else "description"} for k, v in KINDS.items()}
    raising = calls_to("async_set", "async_set_all", "async_raise")
    assert strings(*(call.args[0] for call in raising)) == KINDS.keys()
    assert {key: issue.keys() for key, issue in ENGLISH["issues"].items()} == needed


def test_every_common_text_is_used():
    needed = strings(*(call.args[0] for call in calls_to("text")))
    needed |= {f"advice_{topic}" for topic in LINE_ADVICE} | {f"step_{step}" for step in SetupStep}
    needed |= {f"outgrown_{key}" for key, family in FAMILIES.items() if family.successor}
    changes = ENGLISH["entity"]["event"]["fault"]["state_attributes"]["event_type"]["state"]
    needed |= {f"fault_heading_{severity}_{change}" for severity in Severity for change in changes}
    needed |= {"fault_with_code", *fault_texts()}
    script = "".join(path.read_text() for path in INTEGRATION.glob("frontend/modules/*.js"))
    needed |= {f"dashboard_{key}" for key in re.findall(r'\btext\("(\w+)"', script)}
    assert ENGLISH["common"].keys() == needed


def test_every_family_and_kind_of_port_has_its_advice():
    assert LINE_ADVICE.keys() == {"auto", *FAMILIES, *map(port_kind, ["/a", "tcp://a", "b://a"])}


def _is_fault_sensor(text):
    return text.platform == "binary_sensor" and text.key.startswith("fault_")


@pytest.mark.parametrize("language", OTHER_LANGUAGES)
def test_a_language_has_all_faults_and_all_shown_by_default_and_nothing_english_lacks(language):
    shown = {(text.platform, text.key) for text in texts() if text.shown}
    shown |= {(text.platform, text.key) for text in texts() if _is_fault_sensor(text)}
    english, translated = flattened(ENGLISH).keys(), flattened(TEXTS[language]).keys()
    needed = {path for path in english if path[0] != "entity" or path[1:3] in shown}
    assert needed - translated == set()
    assert translated - english == set()


@pytest.mark.parametrize("language", OTHER_LANGUAGES)
def test_a_language_keeps_the_placeholders(language):
    english = flattened(ENGLISH)
    for path, text in flattened(TEXTS[language]).items():
        assert placeholders(text) == placeholders(english[path]), path
