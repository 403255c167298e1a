"""What an owner relies on in the manual: its pages' order, labels, drawings and links."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from custom_components.solar_rs485.protocols.families.registry import FAMILIES

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
SVG = "{http://www.w3.org/2000/svg}"
SECTIONS = [
    "Models",
    "What to buy",
    "Wiring",
    "Set it up",
    "If nothing answers",
    "What you get",
    "Limits",
]
each_family = pytest.mark.parametrize("key", FAMILIES)
ENGLISH = json.loads((ROOT / "custom_components/solar_rs485/translations/en.json").read_text())
TOPICS = [
    "actions",
    "automations",
    "energy",
    "export-control",
    "grid-voltage",
    "history",
    "limits",
    "production-watch",
    "restarts",
    "setup",
    "troubleshooting",
    "yield-report",
]


def sections_of(page: Path) -> dict[str, str]:
    _, *parts = re.split(r"(?m)^## (.*)\n", page.read_text())
    return dict(zip(parts[::2], parts[1::2], strict=True))


def sections(key: str) -> dict[str, str]:
    return sections_of(DOCS / f"families/{key}.md")


@each_family
def test_a_family_s_page_leads_with_the_task_and_ends_with_its_reference(key: str) -> None:
    page = sections(key)
    assert list(page) == SECTIONS
    assert f"](reference/{key}.md)" in page["Limits"]


@each_family
def test_the_wiring_has_a_warning_then_a_drawing_then_a_table(key: str) -> None:
    order = rf"> \*\*Danger.*!\[[^\]]+\]\(\.\./images/wiring-{key}\.svg\).*\| --- \|"
    assert re.search(order, sections(key)["Wiring"], re.DOTALL)


@each_family
def test_the_steps_give_the_factory_s_line_settings(key: str) -> None:
    line = FAMILIES[key].lines[0]
    steps = " ".join(sections(key)["Set it up"].split())
    assert str(line.baudrate) in steps
    assert f"{line.parity.replace('none', 'no')} parity" in steps


@each_family
def test_a_drawing_is_described_and_has_its_own_background(key: str) -> None:
    drawing = ElementTree.parse(DOCS / f"images/wiring-{key}.svg").getroot()
    assert drawing.findtext(f"{SVG}title")
    assert drawing.findtext(f"{SVG}desc")
    background = drawing.find(f"{SVG}rect")
    assert background is not None
    assert background.get("fill") == "#fff"
    assert drawing.get("viewBox") == f"0 0 {background.get('width')} {background.get('height')}"


@pytest.mark.parametrize("topic", TOPICS)
def test_a_topic_ends_with_its_limits_and_the_way_to_its_reference(topic: str) -> None:
    heading, text = sections_of(DOCS / f"{topic}.md").popitem()
    assert heading == "Limits"
    assert f"](reference/{topic}.md)" in text


def test_the_glossary_is_alphabetical() -> None:
    terms = list(sections_of(DOCS / "glossary.md"))
    assert terms == sorted(terms, key=str.lower)


def test_every_option_is_explained_under_its_label() -> None:
    pages = (DOCS / "setup.md").read_text() + (DOCS / "export-control.md").read_text()
    text = " ".join(pages.split())
    labels = ENGLISH["options"]["step"]["init"]["data"].values()
    assert [label for label in labels if f"**{label}**" not in text] == []


def test_every_action_is_listed_under_its_label() -> None:
    text = sections_of(DOCS / "actions.md")["Actions"]
    labels = [action["name"] for action in ENGLISH["services"].values()]
    assert [label for label in labels if f"[**{label}**]" not in text] == []


@pytest.mark.parametrize(
    ("topic", "section"), [("troubleshooting", "Repairs"), ("export-control", "When it gives up")]
)
def test_a_repair_is_listed_under_its_title(topic: str, section: str) -> None:
    titles = {re.sub(r"\{\w+\}", "…", issue["title"]) for issue in ENGLISH["issues"].values()}
    listed = re.findall(r"(?m)^\| \*\*(.*?)\*\*", sections_of(DOCS / f"{topic}.md")[section])
    assert len(listed) > 5
    assert [title for title in listed if title not in titles] == []


def prose(page: Path) -> str:
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page: Path) -> set[str]:
    """Name the headings as GitHub does."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def leads_somewhere(page: Path, link: str) -> bool:
    file, _, anchor = link.partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_within_the_manual_leads_somewhere() -> None:
    dead = [
        f"{page.relative_to(ROOT)}: {link}"
        for page in (ROOT / "README.md", *sorted(DOCS.rglob("*.md")))
        for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page))
        if not leads_somewhere(page, link)
    ]
    assert dead == []
