"""What a search found, as Markdown for a form or a notification."""

from homeassistant.core import HomeAssistant

from ..messages import async_common_texts, plain
from ..protocols.detection import Detection
from ..protocols.families.family import Family, Findings


async def async_summary(hass: HomeAssistant, found: Detection | None) -> dict[str, str]:
    text = await async_common_texts(hass)
    if found is None:
        return {"outcome": text("found_nothing"), "devices": ""}
    family, line, findings = found
    outcome = text("found", protocol=family.name, line=line)
    if findings.partial:
        outcome = f"{outcome} {text('found_so_far')}"
    return {"outcome": outcome, "devices": listing(family, findings)}


def listing(family: Family, findings: Findings) -> str:
    lines = [f"- {plain(family.describe(identity))}" for identity in findings.devices]
    return "\n".join([*lines, *(f"- ~~{plain(name)}~~" for name in unreadable(findings))])


def unreadable(findings: Findings) -> list[str]:
    serials = {identity.serial for identity in findings.devices}
    crowded = [serial for serial in findings.crowded if serial not in serials]
    return [*findings.unsupported, *crowded, *map(str, findings.unfinished)]
