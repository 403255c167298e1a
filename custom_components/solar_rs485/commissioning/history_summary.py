"""What a logger's file holds and what will become of it, as Markdown."""

from collections.abc import Callable, Mapping
from datetime import date

from ..device import Device
from ..messages import plain
from ..protocols.monitor.yields.history import Sorted


def file_table(file: Mapping[str, Mapping[date, int]], text: Callable[..., str]) -> str:
    rows = (
        "| {name} | {first} | {last} | {count} | {energy} |".format(
            name=plain(name), **_figures(days)
        )
        for name, days in file.items()
    )
    return "\n".join([text("history_columns"), "| --- | --- | --- | ---: | ---: |", *rows])


def plan_list(plan: Mapping[Device, Sorted], text: Callable[..., str]) -> str:
    lines = []
    for device, days in plan.items():
        sentences = [
            text("history_usable", **_figures(days.usable))
            if days.usable
            else text("history_none"),
            days.counted and text("history_counted", **_figures(days.counted)),
            days.too_high and text("history_too_high", **_figures(days.too_high)),
            days.future and text("history_future", **_figures(days.future)),
        ]
        lines.append(f"- **{plain(device.name)}**: {' '.join(s for s in sentences if s)}")
    return "\n".join(lines)


def _figures(days: Mapping[date, int]) -> dict[str, object]:
    energy = f"{sum(days.values()) / 1000:.1f}"
    return {"count": len(days), "first": min(days), "last": max(days), "energy": energy}
