"""Writes what follows from the families' tables: English entity names and the manual's tables.

A name in `en.json` is kept as it is, so a draft can be improved there.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Final

from custom_components.solar_rs485.protocols.families.family import Family, Pace
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model import Setting
from custom_components.solar_rs485.protocols.model.key_text import sentence, text_key
from custom_components.solar_rs485.protocols.model.value_parsing import allowed_values
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit

from . import ROOT
from .entity_catalogue import example_units, texts
from .fault_texts import with_fault_texts

ENGLISH: Final = ROOT / "custom_components/solar_rs485/translations/en.json"
_GENERATED: Final = re.compile(r"(?<=<!-- generated -->\n).*(?=<!-- /generated -->)", re.DOTALL)
_PACES: Final = {
    Pace.POWER: "every poll",
    Pace.STATUS: "every poll",
    Pace.LIVE: "every poll",
    Pace.SLOW: "1 min",
    Pace.RARE: "10 min",
    Pace.ONCE: "once",
}

type Cells = tuple[str, ...]


def generated_files() -> dict[Path, str]:
    english = json.loads(ENGLISH.read_text())
    english["entity"] = _entity_texts(english["entity"])
    english["common"] = with_fault_texts(english["common"])
    files = {ENGLISH: json.dumps(english, indent=2, ensure_ascii=False) + "\n"}
    for family in FAMILIES.values():
        page = ROOT / f"docs/families/reference/{family.key}.md"
        before, after = _GENERATED.split(page.read_text())
        files[page] = before + _tables(family, english["entity"]) + after
    return files


def _entity_texts(written: dict[str, Any]) -> dict[str, Any]:
    entities: dict[str, Any] = {}
    for text in sorted(texts()):
        old = written.get(text.platform, {}).get(text.key, {})
        kept = {"name": text.draft} | {part: old[part] for part in old if part != "state"}
        new = entities.setdefault(text.platform, {}).setdefault(text.key, kept)
        for state in text.states:
            new.setdefault("state", {})[state] = old.get("state", {}).get(state, sentence(state))
    return entities


def _tables(family: Family, names: dict[str, Any]) -> str:
    def parameters(unit: Unit) -> Iterator[Cells]:
        paces = {key: read.pace for read in reversed(unit.driver.reads) for key in read.keys}
        for row in unit.parameters.values():
            key, _ = text_key(row.key)
            name = (names["sensor"].get(key) or names["binary_sensor"][key])["name"]
            start = "enabled" if row.shown else "disabled, a guess" if row.guessed else "disabled"
            pace = _PACES[paces.get(row.key, paces.get("clock", Pace.RARE))]
            pace = "computed" if row.counter and row.key not in paces else pace
            shown_key = key.replace("_n", "N", 1) if key != row.key else key
            yield f"`{shown_key}`", name.format(number="N"), row.quantity.unit or "", pace, start

    def settings(unit: Unit) -> Iterator[Cells]:
        for row in unit.driver.settings:
            yield f"`{row.key}`", _range(row), row.access.name.lower(), _remarks(row)

    def commands(unit: Unit) -> Iterator[Cells]:
        for row in unit.driver.commands:
            yield f"`{row.key}`", row.access.name.lower()

    def faults(unit: Unit) -> Iterator[Cells]:
        for fault in unit.named_faults:
            start = "enabled" if fault.shown else "disabled"
            yield f"`{fault.key}`", str(fault.code or ""), fault.description, fault.severity, start

    units = example_units(family)
    sections = (
        _table("Values", ("Key", "Name", "Unit", "Read", "Starts"), units, parameters),
        _table("Settings", ("Key", "Allowed", "Access", "Remarks"), units, settings),
        _table("Commands", ("Key", "Access"), units, commands),
        _table("Fault sensors", ("Fault", "Code", "Name", "Severity", "Starts"), units, faults),
    )
    return "".join(sections) + "\n"


def _range(setting: Setting) -> str:
    many = len(setting.options) > 8
    return (
        f"{len(setting.options)} options, see `get_settings`" if many else allowed_values(setting)
    )


def _remarks(setting: Setting) -> str:
    remarks = {
        "wears memory": setting.wears,
        "RAM, or stored on request": setting.storable,
        "cannot be read back": not setting.readable,
        "action only": not setting.entity,
        "a guess": setting.guessed,
        "unconfirmed": setting.unconfirmed,
    }
    return "; ".join(remark for remark, holds in remarks.items() if holds)


def _table(
    title: str, header: Cells, units: Sequence[Unit], rows_of: Callable[[Unit], Iterable[Cells]]
) -> str:
    models: dict[Cells, dict[str, None]] = {}
    for unit in units:
        for cells in rows_of(unit):
            models.setdefault(cells, {})[unit.identity.model] = None
    if not models:
        return ""
    everyone = {unit.identity.model for unit in units}
    rows = list(models)
    if len(everyone) > 1:
        header += ("Models",)
        rows = [(*r, "all" if set(m) == everyone else ", ".join(m)) for r, m in models.items()]
    lines = (f"| {' | '.join(row)} |\n" for row in [header, ("---",) * len(header), *rows])
    return f"\n### {title}\n\n{''.join(lines)}"


if __name__ == "__main__":
    for path, content in generated_files().items():
        path.write_text(content)
