"""The families are alike, so that whoever knows one finds their way in the others."""

from importlib import import_module

import pytest

from custom_components.solar_rs485.protocols import families
from custom_components.solar_rs485.protocols.families.registry import FAMILIES


@pytest.mark.parametrize("key", FAMILIES)
def test_each_part_of_a_family_is_in_the_file_of_the_same_name(key):
    family, package = FAMILIES[key], f"{families.__name__}.{key}"
    assert family.identify.__module__ == f"{package}.identification"
    assert family.discover.__module__ == f"{package}.discovery"
    assert family.driver.__module__ == f"{package}.driver"
    assert family.dialect is import_module(f"{package}.codec").DIALECT
    is_writable = any(family.driver(example).settings for example in family.examples)
    for name in ("tables", "events", *["settings"] * is_writable):
        import_module(f"{package}.{name}")
