"""Every entity that the integration can create, worked out from the families' examples."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from custom_components.solar_rs485.control.limit_entities import NO_SOURCE, NOT_ACTING
from custom_components.solar_rs485.entity import platform_of
from custom_components.solar_rs485.monitoring.production_sensors import WATCH_STATES, input_yields
from custom_components.solar_rs485.protocols.control.export_control import ExportStatus
from custom_components.solar_rs485.protocols.control.limit_sources import EXPORT_CONTROL, PLAIN
from custom_components.solar_rs485.protocols.families.family import Family
from custom_components.solar_rs485.protocols.families.registry import FAMILIES
from custom_components.solar_rs485.protocols.model import POWER_LIMIT, Kind, Quantity
from custom_components.solar_rs485.protocols.model.key_text import sentence, text_key
from custom_components.solar_rs485.protocols.monitor.bus_unit import Unit
from custom_components.solar_rs485.protocols.monitor.grid_watch import PEAK_KEY, TRIPS_KEY
from custom_components.solar_rs485.protocols.monitor.liveness import Connection
from custom_components.solar_rs485.protocols.monitor.site import Site
from custom_components.solar_rs485.sensor import LINK_STATISTICS


class Text(NamedTuple):
    """The text that one kind of entity needs."""

    platform: str
    key: str
    draft: str
    """A name to start from."""
    states: tuple[str, ...] = ()
    shown: bool = True


def example_units(family: Family) -> list[Unit]:
    return [Unit(family, identity, Site(datetime.now, lambda: 0)) for identity in family.examples]


def texts() -> Iterator[Text]:
    yield _text("sensor", "connection", tuple(Connection))
    yield _text("sensor", "writes_today")
    yield _text("switch", "export_control")
    yield _text("switch", "zero_export")
    yield _text("number", "allowed_export")
    yield _text("sensor", "export_control_status", tuple(ExportStatus))
    yield _text("binary_sensor", "problem")
    yield _text("event", "fault")
    yield _text("button", "import_history")
    yield _text("button", "rescan")
    yield _text("button", "add_to_energy")
    for name in LINK_STATISTICS:
        yield _text("sensor", f"link_{name}", shown=False)
    for family in FAMILIES.values():
        for unit in example_units(family):
            yield from _texts_of(unit)


def _texts_of(unit: Unit) -> Iterator[Text]:
    for row in unit.parameters.values():
        platform = "binary_sensor" if row.quantity is Quantity.FLAG else "sensor"
        yield _text(platform, row.key, row.options, shown=row.shown)
    if POWER_LIMIT in unit.settings:
        yield _text("sensor", "power_limit_source", (NO_SOURCE, NOT_ACTING, PLAIN, EXPORT_CONTROL))
        yield _text("button", "lift_power_limits")
        if unit.identity.kind is Kind.SOLAR:
            yield _text("sensor", "curtailed_energy_total")
    if unit.has_grid_watch:
        yield from (_text("sensor", key) for key in (PEAK_KEY, TRIPS_KEY))
    if unit.has_panels:
        yield _text("sensor", "production_watch", WATCH_STATES)
        yield _text("sensor", "relative_yield")
        yield _text("button", "accept_production")
        yield from (_text("sensor", key, shown=shown) for _, key, shown in input_yields(unit))
    for fault in unit.named_faults:
        yield Text("binary_sensor", f"fault_{fault.key}", fault.description, shown=fault.shown)
    for setting in unit.driver.settings:
        if setting.entity:
            yield _text(
                platform_of(setting),
                setting.key,
                setting.options,
                shown=setting.shown,
            )
    for command in unit.driver.commands:
        if command.entity:
            yield _text("button", command.key, shown=command.shown)


def _text(platform: str, key: str, states: tuple[str, ...] = (), *, shown: bool = True) -> Text:
    shared_key, placeholders = text_key(key)
    draft = sentence(key)
    if number := placeholders.get("number"):
        draft = draft.replace(number, "{number}" if key.startswith("pv") else " {number}", 1)
    return Text(str(platform), shared_key, draft, tuple(map(str, states)), shown)
